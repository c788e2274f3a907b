// A cache may be hidden behind functions: `const hit = read(key); if (hit) return hit; …; write(key, value)`.
import type * as t from '@babel/types';
import { unwrapped } from '../../syntax/parse';
import { isInAny, nodesOf, ownNodes } from '../../syntax/ranges';
import type { Analysis, Definition } from '../../syntax/scopes';
import { nameOf, ownTextOf, textOf } from './nodes';
import { exitOf, type FirstUse } from './search';

const WRITES = /^(?:set|put|write|save|store|remember)|cache/i;
/** Spares most functions the search: it calls such a function with two arguments. */
const MAY_WRITE = /(?:\b(?:set|put|write|save|store|remember)|[cC]ache)\w*\)?\([^;]*?,/;

/** What runs where the test of a variable finds nothing in it. A branch that returns something else refuses a request. */
function regionOfMiss(analysis: Analysis, name: string, statements: t.Node[]): t.Node[] {
  const testOf = (node: t.Node): string[] =>
    (node.type === 'IfStatement' && /^(!?)([\w$]+)\s*([=!]=)?/.exec(textOf(analysis, node.test))) || [];
  const at = statements.findIndex((each) => testOf(each)[2] === name);
  if (at < 0) return [];
  const [choice, ...rest] = statements.slice(at) as [t.IfStatement, ...t.Node[]];
  const [, not, , operator] = testOf(choice);
  if (not || operator === '==') return [choice.consequent];
  const given = exitOf(choice)?.argument;
  return given && ownNodes(given).some((node) => node.type === 'Identifier' && node.name === name) ? rest : [];
}

/** The lookups that a node makes, each with what runs if it misses. */
function lookupsAt(analysis: Analysis, node: t.Node): [t.Node | null | undefined, t.Node[]][] {
  if (node.type === 'LogicalExpression') return node.operator === '&&' ? [] : [[node.left, [node.right]]];
  if (node.type === 'TryStatement' && node.handler)
    return ownNodes(node.block).map((each) => [each, [node.handler!.body]]);
  return (node.type === 'BlockStatement' ? node.body : []).flatMap((statement, index, all) => {
    // `if (store.hasItem(key)) return store.getItem(key)` asks the same object twice.
    const given = statement.type === 'IfStatement' && exitOf(statement)?.argument;
    if (given) {
      const [asked, answered] = [statement.test, given].map(
        (each) =>
          textOf(analysis, each)
            .replace(/^await /, '')
            .split('.')[0],
      );
      return asked === answered ? [[statement.test, all.slice(index + 1)]] : [];
    }
    const { id, init } = (statement.type === 'VariableDeclaration' && statement.declarations.at(-1)) || {};
    return id ? [[init, regionOfMiss(analysis, nameOf(id), all.slice(index + 1))]] : [];
  });
}

/** The branches that run when a lookup has missed, and that write something under the same key. */
export function missesIn(analysis: Analysis, definition: Definition): FirstUse[] {
  // The value may be written when it comes, by a callback.
  const writers = [definition, ...definition.children].filter((each) => MAY_WRITE.test(ownTextOf(analysis, each)));
  if (!writers.length) return [];
  const lookups = nodesOf(definition).flatMap((node) => lookupsAt(analysis, node));
  return lookups.flatMap(([given, nodes]) => {
    const lookup = given?.type === 'AwaitExpression' ? given.argument : given;
    if (lookup?.type !== 'CallExpression' || !lookup.arguments.length || !nodes.length) return [];
    const key = textOf(analysis, lookup.arguments[0]);
    const writesKey = (node: t.Node): boolean =>
      node.type === 'CallExpression' &&
      node.arguments.length > 1 &&
      WRITES.test(nameOf(node.callee)) &&
      textOf(analysis, node.arguments[0]) === key;
    const [root] = textOf(analysis, unwrapped(lookup.callee)).split('.');
    const isLocal = root !== 'this' && (definition.body ?? definition.inner).find(root)?.owner === definition;
    return !isLocal && writers.some((each) => nodesOf(each).some((node) => writesKey(node) && isInAny(nodes, node)))
      ? { place: `${nameOf(lookup.callee)}(…)`, nodes }
      : [];
  });
}
