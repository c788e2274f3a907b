// Compares the values of two evaluations of an initialiser.

import { isDeepStrictEqual, types } from 'node:util';
import { ownTable } from './own-tables';

/** What an object holds apart from its properties. Nothing, if that cannot be seen. */
function contentsOf(object: object): unknown[] | undefined {
  if (types.isProxy(object) || types.isWeakMap(object) || types.isWeakSet(object)) return undefined;
  if (types.isMap(object)) return [...object].flat();
  if (types.isSet(object)) return [...object];
  if (types.isDate(object)) return [object.getTime()];
  return types.isRegExp(object) || object instanceof URL || object instanceof URLSearchParams ? [`${object}`] : [];
}

const superclassOf = (value: Function): unknown =>
  Object.getPrototypeOf(value).prototype?.constructor === Object.getPrototypeOf(value) && Object.getPrototypeOf(value);

/**
 * Whether two values hold the same data, looking `depth` objects deep. Each evaluation makes its own functions and
 * symbols, so with `byName` those that have one name count as the same. An object in `shared` is only the same as itself.
 */
export function isSameData(a: unknown, b: unknown, depth: number, byName: boolean, shared?: Set<unknown>): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a === 'symbol' && typeof b === 'symbol') return byName && a.description === b.description;
  if (typeof a === 'function' && typeof b === 'function')
    return byName && a.name === b.name && a.length === b.length && superclassOf(a) === superclassOf(b);
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || depth === 0 || shared?.has(b)) return false;
  const [first, second] = [contentsOf(a), contentsOf(b)];
  if (!first || !second || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  // Any other built-in, such as a formatter of `Intl`, shows nothing of what it holds. Nor can the program change that.
  const isPlain = Array.isArray(a) || [Object.prototype, null].includes(Object.getPrototypeOf(a));
  if (!byName && !isPlain && !first.length && !types.isMap(a) && !types.isSet(a)) return false;
  if (ArrayBuffer.isView(a) || types.isAnyArrayBuffer(a)) return isDeepStrictEqual(a, b);
  for (const [object, contents] of [
    [a, first],
    [b, second],
  ] as const) {
    // These tell where and how an object was last used, and are no data.
    const skipped = types.isRegExp(object) ? 'lastIndex' : types.isNativeError(object) ? 'stack' : undefined;
    for (const key of object instanceof URL || object instanceof URLSearchParams ? [] : Reflect.ownKeys(object)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(object, key)!;
      if (key !== skipped) contents.push(key, value, get, set);
    }
  }
  return (
    first.length === second.length &&
    first.every((each, index) => isSameData(each, second[index], depth - 1, byName, shared))
  );
}

/** Far beyond what anyone writes as a literal, and an end to a cycle that the program has made. */
export const DEEP = 32;

function objectsIn(values: unknown[]): Set<unknown> {
  const found = new Set(values);
  for (const each of found) {
    if (Object(each) !== each || types.isProxy(each) || ArrayBuffer.isView(each)) continue;
    const properties = Object.values(Object.getOwnPropertyDescriptors(each)).map(({ value }) => value);
    for (const inner of [...properties, ...(contentsOf(each as object) ?? [])])
      if (typeof inner === 'object') found.add(inner);
  }
  return found;
}

const originals = ownTable(new WeakMap<object, unknown>());

/**
 * The value that takes the place of `current`. Where an edit is undone, that is the very object that loading made:
 * whatever start-up gave it to is then up to date again. `named` are the values that the initialiser may have put into it.
 */
export function successorOf(current: unknown, fresh: unknown, depth: number, named: unknown[] = []): unknown {
  if (typeof current !== 'object' || typeof fresh !== 'object' || !current || !fresh) return fresh;
  const original = originals.get(current) ?? current;
  if (isSameData(original, fresh, depth, false, objectsIn(named))) return original;
  originals.set(fresh, original);
  return fresh;
}
