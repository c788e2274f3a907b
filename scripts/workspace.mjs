// Packages that are no dependency of loadchain (test runners, peers, other Node versions) live in folders of their own.
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Installs `dependencies` under .work/`name`, unless they are there already, and returns that folder. */
export function workspace(name, dependencies, { scripts = false } = {}) {
  const folder = join(import.meta.dirname, '..', '.work', name);
  const manifest = JSON.stringify({ private: true, dependencies }, null, 2);
  const isInstalled = () =>
    existsSync(join(folder, 'package.json')) && readFileSync(join(folder, 'package.json'), 'utf8') === manifest;
  if (isInstalled()) return folder;

  // Test files run side by side, so a folder appears only when it is complete.
  mkdirSync(dirname(folder), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  try {
    writeFileSync(join(staging, 'package.json'), manifest);
    const flags = `--no-audit --no-fund --legacy-peer-deps --loglevel=error --ignore-scripts=${!scripts}`;
    execSync(`npm install ${flags}`, { cwd: staging, stdio: ['ignore', 2, 2] });
    if (!isInstalled()) {
      rmSync(folder, { recursive: true, force: true });
      renameSync(staging, folder);
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return folder;
}
