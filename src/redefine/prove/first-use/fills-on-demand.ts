// An object may be filled through any method of its own: `if (!engine.has(name)) engine.register(name, text)`.
import type * as t from '@babel/types';
import { constructs } from '../../../guards/first-use/find';
import { isMember, keyOf, textOf } from '../../../guards/first-use/nodes';
import type { FirstUse } from '../../../guards/first-use/search';
import type { Code } from '../../../live/slots';
import { contains, nodesOf, ownNodes } from '../../../syntax/ranges';
import { type Reference, referencesIn } from '../../../syntax/scopes';

const LEAVES = /^(?:Return|Throw|Continue|Break)Statement$/;
const ONLY_LOOKS = /^(?:get|has|includes|size|length|keys|values|entries|emit|log|debug|info|warn|error)$/;

/** The question and the branch, for `if (!question) branch` and for `question ?? branch`. */
function choiceIn(node: t.Node): t.Node[] {
  if (node.type === 'LogicalExpression') return node.operator === '&&' ? [] : [node.left, node.right];
  const isNegated = node.type === 'IfStatement' && node.test.type === 'UnaryExpression' && node.test.operator === '!';
  // A branch that ends the call refuses a request.
  return isNegated && !ownNodes(node.consequent).some(({ type }) => LEAVES.test(type))
    ? [node.test, node.consequent]
    : [];
}

/** The branches that act on the very object, from outside the function, in which their condition has found nothing. */
export function fillsOnDemandIn({ version: { analysis }, definition }: Code): FirstUse[] {
  const isOuter = ({ name, scope }: Reference): boolean => {
    const declaringScope = scope.find(name);
    return name === 'this'
      ? !constructs(definition)
      : declaringScope !== undefined && !contains(definition, declaringScope.node);
  };
  const uses = referencesIn(analysis, definition).filter(isOuter);
  /** With the expression that the object is a part of. */
  const objectOf = ({ name, node, parent, grandparent }: Reference): [string, t.Node | undefined] =>
    name === 'this' || /_\d+$/.test(name) ? [textOf(analysis, parent), grandparent] : [textOf(analysis, node), parent];
  return nodesOf(definition).flatMap((node): FirstUse[] => {
    const [question, branch] = choiceIn(node);
    const within = (part: t.Node): ReturnType<typeof objectOf>[] =>
      uses.filter((use) => contains(part, use.node)).map(objectOf);
    const asked = branch ? within(question).flatMap(([object, user]) => (user && isMember(user) ? object : [])) : [];
    const acts = (user: t.Node | undefined): boolean =>
      node.type === 'IfStatement'
        ? !ONLY_LOOKS.test(keyOf(user!))
        : branch.type === 'NewExpression' && !isMember(user!);
    const [place] =
      (asked.length && within(branch).find(([object, user]) => asked.includes(object) && acts(user))) || [];
    return place ? [{ place, nodes: [branch], kind: 'flag' }] : [];
  });
}
