import { lazy } from '../base/lazy';
import type { Task } from '../base/task';
import type { ModuleRecord } from '../module';
import { packageOf } from './registry';

const semver = lazy(() => ({
  satisfies: require('semver/functions/satisfies') as typeof import('semver/functions/satisfies'),
  validRange: require('semver/ranges/valid') as typeof import('semver/ranges/valid'),
}));
const FIELDS = ['dependencies', 'optionalDependencies', 'peerDependencies', 'devDependencies'];

export interface Demand {
  /** The package that asks. */
  by: string;
  range: string;
}

/** The range that a module's package declares for another package. */
export function* demandOf(importer: ModuleRecord, name: string): Task<Demand | undefined> {
  const manifest = yield* packageOf(importer);
  for (const field of FIELDS) {
    const range = (manifest?.json[field] as Record<string, unknown> | null | undefined)?.[name];
    if (typeof range !== 'string') continue;
    return { by: manifest!.name ?? importer.name, range: range.replace(/^(?:npm:@?[^@]+@|workspace:)/, '') };
  }
  return undefined;
}

/** A copy without a version, and a range that is a path or a tag, tell nothing. */
export function fails(version: string | undefined, { range }: Demand): boolean {
  if (version === undefined || semver().validRange(range) === null) return false;
  return !semver().satisfies(version, range, { includePrerelease: true });
}
