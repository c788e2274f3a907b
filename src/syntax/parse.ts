import type { ParserPlugin } from '@babel/parser';
import type * as t from '@babel/types';
import { diagnosticAt, syntaxError } from '../base/diagnostic';
import { LoadchainError } from '../base/errors';
import { lazy } from '../base/lazy';

export type CodeFormat = 'module' | 'commonjs';

export const babel = lazy(() => require('@babel/parser') as typeof import('@babel/parser'));
const [MAJOR, MINOR] = process.versions.node.split('.').map(Number);
/** The forms of import that this Node has beyond the standard. */
const IMPORT_PLUGINS: ParserPlugin[] =
  MAJOR === 20 ? ['deprecatedImportAssert'] : MAJOR > 24 || (MAJOR === 24 && MINOR >= 5) ? ['sourcePhaseImports'] : [];

export function parse(code: string, format: CodeFormat, file: string): t.Program {
  try {
    return babel().parse(code, {
      sourceType: format === 'module' ? 'module' : 'commonjs',
      attachComment: false,
      createImportExpressions: true,
      plugins: IMPORT_PLUGINS,
    }).program;
  } catch (error) {
    const { pos, reasonCode, message } = error as { pos?: number; reasonCode?: string; message: string };
    if (pos === undefined) throw asLimit(error, file);
    const reason = message.replace(/\.? \(\d+:\d+\)$/, '');
    throw syntaxError([diagnosticAt({ file, text: code, start: pos }, reasonCode ?? 'SyntaxError', reason)]);
  }
}

/** The list that each common type of node has. */
const LISTS = new Map([
  ['CallExpression', 'arguments'],
  ['NewExpression', 'arguments'],
  ['FunctionDeclaration', 'params'],
  ['FunctionExpression', 'params'],
  ['ArrowFunctionExpression', 'params'],
  ['ObjectMethod', 'params'],
  ['ClassMethod', 'params'],
  ['BlockStatement', 'body'],
  ['VariableDeclaration', 'declarations'],
  ['ObjectExpression', 'properties'],
  ['ArrayExpression', 'elements'],
  ['SwitchCase', 'consequent'],
]);

/**
 * Gives a tree of less than half the usual memory, whose nodes have no `loc`. Babel has no option for that, so for the
 * length of the call its nodes drop what is assigned to `loc`, and answer from their offsets. Babel reads it as it
 * finishes a node, when what is taken from the node is still young enough for the collector to free at once.
 */
export function parseCompactly(code: string, format: CodeFormat, file: string): t.Program {
  const nodes = Object.getPrototypeOf(babel().parseExpression('0'));
  const positionAt = (index: number) => ({ line: 0, column: 0, index });
  const names = new Map<string, string>();
  Object.defineProperty(nodes, 'loc', {
    get(this: t.Node) {
      compact(this, names);
      return { start: positionAt(this.start!), end: positionAt(this.end!) };
    },
    set() {},
    configurable: true,
  });
  try {
    return parse(code, format, file);
  } finally {
    delete nodes.loc;
  }
}

function compact(node: t.Node, names: Map<string, string>): void {
  if (node.type === 'Identifier') {
    const known = names.get(node.name);
    if (known === undefined) names.set(node.name, node.name);
    else node.name = known;
  } else if (node.type === 'NumericLiteral') {
    if (!node.extra?.parenthesized) node.extra = undefined;
  } else {
    const key = LISTS.get(node.type);
    const list: unknown[] | undefined = key && Reflect.get(node, key);
    // An array that has grown keeps room for sixteen more.
    if (list?.length) Reflect.set(node, key!, list.slice());
  }
}

/** Parsers and walks recurse, so a full stack means that the text nests too deeply. */
export function asLimit(error: unknown, file: string): unknown {
  if ((error as Error | undefined)?.name !== 'RangeError') return error;
  return new LoadchainError('ERR_LIMIT', `${file} is nested too deeply to parse; flatten it.`, { cause: error });
}

const TRIVIA = /(?:\s+|\/\/.*|\/\*[\s\S]*?\*\/)*/y;

export function skipTrivia(code: string, from: number): number {
  TRIVIA.lastIndex = from;
  TRIVIA.test(code);
  return TRIVIA.lastIndex;
}

/** Finds punctuation that the tree does not record. Only keywords, punctuation and comments may come before it. */
export function findToken(code: string, from: number, token: string): number {
  let at = from;
  while (at < code.length && !code.startsWith(token, at)) at = Math.max(skipTrivia(code, at), at + 1);
  return at;
}

/** Where an expression starts, with the parentheses around it. */
export function outerStart(node: t.Node): number {
  return (node.extra?.parenStart as number | undefined) ?? node.start!;
}

/** Whether the value takes its `name` from what it is assigned to. */
export function isAnonymousDefinition(node: t.Node): boolean {
  if (node.type === 'FunctionExpression' || node.type === 'ClassExpression') return !node.id;
  return node.type === 'ArrowFunctionExpression';
}

export function boundNames(pattern: t.Node | null, names: string[] = []): string[] {
  if (pattern?.type === 'Identifier') names.push(pattern.name);
  else if (pattern?.type === 'AssignmentPattern') boundNames(pattern.left, names);
  else if (pattern?.type === 'RestElement') boundNames(pattern.argument, names);
  else if (pattern?.type === 'ObjectProperty') boundNames(pattern.value, names);
  else if (pattern?.type === 'ArrayPattern') for (const element of pattern.elements) boundNames(element, names);
  else if (pattern?.type === 'ObjectPattern') for (const property of pattern.properties) boundNames(property, names);
  return names;
}

/** The name of a property, where the text alone tells it. */
export function staticKey(key: t.Node, computed: boolean | null | undefined): string | undefined {
  if (key.type === 'PrivateName') return `#${key.id.name}`;
  if (key.type === 'Identifier') return computed ? undefined : key.name;
  if (key.type === 'StringLiteral' || key.type === 'NumericLiteral') return String(key.value);
  return key.type === 'TemplateLiteral' && !key.expressions.length ? key.quasis[0].value.cooked : undefined;
}

/** Compilers write the call of an import as `(0, module.name)()`. */
export function unwrapped(callee: t.Node): t.Node {
  const [first, second, ...others] = callee.type === 'SequenceExpression' ? callee.expressions : [];
  return first?.type === 'NumericLiteral' && !others.length ? second : callee;
}

/** A string literal that adds no line to the code it is put in. */
export function quote(text: string): string {
  return JSON.stringify(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

export function hasDirective(node: t.Node, directive: string): boolean {
  return 'directives' in node && node.directives.some(({ value }) => value.value === directive);
}

export function childNodes(node: t.Node): t.Node[] {
  const children: t.Node[] = [];
  for (const value of Object.values(node)) {
    if (typeof value?.type === 'string') children.push(value);
    else if (Array.isArray(value)) for (const each of value) if (typeof each?.type === 'string') children.push(each);
  }
  return children;
}
