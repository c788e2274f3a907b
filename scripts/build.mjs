// Builds dist/: one bundle that holds all state, thin entry files for `require` and `import`, and declarations.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');
const require = createRequire(import.meta.url);
const write = (name, text, mode) => writeFileSync(join(dist, name), `${text}\n`, { mode });

/** Each public entry point, and its source under src/. */
const entries = { index: 'index', test: 'testing/index', compile: 'compile/index', plugins: 'plugins/index' };
/** Files that only run something: what each calls in the bundle. */
const programs = { bin: { source: 'cli/index', call: 'main()' } };

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);

const parts = [...Object.values(entries), ...Object.values(programs).map(({ source }) => source)];
const [{ text: bundle }] = buildSync({
  stdin: {
    contents: parts.map((source) => `exports['${source}'] = () => require('./${source}');`).join('\n'),
    resolveDir: join(root, 'src'),
  },
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20.19',
  write: false,
}).outputFiles;
// Cache entries carry this, so that no build reads what another one wrote.
const build = require('node:crypto').hash('sha256', bundle).slice(0, 16);
write('loadchain.js', bundle.replaceAll('LOADCHAIN_BUILD', JSON.stringify(build)));

for (const [name, source] of Object.entries(entries)) {
  const part = `require('./loadchain.js')['${source}']()`;
  const names = Object.keys(require(join(dist, 'loadchain.js'))[source]()).join(', ');
  write(`${name}.js`, `'use strict';\nconst { ${names} } = ${part};\nmodule.exports = { ${names} };`);
  // Importing the CommonJS file instead would have Node scan the whole bundle for exports.
  const header = `import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);`;
  write(`${name}.mjs`, `${header}\nexport const { ${names} } = ${part};`);
  for (const extension of ['d.ts', 'd.mts']) write(`${name}.${extension}`, `export * from './types/${source}.js';`);
}
for (const [name, { source, call }] of Object.entries(programs)) {
  write(`${name}.js`, `#!/usr/bin/env node\nrequire('./loadchain.js')['${source}']().${call};`, 0o755);
}
copyFileSync(join(root, 'src/plugins/schema.json'), join(dist, 'schema.json'));

if (!process.argv.includes('--no-types')) {
  const manifest = require.resolve('typescript/package.json');
  const tsc = join(dirname(manifest), JSON.parse(readFileSync(manifest, 'utf8')).bin.tsc);
  const options = ['--declaration', '--emitDeclarationOnly', '--outDir', join(dist, 'types')];
  execFileSync(process.execPath, [tsc, '--project', root, ...options], { stdio: 'inherit' });
}
