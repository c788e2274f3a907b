// Runs test/*.test.mjs, or those whose names contain an argument. Node 20 expands no globs, and nor do all shells.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const words = process.argv.slice(2);
const files = readdirSync(join(root, 'test'))
  .filter((file) => file.endsWith('.test.mjs') && (!words.length || words.some((word) => file.includes(word))))
  .map((file) => join('test', file));
if (!files.length) throw new Error(`No test file matches ${words.join(', ')}`);

const cache = mkdtempSync(join(tmpdir(), 'loadchain-test-cache-'));
const options = ['--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`];
const { status } = spawnSync(process.execPath, [...options, ...files], {
  cwd: root,
  env: { ...process.env, LOADCHAIN_CACHE: cache },
  stdio: 'inherit',
});
rmSync(cache, { recursive: true, force: true });
process.exitCode = status ?? 1;
