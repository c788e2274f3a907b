// Which outer variables a function captures, and whether the closures that already exist can see them.

import type * as t from '@babel/types';
import { contains } from '../syntax/ranges';
import { functionNode, type Reference, referencesIn, type Scope, uses } from '../syntax/scopes';
import { privateSignature, type ScopeShape } from './scope-shape';
import type { Capabilities, Code, Version } from './slots';

const LEXICAL = new Set(['this', 'super', 'arguments', 'new.target']);

export function ownerId(version: Version, { owner }: Scope): number {
  return owner ? version.slots[owner.index].id : 0;
}

/** Inside a class that is declared at the top level, its name means the same as outside. */
export function isTopLevel(declaringScope: Scope): boolean {
  return (
    declaringScope.kind === 'module' ||
    (declaringScope.kind === 'class' &&
      declaringScope.node.type === 'ClassDeclaration' &&
      declaringScope.parent!.kind === 'module')
  );
}

/** The variables that some code takes from the functions and blocks around it: `slot name`, by their first names. */
function capturesIn(version: Version, outer: Scope, references: Reference[]): Captures {
  const captures: Captures = new Map();
  for (const { name, scope } of references) {
    const declaringScope = scope.find(name);
    // Scopes are numbered as they open, so those inside the code come after the one around it.
    if (!declaringScope || declaringScope.id > outer.id || isTopLevel(declaringScope)) continue;
    const isLexical = LEXICAL.has(name) && !declaringScope.bindings?.has(name);
    const first = isLexical
      ? 'this'
      : name.startsWith('#')
        ? privateSignature(name, declaringScope)
        : version.firstNameOf(declaringScope.owner, name);
    captures.set(`${ownerId(version, declaringScope)} ${first}`, { owner: ownerId(version, declaringScope), first });
  }
  return captures;
}

type Captures = Map<string, { owner: number; first: string }>;

export function capturesOf({ version, definition }: Code): Captures {
  const { outer } = definition;
  return capturesIn(version, outer, outer.kind === 'module' ? [] : referencesIn(version.analysis, definition));
}

export function hasSameCaptures(old: Code, code: Code): boolean {
  return `${[...capturesOf(old).keys()]}` === `${[...capturesOf(code).keys()]}`;
}

/** What an opener of this shape calls the local that a reference means, where a later version has renamed it. */
export function oldNameOf(shape: ScopeShape, version: Version, { name, scope }: Reference): string | undefined {
  const declaringScope = scope.find(name);
  const old =
    declaringScope?.bindings?.has(name) &&
    shape.nameFor(ownerId(version, declaringScope), version.firstNameOf(declaringScope.owner, name));
  return old && old !== name ? old : undefined;
}

function firstMissing(shape: ScopeShape, version: Version, outer: Scope, references: Reference[]): string | undefined {
  return references.find((reference) => {
    const [capture] = capturesIn(version, outer, [reference]).values();
    // A private member that a class lacks is given to it, so only a variable can be missing.
    if (!capture || capture.first.startsWith('#')) return false;
    const name = shape.nameFor(capture.owner, capture.first);
    // The code's own variables must not hide the old name.
    return name === undefined || (name !== 'this' && (reference.scope.find(name)?.id ?? 0) > outer.id);
  })?.name;
}

/** A variable that a node needs and that an opener of this shape cannot see. */
export function missingCapture(shape: ScopeShape, version: Version, outer: Scope, node: t.Node): string | undefined {
  const references = version.analysis.references.filter((use) => contains(node, use.node));
  return firstMissing(shape, version, outer, references);
}

function usesOwnName({ version, definition }: Code): boolean {
  const self = definition.inner.parent!;
  if (self.kind !== 'self') return false;
  const { references } = version.analysis;
  return references
    .slice(definition.firstReference, definition.endReference)
    .some(({ name, scope }) => self.bindings!.has(name) && scope.find(name) === self);
}

/** Why function objects with this shape and these abilities cannot run some code, if they cannot. */
export function obstacleFor(shape: ScopeShape, capabilities: Capabilities, code: Code): string | undefined {
  const { version, definition } = code;
  const { analysis, plan } = version;
  const node = functionNode(definition);
  const guard = plan.guards[definition.index];
  if (typeof guard === 'string' && definition.kind !== 'field') return `its new code cannot be guarded: ${guard}`;
  if (capabilities.isGenerator && (!node?.generator || node.async !== capabilities.isAsync)) {
    return 'a generator that already exists stays that kind of generator';
  }
  if (capabilities.isAsync && !capabilities.isGenerator && node?.generator)
    return 'an async function that already exists cannot become a generator';
  const { outer } = definition;
  const missing = outer.kind !== 'module' && firstMissing(shape, version, outer, referencesIn(analysis, definition));
  if (missing) return `closures that already exist keep their old code: the call that made them had no \`${missing}\``;
  if (!capabilities.passesSelf && usesOwnName(code))
    return 'a function that already exists cannot learn a name for itself';
  if (definition.kind === 'arrow') return undefined;
  if (capabilities.kind === 'arrow' && uses(analysis, definition, 'this'))
    return 'an arrow that already exists has no `this` of its own';
  if (!capabilities.isMember && !capabilities.passesSuper && uses(analysis, definition, 'super')) {
    return 'a method of an object that already exists cannot start to use `super`';
  }
  return undefined;
}
