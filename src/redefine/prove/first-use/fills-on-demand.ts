// A branch may fill what its condition has missed through any functions: `if (!isLoaded(name)) load(name)`.
import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { constructs, helpersOf } from '../../../guards/first-use/branches';
import { mayFill } from '../../../guards/first-use/fills';
import { isMember, keyOf, NOTHING, nameOf, textOf } from '../../../guards/first-use/nodes';
import { exitOf, type FirstUse } from '../../../guards/first-use/search';
import { LiveModule } from '../../../live/live-module';
import { unwrapped } from '../../../syntax/parse';
import { contains, isInAny, nodesOf, ownNodes, partsOf } from '../../../syntax/ranges';
import { functionNode, type Reference, referencesIn } from '../../../syntax/scopes';
import { writtenName } from '../../compare/variable-uses';
import type { Caller } from '../evidence/callers';
import { bodyFor, importsOf, isProjectCode } from '../evidence/effects';

const LEAVES = /^(?:Return|Throw|Continue|Break)Statement$/;
const ONLY_LOOKS = /^(?:get|has|includes|size|length|keys|values|entries|emit|log|debug|info|warn|error)$/;
/** A value that has expired is as good as missing. */
const ASKS_AGE = /\bnow\b|expir/i;
/** So is one that was made for another key or version, and a pool that is not full. */
const IS_OUTDATED = /^[a-z_#][\w$.#]*\s*!==?\s*(?!null|undefined|true|false)[a-z_#][\w$.#]*$/;
const IS_CURRENT = /^[a-z_#][\w$.#]*\s*===?\s*(?!null|undefined|true|false)[a-z_#][\w$.#]*$/;
const IS_SHORT = /^[\w$.#]+\.(?:length|size)\s*</;
const IS_EMPTY = /^[\w$.#]+\.(?:length|size)\s*===?\s*0$/;
const CALLEES_FOLLOWED = 24;

/** `branch` runs where `question` has found nothing. Where it has found something, the function may return `hit`. */
interface Miss {
  question: t.Node;
  branch: t.Node[];
  hit?: t.Node | null;
}

function missesAt({ version }: Caller, node: t.Node): Miss[] {
  if (node.type === 'LogicalExpression')
    return node.operator === '&&' ? [] : [{ question: node.left, branch: [node.right] }];
  const isNegated = ({ test }: { test: t.Node }): boolean => {
    if (test.type === 'LogicalExpression') return test.operator === '||' && isNegated({ test: test.left });
    return test.type === 'BinaryExpression'
      ? test.operator.startsWith('==') && NOTHING.test(textOf(version.analysis, test.right))
      : test.type === 'UnaryExpression' && test.operator === '!';
  };
  const { test, consequent = (node as t.WhileStatement).body } = node as t.IfStatement;
  const asks = (pattern: RegExp): boolean => pattern.test(textOf(version.analysis, test));
  const isMissing =
    node.type === 'IfStatement'
      ? isNegated(node) || asks(ASKS_AGE) || asks(IS_OUTDATED) || asks(IS_SHORT)
      : node.type === 'WhileStatement' && asks(IS_SHORT);
  // A branch that ends the call refuses a request.
  if (isMissing && !ownNodes(consequent).some(({ type }) => LEAVES.test(type)))
    return [{ question: test, branch: [consequent] }];
  return (node.type === 'BlockStatement' ? node.body : []).flatMap((each, index, all): Miss[] => {
    const hit = each.type === 'IfStatement' && !isNegated(each) && exitOf(each)?.argument;
    return hit && all[index + 1] ? [{ question: each.test, branch: all.slice(index + 1), hit }] : [];
  });
}

/** The functions of the project that a node calls by a name of its module, which may be that of an import. */
export function calleesOf(code: Caller, node: t.Node): Caller[] {
  const { module, version, definition } = code;
  const own = helpersOf(version.analysis, definition, node);
  if (own.length || node.type !== 'CallExpression') return own.map((each) => ({ ...code, definition: each }));
  const callee = unwrapped(node.callee);
  const source = bodyFor(module.body, importsOf(version).get(nameOf(isMember(callee) ? callee.object : callee)));
  const other = isProjectCode(source) && source.instrumented && LiveModule.of(source);
  if (!other) return [];
  const named = other.version.analysis.definitions.filter(
    (each) => !each.parent && other.version.keyOf(each) === nameOf(callee),
  );
  return named.map((each) => ({ module: other, version: other.version, definition: each }));
}

/** The uses, within some nodes of a function, of what lies outside it. `this.a` and a compiled import count as one name. */
function outerUsesIn({ version, definition }: Caller, nodes: t.Node[]): Reference[] {
  const isOuter = ({ name, scope }: Reference): boolean => {
    const declaringScope = scope.find(name);
    if (name === 'this') return !constructs(definition);
    return declaringScope ? !contains(definition, declaringScope.node) : name === 'exports';
  };
  return referencesIn(version.analysis, definition).filter((use) => isInAny(nodes, use.node) && isOuter(use));
}

/** The names of what the functions that some nodes call use in a certain way, and those that they call in turn. */
function namesUsedBelow(code: Caller, nodes: t.Node[], counts: (use: Reference, text: string) => boolean): string[] {
  const callees = new Map(
    nodes
      .flatMap((node) => ownNodes(node))
      .flatMap((node) => calleesOf(code, node))
      .map((each) => [each.definition, each]),
  );
  for (const [definition, callee] of callees) {
    for (const each of callees.size < CALLEES_FOLLOWED
      ? nodesOf(definition).flatMap((node) => calleesOf(callee, node))
      : [])
      callees.set(each.definition, each);
  }
  return [...callees.values()].flatMap((callee) =>
    outerUsesIn(callee, partsOf(callee.definition))
      .filter((use) => counts(use, callee.version.analysis.code))
      .map(writtenName),
  );
}

/** The names of all that a part of a function reads outside it, also through its local variables and its calls. */
function namesReadBy(code: Caller, part: t.Node): string[] {
  const names = ownNodes(part).map(nameOf);
  const sources = nodesOf(code.definition).flatMap(
    (each) => (each.type === 'VariableDeclarator' && names.includes(nameOf(each.id)) && each.init) || [],
  );
  return [
    ...outerUsesIn(code, [part, ...sources]).map(writtenName),
    ...namesUsedBelow(code, [part, ...sources], () => true),
  ];
}

/** The member that is taken from what a reference names, if one is. */
function memberOf(use: Reference): t.Node | undefined {
  const user = writtenName(use) === use.name ? use.parent : use.grandparent;
  return user && isMember(user) ? user : undefined;
}

/** What a branch fills through its calls, of that which its question reads. */
function filledByCalls(code: Caller, { question, branch, hit }: Miss): string | undefined {
  const asked = namesReadBy(code, question);
  const given =
    hit && !ASKS_AGE.test(textOf(code.version.analysis, question))
      ? namesReadBy(code, hit).filter((name) => asked.includes(name))
      : asked;
  return given.length ? namesUsedBelow(code, branch, mayFill).find((name) => given.includes(name)) : undefined;
}

/** The object that `!object.has(…)` has asked, if the branch then calls any method of it, or builds something from it. */
function filledByMethod(code: Caller, { question, branch, hit }: Miss): string | undefined {
  const isEmpty = question.type === 'UnaryExpression' || IS_EMPTY.test(textOf(code.version.analysis, question));
  const asked = outerUsesIn(code, hit || (branch[0].type.endsWith('Statement') && !isEmpty) ? [] : [question])
    .filter(memberOf)
    .map(writtenName);
  const callsMethod =
    branch[0].type.endsWith('Statement') || ('callee' in question && branch[0].type === 'CallExpression');
  const acts = (use: Reference): boolean =>
    callsMethod
      ? !ONLY_LOOKS.test(keyOf(memberOf(use) ?? use.node))
      : branch[0].type === 'NewExpression' && !memberOf(use);
  return outerUsesIn(code, branch)
    .filter(acts)
    .map(writtenName)
    .find((name) => asked.includes(name));
}

/** A function without parameters that leaves at once while it is up to date: `if (built === docs.length) return`. */
function updatesIn(code: Caller): FirstUse[] {
  const { analysis } = code.version;
  const { params, body } = functionNode(code.definition) ?? {};
  const [first, ...rest] = body?.type === 'BlockStatement' && !params!.length ? body.body : [];
  if (first?.type !== 'IfStatement' || !exitOf(first) || !IS_CURRENT.test(textOf(analysis, first.test))) return [];
  const asked = outerUsesIn(code, [first.test]).map(writtenName);
  const mark = outerUsesIn(code, rest).find((use) => asked.includes(writtenName(use)) && mayFill(use, analysis.code));
  return mark ? [{ place: writtenName(mark), nodes: rest, kind: 'flag' }] : [];
}

/** The case of a `switch` that moves on from the first state, to which nothing returns. */
function firstCasesIn({ version: { analysis }, definition }: Caller): FirstUse[] {
  return nodesOf(definition).flatMap((node) =>
    (node.type === 'SwitchStatement' ? node.cases : []).flatMap(({ test, consequent }): FirstUse[] => {
      const place = textOf(analysis, (node as t.SwitchStatement).discriminant);
      const movesOn = (each: t.Node): boolean =>
        each.type === 'AssignmentExpression' && textOf(analysis, each.left) === place;
      if (!test || !consequent.flatMap((each) => ownNodes(each)).some(movesOn)) return [];
      const entries = new RegExp(`[^=!][=:]\\s*${escaped(textOf(analysis, test))}(?![\\w$])`, 'g');
      return analysis.code.match(entries)?.length === 1 ? [{ place, nodes: consequent, kind: 'flag' }] : [];
    }),
  );
}

/** The branches that fill the very thing in which their condition has found nothing. */
export function fillsOnDemandIn(code: Caller): FirstUse[] {
  return nodesOf(code.definition)
    .flatMap((node) => missesAt(code, node))
    .flatMap((miss): FirstUse[] => {
      const place = filledByMethod(code, miss) ?? filledByCalls(code, miss);
      return place ? [{ place, nodes: miss.branch, kind: 'flag' }] : [];
    })
    .concat(updatesIn(code), firstCasesIn(code));
}
