// Chooses the expressions that are marked, so that whatever they call counts as start-up.
import type * as t from '@babel/types';
import { isAnonymousDefinition } from '../../syntax/parse';
import { ownNodes } from '../../syntax/ranges';
import { type Analysis, type Definition, functionNode } from '../../syntax/scopes';
import { firstUsesIn } from './find';
import { isMember, nameOf } from './nodes';

/** The declarations before a loop that waits and may never end. It goes on with the values that they gave. */
function preludeOfLoop(definition: Definition): t.Node[] {
  const { async, body } = functionNode(definition) ?? {};
  const statements = async && definition.suspends === 'in a loop' && body?.type === 'BlockStatement' ? body.body : [];
  // One over a parameter, such as a request, ends with it.
  const isEndless = (node: t.Node): boolean =>
    node.type === 'ForOfStatement'
      ? node.await && !definition.inner.bindings?.has(nameOf(node.right))
      : /^(?:Do)?WhileStatement$/.test(node.type) || (node.type === 'ForStatement' && !node.update);
  const loop = statements.findIndex((each) => ownNodes(each).some(isEndless));
  return statements.slice(0, Math.max(loop, 0)).filter(({ type }) => type === 'VariableDeclaration');
}

const isCall = ({ type }: t.Node): boolean => /^(?:(?:Optional)?Call|New|TaggedTemplate)Expression$/.test(type);
const pauses = ({ type }: t.Node): boolean => type === 'AwaitExpression' || type === 'YieldExpression';
/** Parentheses inside such a chain would end it. */
const isOptional = ({ type }: t.Node): boolean => type.startsWith('Optional');

/** Each node with the method of `enter` that marks it. */
export type Marks = Map<t.Node, string>;

/** Start-up must not go on across a pause, into the rest of a request. */
export function marksIn(analysis: Analysis, definition: Definition): Marks {
  // What `start` or `main` calls is as often the first turn of work that goes on, such as a loop or a chain of timeouts.
  const firstUses = firstUsesIn(analysis, definition).flatMap(({ kind, place, nodes }) =>
    kind === 'set-up' && /^(?:start|main)$/.test(place) ? [] : nodes,
  );
  const marks: Marks = new Map();
  // What is assigned may come from a getter.
  const values = new Set<t.Node>();
  const isLeaf = (node: t.Node): boolean => {
    const value = node.type === 'AssignmentExpression' && !isAnonymousDefinition(node.right) && node.right;
    if (value && !pauses(value) && ownNodes(value).some(isMember)) values.add(value);
    const runs = isCall(node) || values.has(node);
    const last =
      runs &&
      ownNodes(node, (each) => pauses(each) || isOptional(each))
        .filter(pauses)
        .sort((a, b) => b.end! - a.end!)[0];
    if (runs && !ownNodes(node).some(pauses)) marks.set(node, 'firstUse');
    else if (last && !marks.has(last)) marks.set(node, 'endFirstUse').set(last, 'resumeFirstUse');
    return marks.get(node) === 'firstUse' || isOptional(node);
  };
  for (const node of [...firstUses, ...preludeOfLoop(definition)]) ownNodes(node, isLeaf);
  return marks;
}
