// Edits whose effect passes through something that is not the edited text: types, and packages without guards.
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { test } from 'node:test';
import { redefine, watch } from 'loadchain';
import { write } from '../support/files.mjs';
import { start, versionsOf } from '../support/swap.mjs';

const level = (n) => `export declare const enum Level { Top = ${n} }`;
const LEVELS = {
  'main.ts': `import { Level } from './level'; export const top = () => Level.Top;`,
  'level.d.ts': level(1),
};

test('a const enum that was compiled into a module follows its declaration, unless that is broken', async () => {
  const { module, edit } = await start(LEVELS);
  assert.deepEqual((await edit({ 'level.d.ts': level(2) })).changed, [{ module: 'main.ts', name: 'top', line: 1 }]);
  assert.equal(module.top(), 2);
  await edit({ 'level.d.ts': level('(') });
  assert.equal(module.top(), 2);
  await edit({ 'level.d.ts': level(1) });
  assert.equal(module.top(), 1);
});

test('a declaration that is given as text reaches its users, and stands through their later edits', async () => {
  const main = (n) => `import { Level, one } from './level'; export const top = () => Level.Top * ${n} + one;`;
  const declared = (n) => `${level(n)} export const one = 1;`;
  const { module, loader } = await start({ 'main.ts': main(10), 'level.ts': declared(1) });
  await redefine(loader, { './level.ts': declared(2) });
  assert.equal(module.top(), 21);
  await redefine(loader, { './main.ts': main(100) });
  assert.equal(module.top(), 201);
});

test('a type that decorator metadata has recorded is reported', async () => {
  const { edit } = await start({
    'main.ts': `import type { Id } from './id'; const column = (..._: unknown[]) => {}; export class Row { @column id!: Id; }`,
    'id.ts': 'export type Id = string;',
    'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } }),
  });
  const { stale } = await edit({ 'id.ts': 'export type Id = number;' });
  assert.deepEqual(
    stale.map(({ name }) => name),
    ['the decorators of Row.id'],
  );
});

test('watch follows a file of types that is not loaded', async (t) => {
  const { module, loader, folder } = await start(LEVELS);
  const swaps = new EventEmitter();
  await watch(loader, { onSwap: () => swaps.emit('swap'), onError: (error) => swaps.emit('error', error) });
  t.after(() => loader.close());
  write(folder, { 'level.d.ts': level(22) });
  while (module.top() !== 22) await once(swaps, 'swap');
});

test('what is outstanding is reported by a call that finds nothing changed', async () => {
  const { edit } = await start({ 'm.mjs': 'export let n = 1;' });
  const { stale } = await edit({ 'm.mjs': 'export let n = 2;' });
  assert.equal(stale.length, 1);
  assert.deepEqual((await edit({})).stale, stale);
});

test('an instance that a package has made and kept counts as start-up, and one that it has let go does not', async () => {
  const [first, ...later] = versionsOf(`--- main.mjs
    import { keep, make } from 'container';
    const TTL = «1¦1¦2¦1», label = () => '«a¦a¦a¦b»';
    class Kept { ttl = TTL; constructor() { this.label = label(); } get() { return «1¦2»; } }
    class Passing { n = «1¦2»; }
    const [kept, passing] = [keep(Kept), make(Passing)];
    export const f = () => [kept().get(), passing().n];
    --- node_modules/container/index.js
    exports.keep = (Class, one) => () => (one ??= new Class());
    exports.make = (Class) => () => new Class();`);
  const { module, edit } = await start(first, { instrument: ['main.mjs'] });
  const staleAfter = async (files) => (await edit(files)).stale.map(({ name }) => name);
  assert.deepEqual(module.f(), [1, 1]);
  assert.deepEqual([await staleAfter(later[0]), module.f()], [[], [2, 2]]);
  assert.deepEqual(await staleAfter(later[1]), ['Kept.ttl']);
  assert.deepEqual(await staleAfter(later[2]), ['label']);
});

