import { types } from 'node:util';
import type * as t from '@babel/types';
import { type Task, wait } from '../../base/task';
import { dataProperty, reorder } from '../../live/classes/added-fields';
import {
  definitionsWithin,
  directReferences,
  evaluateNode,
  methodDescriptor,
  type Setting,
  withHalf,
} from '../../live/evaluate-node';
import type { LiveModule } from '../../live/live-module';
import type { Cell } from '../../live/values/cells';
import { ownTable } from '../../live/values/own-tables';
import { DEEP, isSameData, successorOf } from '../../live/values/same-data';
import type { Transaction } from '../../live/values/transaction';
import { valueOrUndefined } from '../../module';
import { quote } from '../../syntax/parse';
import { contains } from '../../syntax/ranges';
import { DEFAULT_BINDING } from '../../transform/module-interface';
import type { Entry, PropertyEntry, VariableEntry } from '../compare/top-level-entries';
import { cause, holds, isDeclared, propertySubject } from './causes';
import type { Changes } from './changes';
import type { Ran } from './history';

export const CANNOT_BE_SET = 'the running program does not let it be set, as when its object is frozen';

export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

const firstOrders = ownTable(new WeakMap<object, PropertyKey[]>());

/** The keys of an object before any swap changed it. */
function firstOrderOf(object: object): PropertyKey[] {
  if (!firstOrders.has(object)) firstOrders.set(object, Reflect.ownKeys(object));
  return firstOrders.get(object)!;
}

/** The properties that a swap has put where there was nothing, with their values if those are functions. */
const added = new WeakMap<object, unknown>();

export const wasAddedBySwap = (object: object, key: PropertyKey): boolean => added.has(propertySubject(object, key));

/** Whether a property holds the very function that a swap has put there, where there was nothing. */
export const isAddedBySwap = (object: object, key: PropertyKey, value: unknown): boolean =>
  added.get(propertySubject(object, key)) === value;

/** Sets or deletes the last key of a path, and notes that. Tells whether the object let it. */
export function putProperty(
  transaction: Transaction,
  changes: Changes,
  path: [object, PropertyKey][],
  descriptor: PropertyDescriptor | undefined,
): boolean {
  const [object, key] = path.at(-1)!;
  const before = Object.getOwnPropertyDescriptor(object, key);
  if (
    before &&
    descriptor &&
    Object.is(before.value, descriptor.value) &&
    before.get === descriptor.get &&
    before.set === descriptor.set
  )
    return true;
  const kept =
    before && descriptor && 'value' in before && 'value' in descriptor
      ? { ...before, value: descriptor.value }
      : descriptor;
  firstOrderOf(object);
  if (!before)
    added.set(propertySubject(object, key), typeof descriptor?.value === 'function' ? descriptor.value : undefined);
  if (before && !firstValues.has(propertySubject(object, key)))
    firstValues.set(propertySubject(object, key), before.value);
  if (!transaction.define(object, key, kept)) return false;
  // What a prototype holds is behaviour: code that only named the constructor has read none of it.
  changes.propertyChanged(path.slice(path.slice(0, -1).findLastIndex(([, step]) => step === 'prototype') + 1), before);
  return true;
}

/** `isAsFirst`: the initialiser is that of the first text again, and reads no variable. */
type Own = Partial<Pick<Ran, 'makesObject' | 'isFresh'> & { isAsFirst: boolean }>;

const firstValues = new WeakMap<object, unknown>();

/** An undo brings back the very value that loading made, with its functions, since start-up may have passed it on. */
function firstOr(subject: object, current: unknown, fresh: unknown, { isAsFirst }: Own): unknown {
  if (!firstValues.has(subject)) firstValues.set(subject, current);
  return isAsFirst && isSameData(firstValues.get(subject), fresh, DEEP, true) ? firstValues.get(subject) : fresh;
}

/** Stands for the order of an object's keys. */
const ORDER = Symbol('order');

/** Puts the given keys of an object first, in their order, and notes that. */
export function putInOrder(
  transaction: Transaction,
  changes: Changes,
  containers: [object, PropertyKey][],
  object: object,
  keys: PropertyKey[],
): void {
  const before = Reflect.ownKeys(object);
  const wanted = Reflect.ownKeys(
    Object.fromEntries([...keys.filter((key) => Object.hasOwn(object, key)), ...before].map((key) => [key, 0])),
  );
  const hasOrder = (order: PropertyKey[]): boolean =>
    Reflect.ownKeys(object).every((key, index) => key === order[index]);
  if (hasOrder(wanted) || !Object.isExtensible(object)) return;
  const original = firstOrderOf(object);
  const first = wanted.findIndex((key, index) => key !== before[index]);
  transaction.do(
    () => reorder(object, wanted.slice(first)),
    () => reorder(object, before.slice(first)),
  );
  changes.markPath(
    [...containers, [object, ORDER]],
    cause(propertySubject(object, ORDER), () => hasOrder(original)),
    true,
  );
}

