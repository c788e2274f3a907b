import { nodeError } from '../base/errors';
import { isThenable, type Task, wait } from '../base/task';
import { printable } from '../base/text';
import { Module } from '../module';
import type { Definitions } from './definitions';
import { callAs } from './probes';
import { type Finding, type Request, type SearchStep, type Steps, TRACE } from './request';

/** Calls the steps that a subclass may have replaced, and checks what they give. */
export class Overrides {
  constructor(
    private readonly loader: Steps,
    private readonly definitions: Definitions,
  ) {}

  findLoaded(name: string, request: Request): Module | undefined {
    const found = this.#checked('findLoaded', name, this.loader.findLoaded(name, request));
    return found && this.definitions.isDraft(found) ? undefined : found;
  }

  /** Callers take turns for a name, or each of them would define the module. */
  *take(step: SearchStep, name: string, request: Request): Task<Module | undefined> {
    const { loader, definitions } = this;
    const { underWay } = definitions;
    while (underWay.get(name) && !request.sync) {
      yield underWay.get(name)!;
      const loaded = this.findLoaded(name, request);
      if (loaded) return loaded;
    }
    const isFirst = !underWay.has(name);
    const finish = (): void => {
      if (isFirst) underWay.delete(name);
    };
    if (isFirst) underWay.set(name, undefined);
    const trace = request[TRACE];
    let result: Finding;
    try {
      result = callAs(trace && { loader, name, trace }, () => loader[step](name, request));
    } finally {
      if (!isThenable(result)) finish();
    }
    // At once, so that the callers who wait for their turn find it under the name that they asked for.
    const keep = (answer: unknown): Module | undefined => {
      const found = this.#checked(step, name, answer);
      if (found && !trace) definitions.keep(name, found);
      return found;
    };
    if (!isThenable(result)) return keep(result);
    const kept = Promise.resolve(result).then(keep);
    if (isFirst) underWay.set(name, kept.then(finish, finish));
    return yield* wait(kept);
  }

  #checked(step: keyof Steps, name: string, found: unknown): Module | undefined {
    if (found === undefined || found === null) return undefined;
    if (found instanceof Module) return found;
    const problem = `${step} of loader "${printable(this.loader.name)}" gave no module for '${printable(name)}'`;
    const wayOut = isThenable(found)
      ? 'It cannot be asynchronous: override findLocal instead.'
      : 'Return this.define(name, code), or undefined for a miss.';
    throw nodeError('ERR_INVALID_RETURN_VALUE', `${problem}. ${wayOut}`, TypeError);
  }
}
