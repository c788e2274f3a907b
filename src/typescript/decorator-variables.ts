// Names the variables that swc makes for standard decorators after their classes.
import type * as t from '@babel/types';
import { contains } from '../syntax/ranges';
import type { Reference } from '../syntax/scopes';
import { type Emitted, eachNode } from './emitted-tokens';
import type { TokenEditor } from './token-editor';

interface Variable {
  name: string;
  id: t.Node;
  /** The statement list or the class body that declares it. */
  block: t.Node;
  uses: Reference[];
}

/**
 * swc numbers these variables across the file, so a class that is added renames those of the classes below it, whose
 * code a swap then takes for edited. `_initProto1` becomes `_initProto_Price`, and `_dec7` becomes `_dec_Price_1`.
 * The private fields behind accessors are numbered in the same way.
 */
export function nameDecoratorVariables({ ast, tokens }: Emitted, editor: TokenEditor, source: string): void {
  const parents = new Map<t.Node, t.Node>();
  const variables: Variable[] = [];
  eachNode(ast.program, (node, parent) => {
    parents.set(node, parent);
    const field = node.type === 'ClassPrivateProperty' ? `#${node.key.id.name}` : '';
    if (/^#__.*_\d+$/.test(field) && !source.includes(field)) {
      variables.push({ name: field, id: (node as t.ClassPrivateProperty).key, block: parent, uses: [] });
    }
    if (node.type !== 'VariableDeclaration' || editor.at(node.start!).origin) return;
    for (const { id, init } of node.declarations) {
      if (init || id.type !== 'Identifier' || !id.name.startsWith('_')) continue;
      variables.push({ name: id.name, id, block: parent, uses: [] });
    }
  });
  variables.sort((a, b) => a.block.start! - b.block.start! || a.id.start! - b.id.start!);
  const byName = new Map<string, Variable[]>();
  for (const variable of variables) byName.set(variable.name, [variable, ...(byName.get(variable.name) ?? [])]);
  for (const reference of editor.analysis().references) {
    const variable = byName.get(reference.name)?.find(({ block }) => contains(block, reference.node));
    const scope = reference.scope.find(reference.name)?.node ?? ast.program;
    if (variable && contains(scope, variable.id)) variable.uses.push(reference);
  }

  const ancestorsOf = (node: t.Node): t.Node[] => {
    const ancestors = [];
    for (let each = parents.get(node); each; each = parents.get(each)) ancestors.push(each);
    return ancestors;
  };
  const written = new Set(tokens.map(({ text }) => text));
  const given = new Map<string, t.Node[]>();
  for (const { name: numbered, id, block, uses } of variables) {
    const paths = uses.map(({ node }) => ancestorsOf(node));
    const owner = block.type === 'ClassBody' ? 'storage' : ownerOf(paths, block);
    if (!owner || numbered === `_${owner}` || numbered === `_${owner}_member`) continue;
    const stem = `${numbered.replace(/_?\d+$/, '')}_${owner}`;
    const isTaken = (name: string) => written.has(name) || given.get(name)?.some((outer) => contains(outer, block));
    let name = stem;
    for (let count = 1; isTaken(name); count++) name = `${stem}_${count}`;
    given.set(name, [...(given.get(name) ?? []), block]);
    for (const node of [id, ...uses.map(({ node }) => node)]) editor.at(node.start!).text = name;
  }
}

/**
 * swc sets the statics of a decorated class in a statement, `new class extends _identity { … }()`. With a
 * variable it is a declaration like any other, which a swap can tell from its neighbours and run for a new class.
 */
export function nameStaticsHolders({ ast }: Emitted, editor: TokenEditor): void {
  for (const statement of ast.program.body) {
    const node = statement.type === 'ExpressionStatement' ? statement.expression : statement;
    const holder = node.type === 'NewExpression' && node.callee.type === 'ClassExpression' ? node.callee : undefined;
    if (!holder?.superClass || !nameOf(holder.superClass)?.startsWith('_identity')) continue;
    const inner = holder.body.body.flatMap((member) => ('key' in member && isClass(member.key) ? member.key : []));
    const name = `_statics_${inner.map(nameOf)[0] ?? 'default'}`;
    editor.at(node.start!).text = `const ${name} = new`;
  }
}

/** The name of the class that a variable serves, from the ancestors of each use. */
function ownerOf(uses: t.Node[][], block: t.Node): string | undefined {
  const paths = uses.map((ancestors) => ancestors.slice(0, ancestors.indexOf(block)));
  // A class with static fields is wrapped in another, so the call that decorates it tells best.
  const path = paths.find((each) => each.some(appliesDecorators)) ?? paths.find((each) => each.some(isClass));
  return path && (path.slice(path.findIndex(isClass)).map(nameOf).find(Boolean) ?? 'class');
}

const isClass = ({ type }: t.Node): boolean => type === 'ClassDeclaration' || type === 'ClassExpression';

const appliesDecorators = (node: t.Node): boolean =>
  node.type === 'AssignmentExpression' &&
  node.left.type === 'ObjectPattern' &&
  node.right.type === 'CallExpression' &&
  nameOf(node.right.callee)?.startsWith('_apply_decs') === true;

/** A class without a name goes by that of the variable or the property that holds it. */
function nameOf(node: t.Node): string | undefined {
  const { id, key } = node as { id?: t.Node | null; key?: t.Node };
  const name = id ?? key ?? node;
  return name.type === 'Identifier' ? name.name : undefined;
}
