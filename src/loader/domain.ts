import { isBuiltin } from 'node:module';
import { LoadchainError } from '../base/errors';
import { lazy } from '../base/lazy';
import { type Awaitable, isThenable, run, type Task, wait } from '../base/task';
import { printable } from '../base/text';
import { type Asking, instrumentedByAgent, type Leaf, Module, moduleFacade, type Place, scanOwners } from '../module';
import { type ResolveOptions, splitPackage } from '../resolve';
import { pathOf } from '../source';
import { Definitions, dataModule } from './definitions';
import { canonicalName, isOwnName, type Matcher, matcherOf, nodeConditions } from './names';
import { notFound } from './not-found';
import { type Hit, Places } from './places';
import { type Finder, Registry } from './registry';
import type { Settings, Step } from './types';
import { demandOf, fails } from './versions';

/** Set by `explain`: the steps are written to it, and nothing is remembered. */
export const TRACE = Symbol('trace');

export interface Request {
  importer?: Module;
  conditions: string[];
  attributes: Record<string, string>;
  sync: boolean;
  [TRACE]?: Step[];
}

type Finding = Awaitable<Module | undefined>;

/** The three steps, as a loader or its subclass has them. */
export interface Steps {
  readonly name: string;
  findLoaded(name: string, request?: Request): Module | undefined;
  findInParent(name: string, request?: Request): Finding;
  findLocal(name: string, request?: Request): Finding;
}

/** What makes a loader more than its sources. */
export interface Nature {
  kind: 'builtin' | 'system' | 'own';
  around?(): Place[];
}

/** The state of one loader, and the default of each step. */
export class Domain implements Finder {
  readonly registry: Registry;
  readonly definitions: Definitions;
  readonly places: Places;
  readonly isShared: Matcher;
  readonly isHidden: Matcher;
  /** What has to end with the loader: patches and watchers. */
  readonly closers = new Set<() => unknown>();
  /** Answers of `findLoaded`, by name and by all else that decides them. */
  readonly #answers = new Map<string, Module>();
  readonly #conditions: Record<Asking['mode'], string[]>;
  #closing: Promise<void> | undefined;

