// Finds who may call a function. Only the name tells, so any function or method of that name counts.
import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { nameOf } from '../../../guards/first-use/nodes';
import { isTransient } from '../../../guards/lifetime';
import { LiveModule } from '../../../live/live-module';
import type { Code, Version } from '../../../live/slots';
import type { Body } from '../../../module';
import { ancestorsOf } from '../../../syntax/ranges';
import { constructorOf, type Definition, functionNode } from '../../../syntax/scopes';
import { isProjectCode, newestTextOf } from './effects';

/** Compiled TypeScript calls an import as `(0, module.name)(`. An array calls what it is handed, as in `.map(name)`. */
const callOf = (name: string): RegExp =>
  new RegExp(
    `(?<![\\w$])${escaped(name)}\\)?\\(|\\.(?:map|flatMap|filter|forEach)\\((?:\\w+\\.)?${escaped(name)}\\)`,
    'g',
  );

/** The function or field that a place in a version's text belongs to. */
export const ownerAt = ({ analysis }: Version, offset: number): Definition | undefined =>
  analysis.definitions.findLast(({ start, end, kind }) => kind !== 'class' && start <= offset && offset < end);

/** With `new` too. */
export function callsIn({ analysis }: Version, name: string): t.Node[] {
  return [...analysis.code.matchAll(callOf(name))].flatMap(({ index, 0: { length } }) => {
    const [innermost] = ancestorsOf(analysis.program, { start: index, end: index + length });
    return 'callee' in innermost ? innermost : [];
  });
}

export const callersIn = (version: Version, name: string): Definition[] =>
  callsIn(version, name).flatMap(({ start }) => ownerAt(version, start!) ?? []);

/** Those of the project. The others are spared a parse. */
export const modulesCalling = (bodies: Body[], name: string): LiveModule[] =>
  bodies.flatMap((body) => (isProjectCode(body) && callOf(name).test(newestTextOf(body)) ? LiveModule.of(body) : []));

/** The parameters that may get an argument, in the functions and classes of these versions that have the callee's name. */
export function parametersFor(
  versions: Version[],
  call: t.CallExpression | t.NewExpression,
  argument: t.Node,
): [Code, t.Node][] {
  const [name, position] = [nameOf(call.callee), call.arguments.indexOf(argument as t.Expression)];
  return versions.flatMap((version) =>
    version.analysis.definitions.flatMap((named): [Code, t.Node][] => {
      if (!name || version.keyOf(named) !== name) return [];
      const definition = named.kind === 'class' ? constructorOf(named) : named;
      const parameter = functionNode(definition)?.params[position];
      return parameter ? [[{ version, definition }, (parameter as t.AssignmentPattern).left ?? parameter]] : [];
    }),
  );
}

/** A function that has run, and its node through which it may have run some other code. */
export interface Caller extends Code {
  module: LiveModule;
  call?: t.Node;
}

const NAMES_FOLLOWED = 64;
const SETS_UP = /[cC]onstruct|[iI]nit(?:iali[sz]e|(?![a-z]))|[sS]et[uU]p|[aA]ctivat/;

/** For a field, and for a method that a container may call on a new instance, by its own name or that of its decorator. */
function constructorRunning({ version, definition }: Code): Definition | undefined {
  const { kind, parent, node } = definition;
  if (parent?.kind !== 'class' || (node as t.ClassMethod).static) return undefined;
  const name = version.keyOf(definition);
  const decorators = new RegExp(`decorate\\(\\[([^;]*)\\.prototype, ["']${escaped(name)}["']`);
  const isHook = kind === 'method' && SETS_UP.test(`${name} ${decorators.exec(version.analysis.code)?.[1]}`);
  return kind === 'field' || isHook ? constructorOf(parent) : undefined;
}

/**
 * Some code, and all in the project that may have run it, directly or not, the nearest first. A method's name is often that
 * of another object's, so other than through `this` methods are followed only `withMethods`.
 */
export function* callersOf(start: Caller, bodies: Body[], withMethods: boolean): Generator<Caller> {
  const others = bodies.filter((body) => body !== start.module.body);
  const [followed, seen] = [new Set(['']), new Set<Definition>()];
  const pending = [start];
  for (const caller of pending) {
    const { module, version, definition } = caller;
    if (!module.hasRun(version.slots[definition.index])) continue;
    yield caller;
    if (seen.has(definition)) continue;
    seen.add(definition);
    const around = isTransient(version.analysis, definition) ? definition.parent : constructorRunning(caller);
    if (around) pending.push({ module, version, definition: around, call: definition.node });
    const named = definition.kind === 'constructor' ? definition.parent! : definition;
    const name = version.keyOf(named);
    if (!isProjectCode(module.body) || followed.has(name) || followed.size > NAMES_FOLLOWED) continue;
    followed.add(name);
    const isAnywhere = withMethods || name === version.nameOf(named).own;
    for (const other of isAnywhere ? [start.module, ...modulesCalling(others, name)] : [module]) {
      const its = other === start.module ? start.version : other.version;
      for (const call of callsIn(its, name).filter(
        ({ start }) => isAnywhere || its.analysis.code.startsWith('this.', start!),
      )) {
        const owner = ownerAt(its, call.start!);
        if (owner) pending.push({ module: other, version: its, definition: owner, call });
      }
    }
  }
}
