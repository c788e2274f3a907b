// What reports call functions and failed initialisers.
import type * as t from '@babel/types';
import { diagnosticAt } from '../../base/diagnostic';
import { messageOf } from '../../base/errors';
import { STEM } from '../../base/name-stem';
import { escaped } from '../../base/text';
import { nameOf } from '../../guards/first-use/nodes';
import { isBorrowed } from '../../guards/lifetime';
import { ANONYMOUS, fullName, memberPath } from '../../live/function-names';
import { type Code, positionOf } from '../../live/slots';
import { staticKey, unwrapped } from '../../syntax/parse';
import type { Definition } from '../../syntax/scopes';
import { ownerOfStatics } from '../compare/class-set-up';
import { type Entry, namespaceMadeBy } from '../compare/top-level-entries';
import type { Step } from './step';

/** `app.get('/todos') handler`, for a function without a name that is handed to a call. */
function handlerLabel({ node, ancestors: [call] }: Definition): string | undefined {
  if (call?.type === 'CallExpression' && call.callee === node) return namespaceMadeBy(call);
  if (call?.type !== 'CallExpression' || isBorrowed(node, call)) return undefined;
  const callee = unwrapped(call.callee);
  const path = memberPath(callee) ?? (callee.type === 'MemberExpression' ? memberPath(callee.property) : undefined);
  const [first] = call.arguments as t.Node[];
  const key = /^(?:String|Template)Literal$/.test(first.type) ? staticKey(first, true) : undefined;
  // TypeScript reaches imports and exports through objects that the source does not have.
  const name = path?.join('.').replace(/^(?:exports|\w+_\d+)\./, '');
  return name && `${name}(${key === undefined ? '' : `'${key}'`}) handler`;
}

/** For a function that has neither a name nor a named one around it. */
function placeOf({ node, ancestors: [user, outer] }: Definition): string | undefined {
  const holder = user.type === 'ArrayExpression' || (user as t.CallExpression).callee === node ? outer : undefined;
  if (holder?.type === 'VariableDeclarator' && holder.id.type === 'Identifier') return `${holder.id.name}/${ANONYMOUS}`;
  const taker = 'callee' in user && nameOf(user.callee);
  return taker ? `${taker}() callback` : undefined;
}

export function labelOf({ version, definition }: Code): string {
  const name = version.nameOf(definition);
  const owner = definition.parent && ownerOfStatics(definition.parent);
  if (owner && definition.kind === 'field') return name.own.replace(ANONYMOUS, owner);
  for (let each: Definition | undefined = definition; each && !version.nameOf(each).own; each = each.parent) {
    const label = handlerLabel(each);
    if (label) return each === definition ? label : `${label}/${ANONYMOUS}`;
  }
  return (name.path === ANONYMOUS && placeOf(definition)) || fullName(name);
}

export function nameAndLine(code: Code): [string, number] {
  return [labelOf(code), positionOf(code.version, code.definition).line];
}

/** V8 quotes generated code in its messages: the way to an added variable, or the whole text of a function. */
function withoutGuards(message: string): string {
  const stem = escaped(STEM);
  return message
    .replace(new RegExp(`${stem}\\w*\\[\\d+\\]\\.\\w+(?:\\(\\.{3}\\))?`, 'g'), '…')
    .replace(new RegExp(`\\S*${stem}.*?(?= is not |$)`), '…');
}

/** The error of an initialiser, at its place in the newest text. */
export function blame(
  { module, notes, transaction }: Step,
  { label, node }: Pick<Entry, 'label' | 'node'>,
  cause: unknown,
): Error {
  const { file } = module.instrumented.original;
  const position = { file, text: module.version.analysis.code, start: node.start!, end: node.end! };
  const ran = transaction.effects.filter((each) => !notes.isGenerated(each));
  const left = ran.length ? `. The initialiser of ${ran.join(', ')} had run before, and what it did is not undone` : '';
  const message = `${notes.isGenerated(label) ? 'This line' : `The initialiser of ${label}`} threw: ${withoutGuards(messageOf(cause).split('\n')[0])}${left}`;
  return Object.assign(new Error(message, { cause }), {
    diagnostics: [diagnosticAt(position, 'ERR_INITIALISER', message)],
  });
}
