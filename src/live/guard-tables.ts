// Decides, for each guard of one compiled text, whether a call is diverted, and to what.
import { guardOf } from '../guards/guard-plan';
import {
  compiling,
  type Diverter,
  dummy,
  firstUseMarks,
  type Guards,
  type Instrumented,
  OpenCalls,
  type Opener,
} from '../module';
import type { HiddenNames } from '../syntax/hidden-names';
import { constructorOf, type Definition, type Scope } from '../syntax/scopes';
import { obstacleFor, ownerId } from './captures';
import { append, compileMidCall, is, pop, toArray } from './primordials';
import { followSwaps } from './running-text';
import { namesIn, type ScopeShape } from './scope-shape';
import {
  type ClosureGroup,
  type Code,
  capabilitiesOf,
  type Invocation,
  type Layer,
  type Run,
  type Runner,
  revisionOf,
  type Site,
  type Slot,
  type Version,
} from './slots';
import type { Cell } from './values/cells';

/** What compiled texts need of the module that they belong to. */
export interface LiveContext {
  readonly instrumented: Instrumented;
  readonly guards: Guards;
  readonly names: HiddenNames;
  readonly isLowered: boolean;
  /** For a name that the module's version does not declare: a cell if the name cannot be used as it is. */
  outerCell(name: string, isShadowed: boolean): Cell | undefined;
  /** Whether a copy may bind a top-level name itself: no code needs the module's own variable of that name. */
  takeName(name: string): boolean;
  ranAtLoad(slot: Slot): boolean;
  /** Compiles the code of a closure group. */
  runOf(group: ClosureGroup): Runner;
  /** Prepares for the evaluations of a class in some text. */
  classSite(code: Code, shape: ScopeShape): (opener: Opener) => void;
}

/** Leads from the flags that a replacement's guards test to the table that they belong to. */
export const tablesByFlags = new WeakMap<Uint8Array, GuardTable>();

/** The shape that the opener of a scope has, in a text whose own outermost scope lies in `boundary`. */
export function shapeFinder(version: Version, boundary: Scope, base: ScopeShape): (scope: Scope) => ScopeShape {
  const shapes = new Map([[boundary, base]]);
  return function shapeOf(scope: Scope): ScopeShape {
    if (scope.id <= boundary.id) return base;
    if (!shapes.has(scope)) {
      const names = namesIn(scope);
      const firstNames = names.map((name) => version.firstNameOf(scope.owner, name));
      shapes.set(scope, shapeOf(scope.parent!).extend(ownerId(version, scope), names, firstNames));
    }
    return shapes.get(scope)!;
  };
}

export function groupOf(code: Code, shape: ScopeShape): ClosureGroup {
  const { version, definition } = code;
  const slot: Slot = version.slots[definition.index];
  const capabilities = capabilitiesOf(
    definition,
    guardOf(version.plan, definition) ?? { host: definition.outer, form: 'plain' },
  );
  const key = `${shape.id} ${Object.values(capabilities)}`;
  let group = slot.groups.get(key);
  if (!group) {
    // Old code that still runs may make closures of a shape that the newest code does not fit.
    const pinned = slot.code.version !== version && obstacleFor(shape, capabilities, slot.code) ? code : undefined;
    group = {
      slot,
      shape,
      capabilities,
      pinned,
      revision: revisionOf(pinned ?? slot.code),
      run: undefined,
      isUsedByCopy: false,
    };
    slot.groups.set(key, group);
  }
  return group;
}

/** What an advised call has given, on its way to the guard. */
let result: unknown;

function takeResult(): unknown {
  const taken = result;
  result = undefined;
  return taken;
}

/** The guards of one compiled text: the module's own, or a replacement's. */
export class GuardTable implements Diverter {
  readonly sites: (Site | undefined)[] = [];
  /** For each guard's number: the function that a patch by value means, and the scope of the opener that it uses. */
  readonly functions: { slot: Slot; hostId: number | undefined }[] = [];
  readonly #classes = new Map<number, (opener: Opener) => void>();

  constructor(
    private readonly context: LiveContext,
    version: Version,
    definitions: Definition[],
    shapeOf: (scope: Scope) => ScopeShape,
  ) {
    for (const [id, definition] of definitions.entries()) {
      const guard = guardOf(version.plan, definition);
      const code = { version, definition };
      let site: Site | undefined;
      if (guard && definition.kind === 'class')
        this.#classes.set(id, context.classSite(code, shapeOf(definition.inner)));
      else if (guard) {
        const around = shapeOf(guard.host);
        const shape = guard.field ? around.extend(ownerId(version, guard.field), ['this']) : around;
        site = { group: groupOf(code, shape), revision: revisionOf(code) };
      }
      this.sites.push(site);
      const { index } = definition.kind === 'class' ? constructorOf(definition) : definition;
      this.functions.push({ slot: version.slots[index], hostId: guard?.host.id });
    }
    followSwaps(context, this, version, definitions);
  }

