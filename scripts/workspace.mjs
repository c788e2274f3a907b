// Packages that are no dependency of loadchain (test runners, peers, other Node versions) live in folders of their own.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * Installs `dependencies` under .work, unless they are there already, and returns their folder. Test files run side by
 * side, so a folder is named after its content, appears only when it is complete, and is never replaced.
 */
export function workspace(name, dependencies, { scripts = false } = {}) {
  const manifest = JSON.stringify({ private: true, dependencies }, null, 2);
  const digest = createHash('sha256').update(manifest).digest('hex').slice(0, 8);
  const folder = join(import.meta.dirname, '..', '.work', `${name}-${digest}`);
  if (existsSync(folder)) return folder;

  mkdirSync(dirname(folder), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  try {
    writeFileSync(join(staging, 'package.json'), manifest);
    const flags = `--no-audit --no-fund --legacy-peer-deps --loglevel=error --ignore-scripts=${!scripts}`;
    execSync(`npm install ${flags}`, { cwd: staging, stdio: ['ignore', 2, 2] });
    renameSync(staging, folder);
  } catch (error) {
    // Another process may have been quicker.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return folder;
}
