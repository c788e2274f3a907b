import { fingerprinterOf } from '../../live/fingerprint';
import type { LiveModule } from '../../live/live-module';
import type { Code, Slot } from '../../live/slots';
import type { Cell } from '../../live/values/cells';
import { ownTable } from '../../live/values/own-tables';
import { type Getter, valueOrUndefined } from '../../module';

/**
 * Why something is out of date: each thing that has changed, with the test of whether it is again what it was.
 * Only when all of them are is nothing outstanding.
 */
export type Causes = ReadonlyMap<unknown, () => boolean>;

export const cause = (subject: unknown, isUndone: () => boolean): Causes => new Map([[subject, isUndone]]);

export const either = (first: () => boolean, second: () => boolean) => (): boolean => first() || second();

export const never: Causes = cause('never', () => false);

/** A subject keeps its earliest test, since what was made from it was made from its first value. */
export function addCauses(causes: Map<unknown, () => boolean>, more: Causes): Causes {
  for (const [subject, isUndone] of more) if (!causes.has(subject)) causes.set(subject, isUndone);
  return causes;
}

export function allOf(list: (Causes | undefined)[]): Causes {
  const causes = new Map<unknown, () => boolean>();
  for (const each of list) if (each) addCauses(causes, each);
  return causes;
}

export function holds(subject: unknown, read: Getter, value: unknown): Causes {
  return cause(subject, () => Object.is(valueOrUndefined(read), value));
}

const properties = ownTable(new WeakMap<object, Map<PropertyKey, object>>());

/** The same subject for the same property, in every swap. */
export function propertySubject(object: object, key: PropertyKey): object {
  if (!properties.has(object)) properties.set(object, new Map());
  const subjects = properties.get(object)!;
  if (!subjects.has(key)) subjects.set(key, {});
  return subjects.get(key)!;
}

export function hasProperty(object: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): Causes {
  return cause(propertySubject(object, key), () => {
    const now = Object.getOwnPropertyDescriptor(object, key);
    return (
      Boolean(now) === Boolean(descriptor) && Object.is(now?.value, descriptor?.value) && now?.get === descriptor?.get
    );
  });
}

/** For a variable that has come or gone. */
export function isDeclared(module: LiveModule, cell: Cell, wasThere: boolean): Causes {
  return cause(propertySubject(cell, 'declared'), () => [...module.version.cells.values()].includes(cell) === wasThere);
}

// These stand apart so that their closures hold no version alive.
export const readsAs = (slot: Slot, fingerprint: string) => (): boolean =>
  fingerprinterOf(slot.code.version).own(slot.code.definition) === fingerprint;
export const isPresent = (module: LiveModule, slot: Slot, wanted: boolean) => (): boolean =>
  module.version.slots.includes(slot) === wanted;

/** The test of whether a function has this code again. */
export const readsAgainAs = ({ version, definition }: Code): (() => boolean) =>
  readsAs(version.slots[definition.index], fingerprinterOf(version).own(definition));
