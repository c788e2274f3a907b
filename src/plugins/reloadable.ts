import { isAbsolute } from 'node:path';
import { diagnosticsOf } from '../base/diagnostic';
import { asyncDispose } from '../base/dispose';
import { invalidArgument, LoadchainError } from '../base/errors';
import type { Awaitable } from '../base/task';
import { domainOf, type Loader } from '../loader';
import { diskPathOf, FileWatch } from '../swap/watch-files';
import { logError } from '../swap/watch-log';

export interface ReloadableOptions<T> {
  /** Makes the loader of a generation: a new one each time. */
  loader(): Loader;
  /** Builds a generation. `previous` is still running, and stays if this throws. */
  create(loader: Loader, previous?: T): Awaitable<T>;
  /** Ends a generation, before its loader is closed. */
  dispose?(old: T): Awaitable<void>;
  /** Reloads when one of the loader's archives or loaded files changes on disk. */
  watch?: boolean;
  /** Hears of each generation after the first. */
  onReload?(current: T): void;
  /** Hears of what no caller can: a failed reload of the watcher's, and a failed `dispose` of a replaced generation. */
  onError?(error: Error): void;
}

export interface Reloadable<T> extends AsyncDisposable {
  readonly current: T;
  /** Reloads take turns. One that fails leaves the current generation running. */
  reload(): Promise<T>;
  close(): Promise<void>;
}

interface Generation<T> {
  loader: Loader;
  value: T;
}

/** Something that is replaced as a whole, together with its loader. */
export async function reloadable<T>(options: ReloadableOptions<T>): Promise<Reloadable<T>> {
  if (typeof options?.loader !== 'function' || typeof options.create !== 'function') {
    throw invalidArgument('reloadable needs two functions: { loader: () => new Loader(…), create: (loader) => … }');
  }
  const report = (error: unknown): void => (options.onError ?? logError)(error as Error);
  let generation: Generation<T> | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  const files = options.watch ? new FileWatch({ persistent: true, onChange }) : undefined;

  function onChange(paths: string[]): void {
    if (paths.length) reload().catch((error) => closing || report(error));
  }

  async function build(): Promise<Generation<T>> {
    const loader = options.loader();
    const { places, registry, isClosed } = domainOf(loader);
    if (loader === generation?.loader || isClosed) throw invalidArgument('loader() must make a new Loader each time');
    if (files) {
      for (const { kind, path } of places.mounts) if (path && kind === 'archive') files.follow(path);
      const follow = (path: string | undefined): unknown => path && files.follow(path);
      for (const module of registry.opened()) follow(diskPathOf(module));
      registry.listeners.add((module) => follow(diskPathOf(module)));
    }
    try {
      return { loader, value: await options.create(loader, generation?.value) };
    } catch (error) {
      // A file that does not parse was never loaded, and its repair has to be seen.
      for (const { file } of diagnosticsOf(error) ?? []) if (isAbsolute(file)) files?.follow(file);
      await loader.close().catch(report);
      throw error;
    }
  }

  async function retire({ loader, value }: Generation<T>): Promise<void> {
    try {
      await options.dispose?.(value);
    } finally {
      await loader.close();
    }
  }

  function inTurn<Result>(action: () => Promise<Result>): Promise<Result> {
    const result = turn.then(action);
    turn = result.catch(() => {});
    return result;
  }

  async function reload(): Promise<T> {
    if (closing) throw new LoadchainError('ERR_LOADER_CLOSED', 'This reloadable is closed. Make a new one.');
    return inTurn(async () => {
      const old = generation;
      generation = await build();
      if (!old) return generation.value;
      await retire(old).catch(report);
      options.onReload?.(generation.value);
      return generation.value;
    });
  }

  function close(): Promise<void> {
    closing ??= Promise.all([files?.close(), inTurn(async () => generation && retire(generation))]).then(() => {});
    return closing;
  }

  try {
    await reload();
    await files?.ready();
  } catch (error) {
    await close();
    throw error;
  }
  return {
    get current() {
      return generation!.value;
    },
    reload,
    close,
    [asyncDispose]: close,
  };
}
