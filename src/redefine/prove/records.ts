// Plain objects that the program has made and kept must have the keys that the new text gives its own, and reads.
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { isMember, keyOf, nameOf } from '../../guards/first-use/nodes';
import { memberPath } from '../../live/function-names';
import type { LiveModule } from '../../live/live-module';
import type { Code, Slot, Version } from '../../live/slots';
import type { Body } from '../../module';
import { staticKey } from '../../syntax/parse';
import { nodesOf } from '../../syntax/ranges';
import { constructorOf, referencesIn } from '../../syntax/scopes';
import { cause, readsAgainAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { declarationOf, definitionNamed } from '../compare/top-level-entries';
import { propertiesSetBy } from './evidence/constructors';
import { isProjectCode, newestTextOf } from './evidence/effects';
import { Escapes } from './evidence/escapes';
import { hasMade, lists, madeSoFar, orGoneUnused } from './evidence/made';

const keysOf = ({ properties }: t.ObjectExpression): string[] =>
  properties.flatMap((part) => ('key' in part && staticKey(part.key, part.computed)) || []);

/** The keys of what a top-level name gives where it is called, constructed or spread. */
function keysBehind(version: Version, name: string | undefined): string[] {
  const value = name && declarationOf(version, name)?.value;
  const definition = name && definitionNamed(version, name);
  if (!definition) return value && value.type === 'ObjectExpression' ? keysOf(value) : [];
  if (definition.kind !== 'class')
    return nodesOf(definition).flatMap((node) => (node.type === 'ObjectExpression' ? keysOf(node) : []));
  const members = definition.children.map((member) => version.keyOf(member));
  return [...members, ...propertiesSetBy(version.analysis, constructorOf(definition))];
}

/** The top-level names that a function may use. Inside a class, its name is another binding for the same thing. */
export function topLevelNamesIn({ version: { analysis, cells }, definition }: Code): Set<string> {
  const uses = referencesIn(analysis, definition).filter(({ name }) => cells.has(name));
  return new Set(uses.map(({ name }) => cells.get(name)?.firstName ?? name));
}

/**
 * The keys that a function gives to objects, each with the expressions that make those objects. With `old`, its earlier
 * code, also those that come from what it has begun to use. Whatever it used before answers for itself.
 */
export function keysGivenBy({ version, definition }: Code, old?: Code): Map<string, t.Node[]> {
  const nodes = nodesOf(definition);
  const makers = new Map(
    nodes.flatMap((node) =>
      node.type === 'VariableDeclarator' && node.init ? [[`${memberPath(node.id)}`, node.init]] : [],
    ),
  );
  const keys = new Map<string, t.Node[]>();
  const give = (names: (string | undefined)[], maker: t.Node | undefined): void => {
    for (const key of names) if (key && maker) keys.set(key, [...(keys.get(key) ?? []), maker]);
  };
  const known = old && topLevelNamesIn(old);
  const behind = (name: string): string[] =>
    known?.has(version.cells.get(name)?.firstName ?? name) === false ? keysBehind(version, name) : [];
  for (const node of nodes) {
    if (node.type === 'ObjectExpression') give(keysOf(node), node);
    else if (node.type === 'SpreadElement') give(behind(nameOf(node.argument)), node);
    else if (node.type === 'CallExpression' && keyOf(node.callee) === 'defineProperty' && node.arguments.length > 1)
      give([staticKey(node.arguments[1], true)], makers.get(nameOf(node.arguments[0])));
    else if ('callee' in node && node.callee.type === 'Identifier') give(behind(node.callee.name), node);
    else if (node.type === 'AssignmentExpression' && isMember(node.left)) {
      const { object } = node.left;
      give(
        [keyOf(node.left)],
        object.type === 'Identifier' ? makers.get(object.name) : isLookup(object) ? object : undefined,
      );
    }
  }
  return keys;
}

/** It gives an object that something holds already. */
const isLookup = (node: t.Node): boolean =>
  node.type === 'CallExpression' ? /^(?:get|find|at)$/.test(keyOf(node.callee)) : isMember(node) && node.computed;

/** Whether one of these expressions gives an object that may be kept, and the project's code asks some object for `key`. */
export function mayBeMissed(step: Step, nodes: t.Node[], key: string): boolean {
  const name = escaped(key);
  // After a dot, or in the pattern of a declaration or of a function's parameters.
  const inPattern = `\\{(?:[^{}]*,)?\\s*${name}\\s*(?:[,:=][^{}]*)?\\}\\s*(?:=[^=]|of\\b|[^()]*\\)\\s*(?:=>|\\{))`;
  const call = nodes.some(({ type }) => type === 'NewExpression') ? '' : '(';
  const read = new RegExp(`\\.${name}(?![\\w$${call}]|\\s*=[^=])|${inPattern}`, 'g');
  const readsIn = (text: string): number => text.match(read)?.length ?? 0;
  const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);
  const { version, body } = step.module;
  const bodies = [...new Set([body, ...step.bodies().filter(isProjectCode)])];
  // `{ name: user.name }` asks another object.
  const own = sum(nodes.map(({ start, end }) => readsIn(version.analysis.code.slice(start!, end!))));
  if (sum(bodies.map((each) => readsIn(newestTextOf(each)))) <= own) return false;
  // What a handler returns is used up. So an object is taken to come back from outside only where an edit expects that.
  const gained = sum(
    step.edited.map(({ previous, next }) => readsIn(next.analysis.code) - readsIn(previous.analysis.code)),
  );
  const escapes = new Escapes(bodies, gained > own);
  return nodes.some((node) => (isLookup(node) ? gained > own : escapes.from(version, node)));
}

