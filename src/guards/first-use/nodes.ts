// What the search for first uses asks of single nodes.
import type * as t from '@babel/types';
import { staticKey, unwrapped } from '../../syntax/parse';
import type { Analysis, Definition } from '../../syntax/scopes';

export const NOTHING = /^(?:null|['"]?undefined['"]?|void 0|0|false)$/;
const DEFINERS = /^(?:definePropert(?:y|ies)|assign|defaults(?:Deep)?)$/;

export const isMember = (node: t.Node): node is t.MemberExpression => /^(?:Optional)?MemberExpression$/.test(node.type);
export const keyOf = (node: t.Node): string => (isMember(node) && staticKey(node.property, node.computed)) || '';
/** Of a variable, a key or a property. */
export const nameOf = (node: t.Node): string => staticKey(node, false) ?? keyOf(unwrapped(node));
export const textOf = ({ code }: Analysis, { start, end }: t.Node): string => code.slice(start!, end!);

/** The variable that a chain of calls and members starts from. */
export function rootOf(node: t.Node): t.Node {
  if (node.type === 'SequenceExpression') return rootOf(node.expressions.at(-1)!);
  return 'callee' in node ? rootOf(node.callee) : 'object' in node ? rootOf(node.object) : node;
}

/** Without the functions inside it, which in a bundle are nearly all of its text. */
export function ownTextOf({ code }: Analysis, { start, end, children }: Definition): string {
  const ends = [...children.map((child) => child.start), end];
  return [start, ...children.map((child) => child.end)].map((from, index) => code.slice(from, ends[index])).join('');
}

/** The object that a node gives properties, if it is such a call. */
export function definedOn(node: t.Node): t.Node | undefined {
  if (node.type !== 'CallExpression' || !isMember(node.callee)) return undefined;
  const key = keyOf(node.callee);
  const defines = key === 'set' ? nameOf(node.callee.object) === 'Reflect' : DEFINERS.test(key);
  return defines ? node.arguments[0] : undefined;
}

/** What may name a function: its own name or variable, its key, or what it is assigned to. */
export const namesOf = ({ node, ancestors }: Definition): Partial<Record<'id' | 'key' | 'left', t.Node>> =>
  (node.type.endsWith('Expression') ? ancestors[0] : node) as object;
