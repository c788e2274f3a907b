// Tells which closures end with the call that made them.
import type * as t from '@babel/types';
import { staticKey } from '../syntax/parse';
import { type Analysis, type Definition, referencesNamed } from '../syntax/scopes';

/** Methods of arrays, strings and promises that keep their callback no longer than one piece of work. */
const BORROWERS =
  /^(?:map|flatMap|filter|forEach|reduce(?:Right)?|some|every|find(?:Last)?(?:Index)?|sort|toSorted|replace(?:All)?|from|groupBy|then|catch|finally)$/;

/** Whether a function is handed to something that is done with it after one piece of work. */
export function isBorrowed(node: t.Node, user: t.Node): boolean {
  if (user.type === 'MemberExpression')
    return /^(?:call|apply|length|name)$/.test(staticKey(user.property, user.computed) ?? '');
  if (user.type === 'NewExpression') return (user.callee as t.Identifier).name === 'Promise';
  if (user.type !== 'CallExpression' && user.type !== 'OptionalCallExpression') return false;
  const { property, computed } = user.callee as t.MemberExpression;
  const name = (property && staticKey(property, computed)) ?? '';
  // The callback of `schedule.every(5, task)` is not where an array's would be.
  const isInPlace = user.arguments[0] === node || /^(?:replace|from|groupBy|then)/.test(name);
  return user.callee === node || (isInPlace && BORROWERS.test(name));
}

/** Whether a closure is over when the call that made it is. Then it is part of that call, and finishes in its code. */
export function isTransient(analysis: Analysis, definition: Definition, seen = new Set<Definition>()): boolean {
  const { node, ancestors, parent, kind } = definition;
  if (!parent || (kind !== 'arrow' && kind !== 'function')) return false;
  if (seen.has(definition) || isBorrowed(node, ancestors[0])) return true;
  seen.add(definition);
  const { id } = (node.type === 'FunctionDeclaration' ? node : ancestors[0]) as t.VariableDeclarator;
  const isLocal = node.type === 'FunctionDeclaration' || (ancestors[0] as t.VariableDeclarator).init === node;
  if (!isLocal || id.type !== 'Identifier') return false;
  return referencesNamed(analysis, id.name, parent).every((use) => {
    let user = use.scope.owner!;
    while (user !== parent && isTransient(analysis, user, seen)) user = user.parent!;
    return user === parent && isBorrowed(use.node, use.parent);
  });
}