/** Runs the initialisers of a module's newest version, and stores what they give. Each method tells whether it could. */
export class Values {
  readonly setting: Setting;
  /** Properties that hold another object than they did, so that what was hung on the old one is missing. */
  readonly replacedPaths: string[] = [];
  /** By the step that stands for one in a path. */
  readonly computedKeys = new Map<string, PropertyKey>();

  constructor(
    private readonly module: LiveModule,
    private readonly transaction: Transaction,
    private readonly changes: Changes,
  ) {
    this.setting = {
      context: module,
      opener: module.guards.opener!,
      host: module.version.analysis.scope,
      shape: module.topShape,
    };
  }

  /** `own` tells what the old initialiser and the new both make. A literal's object stays, with the new one's properties. */
  *run(entry: VariableEntry | PropertyEntry, own: Own = {}): Task<boolean> {
    return yield* entry.kind === 'variable' ? this.#variable(entry, own) : this.#property(entry, own);
  }

  /** Objects within a fresh one are its own too, unless the initialiser names them. */
  successor(node: t.Node, current: unknown, fresh: unknown): unknown {
    const { version } = this.module;
    const names = directReferences(version, node).map(({ name }) => name);
    const named = names.map((name) => valueOrUndefined(() => version.cells.get(name)?.peek()));
    // What these give cannot be listed.
    const mayNameAny = names.some((name) => /^(?:this|exports|require)$/.test(name)) || named.some(types.isProxy);
    return successorOf(current, fresh, mayNameAny ? 1 : DEEP, named);
  }

  /** What an entry holds now. */
  current(entry: Entry): unknown {
    const path = entry.kind === 'variable' ? entry.names.slice(0, 1) : entry.kind === 'property' ? entry.path : [];
    return valueOrUndefined(() =>
      path
        .slice(1)
        .reduce((object, key) => Object.getOwnPropertyDescriptor(object, this.keyAt(key))!.value, this.#root(path[0])),
    );
  }

  keyAt(step: string): PropertyKey {
    return this.computedKeys.get(step) ?? step;
  }

  *valueOf(node: t.Node): Task<unknown> {
    return (yield* this.#evaluate(node, 'return[(', ')]'))[0];
  }

  remove({ path, half }: Pick<PropertyEntry, 'path' | 'half'>): boolean {
    const containers = this.containers(path);
    if (containers && path.join('.') === 'module.exports') {
      this.#noteNewExports(containers[0][0]);
      return putProperty(this.transaction, this.changes, containers, dataProperty(this.module.outerValue('exports')));
    }
    if (containers && path.at(-1) === '__proto__') return this.#inherit(containers, Object.prototype);
    return (
      !containers ||
      putProperty(this.transaction, this.changes, containers, half && withHalf(...containers.at(-1)!, half, undefined))
    );
  }

  *#evaluate(node: t.Node, open: string, close: string, declares?: string[]): Task<unknown[]> {
    const { version, guards } = this.module;
    const awaits = version.analysis.topLevelAwaits.some((each) => contains(node, each));
    const frame = { open: `(${awaits ? 'async' : ''}()=>{${open}`, close: `${close}})()`, declares };
    const values = guards.tracker.during(() => evaluateNode(this.setting, version, node, frame));
    return (yield* wait(values)) as unknown[];
  }

  /** A function or class takes the name that it would have under that key. */
  #named(value: t.Node, name: string): Task<unknown[]> {
    return this.#evaluate(value, `return[{[${quote(name)}]:(`, `)}[${quote(name)}]]`);
  }

  *#variable({ names, node, value }: VariableEntry, own: Own): Task<boolean> {
    const cells = names.map((name) => this.module.version.cells.get(name));
    if (cells.includes(undefined)) return false;
    const keyword = node.type === 'VariableDeclarator' ? 'var ' : '';
    const results = yield* names[0] === DEFAULT_BINDING
      ? this.#named(value!, 'default')
      : this.#evaluate(node, keyword, `;return[${names}]`, names);
    return results.every((fresh, index) => {
      const cell = cells[index]!;
      const before = valueOrUndefined(cell.getter);
      if (own.makesObject && this.#updateInPlace(before, fresh)) return true;
      const next = own.isFresh && names.length === 1 ? this.successor(node, before, fresh) : fresh;
      const result = firstOr(cell, before, next, own);
      return this.#set(cell, result);
    });
  }

