import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Loader } from 'loadchain';
import { folderOf } from './files.mjs';

/** For the programs under test: what a call or a promise comes to, with an error as its code or its class. */
const OUTCOME = `const nameOf = (error) => error.code ?? error.name;
module.exports = (work) => {
  try {
    return typeof work === 'function' ? work() : work.then(() => 'loaded', nameOf);
  } catch (error) {
    return nameOf(error);
  }
};`;

/**
 * One test for each program: the default export of its main.mjs must be in a loader what it is in this Node. Each
 * runs plain, again from the first run's cache, and instrumented. A program without main.mjs starts at main.cjs.
 */
export function asInNode(programs) {
  for (const [title, given] of Object.entries(programs)) {
    test(title, async () => {
      const files = {
        'outcome.cjs': OUTCOME,
        'log.cjs': 'module.exports = [];',
        'main.mjs': "export { default } from './main.cjs';",
        ...(typeof given === 'string' ? { 'main.mjs': given } : given),
      };
      const { default: expected } = await import(pathToFileURL(join(folderOf(files), 'main.mjs')));
      assert.notEqual(expected, undefined);
      const folder = folderOf(files);
      for (const instrument of [false, false, true]) {
        const loader = new Loader({ parent: Loader.builtin, sources: [folder], instrument });
        assert.deepEqual((await loader.import('./main.mjs')).default, expected);
        await loader.close();
      }
    });
  }
}
