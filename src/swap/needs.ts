import type * as t from '@babel/types';
import {
  type Definition,
  functionNode,
  isDerived,
  type Reference,
  referencesIn,
  type Scope,
  uses,
} from '../transform/scopes';
import { privateSignature, type Shape } from './shape';
import type { Abilities, Code, Version } from './slots';

const LEXICAL = new Set(['this', 'super', 'arguments', 'new.target']);

export function ownerId(version: Version, { owner }: Scope): number {
  return owner ? version.slots[owner.index].id : 0;
}

/** Inside a class that is declared at the top level, its name means the same as outside. */
export function isTopLevel(home: Scope): boolean {
  return (
    home.kind === 'module' ||
    (home.kind === 'class' && home.node.type === 'ClassDeclaration' && home.parent!.kind === 'module')
  );
}

/** The variables that some code takes from the functions and blocks around it, each with the slot that has it. */
function needsIn(version: Version, outer: Scope, references: Reference[]): Map<string, number> {
  const needs = new Map<string, number>();
  for (const { name, scope } of references) {
    const home = needs.has(name) ? undefined : scope.find(name);
    // Scopes are numbered as they open, so those inside the code come after the one around it.
    if (!home || home.id > outer.id || isTopLevel(home)) continue;
    const isLexical = LEXICAL.has(name) && !home.bindings?.has(name);
    needs.set(isLexical ? 'this' : name.startsWith('#') ? privateSignature(name, home) : name, ownerId(version, home));
  }
  return needs;
}

export function needsOf({ version, definition }: Code): Map<string, number> {
  const { outer } = definition;
  return needsIn(version, outer, outer.kind === 'module' ? [] : referencesIn(version.analysis, definition));
}

/** A private member that a class lacks is given to it, so only a variable can be missing. */
function firstUnmet(shape: Shape, needs: Map<string, number>): string | undefined {
  return [...needs].find(([name, owner]) => !name.startsWith('#') && shape.ownerOf(name) !== owner)?.[0];
}

/** A variable that a node needs and that an opener of this shape cannot see. */
export function unmetNeed(shape: Shape, version: Version, outer: Scope, node: t.Node): string | undefined {
  const references = version.analysis.references.filter(
    ({ node: use }) => use.start! >= node.start! && use.end! <= node.end!,
  );
  return firstUnmet(shape, needsIn(version, outer, references));
}

function usesOwnName({ version, definition }: Code): boolean {
  const self = definition.inner.parent!;
  if (self.kind !== 'self') return false;
  const { references } = version.analysis;
  return references
    .slice(definition.firstReference, definition.endReference)
    .some(({ name, scope }) => self.bindings!.has(name) && scope.find(name) === self);
}

function hasPrivateState(member: Definition): boolean {
  return member.parent!.inner.bindings !== undefined;
}

/** Why function objects with this shape and these abilities cannot run some code, if they cannot. */
export function obstacleFor(shape: Shape, abilities: Abilities, code: Code, needs = needsOf(code)): string | undefined {
  const { version, definition } = code;
  const { analysis, plan } = version;
  const node = functionNode(definition);
  const guard = plan.guards[definition.index];
  if (typeof guard === 'string' && definition.kind !== 'field') return `its new code cannot be guarded: ${guard}`;
  if (abilities.isGenerator && (!node?.generator || node.async !== abilities.isAsync)) {
    return 'a generator that already exists stays that kind of generator';
  }
  if (abilities.isAsync && !abilities.isGenerator && node?.generator)
    return 'an async function that already exists cannot become a generator';
  const missing = firstUnmet(shape, needs);
  if (missing) return `closures that already exist keep their old code: the call that made them had no \`${missing}\``;
  if (!abilities.passesSelf && usesOwnName(code))
    return 'a function that already exists cannot learn a name for itself';
  if (definition.kind === 'arrow') return undefined;
  if (abilities.kind === 'arrow' && uses(analysis, definition, 'this'))
    return 'an arrow that already exists has no `this` of its own';
  if (!abilities.isMember && !abilities.passesSuper && uses(analysis, definition, 'super')) {
    return 'a method of an object that already exists cannot start to use `super`';
  }
  if (isDerived(definition) && !abilities.isDerived && hasPrivateState(definition)) {
    return 'a class with private members cannot gain a superclass';
  }
  return undefined;
}
