import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { LoadchainError, messageOf } from '../base/errors';
import type { Task } from '../base/task';
import { printable } from '../base/text';
import type { Compiled } from '../transform/compiled';
import type { ModuleLink } from './esm';
import type { Instrumented } from './guards';
import { Leaf } from './leaf';
import { exportedValues, noteEvaluated } from './owners';
import { type Answers, makeRequire, newModule, ranBefore } from './require';
import { SystemBody } from './system';
import type { Body, ModuleRecord } from './types';

const MAJOR = Number.parseInt(process.versions.node, 10);
/** From Node 23 on, importers also find `module.exports` under that name. */
const ALWAYS_EXPORTED = MAJOR >= 23 ? ['default', 'module.exports'] : ['default'];

/** A module that lives in `require.cache`. */
abstract class CachedBody extends Leaf {
  /** The latest evaluation. */
  module: NodeJS.Module | undefined;

  protected abstract run(module: NodeJS.Module): void;

  require(parent?: NodeJS.Module): unknown {
    const { host, file } = this.record;
    const cached = host.commonJsCache[file];
    if (cached) return cached.exports;
    const isMain = host.main === this.record;
    const module = newModule(this.record, isMain ? (null as never) : parent);
    if (isMain) module.id = '.';
    host.commonJsCache[file] = this.module = module;
    ranBefore.add(this);
    let hasFailed = true;
    // No catch: an uncaught error must be reported at the line that threw it.
    try {
      this.run(module);
      hasFailed = false;
    } finally {
      if (hasFailed) {
        delete host.commonJsCache[file];
        this.module = undefined;
        if (parent?.children?.includes(module)) parent.children.splice(parent.children.indexOf(module), 1);
      }
    }
    module.loaded = true;
    noteEvaluated(this);
    return module.exports;
  }

  ownExportNames(): Iterable<string> {
    return ['default'];
  }
}

export class CommonJsBody extends CachedBody {
  readonly format = 'commonjs';
  readonly answers: Answers = new Map();
  /** What importers can name. A swap may add to it. */
  exportNames: Set<string> | undefined;
  readonly #instrumented: Instrumented | undefined;

  constructor(
    record: ModuleRecord,
    readonly compiled: Compiled,
    instrumented: Instrumented | undefined,
    private readonly link: ModuleLink,
  ) {
    super(record);
    this.#instrumented = instrumented;
  }

  override get instrumented(): Instrumented | undefined {
    return this.#instrumented;
  }

  protected run(module: NodeJS.Module): void {
    const { record, answers } = this;
    const wrapper = this.compiled.instantiate<(link: ModuleLink) => Function>()(this.link);
    const guards = this.#instrumented?.guards;
    guards?.resume();
    try {
      wrapper.call(
        module.exports,
        module.exports,
        makeRequire(record, module, answers),
        module,
        record.file,
        dirname(record.file),
      );
    } finally {
      guards?.pause();
    }
  }

  override *prepare(sync: boolean): Task<void> {
    this.exportNames ??= yield* namesOf(this, sync);
  }

  override fetchAhead(specifiers?: string[]): Task<Body | undefined>[] {
    if (!this.record.host.mayWait() || (this.module && !specifiers)) return [];
    return (specifiers ?? this.compiled.literalRequires()).map((specifier) => this.#fetch(specifier));
  }

  *#fetch(specifier: string): Task<Body | undefined> {
    const target = yield* openRequired(this.record, specifier, false);
    this.answers.set(specifier, 'error' in target ? target : target.record);
    return 'error' in target ? undefined : target;
  }

  override ownExportNames(): Iterable<string> {
    return this.exportNames ?? ALWAYS_EXPORTED;
  }

  protected override hasExport(name: string): boolean {
    return this.exportNames?.has(name) ?? false;
  }

  override publish(exports: unknown, only?: (name: string) => boolean): void {
    // Later importers get the values of this moment too.
    for (const name of this.ownExportNames()) this.resolveExport(name);
    super.publish(exports, only);
  }

  override ownValues(): Iterable<unknown> {
    return exportedValues(this.module?.exports);
  }
}

/** As in Node: the names that a scan finds, and those of the CommonJS modules that it passes on whole. */
function* namesOf(root: CommonJsBody, sync: boolean): Task<Set<string>> {
  const names = new Set(ALWAYS_EXPORTED);
  const bodies = new Set([root]);
  for (const { compiled, record } of bodies) {
    const { exports, reexports } = compiled.commonJsExports();
    for (const name of exports) names.add(name);
    for (const specifier of reexports) {
      const target = yield* openRequired(record, specifier, sync);
      if (target instanceof CommonJsBody) bodies.add(target);
      if (!(target instanceof SystemBody) || target.format !== 'commonjs') continue;
      yield* target.import(sync);
      for (const name of target.ownExportNames()) names.add(name);
    }
  }
  return names;
}

/** A fault of a source is never passed over. Any other error belongs to the `require` call, which may never run. */
function* openRequired(from: ModuleRecord, specifier: string, sync: boolean): Task<Body | { error: unknown }> {
  try {
    return yield* (yield* from.host.find(specifier, from, { mode: 'require', sync })).open();
  } catch (error) {
    if (error instanceof LoadchainError) throw error;
    return { error };
  }
}

export class JsonBody extends CachedBody {
  readonly format = 'json';

  constructor(
    record: ModuleRecord,
    public text: string,
  ) {
    super(record);
  }

  parse(text = this.text): unknown {
    try {
      return JSON.parse(text);
    } catch (error) {
      throw new SyntaxError(`${printable(this.record.file)}: ${printable(messageOf(error))}`);
    }
  }

  protected run(module: NodeJS.Module): void {
    module.exports = this.parse();
  }

  /** As in Node, broken JSON fails an import before anything runs. */
  // biome-ignore lint/correctness/useYield: it has nothing to wait for
  override *prepare(): Task<void> {
    this.evaluate();
  }
}

/** Node loads it, once for the process: most addons cannot be loaded twice, and none can be unloaded. */
export class AddonBody extends CachedBody {
  readonly format = 'addon';

  protected run(module: NodeJS.Module): void {
    const { url, file, host } = this.record;
    if (!url.startsWith('file:')) {
      const problem = `Loader "${printable(host.loader.name)}" cannot load the native addon ${printable(url)}`;
      throw new LoadchainError('ERR_SOURCE', `${problem}: it is not on disk. Put it in a folder or an archive.`);
    }
    module.exports = createRequire(file)(file);
  }
}
