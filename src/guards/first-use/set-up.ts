// A host that has no guards may set a module up by calling it. Only the function's name tells that from a request.
import type * as t from '@babel/types';
import { ownNodes } from '../../syntax/ranges';
import { type Definition, functionNode } from '../../syntax/scopes';
import { nameOf, namesOf } from './nodes';

const SETS_UP =
  /^(?:init|initiali[sz]e|set[uU]p|activate|boot|bootstrap|install|configure|main|start|listen|(?:create|build|make)(?:App|Server|Router))$/;
/** The other names are as often those of a method that each request calls on an object of its own. */
const SETS_UP_PLUGIN = /^(?:activate|bootstrap|install|onload)$/;
/** A program has one instance of such a class. */
const PROGRAM = /(?:App|Application|Server|Bot)$/;

const acts = (node: t.Node): boolean => node.type === 'AssignmentExpression' || node.type === 'ExpressionStatement';

const isExported = (holder: t.Node | undefined): boolean =>
  holder?.type === 'ExportDefaultDeclaration' ||
  (holder?.type === 'AssignmentExpression' && nameOf(holder.left) === 'exports');

/** The name of a function like `init` or `activate`, that a top level declares and that does more than return something. */
export function setUpName(definition: Definition): string | undefined {
  const { parent, suspends } = definition;
  const body = functionNode(definition)?.body;
  if (!body || (parent && (parent.kind !== 'class' || parent.parent)) || suspends === 'in a loop') return undefined;
  const { id, key, left } = namesOf(definition);
  // In any other literal, such as a table of states, a key is no offer to a host.
  if (key && !parent && !isExported(definition.ancestors.find(({ type }) => !type.startsWith('Object'))))
    return undefined;
  const named = id ?? key ?? left;
  const name = named && nameOf(named);
  const owner = parent && namesOf(parent).id;
  const names = !parent || (owner && PROGRAM.test(nameOf(owner))) ? SETS_UP : SETS_UP_PLUGIN;
  if (!name || !(names.test(name) || (parent && SETS_UP_PLUGIN.test(name)))) return undefined;
  const givesClosures = (node: t.Node): boolean =>
    node.type === 'VariableDeclaration' && definition.children.length > 0;
  return ownNodes(body).some((node) => acts(node) || givesClosures(node)) ? name : undefined;
}
