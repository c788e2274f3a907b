import type { Awaitable } from '../base/task';
import type { Asking, Module } from '../module';
import type { ResolveOptions } from '../resolve';
import type { Step } from './types';

/** Set by `explain`: the steps are written to it, and nothing is remembered. */
export const TRACE = Symbol('trace');
/** Set on the way to a parent, whose answer may depend on it. */
export const DEMAND = Symbol('demand');

/** The range that a package declares for another. */
export interface Demand {
  /** The package that asks. */
  by: string;
  /** As it is declared, so it may name another package: `npm:fork@^1`. */
  range: string;
}

export interface Request {
  importer?: Module;
  conditions: string[];
  attributes: Record<string, string>;
  sync: boolean;
  [TRACE]?: Step[];
  [DEMAND]?: Demand;
}

export type Finding = Awaitable<Module | undefined>;
export type SearchStep = 'findInParent' | 'findLocal';

/** The three steps, as a loader or its subclass has them. */
export interface Steps {
  readonly name: string;
  findLoaded(name: string, request?: Request): Module | undefined;
  findInParent(name: string, request?: Request): Finding;
  findLocal(name: string, request?: Request): Finding;
}

/** The first counts, since a loader's extra conditions may hold the other. */
export function modeOf({ conditions }: Request): Asking['mode'] {
  for (const condition of conditions) if (condition === 'import' || condition === 'require') return condition;
  return 'import';
}

/** A top-level call, like TypeScript, may leave out extensions. */
export function isLoose(importer: Module | undefined): boolean {
  return importer?.isTypeScript ?? true;
}

export function resolveOptions(request: Request): ResolveOptions {
  return { mode: modeOf(request), conditions: request.conditions, loose: isLoose(request.importer) };
}
