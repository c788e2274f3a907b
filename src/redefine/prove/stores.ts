// What the program has stored stays under its old key and in its old form, where new code would not find it.
import type * as t from '@babel/types';
import { isMember, keyOf, nameOf, rootOf } from '../../guards/first-use/nodes';
import { fingerprinterOf } from '../../live/fingerprint';
import type { LiveModule } from '../../live/live-module';
import type { Code, Version } from '../../live/slots';
import type { Body } from '../../module';
import { ancestorsOf, contains, isInAny, nodesOf, ownNodes } from '../../syntax/ranges';
import { referencesIn, referencesNamed } from '../../syntax/scopes';
import { cause, readsAgainAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { isAssigned } from '../compare/purity';
import { callsIn, modulesCalling, ownerAt } from './evidence/callers';
import { isProjectCode } from './evidence/effects';
import { madeSoFar } from './evidence/made';

/** Where a function puts something into a collection outside it. A local variable stands for its initialiser. */
function storesOf({ version, definition }: Code): { object: t.Node; key: t.Node | undefined; value: t.Node }[] {
  const declarators = nodesOf(definition).filter((node) => node.type === 'VariableDeclarator');
  const given = (node: t.Node): t.Node =>
    (node.type === 'Identifier' && declarators.find(({ id }) => nameOf(id) === node.name)?.init) || node;
  const uses = referencesIn(version.analysis, definition);
  /** Also where a local variable holds what was found outside. */
  const isOuter = (node: t.Node, isFollowed = false): boolean => {
    const use = uses.find((each) => each.node === rootOf(node));
    if (use?.name === 'this' || (use && use.scope.find(use.name)?.owner !== definition)) return true;
    const source = use && given(use.node);
    return !isFollowed && /^(?:Call|Member)Expression$/.test(source?.type ?? '') && isOuter(source!, true);
  };
  /** Nothing works out an id or a token a second time, so it does not matter how the old ones were made. */
  const isGenerated = (key: t.Node): boolean =>
    ownNodes(key).some(({ type }) => /^(?:Call|Update)Expression$/.test(type)) &&
    !uses.some(
      ({ name, node, scope }) => contains(key, node) && scope.find(name)?.owner === definition && name !== 'this',
    );
  return nodesOf(definition).flatMap((node) => {
    const isEntry = node.type === 'AssignmentExpression' && isMember(node.left) && !keyOf(node.left);
    const method = node.type === 'CallExpression' ? keyOf(node.callee) : '';
    if (!isEntry && !/^(?:set|push|unshift|add)$/.test(method)) return [];
    const { object, property } = (isEntry ? node.left : (node as t.CallExpression).callee) as t.MemberExpression;
    const parts = isEntry ? [property, node.right] : (node as t.CallExpression).arguments;
    const [key, value] = parts.length > 1 && (isEntry || method === 'set') ? parts : [undefined, parts[0]];
    return value && isOuter(object)
      ? { object, key: key && !isGenerated(given(key)) ? given(key) : undefined, value: given(value) }
      : [];
  });
}

/** Whether a node helps to choose where a function stores something. */
export const isInKey = (code: Code, node: t.Node): boolean =>
  storesOf(code).some(({ object, key }) => isInAny(key ? [object, key] : [object], node));

/** A `name` may stand for an object or for a primitive. */
const FORMS = Object.entries({
  object: /^ObjectExpression$/,
  array: /^ArrayExpression$/,
  instance: /^NewExpression$/,
  primitive: /Literal$|^(?:Binary|Unary|Update)Expression$/,
  name: /^(?:Identifier|MemberExpression)$/,
});

/** For each store: `name key …` with the key's fingerprint, and `name form …`, also for a record's fields. */
export function storesIn(code: Code): Set<string> {
  const stores = storesOf(code).flatMap(({ object, key, value }) => {
    const place = nameOf(object) || nameOf(rootOf(object)) || 'this';
    const formOf = ({ type }: t.Node): string => FORMS.find(([, types]) => types.test(type))?.[0] ?? 'unknown';
    const fields = (value.type === 'ObjectExpression' ? value.properties : []).flatMap((part) =>
      part.type === 'ObjectProperty' && /^\w+$/.test(nameOf(part.key))
        ? `${place}[…].${nameOf(part.key)} form ${formOf(part.value)}`
        : [],
    );
    return [
      `${place} form ${formOf(value)}`,
      ...fields,
      ...(key ? [`${place} key ${fingerprinterOf(code.version).outline(key)}`] : []),
    ];
  });
  return new Set(stores);
}

/** The methods, such as `set` and `get`, that get the result of a call as their key. An index counts as one of those two. */
function keyTakersOf(version: Version, call: t.Node): string[] {
  const owner = ownerAt(version, call.start!);
  const [user, outer] = owner ? ancestorsOf(owner.node, call) : [];
  const variable = user?.type === 'VariableDeclarator' ? referencesNamed(version.analysis, nameOf(user.id), owner) : [];
  return [{ node: call, parent: user, grandparent: outer }, ...variable].flatMap(({ node, parent, grandparent }) => {
    if (parent?.type === 'CallExpression') return parent.arguments[0] === node ? keyOf(parent.callee) : [];
    if (!parent || !isMember(parent) || parent.property !== node) return [];
    return isAssigned(parent, grandparent) ? 'set' : 'get';
  });
}

/** Whether the project both stores and looks up entries under what a function returns. */
export function givesKeys(module: LiveModule, { version, definition }: Code, bodies: Body[]): boolean {
  const name = version.keyOf(definition);
  if (!name || !isProjectCode(module.body)) return false;
  const others = bodies.filter((body) => body !== module.body);
  const versions = [version, ...modulesCalling(others, name).map((each) => each.version)];
  const takers = versions.flatMap((its) => callsIn(its, name).flatMap((call) => keyTakersOf(its, call)));
  return takers.includes('set') && takers.includes('get');
}

/** Why an old store no longer fits a function that has these. An object in place of a name is judged by its keys. */
function misfitOf(store: string, stores: string[]): string | undefined {
  const [place, aspect, old] = store.split(' ');
  const now = stores.filter((each) => each.startsWith(`${place} ${aspect} `));
  if (!now.length || now.includes(store)) return undefined;
  if (aspect === 'key') return `\`${place}\` holds what it stored under the old keys`;
  const fits = (form: string): boolean =>
    [old, form].includes('unknown') ||
    (old === 'name' && (form === 'object' || form === 'primitive')) ||
    (old === 'primitive' && form === 'name');
  const mayFit = now.some((each) => fits(each.split(' ')[2]));
  return mayFit ? undefined : `\`${place}\` holds what it stored in the old form`;
}

/** For a function whose code has changed. */
export function checkStores({ module, notes, bodies }: Step, old: Code, code: Code): void {
  const slot = code.version.slots[code.definition.index];
  if (!module.hasRun(slot)) return;
  const stores = [...storesIn(code)];
  const reason = givesKeys(module, old, bodies())
    ? 'the program may hold data under the keys that it gave'
    : [...madeSoFar(module, old, storesIn)].map((store) => misfitOf(store, stores)).find(Boolean);
  if (reason) notes.stale(`stored ${slot.id}`, ...nameAndLine(code), reason, cause(slot, readsAgainAs(old)));
}
