// An import that now means a copy of its old module's code starts without that module's data.
import { LiveModule } from '../../live/live-module';
import type { Body } from '../../module';
import { cause } from '../apply/causes';
import type { Step } from '../apply/step';
import { entriesOf } from '../compare/top-level-entries';
import { LoadedData } from './data';
import { bodyFor, importsOf, isProjectCode } from './evidence/effects';

/** The module that each imported name comes from. */
export type Sources = Map<string, Body | undefined>;

export const sourcesOf = ({ version, body }: LiveModule): Sources =>
  new Map([...importsOf(version)].map(([name, specifier]) => [name, bodyFor(body, specifier)]));

const firstSources = new WeakMap<LiveModule, Sources>();

// It stands apart so that its closure holds no version alive.
const takesFrom = (module: LiveModule, name: string, source: Body) => (): boolean =>
  sourcesOf(module).get(name) === source;

/** The paths of a module's own variables. TypeScript keeps an exported one as a property of `exports`. */
function variablesOf(body: Body | undefined): string[][] {
  const version = body?.instrumented && LiveModule.of(body).version;
  return (version ? entriesOf(version.analysis) : []).flatMap((entry) => {
    if (entry.kind === 'variable')
      return entry.names.flatMap((name) => (importsOf(version!).has(name) ? [] : [[name]]));
    return entry.kind === 'property' && entry.path[0] === 'exports' && !entry.half ? [entry.path] : [];
  });
}

/** `running` has the modules that a fresh start would run. */
export function checkSources(step: Step, before: Sources, running: Set<Body>): void {
  const { module, notes } = step;
  if (!firstSources.has(module)) firstSources.set(module, before);
  const [first, after] = [firstSources.get(module)!, sourcesOf(module)];
  const known = [...before.values(), ...first.values()];
  const gained = [...after.values()].filter((body) => !known.includes(body));
  for (const [name, source] of before) {
    if (after.get(name) === source || !isProjectCode(source) || !source.instrumented) continue;
    const isOwn = !after.has(name) && module.version.cells.has(name) && first.has(name);
    const copies = (isOwn ? [module.body] : gained).flatMap(variablesOf).map((path) => path.at(-1));
    const data = LoadedData.of(step.of(LiveModule.of(source)));
    const isLeft = (path: string[]): boolean => copies.includes(path.at(-1)) || !running.has(source);
    const lost = copies.length ? variablesOf(source).find((path) => isLeft(path) && !data.has(path)) : undefined;
    if (!lost) continue;
    const reason = `its \`${lost.at(-1)}\` may hold data of the program, which the code that is now used in its place lacks`;
    const causes = cause(name, takesFrom(module, name, source));
    notes.stale(`source ${name}`, `import of ${source.record.name}`, 1, reason, causes);
  }
}