  /** Gives variables the values that they had before any swap. */
  restore({ names }: VariableEntry): boolean {
    const cells = names.map((name) => this.module.version.cells.get(name)!);
    return (
      cells.every((cell) => firstValues.has(cell)) && cells.every((cell) => this.#set(cell, firstValues.get(cell)))
    );
  }

  #set(cell: Cell, value: unknown): boolean {
    const before = valueOrUndefined(cell.getter);
    const causes = cell.isSet ? holds(cell, cell.getter, before) : isDeclared(this.module, cell, false);
    if (!this.transaction.set(cell, value)) return false;
    if (!Object.is(before, value)) this.changes.cells.set(cell, causes);
    return true;
  }

  *#property(entry: PropertyEntry, own: Own): Task<boolean> {
    const { path, half, node } = entry;
    const { version } = this.module;
    const containers = this.containers(path);
    if (!containers) return false;
    const [object, key] = containers.at(-1)!;
    let descriptor: PropertyDescriptor | undefined;
    const isProperty = node.type === 'ObjectProperty';
    if (isProperty && key === '__proto__' && !node.computed && !node.shorthand)
      return this.#inherit(containers, yield* this.valueOf(entry.value!));
    if (half && node.type !== 'ObjectMethod')
      descriptor = { get: (yield* this.valueOf(node)) as () => unknown, enumerable: true, configurable: true };
    else if (node.type === 'ObjectMethod') {
      const definition = definitionsWithin(version, node).find((each) => each.node === node)!;
      descriptor = methodDescriptor(this.setting, { version, definition }, key, Object.getPrototypeOf(object));
      if (half) descriptor = { ...withHalf(object, key, half, descriptor), enumerable: true };
      else descriptor.value = firstOr(propertySubject(object, key), this.current(entry), descriptor.value, own);
    } else {
      const made = isProperty ? (yield* this.#evaluate(node, 'return[{', '}]'))[0] : undefined;
      const fresh = made ? (made as Record<PropertyKey, unknown>)[key] : yield* this.valueOf(entry.value!);
      const before = this.current(entry);
      const next = own.isFresh && !own.makesObject ? this.successor(entry.value!, before, fresh) : fresh;
      const value = firstOr(propertySubject(object, key), before, next, own);
      if (Object.is(before, value) && Object.hasOwn(object, key)) return true;
      if (own.makesObject && this.#updateInPlace(before, value)) return true;
      this.replacedPaths.push(path.join('.'));
      descriptor = dataProperty(value);
      if (path.join('.') === 'module.exports') this.#noteNewExports(object);
    }
    return putProperty(this.transaction, this.changes, containers, descriptor);
  }

  #noteNewExports(module: object): void {
    const read = (): unknown => (module as NodeJS.Module).exports;
    this.changes.modules.set(module, holds(module, read, read()));
  }

  #inherit(containers: [object, PropertyKey][], prototype: unknown): boolean {
    const [object] = containers.at(-1)!;
    const before = Object.getPrototypeOf(object);
    if (before === prototype || (prototype !== null && Object(prototype) !== prototype)) return true;
    if (!Object.isExtensible(object)) return false;
    this.transaction.do(
      () => Object.setPrototypeOf(object, prototype as object),
      () => Object.setPrototypeOf(object, before),
    );
    this.changes.markPath(
      [...containers.slice(0, -1), [object, undefined]],
      holds(propertySubject(object, '__proto__'), () => Object.getPrototypeOf(object), before),
      false,
    );
    return true;
  }

  #updateInPlace(object: unknown, fresh: unknown): boolean {
    if (!isPlainObject(object) || !isPlainObject(fresh) || !Object.isExtensible(object)) return false;
    const keys = new Set([...Reflect.ownKeys(object), ...Reflect.ownKeys(fresh)]);
    const isPut = [...keys].every((key) =>
      putProperty(this.transaction, this.changes, [[object, key]], Object.getOwnPropertyDescriptor(fresh, key)),
    );
    if (isPut) putInOrder(this.transaction, this.changes, [], object, Reflect.ownKeys(fresh));
    return isPut;
  }

  #root(name: string): unknown {
    const cell = this.module.version.cells.get(name);
    return cell ? cell.get() : this.module.outerValue(name);
  }

  /** The objects along a path, each with its key for the next. */
  containers([root, ...keys]: string[]): [object, PropertyKey][] | undefined {
    const containers: [object, PropertyKey][] = [];
    let object = valueOrUndefined(() => this.#root(root));
    for (const key of keys) {
      if (Object(object) !== object) return undefined;
      containers.push([object as object, this.keyAt(key)]);
      object = Object.getOwnPropertyDescriptor(object, this.keyAt(key))?.value;
    }
    return containers;
  }
}
