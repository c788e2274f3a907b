// Whatever its idiom, a cache is a place that one function answers from, and fills only where a test of what it fills says so.
import type * as t from '@babel/types';
import { keyOf, textOf } from '../../../guards/first-use/nodes';
import { branchesOf } from '../../../guards/first-use/search';
import { isTransient } from '../../../guards/lifetime';
import type { Body } from '../../../module';
import { isInAny, nodesOf, ownNodes } from '../../../syntax/ranges';
import { labelOf } from '../../apply/labels';
import { withInner } from '../../compare/match';
import type { Caller } from '../evidence/callers';
import { flowIn } from '../evidence/flow';
import { isCall, outputsOf, readsOf } from '../evidence/places';
import { readersOf } from '../evidence/readers';
import { calleesOf } from './fills-on-demand';

/** A function with the callbacks that end with its call. */
function partsOfCall(code: Caller): Caller[] {
  const { module, version } = code;
  return withInner(code).flatMap(({ definition }) =>
    definition === code.definition || isTransient(version.analysis, definition) ? { module, version, definition } : [],
  );
}

const testOf = (node: t.Node): t.Node[] => {
  if (isCall(node)) return /^(?:filter|find(?:Index)?)$/.test(keyOf(node.callee)) ? [node] : [];
  if (node.type === 'ForStatement') return [node.init, node.test].flatMap((each) => each ?? []);
  return ('test' in node && node.test && [node.test]) || [];
};

/** `total += amount` and `total = total + amount` make data out of data. */
function isUpdate({ version: { analysis } }: Caller, node: t.Node): boolean {
  if (node.type !== 'AssignmentExpression') return node.type === 'UpdateExpression';
  const target = textOf(analysis, node.left);
  return (
    !/^(?:\?\?|\|\|)?=$/.test(node.operator) || ownNodes(node.right).some((each) => textOf(analysis, each) === target)
  );
}

function isCacheOf(code: Caller, place: string, bodies: Body[]): boolean {
  const parts = partsOfCall(code);
  const nodes = parts.flatMap(({ definition }) => nodesOf(definition));
  const tests = nodes.flatMap(testOf);
  // A function that leaves early with something else refuses a request, as for a name that is taken.
  const exit = Math.min(
    ...readsOf(code).flatMap((read) => (read.isReturned && read.place === place ? read.node.end! : [])),
    ...nodesOf(code.definition).flatMap((node) => (node.type === 'ReturnStatement' && !node.argument ? node.end! : [])),
  );
  const picked = Math.min(
    ...tests.flatMap((test) => (isCall(test) && keyOf(test.callee) === 'filter' ? test.end! : [])),
  );
  const branches = nodes.flatMap(branchesOf);
  const isConditional = (node: t.Node): boolean => node.start! >= Math.min(exit, picked) || isInAny(branches, node);
  /** Each part with those of its nodes that count, and the whole of each function that these call. */
  const reached = (counts: (node: t.Node) => boolean): [Caller, (node: t.Node) => boolean][] =>
    parts.flatMap((part) => [
      [part, counts],
      ...nodesOf(part.definition)
        .flatMap((node) => (counts(node) ? calleesOf(part, node) : []))
        .flatMap(partsOfCall)
        .map((callee): [Caller, () => boolean] => [callee, () => true]),
    ]);
  const flow = flowIn(bodies, code.version);
  for (const [part, counts] of reached(isConditional)) {
    const updates = nodesOf(part.definition).filter((node) => isUpdate(part, node));
    for (const { node } of outputsOf(part)) if (counts(node) && !isInAny(updates, node)) flow.from(part, node, true);
  }
  const asked = reached((node) => isInAny(tests, node)).flatMap(([part, counts]) =>
    readsOf(part).flatMap((read) => (counts(read.node) ? read.place : [])),
  );
  return flow.stored.has(place) && asked.some((each) => flow.stored.has(each));
}

/** The name of a function that has run, and that gives what a place holds instead of making it again. */
export function cacheIn(place: string, bodies: Body[]): string | undefined {
  for (const { module, version, definition: reader, isReturned } of readersOf(place, bodies)) {
    let definition = reader;
    while (isTransient(version.analysis, definition)) definition = definition.parent!;
    const code = { module, version, definition };
    if (!isReturned || !module.hasRun(version.slots[definition.index])) continue;
    // It may leave the test to a helper, as in `ensureIndex(); return index`.
    const fillers = [code, ...nodesOf(definition).flatMap((node) => calleesOf(code, node))];
    if (fillers.some((each) => isCacheOf(each, place, bodies))) return labelOf(code);
  }
  return undefined;
}
