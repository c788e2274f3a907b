// Finds the code of the project that reads a place.
import { LiveModule } from '../../../live/live-module';
import type { Version } from '../../../live/slots';
import type { Body } from '../../../module';
import { groupBy } from '../../compare/pairing';
import type { Caller } from './callers';
import { isProjectCode, newestTextOf } from './effects';
import { type Read, readsOf } from './places';

const NAMES_FOLLOWED = 32;

const moduleReads = new WeakMap<Version, Map<string, (Read & Caller)[]>>();

function readsByPlace(module: LiveModule): Map<string, (Read & Caller)[]> {
  const { version } = module;
  if (!moduleReads.has(version)) {
    const reads = version.analysis.definitions.flatMap((definition) =>
      readsOf({ version, definition }).map((read) => ({ ...read, module, version, definition })),
    );
    moduleReads.set(
      version,
      groupBy(reads, ({ place }) => place),
    );
  }
  return moduleReads.get(version)!;
}

export function readersOf(place: string, bodies: Body[]): (Read & Caller)[] {
  const [word] = place.split('(');
  // A variable goes by its first name, which the text may no longer have.
  const mayRead = (body: Body): boolean => Boolean(LiveModule.existing(body)) || newestTextOf(body).includes(word);
  return bodies.flatMap(
    (body) => (isProjectCode(body) && mayRead(body) && readsByPlace(LiveModule.of(body)).get(place)) || [],
  );
}

/** A place, and the functions and parameters through which the project's code gets what it holds. */
export function namesFor(place: string, bodies: Body[]): Set<string> {
  const names = new Set([place]);
  for (const name of names)
    for (const { version, definition, isReturned, passedTo } of names.size > NAMES_FOLLOWED
      ? []
      : readersOf(name, bodies)) {
      const next = passedTo ?? (isReturned && version.keyOf(definition));
      if (next) names.add(next);
    }
  return names;
}
