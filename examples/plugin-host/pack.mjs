import { cpSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { create } from 'tar';

const require = createRequire(import.meta.url);
/** The installed package that each plugin bundles as its `semver`. */
const BUNDLED = { strict: 'semver', lenient: 'semver-6' };

/** Stands for a plugin author's build: packs a plugin with its dependency, and puts the archive in `folder`. */
export function deploy(name, folder, edit = (code) => code) {
  const staging = mkdtempSync(join(folder, '.staging-'));
  const root = join(staging, 'package');
  cpSync(join(import.meta.dirname, 'plugins', name), root, { recursive: true });
  const dependency = dirname(require.resolve(`${BUNDLED[name]}/package.json`));
  cpSync(dependency, join(root, 'node_modules', 'semver'), { recursive: true });
  writeFileSync(join(root, 'index.js'), edit(readFileSync(join(root, 'index.js'), 'utf8')));
  create({ sync: true, gzip: true, cwd: staging, file: join(staging, 'plugin.tgz') }, ['package']);
  const archive = join(folder, `${name}.tgz`);
  renameSync(join(staging, 'plugin.tgz'), archive);
  return archive;
}
