// Node 20 adds these symbols to its main realm only, so Jest's lacks them.
export const dispose: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('nodejs.dispose');
export const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('nodejs.asyncDispose');

/** Calls `end` once at most. */
export function disposable(end: () => void): Disposable {
  let isEnded = false;
  return {
    [dispose]() {
      if (!isEnded) end();
      isEnded = true;
    },
  };
}
