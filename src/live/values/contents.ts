/** The values of a collection, or those of an object's data properties. No getter is run. */
export function contentsOf(object: object): unknown[] {
  if (object instanceof Map || object instanceof Set) return [...object.values()];
  return Object.values(Object.getOwnPropertyDescriptors(object)).map(({ value }) => value);
}
