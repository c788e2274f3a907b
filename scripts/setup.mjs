// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const modified = (...path) => statSync(join(root, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const npm = (command) => execSync(`npm ${command}`, { cwd: root, stdio: ['ignore', 2, 2] });

if (modified('node_modules', '.package-lock.json') < modified('package-lock.json')) {
  npm('install --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}
const sources = readdirSync(join(root, 'src'), { recursive: true }).map((file) => modified('src', file));
if (modified('dist', 'types') < Math.max(modified('scripts', 'build.mjs'), ...sources)) npm('run --silent build');
