// Calls that have begun go on in the old code. None may do so for good, and none may break on its way out.
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { nameOf } from '../../guards/first-use/nodes';
import { countsCalls } from '../../guards/guard-plan';
import { isTopLevel } from '../../live/captures';
import { fingerprinterOf } from '../../live/fingerprint';
import type { LiveModule } from '../../live/live-module';
import type { Code, Slot, Version } from '../../live/slots';
import type { Transaction } from '../../live/values/transaction';
import type { OpenCalls } from '../../module';
import { type Definition, functionNode, referencesIn } from '../../syntax/scopes';
import { readInterface } from '../../transform/module-interface';
import { type Causes, cause, readsAgainAs, readsAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { isMember, textOf, withInner } from '../compare/match';
import { callersIn, callsIn, modulesCalling, ownerAt } from './evidence/callers';

/** What each set of open calls runs, noted when that was first replaced. */
const texts = new WeakMap<OpenCalls, { text: string; fingerprint: string; loops: boolean }>();

/** The functions with an `await` or `yield` whose old code is no longer that of the text. */
function outdated({ next, predecessors, changed, removed, rebound }: Comparison): Code[] {
  const usesRebound = ({ version, definition }: Code): boolean =>
    referencesIn(version.analysis, definition).some(({ name, scope }) => {
      const declaringScope = rebound.has(name) && (scope.find(name) ?? version.analysis.scope);
      return declaringScope && isTopLevel(declaringScope) && next.cells.has(name);
    });
  const edited = next.analysis.definitions.flatMap((definition) => {
    const old = predecessors[definition.index];
    return old?.definition.suspends && (changed.has(definition) || usesRebound(old)) ? old : [];
  });
  return [...edited, ...removed.flatMap(withInner).filter(({ definition }) => definition.suspends)];
}

const exportsOf = ({ analysis }: Version): string[] =>
  readInterface(analysis.program).localExports.map(([name]) => name);

/** What a text uses that the swap has changed: a function's code, the kind of a member, or an export that is gone. */
function changedFor({ edited }: Step, slot: Slot, text: string): string | undefined {
  const uses =
    (before: string) =>
    (name: string): boolean =>
      name !== '' && new RegExp(`${before}${escaped(name)}(?![\\w$])`).test(text);
  for (const { previous, next, changed, predecessors, removed } of edited) {
    const members = new Set(next.analysis.definitions.filter(isMember).map((each) => next.nameOf(each).own));
    const replaced = removed.filter(({ version, definition }) => members.has(version.nameOf(definition).own));
    const isOther = ({ index }: Definition): boolean => next.slots[index] !== slot;
    const names = [...[...changed].filter(isOther).map(({ index }) => predecessors[index]!), ...replaced].map(
      ({ version, definition }) => version.keyOf(definition),
    );
    const kept = new Set(exportsOf(next));
    const lost = exportsOf(previous).filter((name) => !kept.has(name));
    const found = names.find(uses('(?<![\\w$])')) ?? lost.find(uses('\\.'));
    if (found) return found;
  }
  return undefined;
}

const loops = new WeakMap<object, Definition[]>();

/** The calls in a function that may have begun a loop of its module which is still running. */
export function callsOfRunningLoops(module: LiveModule, { version, definition }: Code): t.Node[] {
  const { analysis, slots } = version;
  if (!loops.has(analysis))
    loops.set(
      analysis,
      analysis.definitions.filter(({ suspends }) => suspends === 'in a loop'),
    );
  return loops
    .get(analysis)!
    .filter((each) => version.keyOf(each) !== '' && module.openCalls(slots[each.index]).length > 0)
    .flatMap((loop) => callsIn(version, version.keyOf(loop)))
    .filter(({ start }) => ownerAt(version, start!) === definition);
}

/** For a function whose code has changed. A loop goes on as it was called. */
export function checkBegunLoops({ module, notes }: Step, old: Code, code: Code): void {
  const slot = code.version.slots[code.definition.index];
  const calls = module.hasRun(slot) ? callsOfRunningLoops(module, old) : [];
  const newest = calls.length ? fingerprinterOf(code.version).own(code.definition) : '';
  const changed = calls.find((call) => !newest.includes(fingerprinterOf(old.version).outline(call)));
  if (!changed) return;
  const reason = `it may have begun \`${nameOf((changed as t.CallExpression).callee)}\`, whose loop goes on as it was called`;
  notes.stale(`begun ${slot.id}`, ...nameAndLine(code), reason, cause(slot, readsAgainAs(old)));
}

const waitsWith = (name: string): string =>
  `a call of it is waiting, and will go on in the old code with the new \`${name}\``;

/** For calls that still run the text of their function: one that they may call, and whose parameters have changed. */
const changedCallees = new WeakMap<OpenCalls, string>();

/** Their names do not count. */
export function hasOtherParameters(old: Code, code: Code): boolean {
  const shapeOf = ({ version, definition }: Code): string =>
    `${functionNode(definition)?.params.map((node) => node.type === 'Identifier' || fingerprinterOf(version).outline(node))}`;
  return shapeOf(old) !== shapeOf(code);
}

/** For a function whose code has changed. Its parameters and its callers may be edited in two saves, in either order. */
export function checkWaitingCallers(step: Step, old: Code, code: Code): void {
  const name = old.version.keyOf(old.definition);
  if (!name || !hasOtherParameters(old, code)) return;
  for (const module of modulesCalling(step.bodies(), name)) {
    for (const slot of callersIn(module.version, name).map(({ index }) => module.version.slots[index])) {
      for (const calls of module.openCalls(slot)) {
        changedCallees.set(calls, name);
        calls.onEnd = [...(calls.onEnd ?? []), () => changedCallees.delete(calls)];
        const begun = texts.get(calls);
        const causes = begun && cause(calls, hasEndedOr(calls, isInTextAs(module, slot, begun.fingerprint)));
        if (causes) step.of(module).notes.stale(`loop ${slot.id}`, ...nameAndLine(slot.code), waitsWith(name), causes);
      }
    }
  }
}

function callsItself({ version, definition }: Code): boolean {
  const name = version.keyOf(definition);
  return name !== '' && callersIn(version, name).includes(definition);
}

/** Reports the loops that run old code, and the calls that would break in it. Returns every open call that runs it. */
export function checkOpenCalls(step: Step, comparison: Comparison): OpenCalls[] {
  const { module, notes } = step;
  const inLoop = 'a loop in it is still running, and goes on in the old code';
  return outdated(comparison).flatMap((old) => {
    const { version, definition } = old;
    const slot = version.slots[definition.index];
    const loops = definition.suspends === 'in a loop';
    const fingerprint = fingerprinterOf(version).own(definition);
    const isEdited = slot.code.version !== comparison.next || !readsAs(slot, fingerprint)();
    const stale = (reason: string, causes: Causes): void =>
      notes.stale(`loop ${slot.id}`, ...nameAndLine(slot.code), reason, causes);
    const isBack = (its: string): (() => boolean) => (isEdited ? isInTextAs(module, slot, its) : () => false);
    if (loops && !countsCalls(version.analysis, definition) && module.hasRun(slot))
      stale(inLoop, cause(slot, isBack(fingerprint)));
    const open = module.openCalls(slot);
    for (const calls of open) {
      if (!texts.has(calls)) texts.set(calls, { text: textOf(old), fingerprint, loops: loops || callsItself(old) });
      const begun = texts.get(calls)!;
      // What comes before its first pause has run.
      const rest = begun.text.slice(begun.text.search(/\bawait\b/));
      const misused = !begun.loops && (changedFor(step, slot, rest) ?? changedCallees.get(calls));
      const reason = begun.loops ? inLoop : misused && waitsWith(misused);
      if (reason) stale(reason, cause(calls, hasEndedOr(calls, isBack(begun.fingerprint))));
    }
    return open;
  });
}

// These stand apart so that their closures hold no version alive.
const isInTextAs = (module: LiveModule, slot: Slot, fingerprint: string) => (): boolean =>
  module.version.slots.includes(slot) && readsAs(slot, fingerprint)();
const hasEndedOr = (calls: OpenCalls, isBack: () => boolean) => (): boolean => calls.count === 0 || isBack();

/** What swaps of a module have deleted, and put back for the calls in `users`. */
const leftovers = new WeakMap<object, { kept: Transaction['deletions']; users: OpenCalls[] }>();

/** A later swap may have brought the name back. */
function isStillKept({ target, key, descriptor }: Transaction['deletions'][number]): boolean {
  const now = Object.getOwnPropertyDescriptor(target, key);
  const isSame = (typeof now?.value !== 'function' || now.value === descriptor.value) && now?.get === descriptor.get;
  return now?.enumerable === false && isSame;
}

/** Lets a swap see the program as the last one meant it. Returns the calls for which `keepForOpenCalls` has to undo this. */
export function removeLeftovers({ module, transaction }: Step): OpenCalls[] {
  const { kept = [], users = [] } = leftovers.get(module) ?? {};
  for (const { target, key } of kept.filter(isStillKept)) transaction.define(target, key, undefined);
  return users;
}

/** Puts back, unenumerable, what a swap has deleted, until the calls that may still ask for it have ended. */
export function keepForOpenCalls({ deletions }: Transaction, open: OpenCalls[], edited: Comparison[]): void {
  const names = deletions.map(({ key }) => String(key).replace(/^Symbol\((.*)\)$/, '$1'));
  // A call with a computed key may mean any of them.
  const users = [...new Set(open)].filter(
    (calls) => calls.count > 0 && [...names, ']('].some((name) => texts.get(calls)!.text.includes(name)),
  );
  const kept = deletions.filter(
    ({ target, key, descriptor }) =>
      users.length && !(key in target) && Reflect.defineProperty(target, key, { ...descriptor, enumerable: false }),
  );
  for (const { module } of edited) {
    const earlier = leftovers.get(module)?.kept ?? [];
    // They are in the new list, if they are still needed, and a method that is back must not be taken for one.
    earlier.length = 0;
    leftovers.set(module, { kept, users });
  }
  const release = (): void => {
    if (users.some(({ count }) => count > 0)) return;
    for (const { target, key } of kept.splice(0).filter(isStillKept)) Reflect.deleteProperty(target, key);
  };
  for (const calls of kept.length ? users : []) calls.onEnd = [...(calls.onEnd ?? []), release];
}

/** Whether a call in flight that began in an earlier text has this name in it. */
export function isNamedByOpenCall({ module }: Step, slot: Slot, name: string): boolean {
  return module.openCalls(slot).some((calls) => (texts.get(calls)?.text ?? textOf(slot.code)).includes(name));
}
