import type * as t from '@babel/types';
import type { Definition } from '../transform/scopes';
import { staticKey } from '../transform/syntax';

export const ANONYMOUS = '<anonymous>';

/** What selectors and reports call a definition. */
export interface Name {
  /** `static`, `get`, `set`, or the first with one of the others; each with a space after it. */
  modifiers: string;
  /** Within the function around it: `Range.test`. Empty for an anonymous one. */
  own: string;
  /** With the named functions around it: `outer/Range.test`. */
  path: string;
}

export function fullName({ modifiers, path }: Name): string {
  return modifiers + path;
}

/** `definitions` are in the module's order, so a parent's name is ready before its children's. */
export function nameDefinitions(definitions: Definition[], code: string): Name[] {
  const names: Name[] = [];
  const prefixes: string[] = [];
  for (const definition of definitions) {
    const { kind, node, parent } = definition;
    const around = parent ? prefixes[parent.index] : '';
    const isMember = parent?.kind === 'class' && kind !== 'class' && kind !== 'arrow' && kind !== 'function';
    let name: Name;
    if (parent?.kind === 'field' && (parent.node as t.ClassProperty).value === node) name = names[parent.index];
    else if (isMember) {
      const own = `${names[parent.index].own || ANONYMOUS}.${kind === 'constructor' ? kind : keyOf(node as t.ClassMethod, code)}`;
      const modifiers = ((node as t.ClassMethod).static ? 'static ' : '') + accessorOf(kind);
      name = { modifiers, own, path: around + own };
    } else {
      const own = ownName(definition, code, names);
      name = { modifiers: accessorOf(kind), own, path: around + (own || ANONYMOUS) };
    }
    names.push(name);
    // A wrapper without a name adds nothing to a path, and a class is part of its members' own names.
    const isSilent = kind === 'class' || !name.own;
    prefixes.push(isSilent ? name.path.slice(0, name.path.length - (name.own || ANONYMOUS).length) : `${name.path}/`);
  }
  return names;
}

const accessorOf = (kind: Definition['kind']): string => (kind === 'get' || kind === 'set' ? `${kind} ` : '');

function keyOf({ key, computed }: { key: t.Node; computed?: boolean | null }, code: string): string {
  return staticKey(key, computed) ?? `[${code.slice(key.start!, key.end!).replace(/\s+/g, '')}]`;
}

/** The parts of `a.b['c']`, or nothing for any other expression. */
export function memberPath(node: t.Node): string[] | undefined {
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'ThisExpression') return ['this'];
  if (node.type !== 'MemberExpression') return undefined;
  const object = memberPath(node.object);
  const key = staticKey(node.property, node.computed);
  return object && key !== undefined ? [...object, key] : undefined;
}

const TRANSPARENT_CALLS = /^Object\.(freeze|seal|assign)$/;

function ownName(definition: Definition, code: string, names: Name[]): string {
  const { node, ancestors, parent } = definition;
  const id = (node as t.FunctionDeclaration).id?.name;
  if (id && node.type.endsWith('Declaration')) return id;

  function target(left: t.Node): string[] {
    const parts = (memberPath(left) ?? []).filter((part) => part !== 'prototype');
    if (parts[0] === 'this')
      return [...(parent ? names[parent.index].own.split('.').slice(0, 1) : []), ...parts.slice(1)];
    if (parts[0] === 'module' && parts[1] === 'exports') return parts.slice(2);
    return parts[0] === 'exports' ? parts.slice(1) : parts;
  }

  const keys = node.type === 'ObjectMethod' ? [keyOf(node, code)] : [];
  let holder: string[] = [];
  let child = node;
  for (const above of ancestors) {
    if (above.type === 'ObjectProperty' && above.value === child) keys.unshift(keyOf(above, code));
    else if (
      above.type === 'CallExpression' &&
      keys.length &&
      TRANSPARENT_CALLS.test(memberPath(above.callee)?.join('.') ?? '')
    ) {
      holder = above.arguments[0] === child ? [] : target(above.arguments[0]);
      if (holder.length) break;
    } else if (above.type !== 'ObjectExpression' && above.type !== 'LogicalExpression') {
      if (above.type === 'VariableDeclarator') holder = target(above.id);
      else if (above.type === 'AssignmentExpression' || above.type === 'AssignmentPattern') holder = target(above.left);
      else if (above.type === 'ExportDefaultDeclaration' && !id) holder = ['default'];
      else if (/^Class(Private)?Property$/.test(above.type)) holder = [names[parent!.index].own];
      const isWholeExport =
        above.type === 'AssignmentExpression' && memberPath(above.left)?.join('.') === 'module.exports';
      if (isWholeExport && !keys.length && !id) holder = ['default'];
      break;
    }
    child = above;
  }
  // A class is known by its own name, whatever holds it; a function by what holds it, as callers know it.
  if (id && definition.kind === 'class' && !keys.length && holder.length !== 1) return id;
  return [...holder, ...keys].filter(Boolean).join('.') || (id ?? '');
}
