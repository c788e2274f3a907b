// A value that is made on first use is as lasting as one that start-up made, and may come from code that a reload replaces.
import type * as t from '@babel/types';
import { firstUsesIn } from '../guards/first-use/find';
import type { FirstUse } from '../guards/first-use/search';
import { LiveModule } from '../live/live-module';
import type { Module } from '../module';
import { filledFirstUses } from '../redefine/prove/first-uses';
import { isInAny, ownNodes } from '../syntax/ranges';
import { type Analysis, type Definition, functionNode, type Reference, referencesIn } from '../syntax/scopes';

export function isInFirstUse(analysis: Analysis, { node, scope }: Reference): boolean {
  for (let owner = scope.owner; owner; owner = owner.parent)
    if (firstUsesIn(analysis, owner).some(({ nodes }) => isInAny(nodes, node))) return true;
  return false;
}

/** Whether the module has made such a value from a caller's arguments, which the next generation may give otherwise. */
export function holdsCallersValue({ body }: Module): boolean {
  if (!body?.instrumented) return false;
  const live = LiveModule.of(body);
  const { version } = live;
  return version.analysis.definitions.some((definition) =>
    filledFirstUses(live, { version, definition }).some((use) => readsArguments(version.analysis, definition, use)),
  );
}

function readsArguments(analysis: Analysis, definition: Definition, { place, nodes }: FirstUse): boolean {
  const textOf = ({ start, end }: t.Node): string => analysis.code.slice(start!, end!);
  const isPlace = (node: t.Node): boolean => textOf(node) === place;
  // Another key gets a value of its own.
  const keys = nodes
    .flatMap((node) => ownNodes(node))
    .flatMap((node): t.Node[] => {
      if (node.type === 'MemberExpression') return node.computed && isPlace(node.object) ? [node.property] : [];
      if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return [];
      const isLookup = isPlace(node.callee.object) && /\.(?:get|set|has)$/.test(textOf(node.callee));
      return isLookup ? node.arguments.slice(0, 1) : [];
    });
  const known = new Set(keys.map(textOf));
  // A local variable is judged by its initialiser, where that is among the nodes. Any other may hold an argument.
  for (const node of ownNodes(functionNode(definition)!.body)) {
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier' && node.init && isInAny(nodes, node.init))
      known.add(node.id.name);
  }
  return referencesIn(analysis, definition).some(
    ({ name, node, scope, isWrite }) =>
      name !== 'this' && !isWrite && !known.has(name) && scope.find(name)?.owner === definition && isInAny(nodes, node),
  );
}
