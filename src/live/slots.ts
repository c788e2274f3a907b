// The identity of a function through the versions of its module, and the code that each of its closures runs.
import type * as t from '@babel/types';
import { Lines } from '../base/diagnostic';
import { lazy } from '../base/lazy';
import { type Guard, type GuardPlan, planGuards } from '../guards/guard-plan';
import type { OpenCalls, Opener } from '../module';
import { findToken } from '../syntax/parse';
import { type Analysis, type Definition, functionNode, isDerived } from '../syntax/scopes';
import { type Name, nameDefinitions } from './function-names';
import type { ScopeShape } from './scope-shape';
import type { Cell } from './values/cells';

/** One text of a module, with the identities that its definitions and top-level bindings have. */
export class Version {
  /** By a definition's index. */
  slots: Slot[] = [];
  /** By a definition's index. Two versions have the same number where the first one's code can stay in use. */
  revisions: number[] = [];
  cells = new Map<string, Cell>();
  /** For each function: the first names of its locals, by present name, where they differ. */
  renamedLocals = new Map<Slot, Map<string, string>>();
  readonly #lines = lazy(() => new Lines(this.analysis.code));
  readonly #names = lazy(() => nameDefinitions(this.analysis.definitions, this.analysis.code));

  /** Set once later edits have moved its lines. */
  addedLinesBefore: ((offset: number) => number) | undefined;

  constructor(
    readonly analysis: Analysis,
    readonly plan: GuardPlan = planGuards(analysis),
  ) {}

  nameOf({ index }: Definition): Name {
    return this.#names()[index];
  }

  /** The last part of its name, by which it is called: `test` for `Range.test`. */
  keyOf(definition: Definition): string {
    return this.nameOf(definition).own.split('.').at(-1)!;
  }

  /** The name by which every version knows a local of a function. */
  firstNameOf(owner: Definition | undefined, name: string): string {
    return (owner && this.renamedLocals.get(this.slots[owner.index])?.get(name)) ?? name;
  }

  positionOf(offset: number): { line: number; column: number } {
    const { line, column } = this.#lines().positionOf(offset);
    return { line: line + (this.addedLinesBefore?.(offset) ?? 0), column };
  }
}

/** A definition as one version has it. */
export interface Code {
  version: Version;
  definition: Definition;
}

/** The line and column that reports give for a definition. A constructor that nobody wrote has those of its class. */
export function positionOf(version: Version, definition: Definition): { line: number; column: number } {
  const isImplicit = definition.kind === 'constructor' && !functionNode(definition);
  return version.positionOf((isImplicit ? definition.parent! : definition).node.start!);
}

/** Whether it is a helper that the TypeScript transformer wrote, or something inside one. */
export function isGenerated(version: Version, definition: Definition, source: () => string | undefined): boolean {
  let top = definition;
  while (top.parent) top = top.parent;
  const { own } = version.nameOf(top);
  return own.startsWith('_') && source()?.includes(own) === false;
}

let revisionCount = 0;

export const newRevision = (): number => ++revisionCount;

export function revisionOf({ version, definition }: Code): number {
  return version.revisions[definition.index];
}

/** Where the parameters of a function start; for an arrow, where it starts. */
export function parametersStart({ version, definition }: Code): number {
  const { kind, start, node } = definition;
  return kind === 'arrow'
    ? start
    : findToken(version.analysis.code, (node as t.FunctionDeclaration).id?.end ?? start, '(');
}

/** A call as its guard handed it over. */
export interface Invocation {
  group: ClosureGroup;
  opener: Opener;
  thisArg: unknown;
  newTarget: Function | undefined;
  extra: unknown;
}

export type Run = (invocation: Invocation, args: ArrayLike<unknown>) => unknown;

/** The compiled code of a closure group. `bind` gives what the guard calls, and leaves no frame on the stack. */
export interface Runner {
  run: Run;
  bind(invocation: Invocation, args: ArrayLike<unknown>): () => unknown;
}

/** One patch on one function. `inner` runs the patches below it, and at last the function. */
export interface Layer {
  /** Whether the function itself never runs under it. */
  readonly replaces?: boolean;
  run(invocation: Invocation, args: unknown[], inner: Run): unknown;
}

let slotCount = 0;

/** The identity of a function, field or class through the versions of its module. */
export class Slot {
  readonly id = ++slotCount;
  readonly groups = new Map<string, ClosureGroup>();
  /** Innermost first. The list is replaced, never changed, so a call in progress keeps the one it began with. */
  advice: { layers: readonly Layer[] } = { layers: [] };
  /** A field that is gone. Its initialiser must not run any more. */
  isVoid = false;
  /** These add to what the module's first guards know. */
  hasRun = false;
  /** How often start-up has called it in a recompiled text. */
  startUpCalls = 0;
  readonly openCalls = new Set<OpenCalls>();

  /** For one that was removed: the last version that had it. */
  constructor(public code: Code) {}
}

/** What the function objects made from one text can do, whatever code they are diverted to. */
export interface Capabilities {
  kind: Definition['kind'];
  isAsync: boolean;
  isGenerator: boolean;
  isDerived: boolean;
  /** A generator whose guard decides at the call, before the first `next()`. */
  decidesEarly: boolean;
  passesSelf: boolean;
  passesSuper: boolean;
  passesThis: boolean;
  isMember: boolean;
}

export function capabilitiesOf(definition: Definition, guard: Guard): Capabilities {
  const node = functionNode(definition);
  return {
    kind: definition.kind,
    isAsync: node?.async ?? false,
    isGenerator: node?.generator ?? false,
    isDerived: isDerived(definition),
    decidesEarly: guard.form === 'deferred' && node!.generator === true,
    passesSelf: guard.self !== undefined,
    passesSuper: guard.passesSuper ?? false,
    passesThis: definition.kind !== 'arrow' || guard.field !== undefined,
    isMember: guard.host.kind === 'members',
  };
}

/** The function objects of one slot that have the same shape around them and the same abilities. */
export interface ClosureGroup {
  slot: Slot;
  shape: ScopeShape;
  capabilities: Capabilities;
  /** The newest code that they can run, where that is not the slot's. */
  pinned: Code | undefined;
  /** That of the code they should run. */
  revision: number;
  /** That code, compiled at its first call. */
  run: Runner | undefined;
  /** Whether a replacement has made any; the module's first guards know about the rest. */
  isUsedByCopy: boolean;
}

export function codeOf(group: ClosureGroup): Code {
  return group.pinned ?? group.slot.code;
}

const VOID_REVISION = -1;

/** After a slot's code has changed. */
export function followCode({ groups, isVoid }: Slot): void {
  for (const group of groups.values()) {
    const revision = isVoid ? VOID_REVISION : revisionOf(codeOf(group));
    if (revision !== group.revision) Object.assign(group, { revision, run: undefined });
  }
}

/** One guard in one compiled text. */
export interface Site {
  group: ClosureGroup;
  /** That of the code which follows the guard. */
  revision: number;
}
