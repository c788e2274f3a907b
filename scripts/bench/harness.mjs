// Runs contenders as fresh processes, interleaved, and checks that they all computed the same.
import { deepStrictEqual } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspace } from '../workspace.mjs';

export const folder = workspace('bench', {
  acorn: '8.19.2',
  'date-fns': '4.4.0',
  express: '5.3.0',
  immutable: '5.2.1',
  'istanbul-lib-instrument': '6.0.3',
  jiti: '2.7.0',
  lodash: '4.18.1',
  'lodash-es': '4.18.1',
  marked: '18.4.2',
  semver: '7.8.6',
  three: '0.187.0',
  tinyspy: '4.0.6',
  typescript: '5.9.3',
  vite: '8.4.4',
  zod: '4.6.7',
});

/** Programs are written in here, so that bare names resolve to the packages above. */
export const scratch = mkdtempSync(join(folder, 'run-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export const quoted = JSON.stringify;
export const product = quoted(new URL('../../dist/index.mjs', import.meta.url).href);

/** Program text that makes `loader`, over the packages. */
export const openLoader = (options = '') => `const { Loader, patch, redefine, functionsOf } = await import(${product});
  const open = () => new Loader({ parent: Loader.builtin, sources: [${quoted(folder)}], ${options} });
  const loader = open();`;

/** Program text for `best(count, job)`: the fastest of some runs, in milliseconds, and what the job gave. */
export const timing = `function best(count, job) {
    let time = Infinity, result;
    for (let run = 0; run < count; run++) {
      const start = performance.now();
      result = job();
      time = Math.min(time, performance.now() - start);
    }
    return { time, result };
  }`;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

let programs = 0;

/** A program ends with `report({ result, time })`. Without a `time`, the whole process is timed. */
function runnerOf(text) {
  const file = join(scratch, `program-${++programs}.mjs`);
  const report = 'process.stdout.write(JSON.stringify({ ...outcome, memory: process.resourceUsage().maxRSS / 1024 }))';
  writeFileSync(file, `const report = (outcome) => ${report};\n${text}`);
  return () => {
    const env = { ...process.env, LOADCHAIN_CACHE: join(scratch, 'cache') };
    // Reading a bundle of certificates would add the same unrelated time to every start.
    delete env.NODE_EXTRA_CA_CERTS;
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, [file], { cwd: folder, env, encoding: 'utf8' });
    const elapsed = performance.now() - start;
    if (status !== 0) throw new Error(`A contender failed:\n${text}\n${stderr}`);
    return { time: elapsed, ...JSON.parse(stdout) };
  };
}

/** The median time and peak memory of each program. A first round is not counted: it fills every cache. */
export function compete(contenders, rounds, { mustAgree = true, warmUp = true } = {}) {
  const runners = Object.entries(contenders).map(([name, text]) => ({ name, run: runnerOf(text), outcomes: [] }));
  for (let round = warmUp ? -1 : 0; round < rounds; round++) {
    for (const { run, outcomes } of round % 2 ? runners.toReversed() : runners) {
      const outcome = run();
      if (round >= 0) outcomes.push(outcome);
    }
  }
  for (const { name, outcomes } of runners) {
    const expected = (mustAgree ? runners[0].outcomes : outcomes)[0].result;
    if (expected === undefined) throw new Error(`${name} reported no result`);
    for (const { result } of outcomes) deepStrictEqual(result, expected, `${name} computed something else`);
  }
  const summary = (outcomes) =>
    Object.fromEntries(['time', 'memory'].map((key) => [key, median(outcomes.map((each) => each[key]))]));
  return Object.fromEntries(runners.map(({ name, outcomes }) => [name, summary(outcomes)]));
}