export const recordKeysOf = (code: Code): Set<string> => new Set(keysGivenBy(code).keys());

/** A key that a function's earlier objects lack, and that no code has asked for so far. */
interface UnreadKey {
  module: LiveModule;
  slot: Slot;
  key: string;
}

const unreadKeys = new WeakMap<Body, UnreadKey[]>();

export const unreadKeysIn = (bodies: Body[]): UnreadKey[] => bodies.flatMap((body) => unreadKeys.get(body) ?? []);

function reportKey(
  { module, notes }: Step,
  slot: Slot,
  key: string,
  isUndone = lists(slot, recordKeysOf, key, false),
): void {
  const reason = `objects that earlier calls made lack \`${key}\``;
  notes.stale(
    `sets ${key} ${slot.id}`,
    ...nameAndLine(slot.code),
    reason,
    cause(slot, orGoneUnused(module, slot, isUndone)),
  );
}

/** For a function whose code has changed. */
export function checkNewKeys(step: Step, old: Code, code: Code): void {
  const { module } = step;
  const slot = code.version.slots[code.definition.index];
  if (!hasMade(module, slot)) return;
  const made = madeSoFar(module, old, recordKeysOf);
  for (const [key, nodes] of [...keysGivenBy(code, old)].filter(([each]) => !made.has(each))) {
    if (mayBeMissed(step, nodes, key))
      reportKey(step, slot, key, recordKeysOf(code).has(key) ? undefined : readsAgainAs(old));
    else if (nodes.some((node) => isLookup(node) || new Escapes(step.bodies(), false).from(code.version, node)))
      unreadKeys.set(module.body, [
        ...unreadKeysIn([module.body]).filter((each) => each.slot !== slot || each.key !== key),
        { module, slot, key },
      ]);
  }
}

/** A key may be added in one save, and asked for in a later one. */
export function checkUnreadKeys(step: Step): void {
  for (const { module, slot, key } of unreadKeysIn(step.bodies())) {
    const nodes = module.version.slots.includes(slot) && keysGivenBy(slot.code).get(key);
    if (nodes && mayBeMissed(step.of(module), nodes, key)) reportKey(step.of(module), slot, key);
  }
}