test('a callback that start-up hands to a package, and a hook of its class, count with what they call', async () => {
  const [first, ...later] = versionsOf(`--- main.mjs
    import { Container, Source } from 'container';
    import { label, price } from './label.mjs';
    class Pages extends Source { getText() { return '«a¦a¦a¦a¦b»'; } getTitle() { return «1¦2»; } }
    const pages = new Pages();
    async function main() {
      const container = new Container();
      container.provide('label', () => label() + '«a¦a¦b¦a»');
      container.on('price', () => price());
      return container;
    }
    export const ready = main();
    export const f = async () => [(await ready).label(), (await ready).price(), pages.text(), pages.getTitle()];
    --- label.mjs
    export const label = () => '«a¦a¦a¦b¦a»', price = () => «1¦2»;
    --- node_modules/container/index.js
    const once = (make, made) => () => (made ??= make());
    exports.Container = class { provide(key, make) { this[key] = once(make); } on(key, each) { this[key] = each; } };
    exports.Source = class { text = once(() => this.getText()); };`);
  const { module, edit } = await start(first, { instrument: ['main.mjs', 'label.mjs'] });
  const staleAfter = async (files) => (await edit(files)).stale.map(({ name }) => name);
  assert.deepEqual(await module.f(), ['aa', 1, 'a', 1]);
  assert.deepEqual([await staleAfter(later[0]), await module.f()], [[], ['aa', 2, 'a', 2]]);
  assert.deepEqual(await staleAfter(later[1]), ["container.provide('label') handler"]);
  assert.deepEqual(await staleAfter(later[2]), ['label']);
  assert.deepEqual(await staleAfter(later[3]), ['Pages.getText']);
});

test('a kept instance counts for the methods that its constructor calls on other objects', async () => {
  const [first, second] = versionsOf(`--- main.mjs
    import { keep } from 'container';
    class Settings { title() { return '«a¦b»'; } }
    class Kept { constructor(settings) { this.settings = settings; this.title = this.settings.title(); } }
    const kept = keep(Kept, new Settings());
    export const f = () => kept().title;
    --- node_modules/container/index.js
    exports.keep = (Class, given, one) => () => (one ??= new Class(given));`);
  const { module, edit } = await start(first, { instrument: ['main.mjs'] });
  assert.equal(module.f(), 'a');
  assert.deepEqual(
    (await edit(second)).stale.map(({ name }) => name),
    ['Settings.title'],
  );
});

for (const extension of ['mjs', 'cts']) {
  test(`a kept instance counts for what its constructor calls in other modules (.${extension})`, async () => {
    const text = `--- main.EXT
      import { keep } from 'container';
      import { format, label } from './label.EXT';
      class Kept { constructor() { this.label = label(); } get() { return format(this.label); } }
      const kept = keep(Kept);
      export const f = () => kept().get();
      --- label.EXT
      import { prefix } from './prefix.EXT';
      export function label() { return prefix() + '«a¦a¦b¦a»'; }
      export function format(text) { return text + '«.¦!»'; }
      --- prefix.EXT
      export function prefix() { return '«1¦1¦1¦2»'; }
      --- node_modules/container/index.js
      exports.keep = (Class, one) => () => (one ??= new Class());`;
    const [first, ...later] = versionsOf(text.replaceAll('EXT', extension));
    const { module, edit } = await start(first, { instrument: [`*.${extension}`] });
    const staleAfter = async (files) => (await edit(files)).stale.map(({ name }) => name);
    assert.equal(module.f(), '1a.');
    assert.deepEqual([await staleAfter(later[0]), module.f()], [[], '1a!']);
    assert.deepEqual(await staleAfter(later[1]), ['label']);
    assert.deepEqual(await staleAfter(later[2]), ['prefix']);
  });
}

test('a syntax error in TypeScript is shown at its column', async () => {
  const text = (sum) => `export const f = (a: number) => {\n  return ${sum};\n};`;
  const { edit } = await start({ 'main.ts': text('a + 1') });
  const { diagnostics } = await edit({ 'main.ts': text('a + * 1') }).then(assert.fail, (error) => error);
  assert.deepEqual([diagnostics[0].line, diagnostics[0].column], [2, 14]);
});

test('an edit may import what the same call adds to a module that has not run', async () => {
  const { loader, module } = await start({ 'main.mjs': 'export const f = () => 1;', 'a.mjs': 'export {};' });
  const texts = (g) => ({ 'main.mjs': `import { g } from './a.mjs'; export const f = () => g();`, 'a.mjs': g });
  await assert.rejects(redefine(loader, texts('export const h = () => 2;')), /export named 'g'/);
  assert.deepEqual((await redefine(loader, texts('export const g = () => 2;'))).stale, []);
  assert.equal(module.f(), 2);
});

test('a rejection names the initialisers whose effects stay', async () => {
  const text = 'let n = 0; export const next = () => ++n;';
  const { edit } = await start({ 'main.mjs': text });
  await assert.rejects(
    edit({ 'main.mjs': `${text} const one = 1, id = next(), other = missing();` }),
    /missing is not defined\. The initialiser of id had run before, and what it did is not undone/,
  );
});

test('a rejection quotes no generated code, though the error does', async () => {
  const { edit } = await start({ 'main.mjs': 'const make = () => {};' });
  for (const [more, message] of [
    ['class B extends make {}', /threw: Class extends value … is not a constructor/],
    ['const o = {}, n = o.missing();', /threw: o\(\.\.\.\)\.missing is not a function/],
  ])
    await assert.rejects(edit({ 'main.mjs': `const make = () => {}; ${more}` }), message);
});
