// Blocks a dangerous call inside a package. Run it with: node examples/block-call.mjs
// This guards against accidents. It is no sandbox: code that means harm has other ways to the disk.
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { Loader, memory, patch } from 'loadchain';

// It does not export `remove`, and an empty name makes it delete the whole cache.
const tidy = memory({
  'tidy/package.json': '{ "name": "tidy", "type": "module", "exports": "./index.js" }',
  'tidy/index.js': `import { rmSync } from 'node:fs';
    import { join } from 'node:path';
    function remove(path) { rmSync(path, { recursive: true }); }
    export function evict(cache, name) { remove(join(cache, name)); }`,
});

const cache = mkdtempSync(join(tmpdir(), 'block-call-'));
for (const name of ['old', 'new']) mkdirSync(join(cache, name));

const loader = new Loader({ sources: [tidy], instrument: true });
patch(loader, 'tidy', 'remove', {
  // If `before` throws, the function does not run.
  before({ args: [path] }) {
    if (dirname(resolve(path)) !== resolve(cache)) throw new Error('only an entry of the cache may be removed');
  },
});

const { evict } = await loader.import('tidy');
for (const name of ['old', '']) {
  try {
    evict(cache, name);
    console.log(`evict('${name}'): done`);
  } catch (error) {
    console.log(`evict('${name}'): blocked, ${error.message}`);
  }
}
console.log(`left: ${['old', 'new'].filter((name) => existsSync(join(cache, name)))}`);

await loader.close();
rmSync(cache, { recursive: true });
