// Runs one package's job in one mode, and sends what it gave to the parent process.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { JOBS } from './jobs/index.mjs';
import { replay } from './replay.mjs';

const [mode, name, folder, ...releases] = process.argv.slice(2);
const require = createRequire(import.meta.url);
const { run } = JOBS[name];

function loaderOf(instrument) {
  const { Loader } = require('loadchain');
  return new Loader({ parent: Loader.builtin, sources: [folder], instrument });
}

async function runIn(loader) {
  return { result: await run(loader.require('./entry.cjs')) };
}

/** A first run shows which modules the job loads; the second advises them all before any is evaluated. */
async function runAdvised() {
  const { patch } = require('loadchain');
  const scout = loaderOf(true);
  await runIn(scout);
  const loader = loaderOf(true);
  const counts = { advised: 0, skipped: 0, calls: 0 };
  const around = (_call, proceed) => {
    counts.calls++;
    return proceed();
  };
  for (const { url, format } of scout.modules()) {
    if ((format !== 'module' && format !== 'commonjs') || url.endsWith('/entry.cjs')) continue;
    try {
      const { targets, skipped } = patch(loader, url, '**', { around, record: false });
      counts.advised += targets.length;
      counts.skipped += skipped.length;
    } catch (error) {
      if (error.code !== 'ERR_NO_SUCH_FUNCTION') throw error;
    }
  }
  const { result } = await runIn(loader);
  if (!counts.calls) throw new Error('No advice ran');
  return { result, counts };
}

const MODES = {
  native: async () => ({ result: await run(require(join(folder, 'entry.cjs'))) }),
  plain: () => runIn(loaderOf(false)),
  instrumented: () => runIn(loaderOf(true)),
  advised: runAdvised,
  history: () => replay(name, folder, releases, run),
};

const message = await MODES[mode]().catch((error) => ({ error: error?.stack ?? String(error) }));
process.send(message, () => process.exit());
