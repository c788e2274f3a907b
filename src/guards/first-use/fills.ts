import { escaped } from '../../base/text';
import { type Analysis, type Definition, functionNode, type Reference, referencesIn } from '../../syntax/scopes';
import { isTransient } from '../lifetime';
import { definedOn, nameOf, ownTextOf } from './nodes';

/** What follows a name where it, or something in it, is set: `.a[b] ??=`, `.all.set(`, and a pool's `.pop() ??`. */
const FILLS =
  /(?:\.[#\w$]+|\[[^\]\n]*\])*(?:\s*(?:\?\?|\|\|)?=(?![=>])|\.(?:set|add|push)\(|\.(?:pop|shift|dequeue)\(\)\s*(?:\?\?|\|\|))/y;

export function mayFill({ isWrite, node, parent }: Reference, code: string): boolean {
  if (definedOn(parent) === node) return true;
  if (!isWrite && parent.type !== 'MemberExpression') return false;
  FILLS.lastIndex = node.end!;
  return FILLS.test(code);
}

/** A property gets the result of a call, which compiled TypeScript begins with `(0, `, or something made from its own object. */
const FILLS_WITH_WORK =
  /(?<![\w$.])([\w$]+)(\.[\w$]+|\[[A-Z_]+\])\s*(?:(?:\?\?|\|\|)?=\s*(?:await |new |\(0, )*[\w$.]+\)?\(|(?:\?\?|\|\|)=(?=[^;\n]*(?<![\w$.])\1\.))/g;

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
  const fills = [...text.matchAll(FILLS_WITH_WORK)].flatMap(([, name, key]) =>
    isAsked(name + key) && !has(name, '\\s*=\\s*(?:[{[]|new )') ? name : [],
  );
  const isFilled = (name: string): boolean =>
    (has(name, '\\.set\\(') && has(name, '\\.(?:get|has)\\(')) || has(name, '\\[\\w+\\] ?(?:\\?\\?|\\|\\|)=');
  // A function with many parameters only passes a map along for the length of one call, as a deep copy does.
  const caches =
    parameters.length < 5 && parameters.some((name) => has(name, '\\(')) ? parameters.filter(isFilled) : [];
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
