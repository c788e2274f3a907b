// TypeScript compiles an exported variable to a property of `exports`. A swap treats that as the variable `exports.name`.
import type * as t from '@babel/types';
import { keyOf } from '../../guards/first-use/nodes';
import { staticKey } from '../../syntax/parse';
import { ancestorsOf } from '../../syntax/ranges';
import type { Analysis, Reference } from '../../syntax/scopes';
import { isAssigned } from './purity';

/** The top-level variable that a reference means, if any. */
export function variableOf({ name, node, parent, scope }: Reference, top: Analysis['scope']): string | undefined {
  const declaringScope = scope.find(name);
  if (declaringScope || name !== 'exports') return declaringScope === top ? name : undefined;
  const key =
    parent.type === 'MemberExpression' && parent.object === node && staticKey(parent.property, parent.computed);
  return key ? `exports.${key}` : undefined;
}

/** The top-level variables that something assigns to, other than the statement that declares them. */
export function reassignedNames({ references, program, scope: top }: Analysis): Set<string> {
  const declarations = new Set<t.Node | undefined>();
  for (const statement of program.body) {
    let node = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
    for (; node?.type === 'AssignmentExpression' && node.operator === '='; node = node.right) declarations.add(node);
  }
  const writes = ({ name, isWrite, parent, grandparent }: Reference): boolean =>
    isWrite ||
    (name === 'exports' &&
      !declarations.has(grandparent) &&
      (isAssigned(parent, grandparent) || /^(?:ArrayPattern|RestElement)$/.test(grandparent?.type ?? '')));
  return new Set(references.flatMap((reference) => (writes(reference) && variableOf(reference, top)) || []));
}

/** A reference whose node is the whole variable: for `exports.name`, the member expression. */
export function wholeUse(reference: Reference): Reference {
  const { name, parent, grandparent, scope } = reference;
  if (name !== 'exports' || scope.find(name) || !grandparent) return reference;
  return { ...reference, node: parent, parent: grandparent, grandparent: ancestorsOf(scope.node, grandparent)[0] };
}

/** For a reference in a function: the properties that are read from it, all of that as one node, and what uses this. */
export function chainOf({ node, scope }: { node: t.Node; scope: Pick<Reference['scope'], 'owner'> }): {
  keys: string[];
  whole: t.Node;
  user: t.Node;
} {
  const around = [node, ...ancestorsOf(scope.owner!.node, node)];
  const depth = around.findIndex((each, index) => (around[index + 1] as t.MemberExpression)?.object !== each);
  return { keys: around.slice(1, depth + 1).map(keyOf), whole: around[depth], user: around[depth + 1] };
}

/** What the source calls it: TypeScript reaches imports and exports through objects that the source does not have. */
export function writtenName({ name, parent }: Reference): string {
  const [specifier] = (name === 'require' && parent.type === 'CallExpression' && parent.arguments) || [];
  if (specifier) return specifier.type === 'StringLiteral' ? `require('${specifier.value}')` : 'require(…)';
  const isMade = /^(?:exports|this)$|_\d+$/.test(name) && parent.type === 'MemberExpression';
  return (isMade && staticKey(parent.property, parent.computed)) || name;
}
