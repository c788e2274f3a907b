// A function object runs the code of its partner in the new text. One that has none must be out of every caller's reach.
import type * as t from '@babel/types';
import { guardOf } from '../../guards/guard-plan';
import { isBorrowed, isTransient } from '../../guards/lifetime';
import { evaluationsOf } from '../../live/classes/class-evaluations';
import { instancesOf } from '../../live/classes/instances';
import { memberPath } from '../../live/function-names';
import type { LiveModule } from '../../live/live-module';
import type { Code, Slot, Version } from '../../live/slots';
import { valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import { constructorOf, type Reference } from '../../syntax/scopes';
import { readInterface } from '../../transform/module-interface';
import { allOf, cause, holds, isPresent } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { exportedBy } from '../compare/export-getters';
import { isMember, withInner } from '../compare/match';
import { isAssigned } from '../compare/purity';
import { type Entry, entriesOf } from '../compare/top-level-entries';
import { isProjectCode } from './evidence/effects';
import { Escapes } from './evidence/escapes';

/** Whether closures of a function inside another may have outlived the call that made them. */
export function mayBeHeld({ module, bodies }: Step, { version, definition }: Code): boolean {
  const {
    parent,
    index,
    node,
    ancestors: [user],
  } = definition;
  if (!parent || isMember(definition) || definition.kind === 'class') return false;
  // The project may have a `map` or a `filter` of its own.
  const isKept = (): boolean =>
    user.type === 'CallExpression' &&
    isProjectCode(module.body) &&
    new Escapes(bodies(), false).isKeptByCallee(version, user, node);
  if (isTransient(version.analysis, definition) && !isKept()) return false;
  if (!module.isInFirstText(version.slots[index]) && !version.slots[index].hasRun) {
    // Only recompiled code can have made it. What a field holds goes with the field, unless that was passed on.
    const isUnmade = parent.kind === 'field' || (guardOf(version.plan, parent) && !version.slots[parent.index].hasRun);
    if (isUnmade) return false;
  }
  if (parent.kind === 'field' && !(parent.node as t.ClassProperty).static)
    return module.hasRun(version.slots[constructorOf(parent.parent!).index]);
  return [...version.slots[index].groups.values()].some((group) => module.mayHaveClosures(group));
}

/** Whether a reference gives away the function of this name, where it could have called it. */
function givesAway({ name, node, parent, grandparent }: Reference, wanted: string, isVariable: boolean): boolean {
  const isProperty =
    parent.type === 'MemberExpression' &&
    parent.object === node &&
    staticKey(parent.property, parent.computed) === wanted;
  if (!isProperty && !(isVariable && name === wanted)) return false;
  const [value, user] = isProperty ? [parent, grandparent!] : [node, parent];
  // `(0, a.f)()` is how a compiler calls an import.
  if (/^(?:Unary|Sequence|Binary|TaggedTemplate)Expression$/.test(user.type) || isAssigned(value, user)) return false;
  if (user.type === 'MemberExpression' || user.type === 'OptionalMemberExpression')
    return staticKey(user.property, user.computed) === 'bind';
  return (user as t.CallExpression).callee !== value && !isBorrowed(value, user);
}

/** The names that a version exports, each with the name of the function that gives it, if one does. */
function exportsOf({ analysis }: Version): Map<string, string | undefined> {
  const { localExports, indirectExports } = readInterface(analysis.program);
  const properties = (entry: Entry): [string, string][] =>
    entry.kind === 'property' && /^(?:module|exports)$/.test(entry.path[0])
      ? (entry.parts?.flatMap(properties) ?? [
          [entry.path.at(-1)!, memberPath(entry.value!)?.join('.') ?? entry.path.at(-1)!],
        ])
      : [];
  return new Map<string, string | undefined>([
    ...localExports,
    ...indirectExports.map(({ as }): [string, undefined] => [as, undefined]),
    ...entriesOf(analysis).flatMap(properties),
  ]);
}

function whyStillUsed(step: Step, { previous, next }: Comparison, code: Code): string | undefined {
  const { module, edited } = step;
  const { version, definition } = code;
  if (mayBeHeld(step, code)) return 'closures of it may still be called, and keep the old code';
  const { own } = version.nameOf(definition);
  if (!own || /^(?:field|get|set)$/.test(definition.kind) || (definition.parent && !isMember(definition)))
    return undefined;

  const name = version.keyOf(definition);
  // Only recompiled code can have passed on a function that an edit added.
  const isAdded = !module.isInFirstText(version.slots[definition.index]);
  const hasRunWith = (its: LiveModule, user: Slot): boolean => (isAdded ? user.hasRun : its.hasRun(user));
  const isGivenAway = edited.some((other) =>
    other.previous.analysis.references.some(
      (use) =>
        use.scope.owner &&
        givesAway(use, name, !definition.parent) &&
        hasRunWith(other.module, other.previous.slots[use.scope.owner.index]),
    ),
  );
  if (isGivenAway) return 'the program has passed it on as a value, and there it keeps the old code';
  if (definition.parent || (isAdded && !version.slots[definition.index].hasRun)) return undefined;
  // The host may hold an export. With nothing new in its place, the old code is all that it can expect.
  const [before, after] = [exportsOf(previous), exportsOf(next)];
  const exported = [...before].find(([, variable]) => variable === own)?.[0];
  const hasSuccessor =
    exported !== undefined && (after.has(exported) || [...after.keys()].some((each) => !before.has(each)));
  return hasSuccessor
    ? 'it cannot be told what this export has become, and whoever holds it keeps the old code'
    : undefined;
}

/** The classes that a definition has made, where they may have instances. */
export function classesOf(module: LiveModule, { version, definition }: Code): Function[] {
  const slot = version.slots[definition.index];
  if (definition.kind === 'class') {
    const isUsed = module.hasRun(version.slots[constructorOf(definition).index]);
    return isUsed ? evaluationsOf(slot).map(({ homeObject }) => homeObject) : [];
  }
  const { own } = version.nameOf(definition);
  const cell = !definition.parent && /^[A-Z]/.test(own) && module.hasRun(slot) && version.cells.get(own);
  const value = cell && valueOrUndefined(cell.getter);
  return typeof value === 'function' && value.prototype ? [value] : [];
}

/** Whether objects that a constructor has made may be alive. Only those of a class can be found by their prototype. */
export function mayHaveInstances(module: LiveModule, { version, definition }: Code): boolean {
  const classes =
    definition.kind === 'constructor' ? classesOf(module, { version, definition: definition.parent! }) : [];
  return !classes.length || classes.some(({ prototype }) => instancesOf(prototype)?.length !== 0);
}

export function checkPartners(step: Step, comparison: Comparison): void {
  const { module, notes } = step;
  for (const outermost of comparison.removed) {
    const { version, definition } = outermost;
    if (exportedBy(definition) !== undefined || notes.isGenerated(version.nameOf(definition).own)) continue;
    const slot = version.slots[definition.index];
    const cell =
      definition.kind === 'class' && !definition.parent ? version.cells.get(version.nameOf(definition).own) : undefined;
    // A class that an undo evaluates anew is not that of the old instances.
    const causes = allOf([
      cause(slot, isPresent(module, slot, true)),
      cell && holds(cell, cell.getter, valueOrUndefined(cell.getter)),
    ]);
    const stale = (code: Code, reason: string | undefined): void => {
      if (reason) notes.stale(`lost ${slot.id}`, ...nameAndLine(code), reason, causes);
    };
    for (const code of withInner(outermost).toReversed()) {
      if (code.definition === definition || !isMember(code.definition))
        stale(code, whyStillUsed(step, comparison, code));
      // Its subclasses may be about to get another superclass, and to take their instances with them.
      for (const { prototype } of classesOf(module, code))
        step.atEnd(
          () =>
            instancesOf(prototype)?.length === 0 || stale(code, 'instances of it still exist, and keep the old code'),
        );
    }
  }
  for (const [code, other] of comparison.exchanged) {
    const slots = [code, other].map(({ version, definition }) => version.slots[definition.index]);
    const reason =
      'it cannot be told whether it has moved or has exchanged its body with another, so its closures keep theirs';
    if (mayBeHeld(step, code))
      notes.stale(
        `order ${slots.map(({ id }) => id).sort()}`,
        ...nameAndLine(code),
        reason,
        cause('order', areInOrder(slots)),
      );
  }
}

const areInOrder = (slots: Slot[]) => (): boolean => slots[0].code.definition.index < slots[1].code.definition.index;
