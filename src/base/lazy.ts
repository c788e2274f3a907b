/** Defers a costly `require` until its first use: a warm load must not pay for what it does not need. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}
