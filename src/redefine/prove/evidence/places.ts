// A place is where the program keeps data: a property, a variable or a collection. It is known by its last name alone.
import type * as t from '@babel/types';
import { lazy } from '../../../base/lazy';
import { isMember, keyOf, nameOf, rootOf } from '../../../guards/first-use/nodes';
import { isTransient } from '../../../guards/lifetime';
import { fingerprinterOf } from '../../../live/fingerprint';
import type { Code } from '../../../live/slots';
import { boundNames, childNodes } from '../../../syntax/parse';
import { nodesOf } from '../../../syntax/ranges';
import { type Definition, functionNode, referencesIn, referencesNamed } from '../../../syntax/scopes';
import { isAssigned } from '../../compare/purity';

export const ADDS = /^(?:set|push|unshift|add)$/;
export const LOOKS_UP = /^(?:get|has|find|findLast|filter|includes|indexOf|at|values|keys|entries|pop|shift)$/;
/** What a server makes for one request goes with it. */
const OF_A_REQUEST = /^(?:req|request|res|response|reply|ctx|context|c)$/;

export const isCall = (node: t.Node): node is t.CallExpression => 'callee' in node;

/** A search asks about one function many times, and a function may be a whole bundle. */
function perFunction<T>(find: (code: Code) => T): (code: Code) => T {
  const found = new WeakMap<Definition, T>();
  return (code) => {
    if (!found.has(code.definition)) found.set(code.definition, find(code));
    return found.get(code.definition)!;
  };
}

/** An index names an entry, and no property. */
const propertyOf = (node: t.Node): string => keyOf(node).replace(/^\d+$/, '');

/** For each variable of a function: what it is declared from, and its key or index if a pattern takes it. */
const variablesOf = perFunction(({ definition }) => {
  const [sources, keys, indexes] = [new Map<string, t.Node>(), new Map<string, string>(), new Map<string, number>()];
  for (const node of nodesOf(definition)) {
    const declarator = node.type === 'ForOfStatement' ? (node.left as t.VariableDeclaration).declarations?.[0] : node;
    const source = (node as t.ForOfStatement).right ?? (node as t.VariableDeclarator).init;
    if (declarator?.type === 'VariableDeclarator' && source)
      for (const name of boundNames(declarator.id)) if (!sources.has(name)) sources.set(name, source);
    for (const part of node.type === 'ObjectPattern' ? node.properties : [])
      if ('key' in part) keys.set(nameOf((part.value as t.AssignmentPattern).left ?? part.value), nameOf(part.key));
    for (const [index, part] of node.type === 'ArrayPattern' ? node.elements.entries() : [])
      for (const name of part ? boundNames(part) : []) indexes.set(name, index);
  }
  return { sources, keys, indexes };
});

export const sourceOf = (code: Code, name: string): t.Node | undefined =>
  name ? variablesOf(code).sources.get(name) : undefined;

/** Whether a name is that of a variable which a function declares, or of one of its parameters. */
export function isLocal({ version, definition }: Code, name: string): boolean {
  const [use] = referencesNamed(version.analysis, name, definition);
  return name !== 'this' && (!use || use.scope.find(name)?.owner === definition);
}

export function isOfRequest(code: Code, node: t.Node): boolean {
  if (isMember(node)) return keyOf(node) !== 'session' && isOfRequest(code, node.object);
  const name = nameOf(rootOf(node));
  const [use] = OF_A_REQUEST.test(name) ? referencesNamed(code.version.analysis, name, code.definition) : [];
  return use?.scope.lookup(name)?.kind === 'parameter';
}

/** The place that an expression names, or that it takes an entry from. */
export function placeOf(code: Code, node: t.Node, depth = 0): string | undefined {
  const from = (inner: t.Node | undefined): string | undefined =>
    inner && depth < 8 ? placeOf(code, inner, depth + 1) : undefined;
  if (isMember(node)) return propertyOf(node) || from(node.object);
  if (node.type === 'LogicalExpression') return from(node.left);
  if (node.type === 'AwaitExpression') return from(node.argument);
  if (isCall(node) && LOOKS_UP.test(keyOf(node.callee))) {
    const { object } = node.callee as t.MemberExpression;
    return from(nameOf(object) === 'Object' ? node.arguments[0] : object);
  }
  // A function that gives a collection stands for it.
  if (node.type !== 'Identifier') return (node.type === 'CallExpression' && nameOf(node.callee)) || undefined;
  const { name } = node;
  const { version, definition } = code;
  if (!isLocal(code, name)) {
    const owner = referencesNamed(version.analysis, name, definition)[0].scope.find(name)?.owner;
    return owner ? version.firstNameOf(owner, name) : (version.cells.get(name)?.firstName ?? name);
  }
  const key = variablesOf(code).keys.get(name);
  const position = functionNode(definition)?.params.findIndex((each) => boundNames(each).includes(name)) ?? -1;
  if (key || position < 0) return key ?? from(sourceOf(code, name));
  // An array's callback gets its entries.
  const [user] = definition.ancestors;
  if (isCall(user) && isMember(user.callee) && isTransient(version.analysis, definition))
    return placeOf({ version, definition: definition.parent! }, user.callee.object, depth + 1);
  return parameterName(version.keyOf(definition), position);
}

