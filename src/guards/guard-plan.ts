import type * as t from '@babel/types';
import { hasDirective, isAnonymousDefinition, staticKey } from '../syntax/parse';
import {
  type Analysis,
  type Definition,
  functionNode,
  type Reference,
  referencesIn,
  type Scope,
  uses,
} from '../syntax/scopes';
import { evalCallsIn, evalObstacle } from './direct-eval';
import { mayFill } from './first-use/fills';
import { setUpName } from './first-use/set-up';
import { type ParameterForm, parameterForm } from './parameters';

export interface Guard {
  /** The scope whose opener compiles this function's replacements. For a class: the one that holds its opener. */
  host: Scope;
  form: ParameterForm;
  /** The scope of the field whose `this` an arrow uses. The host cannot see it, so the guard passes it. */
  field?: Scope;
  /** The name of a function expression, by which the guard passes the function itself. */
  self?: string;
  /** An object's method has no other way to its `super`. */
  passesSuper?: boolean;
}

export interface GuardPlan {
  /** By a definition's index: its guard, or why it can have none. */
  guards: (Guard | string)[];
  /** The scopes that get an opener. */
  hosts: Set<Scope>;
  /** The classes whose openers a scope keeps, one for each time that it is entered. */
  classOpeners: Map<Scope, Definition[]>;
}

/** Decides where every guard and opener goes, without touching the text; or, given an earlier plan, for one function. */
export function planGuards(analysis: Analysis, earlier?: GuardPlan, only?: Definition): GuardPlan {
  const plan: GuardPlan = { guards: [...(earlier?.guards ?? [])], hosts: new Set(), classOpeners: new Map() };
  for (const definition of analysis.definitions.slice(only?.index, only?.endIndex)) {
    const guard =
      obstacleAround(definition) ??
      (definition.kind === 'class' ? planClass : planFunction)(analysis, plan, definition);
    plan.guards[definition.index] = guard;
    if (typeof guard === 'string') continue;
    if (definition.kind !== 'class') plan.hosts.add(guard.host);
    else plan.classOpeners.set(guard.host, [...(plan.classOpeners.get(guard.host) ?? []), definition]);
  }
  return plan;
}

export function guardOf({ guards }: GuardPlan, { index }: Definition): Guard | undefined {
  const guard = guards[index];
  return typeof guard === 'string' ? undefined : guard;
}

/**
 * Whether a call may leave closures, an instance, a set-up or data in a top-level object behind. A swap has to know if such
 * a function has ever run. The guard of any other is heard only during loads, and in a module that is patched or redefined.
 */
export function leavesObjects(analysis: Analysis, definition: Definition): boolean {
  const { kind, children, node, ancestors } = definition;
  const { id } = ((node as t.FunctionExpression).id ? node : ancestors[0]) as t.FunctionExpression;
  const isMaker = kind === 'constructor' || (kind === 'function' && /^[A-Z]/.test(id?.name ?? ''));
  const storesAtTop = (use: Reference): boolean =>
    !use.isWrite && mayFill(use, analysis.code) && use.scope.find(use.name) === analysis.scope;
  return (
    children.length > 0 ||
    isMaker ||
    setUpName(definition) !== undefined ||
    referencesIn(analysis, definition).some(storesAtTop)
  );
}

/** Whether a swap has to know of its calls in flight: they go on in the old code, and a loop may do so for good. */
export function mayBeInFlight(definition: Definition): boolean {
  return definition.suspends === 'in a loop' || (definition.suspends !== undefined && functionNode(definition)!.async!);
}

/** Counting calls puts the body into a block, where a function may not be declared again, as a function or a `var`. */
export function countsCalls({ code }: Analysis, definition: Definition): boolean {
  if (!mayBeInFlight(definition)) return false;
  const names = definition.children.flatMap(({ node }) => (node.type === 'FunctionDeclaration' ? node.id!.name : []));
  return (
    !names.length ||
    (new Set(names).size === names.length && !/\bvar\b/.test(code.slice(definition.start, definition.end)))
  );
}

function obstacleAround(definition: Definition): string | undefined {
  for (
    let scope: Scope | undefined = definition.body ?? definition.outer;
    scope?.isStrict === false;
    scope = scope.parent
  ) {
    if (scope.kind === 'with') return 'it is inside a `with` statement';
    if (scope.kind === 'body' && hasDirective(scope.node, 'use asm')) return 'it is asm.js';
  }
  for (let scope: Scope | undefined = definition.outer; scope; scope = scope.parent) {
    if (scope.kind === 'with') return 'it is inside a `with` statement';
    if (scope.bindings?.has('eval')) return 'a variable named `eval` is in its scope';
  }
  return undefined;
}

