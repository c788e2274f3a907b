// What holds for every call of redefine and retransform, whatever the edit.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { Loader, memory, patch, redefine, retransform } from 'loadchain';
import { projectRoot } from '../support/files.mjs';
import { start } from '../support/swap.mjs';

test('strict rejects a stale edit, and with it the rest of the call', async () => {
  const { module, edit } = await start({ 'm.mjs': 'let n = 1;\nexport const f = () => n;' });
  const changes = { 'm.mjs': '\nlet n = 2;\nexport const f = () => n * 10;' };
  const error = await edit(changes, { strict: true }).catch((reason) => reason);
  assert.equal(error.code, 'ERR_REDEFINE_REJECTED');
  assert.deepEqual(
    error.diagnostics.map(({ code, line }) => [code, line]),
    [['ERR_STALE', 2]],
  );
  assert.equal(module.f(), 1);
  assert.equal((await edit(changes)).stale.length, 1);
  assert.equal(module.f(), 10);
});

test('concurrent calls take effect in order, past one that waits and one that fails', async () => {
  const { module, loader } = await start({ 'm.mjs': 'export const f = () => 0;' });
  const slow = 'const a = await new Promise((done) => setTimeout(done, 20, 1));';
  const texts = [`${slow} export const f = () => a;`, 'export const f = (', `${slow} export const f = () => a + 1;`];
  const outcomes = await Promise.allSettled(texts.map((text) => redefine(loader, { './m.mjs': text })));
  assert.deepEqual(
    outcomes.map(({ status }) => status),
    ['fulfilled', 'rejected', 'fulfilled'],
  );
  assert.equal(module.f(), 2);
});

test('while a swap waits, the program runs the old code', async () => {
  const { module, loader } = await start({ 'm.mjs': 'export const hold = {}; export const f = () => 0;' });
  const seen = [];
  module.hold.wait = () => new Promise((done) => setImmediate(() => done(seen.push(module.f()))));
  await redefine(loader, {
    './m.mjs': 'export const hold = {}; const a = await hold.wait(); export const f = () => a;',
  });
  assert.deepEqual([seen, module.f()], [[0], 1]);
});

test('a call in progress and a suspended generator finish in the old code', async () => {
  const text = (n) => `export async function a(gate) { await gate; return ${n}; }
    export function* g() { yield ${n}; yield ${n}; }`;
  const { module, edit } = await start({ 'm.mjs': text(1) });
  let open;
  const pending = module.a(new Promise((done) => (open = done)));
  const iterator = module.g();
  iterator.next();
  await edit({ 'm.mjs': text(2) });
  open();
  assert.deepEqual([await pending, iterator.next().value, await module.a(), module.g().next().value], [1, 1, 2, 2]);
});

for (const file of ['m.mjs', 'm.ts']) {
  test(`frames name the new lines of ${file}, for functions that only moved too`, async () => {
    const text = (top, extra) => `${top}export function edited() {${extra} return new Error().stack; }
export class K { moved() { return new Error().stack; } }
export const make = () => () => new Error().stack;`;
    const { module, edit } = await start({ [file]: text('', '') });
    const held = [module.edited, new module.K().moved, module.make()];
    await edit({ [file]: text('const added = 1;\n\n', ' added;\n') });
    assert.deepEqual(
      held.map((each) => /(m\.\w+:\d+):\d+\)?$/.exec(each().split('\n')[1])[1]),
      [`${file}:4`, `${file}:5`, `${file}:6`],
    );
  });
}

test('a function that is already hot is heard when a later top level runs it', async () => {
  const files = (n) => ({
    'm.mjs': `export const f = (k) => k + ${n};`,
    'late.mjs': "import { f } from './m.mjs'; f(1);",
  });
  const { module, loader, edit } = await start(files(1));
  const { f } = module;
  let sum = 0;
  while (sum < 1e6) sum = f(sum);
  await loader.import('./late.mjs');
  assert.match((await edit(files(2))).stale[0].reason, /top level has run it/);
  assert.equal(f(0), 2);
});

test('a patch outlives a swap, and proceeds to the new code', async () => {
  const { module, loader, edit } = await start({ 'm.mjs': 'export const f = () => 1;' });
  patch(loader, './m.mjs', 'f', { around: (_, proceed) => proceed() * 10 });
  await edit({ 'm.mjs': 'const n = 2; export const f = () => n;' });
  assert.equal(module.f(), 20);
});

test('a patch outlives the swap of a module that has not run yet', async () => {
  const { loader } = await start({ 'm.mjs': '', 'late.mjs': 'export const f = () => 1;' });
  patch(loader, './late.mjs', 'f', { around: (_, proceed) => proceed() * 10 });
  await redefine(loader, { './late.mjs': 'export const f = () => 2;' });
  assert.equal((await loader.import('./late.mjs')).f(), 20);
});

test('importers in a child loader follow a constant, and keep an export from going', async () => {
  const options = (files, parent) => ({ parent, sources: [memory(files)], instrument: true });
  const parent = new Loader(options({ 'api.mjs': 'export const n = 1;' }, Loader.builtin));
  const user = "import { n } from 'api.mjs'; const m = n * 2; export const f = () => m;";
  const { f } = await new Loader(options({ 'user.mjs': user }, parent)).import('user.mjs');
  await redefine(parent, { 'api.mjs': 'export const n = 5;' });
  assert.equal(f(), 10);
  await assert.rejects(redefine(parent, { 'api.mjs': 'export const other = 5;' }), { code: 'ERR_REDEFINE_REJECTED' });
  assert.equal(f(), 10);
});

