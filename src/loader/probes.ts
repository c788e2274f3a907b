import type { AsyncLocalStorage } from 'node:async_hooks';
import { type Awaitable, isThenable } from '../base/task';
import type { Step } from './types';

/** One call of a subclass's step on behalf of `explain`. What it defines must change no later answer. */
export interface Probe {
  loader: object;
  name: string;
  trace: Step[];
}

const active = new Set<Probe>();
let context: AsyncLocalStorage<Probe | undefined> | undefined;

/** The step may drop its request, and other code may call `define` while it waits: only the context can tell. */
export function currentProbe(loader: object): Probe | undefined {
  const probe = active.size ? context!.getStore() : undefined;
  return probe?.loader === loader && active.has(probe) ? probe : undefined;
}

/** Calls a step for a probe or, without one, for a real load. */
export function callAs<T>(probe: Probe | undefined, step: () => Awaitable<T>): Awaitable<T> {
  if (!probe) return active.size ? context!.run(undefined, step) : step();
  context ??= new (require('node:async_hooks') as typeof import('node:async_hooks')).AsyncLocalStorage();
  const end = (): void => {
    active.delete(probe);
    // While it is on, every promise of the process pays for it.
    if (!active.size) context!.disable();
  };
  active.add(probe);
  let result: Awaitable<T> | undefined;
  try {
    result = context.run(probe, step);
    if (isThenable(result)) result = Promise.resolve(result as Promise<T>).finally(end);
    return result;
  } finally {
    if (!isThenable(result)) end();
  }
}
