import { type Definition, functionNode, isDerived, type Scope, uses } from '../transform/scopes';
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

/** The variables that a definition takes from the functions and blocks around it, each with the slot that has it. */
export function needsOf({ version, definition }: Code): Map<string, number> {
  const needs = new Map<string, number>();
  const { outer, firstReference, endReference } = definition;
  if (outer.kind === 'module') return needs;
  const { references } = version.analysis;
  for (let index = firstReference; index < endReference; index++) {
    const { name, scope } = references[index];
    const home = needs.has(name) ? undefined : scope.find(name);
    // Scopes are numbered as they open, so those inside the definition come after the one around it.
    if (!home || home.id > outer.id || isTopLevel(home)) continue;
    const isLexical = LEXICAL.has(name) && !home.bindings?.has(name);
    needs.set(isLexical ? 'this' : name.startsWith('#') ? privateSignature(name, home) : name, ownerId(version, home));
  }
  return needs;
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
  for (const [name, owner] of needs) {
    if (name.startsWith('#') || shape.ownerOf(name) === owner) continue;
    return `closures that already exist keep their old code: the call that made them had no \`${name}\``;
  }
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
