// What code stores without a look at its arguments is no data of the program. Unless it runs again, it stays as it was made.
import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { constructs, helpersOf } from '../../../guards/first-use/branches';
import { rootsFilledBy } from '../../../guards/first-use/fills';
import { definedOn, isMember, keyOf, NOTHING, nameOf, textOf } from '../../../guards/first-use/nodes';
import { branchesOf, exitOf, type FirstUse } from '../../../guards/first-use/search';
import type { Code } from '../../../live/slots';
import { ancestorsOf, contains, nodesOf } from '../../../syntax/ranges';
import { functionNode, type Reference, referencesIn } from '../../../syntax/scopes';

const DRAINS = /\.(?:shift|pop)\(\)|\.splice\(0\b/;

const ONE_TIME = /\b(?:take\(1\)|first\(|once: *true)/;

/** Whether a node may not run though its function does. */
function isInBranch(root: t.Node, node: t.Node): boolean {
  const leavesBefore = (each: t.Node): boolean =>
    each.type === 'IfStatement' && each.end! <= node.start! && exitOf(each) !== undefined;
  return ancestorsOf(root, node).some(
    (each) =>
      branchesOf(each).some((branch) => contains(branch, node)) ||
      (each.type === 'BlockStatement' && each.body.some(leavesBefore)),
  );
}

/** A default is used only where nothing is yet. */
const fillsGap = (node: t.Node): boolean =>
  node.type === 'AssignmentPattern' || (node.type === 'CallExpression' && keyOf(node.callee).startsWith('defaults'));

/** Whether the text shows that a function may have had its last call: behind a test, as a one-time listener, or from a queue. */
function mayNotRunAgain({ version, definition }: Code): boolean {
  const { analysis } = version;
  const { node, ancestors } = definition;
  const taker = ancestors[0].type === 'CallExpression' ? nameOf(ancestors[0].callee) : '';
  const around = taker && textOf(analysis, ancestors[0]).replace(textOf(analysis, node), '');
  if (taker === 'once' || ONE_TIME.test(around)) return true;
  if (taker === 'push' || ancestors[0].type === 'ArrayExpression') return DRAINS.test(analysis.code);
  const name = version.keyOf(definition);
  const isReplaced = ({ parent, node: use, name: used }: Reference): boolean =>
    used === name &&
    parent.type === 'VariableDeclarator' &&
    parent.init === use &&
    new RegExp(`(?<![\\w$.])${escaped(nameOf(parent.id))}\\s*=[^=]`).test(textOf(analysis, node));
  const isCalledInBranch = ({ node: use, parent, grandparent, scope }: Reference): boolean => {
    const [callee, call] = isMember(parent) && parent.object === use ? [parent, grandparent] : [use, parent];
    const isCall = nameOf(callee) === name && (call as t.CallExpression | undefined)?.callee === callee;
    return isCall && scope.owner !== undefined && isInBranch(scope.owner.node, call!);
  };
  return name !== '' && analysis.references.some((use) => isCalledInBranch(use) || isReplaced(use));
}

/** Where a node stores something, other than by adding to a collection: in what it assigns, defines or hands to a setter. */
function targetOf(
  { version: { analysis }, definition }: Code,
  node: t.Node,
  loops: t.WhileStatement[],
): t.Node | undefined {
  if (node.type === 'AssignmentPattern') return node.left;
  if (node.type === 'AssignmentExpression') {
    const isValue = node.operator === '=' && !NOTHING.test(textOf(analysis, node.right));
    return isValue ? node.left : undefined;
  }
  // Only a loop that fills a list up to a length stops adding to it.
  const list =
    node.type === 'CallExpression' && keyOf(node.callee) === 'push' && (node.callee as t.MemberExpression).object;
  const fillsUp = (each: t.WhileStatement): boolean =>
    textOf(analysis, each.test)
      .replace(/\s/g, '')
      .startsWith(`${textOf(analysis, list as t.Node)}.length<`);
  if (list) return loops.some((loop) => contains(loop, node) && fillsUp(loop)) ? list : undefined;
  const isSetter =
    node.type === 'CallExpression' &&
    node.arguments.length > 0 &&
    helpersOf(analysis, definition, node).some((helper) => {
      const [first] = functionNode(helper)!.params;
      const stores = new RegExp(`[^=!<>]=\\s*${escaped(first ? nameOf(first) : '')}(?![\\w$.])`);
      return (
        first?.type === 'Identifier' &&
        rootsFilledBy(analysis, helper).size > 0 &&
        stores.test(textOf(analysis, helper.node))
      );
    });
  return isSetter ? node.callee : definedOn(node);
}

/** Each property of `this` is a place of its own. */
const isSamePlace = (a: Reference, b: Reference): boolean =>
  a.name === b.name && (a.name !== 'this' || keyOf(a.parent) === keyOf(b.parent));

/** Those that are behind a test, and all of a function that may not run again. */
export function inputFreeWritesIn(code: Code): FirstUse[] {
  const { version, definition } = code;
  const { analysis } = version;
  const nodes = nodesOf(definition);
  const references = referencesIn(analysis, definition);
  const isLocal = ({ name, scope }: Reference): boolean =>
    name === 'this' ? constructs(definition) : scope.find(name)?.owner === definition;
  const loops = nodes.filter(
    (node): node is t.WhileStatement =>
      /^(?:For|While|DoWhile)Statement$/.test(node.type) && Boolean((node as t.ForStatement).test),
  );
  let isRare: boolean | undefined;
  return nodes.flatMap((node) => {
    const target = targetOf(code, node, loops);
    if (!target) return [];
    const inTarget = references.filter(
      (use) => use.node.start === target.start || (target.type.endsWith('Pattern') && contains(target, use.node)),
    );
    if (!inTarget.length || inTarget.some(isLocal)) return [];
    // With the declarations of the local variables that it reads.
    const bounds = loops.flatMap((loop) => ('callee' in node && contains(loop, node) ? loop.test : []));
    const sources = new Set([node]);
    for (const source of sources) {
      for (const use of references.filter((each) => contains(source, each.node) && !inTarget.includes(each))) {
        const declares = (each: t.Node): boolean =>
          each.type === 'VariableDeclarator' && nameOf(each.id) === use.name && Boolean(each.init);
        const isOwnValue = isSamePlace(use, inTarget[0]) && !('callee' in node) && keyOf(use.parent) !== 'length';
        const isInput = isLocal(use) ? !nodes.some(declares) : isOwnValue;
        if (isInput) return [];
        for (const each of isLocal(use) ? nodes.filter(declares) : []) sources.add(each);
      }
    }
    isRare ??= !constructs(definition) && mayNotRunAgain(code);
    const place = target.type.endsWith('Pattern') ? inTarget[0].name : textOf(analysis, target);
    return isRare || fillsGap(node) || isInBranch(definition.node, node)
      ? { place, nodes: [...sources, ...bounds] }
      : [];
  });
}
