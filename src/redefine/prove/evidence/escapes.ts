// Tells from the text whether an object may be held after the call that has made or named it.

import type * as t from '@babel/types';
import { definedOn, keyOf, nameOf } from '../../../guards/first-use/nodes';
import { memberPath } from '../../../live/function-names';
import type { Code, Version } from '../../../live/slots';
import { contentsOf } from '../../../live/values/contents';
import type { Body } from '../../../module';
import { unwrapped } from '../../../syntax/parse';
import { ancestorsOf } from '../../../syntax/ranges';
import { type Analysis, type Definition, type Reference, referencesIn } from '../../../syntax/scopes';
import { callsIn, modulesCalling, ownerAt, parametersFor } from './callers';

const PICKS = /^(?:get|at|find|findLast|filter|slice|concat|toSorted|toReversed)$/;
const KEEPS = /^(?:push|unshift|add|on|once|add(?:Event)?Listener)$/;
const PASSES_ON = /^(?:(?:Object|Array|Logical|Await)Expression|ObjectProperty)$/;
/** These give what they are given, or what their callback returns. */
const WRAPS = /^(?:assign|freeze|seal|resolve|map|flatMap|from|then)$/;

/** A symbol that is made anew is another one too. */
const hasIdentity = (value: unknown): boolean =>
  Object(value) === value || (typeof value === 'symbol' && Symbol.keyFor(value) === undefined);

/** Follows objects from an expression to a place that outlives the call: a property, a collection, an outer variable. */
export class Escapes {
  readonly #followed = new Set<t.Node>();

  /** `isKeptByHost`: what a function returns counts as held if none of the project's code calls it. */
  constructor(
    private readonly bodies: Body[],
    private readonly isKeptByHost: boolean,
  ) {}

  /** `values` are what the expression may give. Without them it gives an object of which nothing is known. */
  from(version: Version, node: t.Node, values?: unknown[]): boolean {
    const definition = ownerAt(version, node.start!);
    // What a top level is given stays.
    if (!definition) return true;
    if (this.#followed.has(node)) return false;
    this.#followed.add(node);
    const code = { version, definition };
    let inner = node;
    for (const user of ancestorsOf(definition.node, node)) {
      const target = definedOn(user);
      if (target && target !== inner && this.#flowsInto(code, target, values)) return true;
      const objects = values?.filter(hasIdentity).map((value): object => Object(value));
      if (objects?.length === 0) return false;
      if (user.type === 'MemberExpression' || user.type === 'OptionalMemberExpression') {
        const key = keyOf(user);
        if (user.object !== inner || !objects) return false;
        values = objects.flatMap((object) =>
          key && (Object.hasOwn(object, key) || !PICKS.test(key))
            ? [Object.getOwnPropertyDescriptor(object, key)?.value]
            : contentsOf(object),
        );
      } else if (user.type === 'SpreadElement') values = objects?.flatMap(contentsOf);
      else if (user.type === 'AssignmentExpression' || user.type === 'AssignmentPattern')
        return user.right === inner && this.#flowsInto(code, user.left, values);
      else if (user.type === 'VariableDeclarator') return this.#flowsInto(code, user.id, values);
      else if (user.type === 'ReturnStatement' || (user.type === 'ArrowFunctionExpression' && user.body === inner))
        return this.#isResultKept(code, values);
      else if (user.type === 'CallExpression' || user.type === 'NewExpression') {
        const isCallee = user.callee === inner;
        if (!(isCallee ? PICKS : WRAPS).test(keyOf(user.callee))) {
          const isOwnClass = user.type === 'NewExpression' && version.cells.has(memberPath(user.callee)?.[0] ?? '');
          const key = keyOf(user.callee);
          const isKept =
            isOwnClass ||
            user.callee.type === 'Super' ||
            KEEPS.test(key) ||
            (key === 'set' && user.arguments.length > 1);
          return !isCallee && (isKept || this.isKeptByCallee(version, user, inner, values));
        }
      } else if (user.type === 'ConditionalExpression' ? user.test === inner : !PASSES_ON.test(user.type))
        return /^Class(?:Private)?Property$/.test(user.type);
      inner = user;
    }
    return false;
  }

  #flowsInto({ version, definition }: Code, target: t.Node, values: unknown[] | undefined): boolean {
    if (target.type !== 'Identifier') return /^(?:Member|This)Expression$/.test(target.type);
    const uses = referencesIn(version.analysis, definition).filter(({ name }) => name === target.name);
    // A closure holds the local variables that it uses.
    const stores = ({ name, node, scope, isWrite }: Reference): boolean =>
      scope.owner !== definition ||
      scope.find(name)?.owner !== definition ||
      (!isWrite && this.from(version, node, values));
    return uses.some(stores);
  }

  /** Whether a function of the project that has the callee's name keeps this argument. */
  isKeptByCallee(
    version: Version,
    call: t.CallExpression | t.NewExpression,
    argument: t.Node,
    values?: unknown[],
  ): boolean {
    return parametersFor(this.#versionsNaming(version, nameOf(call.callee)), call, argument).some(([code, target]) =>
      this.#flowsInto(code, target, values),
    );
  }

  #versionsNaming(own: Version, name: string): Version[] {
    return name ? [...new Set([own, ...modulesCalling(this.bodies, name).map((each) => each.version)])] : [];
  }

  #isResultKept({ version, definition }: Code, values: unknown[] | undefined): boolean {
    const [user] = definition.ancestors;
    if (user.type === 'CallExpression') {
      const isPassedOn = user.callee === definition.node || WRAPS.test(keyOf(user.callee));
      return isPassedOn && this.from(version, user, values);
    }
    const name = version.keyOf(definition);
    const calls = this.#versionsNaming(version, name).flatMap((its) =>
      callsIn(its, name).map((call) => [its, call] as const),
    );
    return calls.length ? calls.some(([its, call]) => this.from(its, call, values)) : this.isKeptByHost;
  }
}

/** These take an object without a look at its members. */
const IS_BLIND =
  /^(?:assign|freeze|seal|bind|call|apply|captureStackTrace|setPrototypeOf|defineProperty|push|unshift|add|set)$/;
const LISTS = /^(?:getOwnProperty(?:Names|Descriptors)|ownKeys)$/;

/** The function through which a constructor may list the members of its instance, as `makeAutoObservable(this)` does. */
export function inspectorIn(analysis: Analysis, maker: Definition): string | undefined {
  for (const { name, node, parent, grandparent } of referencesIn(analysis, maker)) {
    const call = [parent, grandparent].find((each) => each?.type === 'CallExpression');
    const callee = call && unwrapped(call.callee);
    const called = (callee && memberPath(callee)?.at(-1)) ?? '';
    if (LISTS.test(called) || (name === 'this' && call?.arguments[0] === node && called && !IS_BLIND.test(called)))
      return called;
  }
  return undefined;
}