  isDiverted(id: number): boolean {
    const { group, revision } = this.sites[id]!;
    return group.revision !== revision || group.slot.advice.layers.length > 0;
  }

  classEvaluated(id: number, opener: Opener): void {
    this.#classes.get(id)!(opener);
  }

  readonly divert: Diverter['divert'] = (id, opener, thisArg, given, newTarget, extra) => {
    const { group } = this.sites[id]!;
    const isArrow = group.capabilities.kind === 'arrow';
    const args = isArrow ? arrowArguments(given as unknown[], newTarget as unknown[]) : given;
    const invocation = { group, opener, thisArg, newTarget: isArrow ? undefined : (newTarget as Function), extra };
    const { layers } = group.slot.advice;
    if (layers.length === 0) return this.#runnerOf(group).bind(invocation, args);
    if (group.capabilities.decidesEarly) result = this.#adviseLater(invocation, toArray(args));
    else if (layers.length === 1) result = layers[0].run(invocation, toArray(args), this.#own);
    else result = advise(invocation, toArray(args), this.#own);
    return takeResult;
  };

  readonly #own: Run = (invocation, args) => this.#runnerOf(invocation.group).run(invocation, args);

  #runnerOf(group: ClosureGroup): Runner {
    group.slot.hasRun = true;
    if (this.context.guards.tracker.depth > 0) group.slot.startUpCalls++;
    return group.run ?? this.#compile(group);
  }

  #compile(group: ClosureGroup): Runner {
    return compileMidCall(() => this.context.runOf(group));
  }

  /** A generator's parameters are evaluated at the call, and its advice runs at the first `next()`. */
  #adviseLater(invocation: Invocation, args: unknown[]): unknown {
    let prepared: unknown = isReplaced(invocation.group.slot.advice.layers) ? undefined : this.#own(invocation, args);
    const own: Run = (_, passed) => {
      const iterator = areSame(args, passed) ? prepared : undefined;
      prepared = undefined;
      return iterator ?? this.#own(invocation, passed);
    };
    const start = (): Iterable<unknown> => advise(invocation, toArray(args), own) as Iterable<unknown>;
    if (!invocation.group.capabilities.isAsync) return { [Symbol.iterator]: () => start()[Symbol.iterator]() };
    return (async function* () {
      return yield* start();
    })();
  }

  /** What the guards of a replacement are bound to. They have no flag to clear, and always ask. */
  connect(replaced: Slot | undefined): [flags: Uint8Array, enter: Function, registerClass: Function] {
    const { tracker } = this.context.guards;
    for (const site of this.sites) if (site) site.group.isUsedByCopy = true;
    const enter = (id: number): boolean => {
      if (compiling.depth > 0) return false;
      const { slot } = this.sites[id]!.group;
      if (this.isDiverted(id)) return true;
      if (tracker.depth > 0) slot.startUpCalls++;
      slot.hasRun = true;
      return false;
    };
    const counters: Record<number, OpenCalls> = {};
    // The function that is replaced has no guard here, and a number below those of the guards.
    const open = (id: number): OpenCalls => {
      const { openCalls } = id < 0 ? replaced! : this.sites[id]!.group.slot;
      counters[id] ??= new OpenCalls();
      const calls = counters[id];
      if (calls.count === 0) {
        openCalls.add(calls);
        calls.onEnd = [() => openCalls.delete(calls)];
      }
      return calls.begin();
    };
    const registerClass = (id: number, homeObject: Function, opener: Opener): Opener => {
      opener.homeObject = homeObject;
      this.classEvaluated(id, opener);
      return opener;
    };
    const flags = new Uint8Array(this.sites.length).fill(1);
    tablesByFlags.set(flags, this);
    const tools = { divert: this.divert, dummy, open, ...firstUseMarks(this.context.guards, flags.length), on: true };
    return [flags, Object.assign(enter, tools), registerClass];
  }
}

function advise(invocation: Invocation, args: unknown[], own: Run): unknown {
  const { layers } = invocation.group.slot.advice;
  const from = (index: number): Run =>
    index < 0 ? own : (_, passed) => layers[index].run(invocation, toArray(passed), from(index - 1));
  return from(layers.length - 1)(invocation, args);
}

function isReplaced(layers: readonly Layer[]): boolean {
  for (let index = 0; index < layers.length; index++) if (layers[index].replaces) return true;
  return false;
}

function areSame(args: unknown[], others: ArrayLike<unknown>): boolean {
  for (let index = 0; index < args.length; index++) if (!is(args[index], others[index])) return false;
  return args.length === others.length;
}

/** An arrow cannot tell a missing argument from `undefined`, and the first is far more common. */
function arrowArguments(named: unknown[], rest: unknown[]): unknown[] {
  for (let index = 0; index < rest.length; index++) append(named, rest[index]);
  if (!rest.length) while (named.length && named[named.length - 1] === undefined) pop(named);
  return named;
}