/** The function body that a parameter list has been moved into, if it has. */
function movedInto(plan: GuardPlan, scope: Scope): Scope | undefined {
  return scope.kind === 'parameters' && guardOf(plan, scope.owner!)?.form === 'moved' ? scope.owner!.body : undefined;
}

function planClass(_: Analysis, plan: GuardPlan, definition: Definition): Guard | string {
  for (let scope = definition.outer; ; scope = scope.parent!) {
    const host = /^(module|body|static|block|switch)$/.test(scope.kind) ? scope : movedInto(plan, scope);
    if (host) return { host, form: 'plain' };
    const isStatic = scope.kind === 'field' && (scope.node as t.ClassProperty).static;
    // What a loop iterates over is evaluated only once.
    const isIterated = scope.kind === 'loop' && 'right' in scope.node && definition.start >= scope.node.right.start!;
    if (!isStatic && !isIterated && scope.kind !== 'class' && scope.kind !== 'members') {
      return "its class stands in a loop's head, a parameter or an instance field";
    }
  }
}

function planFunction(analysis: Analysis, plan: GuardPlan, definition: Definition): Guard | string {
  const { kind, node, inner, body } = definition;
  if (kind === 'field') {
    const { value, static: isStatic } = node as t.ClassProperty;
    // A guard would cost an anonymous function the name that it takes from the field.
    if (!value || isStatic || isAnonymousDefinition(value)) return 'it is a field without code of its own';
  }
  const obstacle = obstacleWithin(analysis, definition);
  if (obstacle) return obstacle;
  const form = parameterForm(analysis, definition);
  if (typeof form === 'object') return form.obstacle;

  const skipped: Scope[] = [];
  let host = definition.outer;
  for (; !canHost(host) && !movedInto(plan, host); host = host.parent!) skipped.push(host);
  host = movedInto(plan, host) ?? host;
  const classGuard = host.kind === 'members' ? plan.guards[host.owner!.index] : undefined;
  if (typeof classGuard === 'string') return classGuard;

  const field = kind === 'arrow' ? skipped.find((scope) => scope.kind === 'field') : undefined;
  const unseen = skipped.filter((scope) => scope.kind !== 'field' && (scope.bindings || scope.hasOwnThis));
  const stray =
    unseen.length && referencesIn(analysis, definition).find(({ name, scope }) => unseen.includes(scope.find(name)!));
  if (stray) return `it uses \`${stray.name}\` of the parameter list, loop head or class head that it stands in`;

  const risk = evalObstacle(analysis, definition, form === 'plain', skipped);
  if (risk) return risk;

  const name = node.type === 'FunctionExpression' ? node.id?.name : undefined;
  const self = name && body!.find(name) === inner.parent ? name : undefined;
  const isOwnName = (use: Reference): boolean => use.name === name && use.scope.find(name) === inner.parent;
  if (name && !self && body!.bindings?.has(name) && referencesIn(analysis, definition).some(isOwnName)) {
    return 'its parameters use its own name, which its body declares again';
  }
  const passesSuper =
    node.type === 'ObjectMethod' &&
    (uses(analysis, definition, 'super') || inherits(definition) || evalCallsIn(analysis, definition).length > 0);
  return { host, form, field, self, passesSuper };
}

/** A method of a literal that names its prototype may come to use `super`. */
function inherits({ ancestors: [literal] }: Definition): boolean {
  const [first] = (literal as t.ObjectExpression).properties;
  return first.type === 'ObjectProperty' && staticKey(first.key, first.computed) === '__proto__';
}

/** Whether a scope gets an opener of its own. One without variables is as good as the scope around it. */
function canHost({ kind, bindings, parent }: Scope): boolean {
  if (kind === 'block') return Boolean(bindings || (/^(loop|catch)$/.test(parent!.kind) && parent!.bindings));
  return kind === 'switch' ? Boolean(bindings) : /^(module|body|static|members)$/.test(kind);
}

function obstacleWithin(analysis: Analysis, definition: Definition): string | undefined {
  const { kind, inner, body } = definition;
  if (kind === 'arrow' || inner.isStrict || !functionNode(definition)) return undefined;
  if (inner.bindings?.has('arguments') || body!.bindings?.has('arguments')) return 'it declares `arguments`';
  for (let index = definition.firstReference; index < definition.endReference; index++) {
    const { name, parent, scope } = analysis.references[index];
    if (name !== 'arguments' || parent.type !== 'MemberExpression' || scope.find(name) !== inner) continue;
    if (parent.property.type === 'Identifier' && parent.property.name === 'callee') return 'it uses `arguments.callee`';
  }
  return undefined;
}
