// Finds the code that makes a value on first use and keeps it: `client ??= connect()` and its longer forms.
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { staticKey } from '../../syntax/parse';
import { nodesOf, partsOf } from '../../syntax/ranges';
import {
  type Analysis,
  constructorOf,
  type Definition,
  functionNode,
  type Reference,
  referencesIn,
} from '../../syntax/scopes';
import { isTransient } from '../lifetime';
import { takerOf } from './keepers';
import { missesIn } from './misses';
import { definedOn, isMember, keyOf, NOTHING, nameOf, namesOf, ownTextOf, textOf } from './nodes';
import { type FirstUse, Search } from './search';
import { setUpName } from './set-up';

/** What follows a name where it, or something in it, is set: `.a[b] ??=`, `.all.set(`, and a pool's `.pop() ??`. */
const FILLS =
  /(?:\.[#\w$]+|\[[^\]\n]*\])*(?:\s*(?:\?\?|\|\|)?=(?![=>])|\.(?:set|add|push)\(|\.(?:pop|shift)\(\)\s*(?:\?\?|\|\|))/y;

export function mayFill({ isWrite, node, parent }: Reference, code: string): boolean {
  if (definedOn(parent) === node) return true;
  if (!isWrite && parent.type !== 'MemberExpression') return false;
  FILLS.lastIndex = node.end!;
  return FILLS.test(code);
}

const FILLS_BY_CALL = /(?<![\w$.])([\w$]+)\.([\w$]+)\s*(?:\?\?|\|\|)?=\s*(?:await |new )?[\w$.]+\(/g;
/** Most functions that set something never ask whether it is empty, and are spared the search. */
const ASKS = /\?\?|\|\||\b(?:if|switch|while|for|catch)\b|&&|\?[^.]/;
/** Only a function that asks this plainly is searched together with the helpers that it calls. */
const ASKS_PLAINLY = new RegExp(
  [
    /\bif\s*\(\s*(?:![\w$.#]+|[\w$.#]+\s*===?\s*(?:null|undefined|0))\s*\)/,
    /(?:[{;]|return)\s*[\w$.#]+\s*(?:\|\||\?\?|\?\s*[\w$.#]+\s*:)\s*[\w$.#]+\(/,
    /\bif\s*\((?:[\w$.#]+\)\s*return\s+[\w$.#]+;|(?:this\.)?[\w$#]+\s*!==?\s*['"])/,
    /\bif\s*\(\s*!\(?(?:await )?[\w$.#]+\.(?:has|get)\(|\bif\s*\([\w$.#]+\.has\([^()]*\)\)\s*\{?\s*return/,
    /\bif\s*\([\w$.#]+\)\s*\{?\s*(?:await )?[\w$.#]+\(\)/,
  ]
    .map(({ source }) => source)
    .join('|'),
);
/** `if (calls++ === 0)` and `if (!calls++)`. */
const COUNTS_FIRST = /^(?:!([\w$.#]+)\+\+|([\w$.#]+)\+\+\s*===?\s*0|\+\+([\w$.#]+)\s*===?\s*1)$/;

const functionsByName = new WeakMap<Analysis, Map<string, Definition[]>>();

/** The functions of the module that a node calls as `name()` or, within one class or object, as `this.name()`. */
export function helpersOf(analysis: Analysis, caller: Definition, node: t.Node): Definition[] {
  if (node.type !== 'CallExpression') return [];
  if (!functionsByName.has(analysis)) {
    const byName = new Map<string, Definition[]>();
    for (const each of analysis.definitions.filter(functionNode)) {
      const { id, key } = namesOf(each);
      const name = id ? nameOf(id) : key && `this.${textOf(analysis, key)}`;
      if (name && !byName.get(name)?.push(each)) byName.set(name, [each]);
    }
    functionsByName.set(analysis, byName);
  }
  const named = functionsByName.get(analysis)!.get(textOf(analysis, node.callee)) ?? [];
  return named.filter(({ parent }) => !parent || parent === caller.parent);
}

/**
 * The parameters and local variables that may give the same object at another call: the target of a proxy's trap, the
 * map of a `getOrCreate(map, key, make)`, and whatever gets the result of a call where it has none yet, as in
 * `route.pattern ??= compile(route.path)`.
 */
function lastingLocalsOf(analysis: Analysis, definition: Definition): string[] {
  const parameters = functionNode(definition)?.params.map(nameOf) ?? [];
  const maker = definition.ancestors.slice(0, 3).find((node) => node.type === 'NewExpression');
  const targets = maker && nameOf(maker.callee) === 'Proxy' ? parameters.slice(0, 1) : [];
  const text = ownTextOf(analysis, definition);
  const has = (name: string, after: string): boolean =>
    name !== '' && new RegExp(`(?<![\\w$.])${escaped(name)}${after}`).test(text);
  const isAsked = (place: string): boolean => text.includes(`!${place})`) || has(place, '\\s*(?:\\?\\?|\\|\\|)');
  const fills = [...text.matchAll(FILLS_BY_CALL)].flatMap(([, name, key]) =>
    isAsked(`${name}.${key}`) && !has(name, '\\s*=\\s*(?:[{[]|new )') ? name : [],
  );
  const isFilled = (name: string): boolean =>
    (has(name, '\\.set\\(') && has(name, '\\.(?:get|has)\\(')) || has(name, '\\[\\w+\\] ?(?:\\?\\?|\\|\\|)=');
  const caches = parameters.some((name) => has(name, '\\(')) ? parameters.filter(isFilled) : [];
  return [...targets, ...caches, ...fills];
}

/** For `const entry = registry.get(key)`: the outer variable, or `this`, that holds what a local one is given. */
function lookedUpIn(analysis: Analysis, definition: Definition, name: string): string[] {
  const lookup = new RegExp(`\\b(?:const|let|var) ${escaped(name)}\\s*=\\s*([\\w$]+)[\\w$.#]*(?:\\.get\\(|\\[)`);
  const [, root] = lookup.exec(ownTextOf(analysis, definition)) ?? [];
  return root && (root === 'this' || definition.outer.find(root)) ? [root] : [];
}

const filledRoots = new WeakMap<Definition, Set<string>>();

/** The variables outside a function, and `this`, in which it may put something. */
export function rootsFilledBy(analysis: Analysis, definition: Definition): ReadonlySet<string> {
  if (filledRoots.has(definition)) return filledRoots.get(definition)!;
  const roots = new Set<string>();
  filledRoots.set(definition, roots);
  const locals = new Set<string>();
  let lasting: string[] | undefined;
  for (const reference of referencesIn(analysis, definition)) {
    const { name, scope } = reference;
    if (scope.owner !== definition || roots.has(name) || !mayFill(reference, analysis.code)) continue;
    const owner = name === 'this' ? undefined : scope.find(name)?.owner;
    const isLocal =
      owner && (owner === definition || (owner === definition.parent && isTransient(analysis, definition)));
    if (!isLocal) roots.add(name);
    else if (!reference.isWrite && !locals.has(name)) {
      locals.add(name);
      lasting ??= lastingLocalsOf(analysis, definition);
      if (lasting.includes(name)) roots.add(name);
      for (const root of lookedUpIn(analysis, definition, name)) roots.add(root);
    }
  }
  return roots;
}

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

/** The branches that run at the first turn of a counter outside the function. */
function firstTurnsIn(analysis: Analysis, definition: Definition): FirstUse[] {
  return nodesOf(definition).flatMap((node): FirstUse[] => {
    const place = node.type === 'IfStatement' && COUNTS_FIRST.exec(textOf(analysis, node.test))?.slice(1).find(Boolean);
    const isOuter = place && definition.outer.find(place.split('.')[0]);
    return isOuter ? [{ place, nodes: [node.consequent], kind: 'flag' }] : [];
  });
}

/** What a constructor or a field puts into `this`, every instance gets anew. */
export const constructs = ({ kind }: Definition): boolean => kind === 'constructor' || kind === 'field';

/** The functions that a function writes as arguments, and theirs, each with its own call that sets them going. */
function callbacksIn({ children }: Definition, call?: t.Node): [t.Node, Definition][] {
  return children.flatMap((child) => {
    const [user] = child.ancestors;
    return 'callee' in user ? [[call ?? user, child], ...callbacksIn(child, call ?? user)] : [];
  });
}

function branchesIn(analysis: Analysis, definition: Definition): FirstUse[] {
  const text = ownTextOf(analysis, definition);
  if (!ASKS.test(text)) return [];
  const roots = new Set(rootsFilledBy(analysis, definition));
  const helpers = new Map<t.Node, readonly t.Node[]>();
  for (const node of ASKS_PLAINLY.test(text) ? nodesOf(definition) : []) {
    for (const helper of helpersOf(analysis, definition, node)) {
      const filled = rootsFilledBy(analysis, helper);
      if (filled.size && helper !== definition) helpers.set(node, nodesOf(helper));
      for (const root of filled) roots.add(root);
    }
  }
  for (const [call, callback] of callbacksIn(definition)) {
    const filled = [...rootsFilledBy(analysis, callback)].filter(
      (root) => definition.outer.find(root) === callback.outer.find(root),
    );
    if (filled.length) helpers.set(call, [...(helpers.get(call) ?? []), ...nodesOf(callback)]);
    for (const root of filled) roots.add(root);
  }
  if (constructs(definition)) roots.delete('this');
  const found = roots.size ? new Search(analysis, definition, roots, helpers).found : [];
  const firstTurns = /\bif\s*\([!\w$.#]*\+\+/.test(text) ? firstTurnsIn(analysis, definition) : [];
  const misses = missesIn(analysis, definition).filter(
    ({ nodes }) => !found.some((use) => use.nodes.includes(nodes[0])),
  );
  return [...found, ...firstTurns, ...misses];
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
