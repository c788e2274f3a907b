import type * as t from '@babel/types';
import { memberPath } from '../../../live/function-names';
import type { LiveModule } from '../../../live/live-module';
import type { Code } from '../../../live/slots';
import { undiverted } from '../../../module';
import { analyze } from '../../../syntax/analyze';
import { hasHiddenName } from '../../../syntax/hidden-names';
import { staticKey, unwrapped } from '../../../syntax/parse';
import {
  type Analysis,
  constructorOf,
  type Definition,
  functionNode,
  type Reference,
  referencesIn,
} from '../../../syntax/scopes';
import { definitionNamed } from '../../compare/top-level-entries';
import { inspectorIn } from './escapes';

const isPattern = (node: t.Node | undefined): boolean => /Pattern$|^RestElement$/.test(node?.type ?? '');

/** With those of a local variable that it is given to, as in `var self = this`. */
function usesOfThis(analysis: Analysis, definition: Definition): Reference[] {
  const own = referencesIn(analysis, definition).filter(({ scope }) => scope.owner === definition);
  const aliases = own.flatMap(({ name, parent }) =>
    name === 'this' && parent.type === 'VariableDeclarator' ? (memberPath(parent.id) ?? []) : [],
  );
  return own.filter(({ name }) => name === 'this' || aliases.includes(name));
}

function propertiesSetThrough(uses: Reference[]): string[] {
  return uses.flatMap(({ node, parent, grandparent: user, scope }) => {
    if (parent.type === 'CallExpression' && parent.arguments[0] === node) {
      const [, first] = parent.arguments;
      const called = memberPath(parent.callee)?.at(-1) ?? '';
      if (called === 'defineProperty') return (first && staticKey(first, true)) || [];
      // A `WeakMap` holds private state in the same way.
      const literals = /^(?:assign|defineProperties|set)$/.test(called) ? parent.arguments : [];
      const parts = literals.flatMap((each) => (each.type === 'ObjectExpression' ? each.properties : []));
      const copied =
        called === 'assign' ? parent.arguments.slice(1).flatMap((each) => memberPath(each)?.join('.') ?? []) : [];
      const keys = parts.flatMap((part) => ('key' in part && staticKey(part.key, part.computed)) || []);
      return [
        ...keys,
        ...copied.filter((name) => scope.find(name.split('.')[0])?.owner !== scope.owner).map((name) => `...${name}`),
      ];
    }
    if (parent.type !== 'MemberExpression' || parent.object !== node) return [];
    const isSet = (user?.type === 'AssignmentExpression' && user.left === parent) || isPattern(user);
    return (isSet && staticKey(parent.property, parent.computed)) || [];
  });
}

/** What a function gives the objects that it is handed: the `a` of `function setUp(it) { it.a = … }`. */
export function propertiesSetOnArguments({ version: { analysis }, definition }: Code): Set<string> {
  const isParameter = ({ name, scope }: Reference): boolean =>
    scope.owner === definition && scope.lookup(name)?.kind === 'parameter';
  return new Set(propertiesSetThrough(referencesIn(analysis, definition).filter(isParameter)));
}

/** The functions that a constructor hands its instance to, which may set anything. */
export function receiversOfInstance({ version, definition }: Code): Set<string> {
  const names = usesOfThis(version.analysis, definition).map(({ node, parent }) => {
    const isArgument = parent.type === 'CallExpression' && parent.arguments.includes(node as t.Expression);
    const [root, ...keys] = (isArgument && memberPath(unwrapped(parent.callee))) || [];
    return root && root !== 'Object' ? [version.cells.get(root)?.firstName ?? root, ...keys].join('.') : '';
  });
  return new Set(names.filter((name) => name && !/\.(?:bind|captureStackTrace)$/.test(name)));
}

/** What a constructor gives each instance: the `a` of `this.a = …`, and its class's fields and setters. */
export function propertiesSetBy(analysis: Analysis, definition: Definition): Set<string> {
  return new Set([...propertiesSetThrough(usesOfThis(analysis, definition)), ...declaredBeside(definition)]);
}

/** The `m` of each `this.m()`. */
export function methodsCalledIn(analysis: Analysis, definition: Definition): string[] {
  return usesOfThis(analysis, definition).flatMap(({ parent, grandparent: call }) => {
    const isCall = parent.type === 'MemberExpression' && call?.type === 'CallExpression' && call.callee === parent;
    return (isCall && staticKey(parent.property, parent.computed)) || [];
  });
}

/** The constructor of the class or prototype that a function belongs to, which may be the function itself. */
export function makerOf({ version, definition }: Code): Definition | undefined {
  const { kind, parent, node } = definition;
  if (parent?.kind === 'class')
    return (node as t.ClassMethod).static || kind === 'field' ? undefined : constructorOf(parent);
  const { own, isOnObject } = version.nameOf(definition);
  if (kind === 'function' && /(?:^|\.)[A-Z][^.]*$/.test(own)) return definition;
  const owner = own.slice(0, Math.max(own.lastIndexOf('.'), 0));
  const isOwner = (each: Definition): boolean =>
    each.kind === 'function' && each.parent === parent && version.nameOf(each).own === owner;
  return owner && !isOnObject ? version.analysis.definitions.find(isOwner) : undefined;
}

/** A constructor, and the methods of its class or prototype. */
export function membersOf({ version, definition }: Code): Definition[] {
  if (definition.kind === 'constructor') return definition.parent!.children.filter(({ kind }) => kind !== 'field');
  const prefix = `${version.nameOf(definition).own}.`;
  const isMethod = (each: Definition): boolean =>
    each.parent === definition.parent && version.nameOf(each).own.startsWith(prefix);
  return [definition, ...version.analysis.definitions.filter(isMethod)];
}

