// Runs a real job with each of many packages, natively and in loaders, and compares the results.
import { RELEASES, runHistory } from './history.mjs';
import { JOBS } from './jobs/index.mjs';
import { firstDifference, install, LOADER_MODES, runJob } from './run.mjs';

const words = process.argv.slice(2);
const isHistory = words.includes('history');
const known = isHistory ? RELEASES.map(([name]) => name) : Object.keys(JOBS);
const modeNames = isHistory ? ['history'] : ['native', ...LOADER_MODES];
const names = words.filter((word) => !modeNames.includes(word));
const unknown = names.find((name) => !known.includes(name));
if (unknown) {
  console.error(`'${unknown}' is neither a mode nor one of: ${known.join(', ')}`);
  console.error(
    `Usage: npm run corpus -- [${LOADER_MODES.join('] [')}] [package]...\n       npm run corpus -- history [package]...`,
  );
  process.exit(2);
}

async function runCorpus(packages, modes) {
  const folder = install('corpus', known);
  const equal = Object.fromEntries(modes.map((mode) => [mode, 0]));
  const totals = { advised: 0, skipped: 0, calls: 0 };
  const textOf = ({ result }) => JSON.stringify(result, null, 1) ?? '';
  let isEqual = true;
  for (const name of packages) {
    const native = await runJob('native', name, folder);
    const problems = native.error || !textOf(native) ? [`native: ${native.error ?? 'the job gave nothing'}`] : [];
    for (const mode of problems.length ? [] : modes) {
      const outcome = await runJob(mode, name, folder);
      const problem = outcome.error ?? firstDifference(textOf(outcome), textOf(native));
      if (problem) problems.push(`${mode}: ${problem}`);
      else equal[mode]++;
      for (const [key, count] of Object.entries(outcome.counts ?? {})) totals[key] += count;
    }
    console.log(`${problems.length ? 'FAIL' : 'ok  '} ${name} ${JOBS[name].version}`);
    for (const problem of problems) console.log(problem.replace(/^/gm, '       '));
    isEqual &&= !problems.length;
  }
  for (const mode of modes)
    console.log(`${mode.padEnd(12)} ${equal[mode]} of ${packages.length} equal to Node ${process.version}`);
  if (totals.calls)
    console.log(`${totals.advised} functions advised, ${totals.skipped} skipped, ${totals.calls} calls`);
  return isEqual;
}

const modes = names.length === words.length ? LOADER_MODES : LOADER_MODES.filter((mode) => words.includes(mode));
const isGood = await (isHistory ? runHistory(names) : runCorpus(names.length ? names : known, modes));
process.exitCode = isGood ? 0 : 1;
