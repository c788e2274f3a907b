// Runs test262's test/language in loaders, and counts against what the same Node passes without one.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { runTests } from './pool.mjs';
import { stage } from './suite.mjs';

const MODES = {
  modules: { how: 'plain', takes: (test) => test.isModule, goal: 0.99 },
  scripts: { how: 'plain', takes: (test) => !test.isModule, goal: 0.995 },
  instrumented: { how: 'instrumented', takes: () => true, goal: 0.995 },
  advised: { how: 'advised', takes: () => true, goal: 0.99 },
};
const USAGE = `Usage: TEST262=<checkout of tc39/test262> npm run conformance -- [options] [part of a path]...
  --mode <name>  ${Object.keys(MODES).join(', ')} or native; may be repeated (default: all)
  --failed       only the tests that failed in the last run of each mode
  --every <n>    only every nth test, for a quick look
  --jobs <n>     processes at a time`;

function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = {
    mode: { type: 'string', multiple: true, default: Object.keys(MODES) },
    failed: { type: 'boolean' },
    every: { type: 'string', default: '1' },
    jobs: { type: 'string', default: String(availableParallelism()) },
  };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals: filters } = readArguments();
const checkout = resolve(process.env.TEST262 ?? refuse('TEST262 is not set.'));
if (!existsSync(join(checkout, 'test', 'language'))) refuse(`${checkout} has no test/language.`);
for (const mode of values.mode)
  if (!Object.hasOwn(MODES, mode) && mode !== 'native') refuse(`There is no mode '${mode}'.`);
for (const name of ['every', 'jobs']) if (!/^[1-9]\d*$/.test(values[name])) refuse(`--${name} takes a count.`);

const work = join(import.meta.dirname, '..', '..', '.work', 'conformance');
const { folder, tests } = stage(checkout, work);
const run = (how, some) => runTests(some, [how, folder, join(checkout, 'harness')], Number(values.jobs));
const chosen = tests
  .filter(({ path }) => !filters.length || filters.some((filter) => path.includes(filter)))
  .filter((_, index) => index % Number(values.every) === 0);
if (!chosen.length) refuse(`No test's path contains ${filters.join(' or ')}.`);

/** Those of the tests that Node passes. Its verdicts are remembered, for each version. */
async function passedNatively(some) {
  const file = join(folder, `native-${process.version}.json`);
  const verdicts = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  const unknown = some.filter(({ path }) => !(path in verdicts));
  // In batches, so that an interrupted run keeps what it has learnt.
  while (unknown.length) {
    const batch = unknown.splice(0, 400);
    const { failures } = await run('native', batch);
    for (const { path } of batch) verdicts[path] = failures.get(path)?.failure ?? true;
    writeFileSync(file, JSON.stringify(verdicts, null, 1));
  }
  return some.filter(({ path }) => verdicts[path] === true);
}

async function runMode(mode) {
  const { how, takes, goal } = MODES[mode];
  const list = join(work, `${mode}-failures.txt`);
  let candidates = chosen.filter(takes);
  if (values.failed) {
    const failed = new Set(existsSync(list) ? readFileSync(list, 'utf8').match(/^\S+/gm) : []);
    candidates = candidates.filter(({ path }) => failed.has(path));
  }
  const expected = await passedNatively(candidates);
  if (!expected.length) return console.log(`${mode.padEnd(12)} no tests to run`);
  const { failures, totals } = await run(how, expected);
  const lines = [...failures].map(([path, { file, failure }]) => {
    return `${path}\t${file.endsWith('.strict.cjs') ? '(strict) ' : ''}${failure.split('\n')[0].slice(0, 300)}\n`;
  });
  writeFileSync(list, lines.sort().join(''));

  const passed = expected.length - failures.size;
  const share = `${(Math.floor((passed / expected.length) * 1e4) / 100).toFixed(2)}%`;
  console.log(
    `${mode.padEnd(12)} ${passed} of the ${expected.length} that Node passes (${share}); ${candidates.length} tests`,
  );
  const detail = (text) => console.log(`${''.padEnd(12)} ${text}`);
  if (how === 'advised')
    detail(`${totals.advised} functions advised, ${totals.skipped} skipped, ${totals.calls} calls`);
  if (failures.size) detail(`failures: ${list}`);
  if (passed < expected.length * goal) process.exitCode = 1;
}

console.log(`Node ${process.version}; the files as run: ${folder}`);
for (const mode of values.mode) {
  if (mode !== 'native') await runMode(mode);
  else console.log(`${mode.padEnd(12)} ${(await passedNatively(chosen)).length} of ${chosen.length} tests`);
}
