// Runs small programs in Node, in an instrumented loader, and with advice on every function, and compares the results.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { functionsOf, Loader, patch } from 'loadchain';
import { folderOf } from './files.mjs';

/** `attempt(f)` gives what `f` returns, or the name of what it throws. It is no function of the program. */
globalThis.attempt = (body) => {
  try {
    return body();
  } catch (error) {
    return error.name;
  }
};

const around = (_call, proceed) => proceed();
const MODES = { idle: [], spied: [{}], advised: [{ around }, { before() {}, after() {} }] };

/**
 * A case is a program that assigns to `out`, or a pair of that and the reason why one function in it has no guard.
 * Each runs as every one of `formats`.
 */
export function transparent(formats, cases) {
  for (const [title, given] of Object.entries(cases)) {
    const [text, reason] = [given].flat();
    const frames = {
      module: ['main.mjs', `let out;\n${text}\n;export default out;`],
      sloppy: ['main.cjs', `var out;\n${text}\n;module.exports = out;`],
    };
    for (const format of formats) test(`${title} (${format})`, () => compare(...frames[format], reason));
  }
}

async function compare(file, text, reason) {
  const folder = folderOf({ [file]: text, 'lib.mjs': 'export let n = 1; export function bump() { return ++n; }' });
  const expected = await (await import(pathToFileURL(join(folder, file)))).default;
  assert.notEqual(expected, undefined);
  for (const [mode, layers] of Object.entries(MODES)) {
    const loader = new Loader({ parent: Loader.builtin, sources: [folder], instrument: true, cache: false });
    const patches = layers.map((advice) => patch(loader, `./${file}`, '**', advice));
    assert.deepEqual(await (await loader.import(`./${file}`)).default, expected, mode);
    for (const { calls, skipped } of patches) {
      assert.equal(calls.length, patches[0].calls.length);
      if (!reason) assert.deepEqual([skipped, calls.length > 0], [[], true]);
      else assert.match(skipped[0]?.reason ?? 'nothing was skipped', reason);
    }
    if (mode !== 'idle' || reason) continue;
    for (const { name } of functionsOf(loader, `./${file}`)) {
      assert.deepEqual(patch(loader, `./${file}`, name).targets, [name]);
    }
  }
}