  constructor(
    readonly loader: Steps,
    readonly parent: Domain | undefined,
    readonly settings: Settings,
    readonly nature: Nature,
    /** Whether a subclass has its own version of a step. */
    readonly isOverridden: (step: 'findInParent' | 'findLocal') => boolean,
  ) {
    this.registry = new Registry(loader, this, settings);
    this.definitions = new Definitions(this.registry);
    this.places = new Places(nature.around);
    this.isShared = matcherOf(settings.shared);
    this.isHidden = matcherOf(settings.hidden);
    const extra = settings.conditions ?? [];
    this.#conditions = {
      import: [...nodeConditions('import'), ...extra],
      require: [...nodeConditions('require'), ...extra],
    };
  }

  request({ mode, attributes = {}, sync }: Asking = { mode: 'import', sync: false }, importer?: Module): Request {
    return { importer, conditions: [...this.#conditions[mode]], attributes, sync };
  }

  /** Find loaded, delegate to the parent, find locally. */
  *lookup(name: string, request: Request): Task<Module | undefined> {
    this.assertOpen(name);
    const loaded = this.loader.findLoaded(name, request);
    request[TRACE]?.push({ loader: this.loader.name, step: 'find-loaded', hit: Boolean(loaded) });
    if (loaded) return loaded;
    for (const step of this.stepsFor(name)) {
      const found = yield* this.#take(step, name, request);
      if (found) return this.#remember(name, request, found);
    }
    return undefined;
  }

  stepsFor(name: string): ('findInParent' | 'findLocal')[] {
    if (!this.parent) return ['findLocal'];
    const isChildFirst = this.settings.delegation === 'child-first' && !this.isShared(name) && !isBuiltin(name);
    return isChildFirst ? ['findLocal', 'findInParent'] : ['findInParent', 'findLocal'];
  }

  *#take(step: 'findInParent' | 'findLocal', name: string, request: Request): Task<Module | undefined> {
    const entry: Step | undefined = request[TRACE] && {
      loader: this.loader.name,
      step: step === 'findLocal' ? 'find-local' : 'delegate',
      hit: false,
    };
    request[TRACE]?.push(entry!);
    const found = yield* this.isOverridden(step)
      ? this.override(step, name, request)
      : step === 'findLocal'
        ? this.findLocal(name, request)
        : this.findInParent(name, request);
    if (entry) entry.hit = Boolean(found);
    return found;
  }

  /** Calls a subclass's step. Callers take turns for a name, or each of them would define the module. */
  *override(step: 'findInParent' | 'findLocal', name: string, request: Request): Task<Module | undefined> {
    const { underWay, probes } = this.definitions;
    while (underWay.get(name) && !request.sync) {
      yield underWay.get(name)!;
      const loaded = this.loader.findLoaded(name, request);
      if (loaded) return loaded;
    }
    const isFirst = !underWay.has(name);
    const finish = (): void => {
      if (isFirst) underWay.delete(name);
      if (isFirst) probes.delete(name);
    };
    if (isFirst) underWay.set(name, undefined);
    if (isFirst && request[TRACE]) probes.add(name);
    let result: Finding;
    try {
      result = this.loader[step](name, request);
    } finally {
      if (!isThenable(result)) finish();
    }
    if (isThenable(result) && isFirst) underWay.set(name, Promise.resolve(result).then(finish, finish));
    const found = (yield* wait(result)) ?? undefined;
    if (found === undefined || found instanceof Module) return found;
    const problem = `${step} of loader "${printable(this.loader.name)}" returned something else than a module for '${printable(name)}'`;
    throw new TypeError(`${problem}. Return this.define(name, code), or undefined for a miss.`);
  }

  #remember(name: string, request: Request, module: Module): Module {
    this.assertOpen(name);
    if (request[TRACE]) return module;
    if (module.kind === 'text' && module.host === this.registry && !isOwnName(name))
      this.definitions.alias(name, module);
    else this.#answers.set(this.#keyOf(name, request), module);
    return module;
  }

  #keyOf(name: string, { importer, conditions }: Request): string {
    const from = importer?.host === this.registry ? importer.url.slice(0, importer.url.lastIndexOf('/')) : '';
    return `${conditions}\0${isLoose(importer)}\0${from}\0${name}`;
  }

  findLoaded(name: string, request: Request): Module | undefined {
    return this.definitions.get(name) ?? this.#answers.get(this.#keyOf(name, request));
  }

  /** After files have changed. */
  forgetAnswers(): void {
    this.#answers.clear();
  }

  *findInParent(name: string, request: Request): Task<Module | undefined> {
    const { parent } = this;
    if (!parent || isOwnName(name)) return undefined;
    const refusal = this.isHidden(name) ? 'hidden: the parent is not asked' : yield* this.#wrongVersion(name, request);
    const step = request[TRACE]?.at(-1);
    if (step) step.note = refusal ?? (this.isShared(name) ? "shared: the parent's copy always wins" : undefined);
    if (step && !step.note) delete step.note;
    if (refusal) return undefined;
    return yield* parent.lookup(name, { ...request, conditions: [...parent.#conditions[modeOf(request)]] });
  }

  /** Why the parent's copy of a package will not do for the importer, who has one that may. */
  *#wrongVersion(name: string, { importer }: Request): Task<string | undefined> {
    const packageName = splitPackage(name)?.name;
    if (!importer?.place || !packageName || !this.parent!.parent || this.isShared(name) || isBuiltin(name))
      return undefined;
    const demand = yield* demandOf(importer, packageName);
    const theirs = demand && (yield* this.parent!.#copyOf(packageName, importer));
    if (!demand || !fails(theirs?.version, demand)) return undefined;
    const ours = yield* this.places.locate(packageName, this.#own(importer));
    return (
      ours && `${demand.by} needs ${packageName}@${demand.range}, and the parent's copy is version ${theirs!.version}`
    );
  }

  /** The copy of a package that this chain would hand out, found without loading it. */
  *#copyOf(name: string, importer: Module): Task<{ version?: string } | undefined> {
    if (this.definitions.get(name)) return {};
    for (const step of this.stepsFor(name)) {
      if (
        step === 'findInParent' &&
        (this.isHidden(name) || (yield* this.#wrongVersion(name, this.request(undefined, importer))))
      )
        continue;
      const copy = yield* step === 'findLocal'
        ? this.places.locate(name, undefined)
        : this.parent!.#copyOf(name, importer);
      if (copy) return copy;
    }
    return undefined;
  }

  *findLocal(name: string, request: Request): Task<Module | undefined> {
    if (this.nature.kind === 'builtin') return isBuiltin(name) ? this.#builtin(canonicalName(name)) : undefined;
    if (name.startsWith('node:') || (isBuiltin(name) && !this.isHidden(name))) return undefined;
    const importer = this.#own(request.importer);
    const options = resolveOptions(request);
    return this.moduleOf(
      yield* isOwnName(name) ? this.places.file(name, importer, options) : this.places.named(name, importer, options),
    );
  }

  moduleOf(hit: Hit | undefined): Module | undefined {
    return hit && this.registry.at(hit.url, hit.place, this.nature.kind === 'system' ? 'system' : 'file');
  }

  #own(importer: Module | undefined): Module | undefined {
    return importer?.host === this.registry ? importer : undefined;
  }

  #builtin(name: string): Module {
    const { registry } = this;
    return (
      registry.get(name) ??
      registry.set(name, registry.make(name, name, { kind: 'builtin', value: () => require(name) }))
    );
  }

  readonly #moduleFacade = lazy(() => {
    const root = [...this.chain()].at(-1)!;
    const facade = moduleFacade(this.registry, () => {
      for (const { body } of root.registry.opened()) (body as Leaf).publish((body as Leaf).require());
    });
    return this.registry.make('node:module', 'node:module', { kind: 'builtin', value: () => facade });
  });

  /** Any name, for one of this loader's modules or for a top-level call. */
  *find(specifier: string, importer: Module | undefined, asking: Asking): Task<Module> {
    const found = yield* this.search(specifier, this.request(asking, importer));
    if (!found) throw notFound(specifier, importer, asking.mode, this.#looked(specifier, importer));
    return importer && found.url === 'node:module' ? this.#moduleFacade() : found;
  }

  *search(specifier: string, request: Request): Task<Module | undefined> {
    const { importer } = request;
    // A function that is still held may ask for a built-in at any time.
    if (this.#closing && importer && isBuiltin(specifier) && !this.isHidden(specifier))
      return yield* [...this.chain()].at(-1)!.lookup(specifier, request);
    this.assertOpen(specifier);
    if (specifier.startsWith('data:') && modeOf(request) === 'import') return dataModule(this.registry, specifier);
    if (isOwnName(specifier)) return yield* this.#searchOwn(specifier, request);
    const place = importer?.place;
    if (!place || isBuiltin(specifier) || this.definitions.get(specifier))
      return yield* this.lookup(specifier, request);

    const { resolver } = place;
    const options = resolveOptions(request);
    const mapped = specifier.startsWith('#') ? yield* resolver.imports(specifier, importer.url, options) : undefined;
    if (mapped && 'specifier' in mapped) return yield* this.lookup(mapped.specifier, request);
    const aliased =
      mapped?.url ?? (importer.isTypeScript ? yield* resolver.alias(specifier, importer.url, options) : undefined);
    const url =
      aliased ?? (this.isShared(specifier) ? undefined : yield* resolver.self(specifier, importer.url, options));
    return url ? this.moduleOf({ url, place }) : yield* this.lookup(specifier, request);
  }

  *#searchOwn(specifier: string, request: Request): Task<Module | undefined> {
    const { importer } = request;
    const { definitions } = this;
    if (specifier.startsWith(definitions.root)) return this.registry.get(specifier);
    const isDotted = specifier.startsWith('.');
    if (importer?.place || !isDotted || !importer) {
      const known = importer ? undefined : this.findLoaded(specifier, request);
      const found = known ?? this.moduleOf(yield* this.places.file(specifier, importer, resolveOptions(request)));
      if (found && !importer) this.#remember(specifier, request, found);
      if (found || importer || !isDotted) return found;
    }
    const name = importer?.url.startsWith('data:')
      ? undefined
      : definitions.nameFrom(importer ?? ({ name: '' } as Module), specifier);
    if (!name) return undefined;
    const loaded = this.loader.findLoaded(name, request);
    if (loaded?.host === this.registry && (importer || loaded.kind === 'text')) return loaded;
    if (this.isOverridden('findLocal')) {
      const found = yield* this.override('findLocal', name, request);
      if (found && (importer || found.kind === 'text')) return found;
    }
    return importer && this.moduleOf(yield* this.places.file(`./${name}`, undefined, resolveOptions(request)));
  }

  /** The system loader also has what the agent saw Node load. */
  modules(): Module[] {
    const [place] = this.places.around();
    if (this.nature.kind === 'system') {
      for (const url of instrumentedByAgent.keys()) run(this.registry.at(url, place, 'system').open());
    }
    return this.registry.opened();
  }

  placeOf(url: string): Place | undefined {
    return this.places.holding(url);
  }

  mayWait(): boolean {
    const hasSlowSource = this.places.mounts.some(({ kind, path }) => kind !== 'memory' && path === undefined);
    return (
      hasSlowSource ||
      this.isOverridden('findLocal') ||
      this.isOverridden('findInParent') ||
      (this.parent?.mayWait() ?? false)
    );
  }

  *chain(): Iterable<Domain> {
    for (let domain: Domain | undefined = this; domain; domain = domain.parent) yield domain;
  }

  /** Where it looks, for people. */
  describePlaces(): string[] {
    const around = this.places.around().map(({ base }) => `node_modules around ${pathOf(base)}`);
    const own = [...around, ...this.places.mounts.map(({ label }) => label)];
    if (this.nature.kind === 'builtin') return ["Node's built-in modules"];
    return this.isOverridden('findLocal') ? ['its own findLocal', ...own] : own;
  }

  #looked(name: string, importer: Module | undefined): string[] {
    const line = (domain: Domain): string =>
      printable(`${domain.loader.name}: ${domain.describePlaces().join(', ') || 'no sources'}`);
    if (isOwnName(name))
      return [`${line(this)} (${importer?.place ? 'from the importer; ' : ''}a path is never delegated)`];
    const hider = [...this.chain()].findIndex((domain) => domain.isHidden(name));
    const lines = [...this.chain()].map(line);
    return hider < 0
      ? lines
      : [...lines.slice(0, hider), `${lines[hider]} (its "hidden" option keeps the parent from being asked)`];
  }

  assertOpen(name: string): void {
    if (!this.#closing) return;
    const problem = `Loader "${printable(this.loader.name)}" is closed, so it cannot serve '${printable(name)}'`;
    throw new LoadchainError('ERR_LOADER_CLOSED', `${problem}. Make a new loader.`);
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  close(): Promise<void> {
    this.#closing ??= this.#release();
    return this.#closing;
  }

  async #release(): Promise<void> {
    const ending = [...this.closers].map(async (close) => close());
    scanOwners();
    this.closers.clear();
    this.#answers.clear();
    this.definitions.clear();
    this.registry.release();
    const outcomes = await Promise.allSettled([...ending, ...this.places.mounts.map((mount) => mount.close())]);
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}

function modeOf({ conditions }: Request): Asking['mode'] {
  return conditions.includes('require') ? 'require' : 'import';
}

/** A top-level call, like TypeScript, may leave out extensions. */
function isLoose(importer: Module | undefined): boolean {
  return importer?.isTypeScript ?? true;
}

export function resolveOptions(request: Request): ResolveOptions {
  return { mode: modeOf(request), conditions: request.conditions, loose: isLoose(request.importer) };
}
