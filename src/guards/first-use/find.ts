// Finds the code that makes a value on first use and keeps it: `client ??= connect()` and its longer forms.
import type * as t from '@babel/types';
import { staticKey } from '../../syntax/parse';
import { nodesOf, partsOf } from '../../syntax/ranges';
import { type Analysis, constructorOf, type Definition, referencesIn } from '../../syntax/scopes';
import { branchesIn, constructs, helpersOf } from './branches';
import { takerOf } from './keepers';
import { definedOn, isMember, keyOf, NOTHING, nameOf, namesOf, textOf } from './nodes';
import type { FirstUse } from './search';
import { setUpName } from './set-up';

/** Where a function puts something else in its own place, as a lazy getter does. All of it then runs only once. */
function placeOfItself(analysis: Analysis, definition: Definition): string | undefined {
  const { kind } = definition;
  const { id, key, left } = namesOf(definition);
  const named = id ?? key ?? left;
  const holder = definition.ancestors
    .slice(0, 3)
    .flatMap((each) => (each.type === 'VariableDeclarator' ? nameOf(each.id) : []))[0];
  const name = named && kind !== 'set' && nameOf(named);
  for (const reference of name ? referencesIn(analysis, definition) : []) {
    const { name: root, node: use, parent, grandparent, scope } = reference;
    const [target, user] = isMember(parent) ? [parent, grandparent] : [use, parent];
    if (definedOn(parent) !== use && nameOf(target) !== name) continue;
    if (scope.owner !== definition || (root !== 'this' && scope.find(root)?.owner === definition)) continue;
    if (user?.type === 'CallExpression' && definedOn(user) === use && keyOf(user.callee) !== 'assign') {
      const defined = user.arguments[1] && staticKey(user.arguments[1], true);
      // The getter in a descriptor is called `get`.
      if (defined === name || name === 'get' || (kind === 'get' && !defined)) return `${root}.${defined ?? '…'}`;
    }
    const isReplaced =
      user?.type === 'AssignmentExpression'
        ? user.left === target && kind !== 'get' && (target === use || !NOTHING.test(textOf(analysis, user.right)))
        : user?.type === 'UnaryExpression' && user.operator === 'delete' && kind === 'get';
    if (isReplaced && (target === use ? !key : !id && (root === 'this' || root === holder || kind === 'get' || left)))
      return textOf(analysis, target);
  }
  return undefined;
}

const isCallOf = (name: string, node: t.Node | undefined): boolean =>
  node?.type === 'CallExpression' && nameOf(node.callee) === name;

/** An interval that clears itself, or has a helper do so, is one piece of work in several turns. */
function endsItself(analysis: Analysis, definition: Definition): boolean {
  const stops = (node: t.Node): boolean =>
    isCallOf('clearInterval', node) ||
    helpersOf(analysis, definition, node).some((helper) => textOf(analysis, helper.node).includes('clearInterval'));
  return isCallOf('setInterval', definition.ancestors[0]) && nodesOf(definition).some(stops);
}

const KEEPS_THIS = /[^=!]=\s*this\s*[;,)}\n]|\.set\([^()]*, this\)/;
const singletons = new WeakMap<Definition, string | undefined>();

/** Where a constructor keeps its own instance, to give that to later calls: `return (instance ??= this)`. */
function placeOfInstance(analysis: Analysis, maker: Definition): string | undefined {
  if (!singletons.has(maker)) {
    const keepsThis = (node: t.Node): boolean => KEEPS_THIS.test(analysis.code.slice(node.start!, node.end! + 1));
    const uses = keepsThis(maker.node) ? branchesIn(analysis, maker) : [];
    singletons.set(maker, uses.find(({ place, nodes }) => !place.startsWith('this') && nodes.some(keepsThis))?.place);
  }
  return singletons.get(maker);
}

/** Why all of a function may have run on first use only, if it may have. */
function wholeUseOf(analysis: Analysis, definition: Definition): Omit<FirstUse, 'nodes'> | undefined {
  const maker = constructs(definition) ? constructorOf(definition.parent!) : definition;
  const instance =
    maker.kind === 'constructor' || maker.kind === 'function' ? placeOfInstance(analysis, maker) : undefined;
  if (instance || constructs(definition)) return instance ? { place: instance } : undefined;
  const keeper = takerOf(analysis, definition.node, definition.ancestors, !definition.parent);
  if (keeper) return { place: keeper, kind: 'package' };
  const setUp = setUpName(definition);
  if (setUp) return { place: setUp, kind: 'set-up' };
  const place = placeOfItself(analysis, definition) ?? (endsItself(analysis, definition) && 'setInterval(…)');
  return place ? { place, kind: 'flag' } : undefined;
}

export function firstUsesIn(analysis: Analysis, definition: Definition): FirstUse[] {
  const nodes = partsOf(definition);
  // A static field is part of the code around its class.
  if (!nodes.length || (definition.kind === 'field' && (definition.node as t.ClassProperty).static)) return [];
  const whole = wholeUseOf(analysis, definition);
  return whole ? [{ ...whole, nodes }] : branchesIn(analysis, definition);
}
