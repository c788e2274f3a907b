// Finds nodes and references by their place in the text.
import type * as t from '@babel/types';
import { childNodes } from './parse';
import { type Analysis, type Definition, functionNode, type Reference } from './scopes';

type Range = Pick<t.Node, 'start' | 'end'>;

export const contains = (outer: Range, inner: Range): boolean =>
  outer.start! <= inner.start! && inner.end! <= outer.end!;
export const isInAny = (outers: Range[], inner: Range): boolean => outers.some((outer) => contains(outer, inner));

/** The references within a top-level node. They are in order from one statement to the next, but not within one. */
export function referencesWithin({ references, program }: Analysis, node: t.Node): Reference[] {
  const statement = program.body[firstIndex(program.body, ({ end }) => end! > node.start!)];
  const from = firstIndex(references, ({ node: use }) => use.start! >= statement.start!);
  const to = firstIndex(references, ({ node: use }) => use.start! >= statement.end!);
  return references.slice(from, to).filter((use) => contains(node, use.node));
}

/** The nodes that run as part of `root`, outermost first: not those of the functions and classes that it makes. */
export function ownNodes(root: t.Node, isLeaf: (node: t.Node) => boolean = () => false): t.Node[] {
  const nodes = [root];
  for (const node of nodes) {
    if (!('params' in node) && !node.type.startsWith('Class') && !isLeaf(node))
      for (const child of childNodes(node)) nodes.push(child);
  }
  return nodes;
}

/** What a call of a function runs, which is the defaults of its parameters too, or the initialiser of a field. */
export function partsOf(definition: Definition): t.Node[] {
  const { params = [], body = (definition.node as t.ClassProperty).value } = functionNode(definition) ?? {};
  return body ? [...params.filter(({ type }) => type !== 'Identifier'), body] : [];
}

const nodeLists = new WeakMap<Definition, t.Node[]>();

/** The same as `ownNodes`, for all that a function or field runs. Many searches ask, so the list is shared. */
export function nodesOf(definition: Definition): readonly t.Node[] {
  if (!nodeLists.has(definition))
    nodeLists.set(definition, ([] as t.Node[]).concat(...partsOf(definition).map((part) => ownNodes(part))));
  return nodeLists.get(definition)!;
}

/** The nodes around `node`, innermost first, up to `root`. */
export function ancestorsOf(root: t.Node, node: Range): t.Node[] {
  const holds = (each: t.Node): boolean => contains(each, node);
  const ancestors: t.Node[] = [];
  // The key and the value of a shorthand property share one place, and the value comes last.
  for (let each: t.Node | undefined = root; each && each !== node; each = childNodes(each).findLast(holds))
    ancestors.unshift(each);
  return ancestors;
}

export function firstIndex<T>(sorted: T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(sorted[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