/** A parameter stands for the places whose values are passed to it. */
const parameterName = (callee: string, position: number): string | undefined =>
  (callee && `${callee}(${position})`) || undefined;

/** An expression of a function, with a fingerprint that also tells where it stands. */
export interface Site {
  node: t.Node;
  fingerprint: string;
}

/** The values that a function hands on: to a variable, a property, a call or its caller. */
export const outputsOf = perFunction(({ version, definition }): Site[] => {
  const print = (node: t.Node): string => fingerprinterOf(version).outline(node);
  // The properties of a literal answer for themselves.
  const site = (where: string, node: t.Node | null | undefined): Site[] =>
    node ? [{ node, fingerprint: `${where} ${node.type === 'ObjectExpression' ? '{}' : print(node)}` }] : [];
  const body = functionNode(definition)?.body ?? (definition.node as t.ClassProperty).value;
  // Nothing can be told about who calls a function without a name, unless it is a callback of an array.
  const result = (node: t.Node | null | undefined): Site[] =>
    version.keyOf(definition) || isTransient(version.analysis, definition) ? site('result', node) : [];
  const sites = nodesOf(definition).flatMap((node) => {
    // The size of a counter's step does not change what the count means.
    const isStep =
      node.type === 'AssignmentExpression' && /^[+-]=$/.test(node.operator) && node.right.type === 'NumericLiteral';
    const counter = isStep ? node.left : node.type === 'UpdateExpression' && node.argument;
    if (counter) return site('counter', counter);
    if (node.type === 'AssignmentExpression' || node.type === 'AssignmentPattern')
      return site(print(node.left), node.right);
    if (node.type === 'VariableDeclarator') return site('local', node.init);
    if (node.type === 'ObjectProperty') return site(nameOf(node.key), node.value);
    if (node.type === 'ReturnStatement') return result(node.argument);
    return isCall(node) ? node.arguments.flatMap((each, index) => site(`${index} ${print(node.callee)}`, each)) : [];
  });
  return body?.type === 'BlockStatement' ? sites : [...sites, ...result(body)];
});

/** Whether a node does something with its operand that depends on what that is. Putting it into a text does not. */
function interprets(user: t.Node, operand: t.Node): boolean {
  if (user.type === 'BinaryExpression')
    return user.operator !== '+' || ![user.left, user.right].some(({ type }) => /^(?:String|Template)/.test(type));
  if (isCall(user)) return user.callee === operand || !ADDS.test(keyOf(user.callee));
  return isMember(user) || /^(?:UnaryExpression|SpreadElement)$/.test(user.type);
}

export interface Read extends Site {
  place: string;
  isReturned: boolean;
  /** The parameter that gets the value. */
  passedTo: string | undefined;
}

/** Where a function reads a place, each with all that it does to the value there and then. */
export const readsOf = perFunction((code): Read[] => {
  const nodes = nodesOf(code.definition);
  const parents = lazy(() => new Map(nodes.flatMap((node) => childNodes(node).map((child) => [child, node] as const))));
  const fingerprinter = fingerprinterOf(code.version);
  const variables = new Set(
    referencesIn(code.version.analysis, code.definition).flatMap((use) => (use.isWrite ? [] : use.node)),
  );
  return nodes.flatMap((node) => {
    const isValue = isMember(node) || variables.has(node) || (isCall(node) && !LOOKS_UP.test(keyOf(node.callee)));
    const place = isValue && !isOfRequest(code, node) && placeOf(code, node);
    const user = place ? parents().get(node) : undefined;
    if (!place || (user as t.CallExpression)?.callee === node) return [];
    let top = node;
    // What is done with a property is a matter of that property's place.
    const isOnward = (each: t.Node): boolean =>
      propertyOf(each) !== '' && (parents().get(each) as t.CallExpression)?.callee !== each;
    for (let next = user; next && interprets(next, top); next = parents().get(next)) {
      top = next;
      if (isOnward(top)) break;
    }
    const above = parents().get(top);
    const isStore = isAssigned(top, above) || (isCall(top) && ADDS.test(keyOf(top.callee)));
    const cases = above?.type === 'SwitchStatement' ? above.cases.map(({ test }) => fingerprinter.outline(test)) : '';
    // Two variables of a tuple may have changed places, which looks like two renames.
    const index = node.type === 'Identifier' ? variablesOf(code).indexes.get(node.name) : undefined;
    const part = index === undefined ? '' : `${index} ${nameOf(node)}`;
    let result = top;
    while (/^(?:Logical|Await|Conditional)Expression$/.test(parents().get(result)?.type ?? ''))
      result = parents().get(result)!;
    const isReturned =
      !isOnward(top) || top === node ? (parents().get(result)?.type ?? 'ReturnStatement') === 'ReturnStatement' : false;
    const position = user && isCall(user) ? user.arguments.indexOf(node as t.Expression) : -1;
    const passedTo = position < 0 ? undefined : parameterName(nameOf((user as t.CallExpression).callee), position);
    return isStore
      ? []
      : { node, place, isReturned, passedTo, fingerprint: `${place} ${part} ${fingerprinter.outline(top)} ${cases}` };
  });
});
