import { fork } from 'node:child_process';
import { join } from 'node:path';

const FILES_PER_PROCESS = 4000;
const PATIENCE = 30_000;

/** A worker process, replaced whenever it dies, hangs or is spent. */
class Runner {
  #args;
  #child;
  #uses = 0;

  constructor(args) {
    this.#args = args;
  }

  run(test, file) {
    this.#child ??= fork(join(import.meta.dirname, 'worker.mjs'), this.#args, {
      execArgv: ['--no-warnings'],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    const child = this.#child;
    return new Promise((resolve) => {
      let output = '';
      const onOutput = (chunk) => {
        output += chunk;
      };
      const onClose = () =>
        finish({ failure: `the process died: ${/^\w*Error.*/m.exec(output) ?? output}`, isSpent: true });
      const timer = setTimeout(() => finish({ failure: 'the process hung', isSpent: true }), PATIENCE);
      const finish = (result) => {
        clearTimeout(timer);
        child.off('message', finish).off('close', onClose).stderr.off('data', onOutput);
        if (result.isSpent || ++this.#uses === FILES_PER_PROCESS) this.stop();
        resolve(result);
      };
      child.on('message', finish).on('close', onClose).stderr.on('data', onOutput);
      child.send({ test, file }, () => {});
    });
  }

  stop() {
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
    this.#uses = 0;
  }
}

/** Runs each test's files. Gives the failures by test path, and the sums of what the workers counted. */
export async function runTests(tests, args, jobs) {
  const failures = new Map();
  const totals = { advised: 0, skipped: 0, calls: 0 };
  const queue = tests.values();
  let done = 0;
  const work = async () => {
    const runner = new Runner(args);
    for (const test of queue) {
      for (const file of test.files) {
        const { failure, counts = {} } = await runner.run(test, file);
        for (const [key, count] of Object.entries(counts)) totals[key] += count;
        if (failure === undefined) continue;
        failures.set(test.path, { file, failure });
        break;
      }
      if (++done % 100 === 0 && process.stderr.isTTY) process.stderr.write(`${args[0]} ${done}/${tests.length}\r`);
    }
    runner.stop();
  };
  await Promise.all(Array.from({ length: jobs }, work));
  if (process.stderr.isTTY) process.stderr.clearLine(0);
  return { failures, totals };
}