/** What may run in its module while an instance is made: the constructor, the fields, and what they call by name. */
function runToConstruct({ version, definition }: Code): Set<Definition> {
  const { analysis } = version;
  const members = membersOf({ version, definition });
  const involved = new Set([definition]);
  for (const each of involved) {
    const methods = methodsCalledIn(analysis, each);
    const fields = each.kind === 'constructor' ? each.parent!.children.filter(({ kind }) => kind === 'field') : [];
    for (const member of members) if (methods.includes(version.keyOf(member))) involved.add(member);
    for (const field of fields) if (!(field.node as t.ClassProperty).static) involved.add(field);
    for (const { name, node, parent, scope } of referencesIn(analysis, each)) {
      const isCall = scope.owner === each && (parent as t.CallExpression).callee === node;
      const callee = isCall && scope.find(name) === analysis.scope && definitionNamed(version, name);
      if (callee) involved.add(callee.kind === 'class' ? constructorOf(callee) : callee);
    }
  }
  return involved;
}

/** Whether it is a constructor that has run, or is called by one of its own class that has. */
export function hasConstructed(module: LiveModule, code: Code): boolean {
  const { version } = code;
  const maker = makerOf(code);
  return (
    maker !== undefined &&
    module.hasRun(version.slots[maker.index]) &&
    runToConstruct({ version, definition: maker }).has(code.definition)
  );
}

/** What it sets under a computed key, or within a property: `[KEY]`, `options.retries`. */
function otherTargetsIn(analysis: Analysis, definition: Definition): string[] {
  const target = /((?:\.[#\w$]+){2,}|(?:\.[#\w$]+)*\[[^\]]+\])\s*=[^=]/y;
  return usesOfThis(analysis, definition).flatMap(({ node }) => {
    target.lastIndex = node.end!;
    return target.exec(analysis.code)?.[1].replace(/^\./, '') ?? [];
  });
}

/** The same as `propertiesSetBy`, with what the methods set that it calls. */
export function propertiesBuiltBy(code: Code): Set<string> {
  const involved = runToConstruct(code);
  const own = membersOf(code).filter((member) => involved.has(member));
  return new Set(
    own.flatMap((each) => [
      ...propertiesSetBy(code.version.analysis, each),
      ...otherTargetsIn(code.version.analysis, each),
    ]),
  );
}

/** These reach old instances by themselves. */
export function declaredBeside({ kind, parent }: Definition): string[] {
  return (kind === 'constructor' ? parent!.children : []).flatMap(({ kind: sort, node }) => {
    const { key, computed, static: isStatic, value } = node as t.ClassProperty;
    return ((sort === 'set' || (sort === 'field' && value)) && !isStatic && staticKey(key, computed)) || [];
  });
}

/** A look of our own does not count as one by start-up. */
export const textOfClass = (value: Function): string => undiverted(() => Function.prototype.toString.call(value));

/** What a chain of superclasses does to a new instance. Only their text tells. */
export interface Ancestry {
  properties: Set<string>;
  /** The methods that their constructors call. */
  calls: Set<string>;
  /** Whether any of them has code that runs at construction. */
  constructs: boolean;
  /** Whether what it makes is tied to the very object: private members, closures, a built-in's state. */
  isTiedToObject: boolean;
  /** The names of the members that it passes on. */
  members: string[];
  /** See `inspectorIn`. */
  inspector?: string;
}

/** Their constructors hand the instance to helpers that list nothing. */
const isOfNode = (value: Function): boolean =>
  [require('node:stream'), require('node:net')].some((builtin) => builtin[value.name] === value);

/** From `first` up to `last`, which is left out. */
export function ancestryOf(first: unknown, last: unknown = Object): Ancestry {
  const ancestry: Ancestry = {
    properties: new Set(),
    calls: new Set(),
    constructs: false,
    isTiedToObject: false,
    members: [],
  };
  for (
    let each = first;
    typeof each === 'function' && each !== Function.prototype && each !== last;
    each = Object.getPrototypeOf(each)
  ) {
    const names = [each, each.prototype ?? {}].flatMap((object) => Object.getOwnPropertyNames(object));
    ancestry.members.push(...names.filter((name) => !/^(?:constructor|prototype|length|name)$/.test(name)));
    try {
      const analysis = analyze(`(${textOfClass(each)})`, 'commonjs', '');
      const [outermost] = analysis.definitions;
      const maker = outermost.children.find(({ kind }) => kind === 'constructor') ?? outermost;
      for (const name of propertiesSetBy(analysis, maker)) ancestry.properties.add(name);
      for (const name of methodsCalledIn(analysis, maker)) ancestry.calls.add(name);
      if (!isOfNode(each)) ancestry.inspector ??= inspectorIn(analysis, maker);
      // Its guard is one statement.
      const statements = (functionNode(maker)?.body as t.BlockStatement | undefined)?.body ?? [];
      ancestry.constructs ||= statements.some(
        ({ start, end }) =>
          !hasHiddenName(analysis.code.slice(start!, end!)) && !/^super\(/.test(analysis.code.slice(start!, end!)),
      );
      const builders = [maker, ...outermost.children.filter(({ kind }) => kind === 'field')];
      ancestry.isTiedToObject ||=
        (outermost.kind === 'class' && outermost.inner.bindings !== undefined) ||
        builders.some((builder) =>
          referencesIn(analysis, builder).some(({ name, scope }) => name === 'this' && scope.owner !== builder),
        ) ||
        analysis.code.includes('.bind(this');
    } catch {
      // A built-in keeps its state where no text shows it.
      ancestry.properties.add(`[[${each.name}]]`);
      ancestry.isTiedToObject = true;
    }
  }
  ancestry.constructs ||= ancestry.properties.size > 0;
  return ancestry;
}
