// A function keeps its identity, but its `name` and `length` follow the text. Start-up may have gone by the old ones.
import type * as t from '@babel/types';
import { definitionsWithin } from '../../live/evaluate-node';
import { staticKey } from '../../syntax/parse';
import type { Definition } from '../../syntax/scopes';
import { lengthOf } from '../compare/compare';
import type { Entry } from '../compare/top-level-entries';
import { usesPackages } from '../prove/evidence/effects';
import { firstUsesOf } from '../prove/first-use/first-uses';
import { isUsedAtLoad } from '../prove/member-uses';
import { type Causes, holds, propertySubject } from './causes';
import type { Hit } from './changes';
import { nameAndLine } from './labels';
import type { Step } from './step';
import type { Values } from './values';

const holdsTrait = (held: Function, key: 'name' | 'length', value: unknown): Causes =>
  holds(propertySubject(held, key), () => held[key], value);

/** Start-up went by these, so there is no news in a function that gets its own back. */
const firstNames = new WeakMap<object, string>();

function setLength(step: Step, held: unknown, definition: Definition): void {
  const { module, comparison, transaction, changes, notes } = step;
  const { version } = module;
  const old = comparison!.predecessors[definition.index]!.definition;
  if (typeof held !== 'function' || held.length !== lengthOf(old) || held.length === lengthOf(definition)) return;
  const causes = holdsTrait(held, 'length', held.length);
  transaction.define(held, 'length', { value: lengthOf(definition) });
  // Start-up hands classes around all the time, and seldom asks for a length.
  if (definition.kind !== 'constructor' || isUsedAtLoad(step, 'length', true))
    changes.mark(held, 'length', { causes, isInside: false }, true);
  const mayBeRead =
    definition.kind === 'method' &&
    definition.parent?.kind === 'class' &&
    isUsedAtLoad(step, version.keyOf(definition), true);
  const reason = 'start-up has passed it on, and may have gone by its old `length`';
  if (mayBeRead)
    notes.stale(
      `length ${version.slots[definition.index].id}`,
      ...nameAndLine({ version, definition }),
      reason,
      causes,
    );
}

/** For what a top-level entry holds, if its `value` is a function or a class. */
export function refreshFunction(step: Step, entry: Entry, values: Values): void {
  const { value } = entry;
  const { comparison, transaction, changes } = step;
  const { version } = step.module;
  const [definition] = comparison && value ? definitionsWithin(version, value) : [];
  const old = definition && definition.node === value && comparison?.predecessors[definition.index];
  if (!old) return;
  const [oldName, name] = [old.version.nameOf(old.definition).own, version.nameOf(definition).own];
  const held = (oldName !== name || comparison.changed.has(definition)) && values.current(entry);
  if (typeof held !== 'function') return;
  if (definition.kind !== 'class') setLength(step, held, definition);
  const hit = entry.kind === 'property' && changes.within(held);
  for (const [object, key] of (hit && values.containers(entry.path)) || []) changes.mark(object, key, hit as Hit, true);
  if (held.name !== oldName || oldName === name) return;
  if (!firstNames.has(held)) firstNames.set(held, oldName);
  const causes = holdsTrait(held, 'name', firstNames.get(held));
  transaction.define(held, 'name', { value: name });
  // A package that is handed a class may register it by its name, and so may one that is not known to just call a function.
  const mayBeRead =
    isUsedAtLoad(step, 'name', true) ||
    (definition.kind === 'class'
      ? usesPackages(step.bodies())
      : firstUsesOf(step.module, { version, definition }).some(({ kind }) => kind === 'package'));
  if (mayBeRead) changes.mark(held, 'name', { causes, isInside: false }, true);
  if (definition.kind === 'class') changes.classNames.push(causes);
}

/** For the constructor and the methods of one class object. */
export function refreshMembers(step: Step, { children }: Definition, homeObject: Function): void {
  for (const definition of children.filter((child) => step.comparison!.changed.has(child))) {
    const { key, computed, static: isStatic } = definition.node as t.ClassMethod;
    const name = definition.kind === 'method' ? staticKey(key, computed) : undefined;
    const own = Object.getOwnPropertyDescriptor(isStatic ? homeObject : homeObject.prototype, name ?? '');
    setLength(step, definition.kind === 'constructor' ? homeObject : own?.value, definition);
  }
}
