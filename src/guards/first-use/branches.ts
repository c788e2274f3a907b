// Finds the first uses that are only part of a function, whose helpers and callbacks may do the filling.
import type * as t from '@babel/types';
import { nodesOf } from '../../syntax/ranges';
import { type Analysis, type Definition, functionNode } from '../../syntax/scopes';
import { rootsFilledBy } from './fills';
import { missesIn } from './misses';
import { isMember, nameOf, namesOf, ownTextOf, textOf } from './nodes';
import { type FirstUse, Search } from './search';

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

/** The functions that a function writes as arguments or puts in place of a method, and theirs, each with what sets it going. */
function callbacksIn({ children }: Definition, call?: t.Node): [t.Node, Definition][] {
  return children.flatMap((child) => {
    const [user] = child.ancestors;
    const isHandedOn = 'callee' in user || (user.type === 'AssignmentExpression' && isMember(user.left));
    return isHandedOn ? [[call ?? user, child], ...callbacksIn(child, call ?? user)] : [];
  });
}

export function branchesIn(analysis: Analysis, definition: Definition): FirstUse[] {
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
