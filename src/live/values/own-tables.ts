// A swap searches the heap for maps that have one of the program's objects as a key. Its own must not count.
const ownTables = new WeakSet<object>();

export function ownTable<T extends object>(table: T): T {
  ownTables.add(table);
  return table;
}

export const isOwnTable = (table: object): boolean => ownTables.has(table);
