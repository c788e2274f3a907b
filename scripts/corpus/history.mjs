import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspace } from '../workspace.mjs';
import { aliasOf, firstDifference, runJob } from './run.mjs';

/** A package, a release, and the patch release that followed it. */
export const RELEASES = [
  ['acorn', '8.11.2', '8.11.3'],
  ['commander', '9.4.0', '9.4.1'],
  ['dayjs', '1.11.9', '1.11.10'],
  ['immer', '10.0.3', '10.0.4'],
  ['json5', '2.2.1', '2.2.2'],
  ['lodash', '4.17.20', '4.17.21'],
  ['lodash-es', '4.17.20', '4.17.21'],
  ['luxon', '3.4.3', '3.4.4'],
  ['marked', '12.0.1', '12.0.2'],
  ['minimist', '1.2.5', '1.2.6'],
  ['postcss', '8.4.30', '8.4.31'],
  ['qs', '6.11.1', '6.11.2'],
  ['semver', '7.6.2', '7.6.3'],
  ['yaml', '2.4.1', '2.4.2'],
  ['zod', '3.22.3', '3.22.4'],
];

/** A function that is both changed and stale has not fully taken effect, and counts as stale alone. */
function countEdits({ changed, added, removed, stale }) {
  const keyOf = ({ module, name, line }) => `${module}:${line} ${name}`;
  const staleKeys = new Set(stale.map(keyOf));
  return {
    live: [...changed, ...added, ...removed].filter((edit) => !staleKeys.has(keyOf(edit))).length,
    stale: staleKeys.size,
  };
}

/** Prints a row for each package. Gives whether every difference from a fresh load was reported as stale, and no job broke. */
export async function runHistory(names) {
  const aliases = RELEASES.flatMap(([name, ...versions]) =>
    versions.map((each) => [aliasOf(name, each), `npm:${name}@${each}`]),
  );
  const folder = workspace('corpus-history', Object.fromEntries(aliases));
  const reports = {};
  const total = { live: 0, stale: 0 };
  let isSound = true;
  for (const [name, from, to] of RELEASES.filter(([each]) => !names.length || names.includes(each))) {
    const label = `${name} ${from} to ${to}`.padEnd(32);
    const { error, report, before, swapped, fresh } = await runJob('history', name, folder, from, to);
    if (error) {
      console.log(`${label}FAILED: ${error}`);
      isSound = false;
      continue;
    }
    reports[name] = report;
    const { live, stale } = countEdits(report);
    total.live += live;
    total.stale += stale;
    const difference = firstDifference(swapped, fresh);
    let verdict = `as a fresh load${before === fresh ? '' : ', and unlike the old release'}`;
    if (difference) verdict = `${stale ? 'differs, with stale edits' : 'DIFFERS SILENTLY'}: ${difference}`;
    // Stale edits excuse an old answer, but not a program that no longer works.
    if (difference && (!stale || swapped.startsWith('the job threw'))) isSound = false;
    console.log(`${label}${String(live).padStart(3)} live ${String(stale).padStart(3)} stale  ${verdict}`);
  }
  const edits = total.live + total.stale;
  if (edits) console.log(`${total.live} of ${edits} edits applied live (${((total.live / edits) * 100).toFixed(1)}%)`);
  writeFileSync(join(folder, 'reports.json'), JSON.stringify(reports, null, 2));
  console.log(`The reports: ${join(folder, 'reports.json')}`);
  return isSound;
}