test('a new import that throws is placed at the import, and names its own line', async () => {
  const { edit } = await start({ 'm.mjs': 'export const f = () => 1;', 'new.mjs': '\n\nnull.x;' });
  const error = await edit({ 'm.mjs': "export const f = () => 2;\nimport './new.mjs';" }).catch((reason) => reason);
  assert.equal(error.diagnostics[0].line, 2);
  assert.match(error.diagnostics[0].message, /null.*new\.mjs:3:/);
  assert.ok(error.cause instanceof TypeError);
});

test('a rejection quotes the TypeScript that was written', async () => {
  const { edit } = await start({ 'm.cts': 'export const f = () => 1;' });
  const text = "import { g } from './none.cts';\nexport const f = (): number => g();";
  const { message } = await edit({ 'm.cts': text }).catch((reason) => reason);
  assert.match(message, /> 1 \| import \{ g \} from/);
  assert.doesNotMatch(message, /_1\b|use strict/);
});

test("a module's own name reaches it, even where exports send that name to another file", async () => {
  const { module, loader } = await start({
    'm.cjs': "module.exports = require('moved');",
    'node_modules/moved/package.json': JSON.stringify({ exports: { '.': './lib/a.js', './lib/*': './lib/*.js' } }),
    'node_modules/moved/lib/a.js': 'exports.f = () => 1;',
    'node_modules/moved/lib/a.js.js': 'exports.f = () => 0;',
  });
  await redefine(loader, { 'moved/lib/a.js': 'exports.f = () => 2;' });
  assert.equal(module.f(), 2);
});

test('retransform applies a transformer that has come, and takes back one that has gone', async () => {
  const { module, loader } = await start({ 'm.mjs': "let n = 0; export const f = () => 'plain' + ++n;" });
  const transformer = loader.addTransformer({ name: 'loud', transform: ({ code }) => code.replace('plain', 'LOUD') });
  assert.equal(module.f(), 'plain1');
  assert.deepEqual((await retransform(loader)).changed, [{ module: 'm.mjs', name: 'f', line: 1 }]);
  assert.equal(module.f(), 'LOUD2');
  transformer[Symbol.dispose]();
  await retransform(loader, ['./m.mjs']);
  assert.equal(module.f(), 'plain3');
});

test('two loaders of one file each change their own class', async () => {
  const text = (n) => `export class K { static n = ${n}; m() {} ${n > 1 ? 'added() {}' : ''} }`;
  const first = await start({ 'm.mjs': text(1) });
  const loader = new Loader({ parent: Loader.builtin, sources: [first.folder], instrument: true, cache: false });
  const { K } = await loader.import('./m.mjs');
  const { m } = K.prototype;
  await first.edit({ 'm.mjs': text(2) });
  assert.deepEqual((await redefine(loader)).stale, []);
  assert.deepEqual([K.n, K.prototype.m, typeof K.prototype.added], [2, m, 'function']);
});

test('a closed loader whose class was redefined is collected', () => {
  const program = `import { start } from './test/support/swap.mjs';
    async function use() {
      const { loader, edit } = await start({ 'm.mjs': 'export class K { f() {} }' });
      await edit({ 'm.mjs': 'export class K { f() {} g() {} }' });
      await loader.close();
      return new WeakRef(loader);
    }
    const [held] = [await use(), await use()];
    for (let round = 0; round < 50 && held.deref(); round++) await new Promise(setImmediate).then(() => gc());
    console.log(held.deref() ? 'kept' : 'collected');`;
  const flags = ['--expose-gc', '--input-type=module', '-e', program];
  assert.equal(spawnSync(process.execPath, flags, { cwd: projectRoot, encoding: 'utf8' }).stdout, 'collected\n');
});

const GROWTH = `
  import { Loader, redefine } from 'loadchain';
  const text = (n) => \`const step = \${process.argv[1] === 'whole' ? n : 1};
    export class K { f() { return [step + \${n}, new Error().stack.split('\\\\n').length]; } }
    export const make = (k) => () => k + step;\`;
  Error.stackTraceLimit = Infinity;
  const loader = new Loader({ instrument: true, cache: false });
  loader.define('m.js', text(0));
  const { K, make } = await loader.import('m.js');
  const [instance, closure] = [new K(), make(1)];
  const marks = [];
  for (let n = 1; n <= 2000; n++) {
    await redefine(loader, { 'm.js': text(n) });
    closure(), make(2)();
    const [value, depth] = instance.f();
    if (n % 1000) continue;
    await new Promise(setImmediate);
    gc();
    marks.push({ value, depth, heap: process.memoryUsage().heapUsed });
  }
  console.log(JSON.stringify(marks));`;

for (const [kind, last] of [
  ['whole', 4000],
  ['one function', 2001],
]) {
  test(`memory and call depth level off over 2,000 swaps (${kind})`, () => {
    // Optimised code is on the heap too, and V8 goes on making it for some thousands of swaps.
    const flags = ['--expose-gc', '--no-opt', '--input-type=module', '-e', GROWTH, kind];
    const { stdout, stderr } = spawnSync(process.execPath, flags, { cwd: projectRoot, encoding: 'utf8' });
    assert.equal(stderr, '');
    const [middle, end] = JSON.parse(stdout);
    assert.deepEqual([end.value, end.depth], [last, middle.depth]);
    assert.ok(end.heap - middle.heap < 1e6, `the second thousand kept ${end.heap - middle.heap} bytes`);
  });
}
