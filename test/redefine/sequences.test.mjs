// Edits whose outcome depends on what the program, or an earlier save, has done in between.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { start, versionsOf } from '../support/swap.mjs';

test('a new constant that has started something is reported when it goes again', async () => {
  const [first, second] = versionsOf(
    `const every = () => setInterval(() => {}, 1e6).unref(); «¦const timer = every();»`,
  );
  const { edit } = await start(first);
  assert.deepEqual((await edit(second)).stale, []);
  assert.match((await edit(first)).stale[0].reason, /not undone/);
});

for (const separator of ['', `--- a.mjs\n`]) {
  test(`a renamed field that a subclass overrides keeps its value, ${separator ? 'across modules' : 'in one module'}`, async () => {
    const base = 'export class A { «legs¦paws» = 4; count() { return this.«legs¦paws»; } }';
    const derived = 'export class B extends A { «legs¦paws» = 3; }';
    const [first, second] = versionsOf(
      separator ? `import { A } from './a.mjs'; ${derived}\n${separator}${base}` : `${base} ${derived}`,
    );
    const { module, edit } = await start(first);
    const held = Object.assign(new module.B(), { legs: 9 });
    await edit(second);
    assert.equal(held.count(), 9);
    assert.deepEqual([(await edit(first)).stale, held.count()], [[], 9]);
  });
}

test('fields that are renamed and change places keep their own values', async () => {
  const [first, second] = versionsOf(
    `export class P { «x¦py» = 0; «y¦px» = 0; both() { return [this.«x¦px», this.«y¦py»]; } }`,
  );
  const { module, edit } = await start(first);
  const held = Object.assign(new module.P(), { x: 5, y: 6 });
  assert.deepEqual([(await edit(second)).stale, held.both()], [[], [5, 6]]);
});

test('a superclass that is back has left its instances nothing to lack', async () => {
  const [first, second] = versionsOf(`class A { n = 1; } class B {} export class K extends «A¦B» {}`);
  const { module, edit } = await start(first);
  const held = new module.K();
  await edit(second);
  assert.deepEqual([(await edit(first)).stale, held.n], [[], 1]);
  await edit(second);
  const bare = new module.K();
  assert.match((await edit(first)).stale[0].reason, /lack `n`/);
  assert.equal(bare.n, undefined);
});

for (const [name, text] of Object.entries({
  renamed: 'class A {} export class K extends A { «a¦n¦n» = 0; f() { return ++this.«a¦a¦n»; } }',
  'moved up': 'class A { «¦¦n = 0;» } export class K extends A { «n = 0;¦¦» f() { return ++this.n; } }',
})) {
  test(`a field that is ${name} in two saves is reported, and has its value after an undo`, async () => {
    const [first, ...later] = versionsOf(text);
    const { module, edit } = await start(first);
    const held = new module.K();
    held.f();
    for (const files of later) assert.match((await edit(files)).stale[0].reason, /renamed or moved/);
    await edit(first);
    assert.equal(held.f(), 2);
  });
}

test('the callback of a promise that gains a name while it waits gets its new code', async () => {
  const [first, second] = versionsOf(
    `export const after = (gate) => gate.then(«(n) => n + 1¦function done(n) { return n + 2; }»);`,
  );
  const { module, edit } = await start(first);
  let open;
  const answer = module.after(new Promise((resolve) => (open = resolve)));
  assert.deepEqual((await edit(second)).stale, []);
  open(1);
  assert.equal(await answer, 3);
});

test('records lack no key after an undo, if none was made in between', async () => {
  const [first, second] = versionsOf(
    `const all = []; export const f = () => all.push(«{ n: 1 }¦[1]») && all[0]«.n¦[0]»;`,
  );
  const { module, edit } = await start(first);
  module.f();
  await edit(second);
  assert.deepEqual((await edit(first)).stale, []);
});

test('an error in swapped code names an import or a new variable as the source does', async () => {
  const [first, second] = versionsOf(`import { shop } from './a.mjs'; «¦const till = {};»
    export const buy = () => «1¦shop.buy()», pay = () => «1¦till.pay()»;
    --- a.mjs\nexport const shop = {};`);
  const { module, edit } = await start(first);
  await edit(second);
  assert.throws(module.buy, { message: /^shop\S*\.buy is not a function$/ });
  assert.throws(module.pay, { message: /^till\S*\.pay is not a function$/ });
});

test('a closure that swapped code has made finds a global whose name a variable had for a while', async () => {
  const [first, second, third] = versionsOf(`«¦const escape = () => 'own';¦»
    export function make(n) { «¦escape();¦» return () => «n¦escape(n)¦escape(n) + '!'»; }`);
  const { module, edit } = await start(first);
  await edit(second);
  const held = module.make('a b');
  assert.equal(held(), 'own');
  await edit(third);
  assert.equal(held(), 'a%20b!');
});

test('what a start that the host has called does is reported, but not the work that it sets going', async () => {
  const [first, second, third] = versionsOf(`export const all = []; export function turn() { all.push(«1¦2»); }
    export function start() { turn(); «¦¦all.push('started');» }`);
  const { module, edit } = await start(first);
  module.start();
  assert.deepEqual((await edit(second)).stale, []);
  module.turn();
  assert.deepEqual(module.all, [1, 2]);
  assert.match((await edit(third)).stale[0].reason, /set things up/);
});

test('code that was called while a variable was gone finds it again when it is back', async () => {
  const [first, second] = versionsOf(`«let n = 0;¦» export const f = () => ++n;`);
  const { module, edit } = await start(first);
  assert.equal(module.f(), 1);
  await edit(second);
  assert.throws(module.f, ReferenceError);
  assert.deepEqual([(await edit(first)).stale, module.f()], [[], 2]);
});

for (const [name, text] of Object.entries({
  'a default whose setter has not run':
    'const o = { n: «1¦2» }; export function set(n) { o.n = n; } export const f = () => o.n;',
  'a default that a setter gives another value':
    'const o = { n: «1¦2», reset() { this.n = 0; } }; export const f = () => o.n;',
  'a seed that nothing has added to': `const m = new Map([['a', «1¦2»]]); export const put = (k) => m.set(k, 0); export const f = () => m.get('a');`,
  'what runs after a first use that waited': `let one; const make = (n) => n, g = () => «1¦2»;
    export async function f() { one ??= make(await 1); await 0; return g(); }`,
  'what a handler does where a name is not taken': `const all = new Map(), find = (key) => all.get(key), save = (key, n) => all.set(key, n);
    export function f(key = {}) { const old = find(key); if (old) return 409; save(key, 0); return «1¦2»; }`,
  'what a handler stores where a name is not taken': `const all = new Map(), has = (key) => all.has(key);
    function add(key) { all.set(key, 0); return «1¦2»; } export function f(key = {}) { if (has(key)) return 409; return add(key); }`,
  'how ids are made': `const all = new Map(); let next = 0;
    export function f() { const id = «next++¦\`id\${next++}\`»; all.set(id, 0); return «1¦2»; }`,
  'the length of new codes': `const N = «1¦2», all = new Map(), codeFor = (text) => text.slice(0, N);
    export function f() { const code = codeFor('abc'); all.set(code, 0); return code.length; } export const find = (code) => all.get(code);`,
  'the only argument of a set': 'const store = { set: (n) => n }; export const f = () => store.set(«1¦2»);',
  'a method that is ready for a missing property': `class C { up() { «¦this.n = (this.n ?? 0) + 1;» return «1¦2»; } }
    const it = new C(); export const f = () => it.up();`,
  'the parameter that a key is made from, renamed': `const m = new Map(); export function f(«a¦b») { m.set('k' + «a¦b», 0); return «1¦2»; }`,
})) {
  test(`an edit stays live: ${name}`, async () => {
    const [first, second] = versionsOf(text);
    const { module, edit } = await start(first);
    assert.equal(await module.f(), 1);
    assert.deepEqual([(await edit(second)).stale, await module.f()], [[], 2]);
  });
}

test('a field under a symbol leaves the instances when it is removed', async () => {
  const [first, second] = versionsOf('export const S = Symbol(); export class K { «¦[S] = 2;» }');
  const { module, edit } = await start(first);
  const held = new module.K();
  await edit(second);
  assert.equal(held[module.S], 2);
  assert.deepEqual([(await edit(first)).stale, Reflect.ownKeys(held)], [[], []]);
});

for (const [name, text] of Object.entries({
  'a counter in a method that start-up has called': `class A { «¦misses = 0;» get() { «¦this.misses++;» } }
    const a = new A(); a.get(); export const f = () => 1;`,
  'a bound method that becomes an arrow':
    'class A { «m() {}¦m = () => 2;» } const a = new A(), all = [a.m.bind(a)]; export const f = () => 1;',
  'the form of an entry':
    'const all = []; const first = () => all[0]«¦.at(0)»; export const f = () => all.push(«1¦[1]») && first();',
})) {
  test(`an undo leaves nothing stale: ${name}`, async () => {
    const [first, second] = versionsOf(text);
    const { module, edit } = await start(first);
    module.f();
    assert.notDeepEqual((await edit(second)).stale, []);
    assert.deepEqual((await edit(first)).stale, []);
  });
}

test('a key that stored records lack is reported by the save that first asks for it', async () => {
  const [first, second, third] = versionsOf(`import { all } from './a.mjs'; export { open } from './a.mjs';
    export function f() { const it = all.get(0); return it.a«¦¦ + it.b»; }
    --- a.mjs\nexport const all = new Map(); export function open() { all.set(0, { a: 1«¦, b: 2» }); }`);
  const { module, edit } = await start(first);
  module.open();
  assert.deepEqual((await edit(second)).stale, []);
  assert.match((await edit(third)).stale[0].reason, /lack `b`/);
  assert.deepEqual((await edit(first)).stale, []);
});

test('a key that an edit gave an object goes again, whatever else the program has put there', async () => {
  const [first, second] = versionsOf(
    'export const o = { «¦b: 2» }; export function set(key) { o[key] = 1; return o.b; }',
  );
  const { module, edit } = await start(first);
  module.set('a');
  await edit(second);
  assert.deepEqual([(await edit(first)).stale, module.o], [[], { a: 1 }]);
});

test('a report does not call a new name old', async () => {
  const [first, second] = versionsOf(`const o = { «a: 1¦level: 2» }; let n;
    export const f = (it = o) => (n ??= it.«a¦level»);`);
  const { module, edit } = await start(first);
  module.f();
  assert.match((await edit(second)).stale.map(({ reason }) => reason).join(), /an earlier form of `level`/);
});

test('a field that gives way to one which an earlier save added is reported, and an undo finds its value', async () => {
  const [first, second, third] = versionsOf(
    'export class K { «a = 0;¦a = 0; b = 0;¦b = 0;» add() { return ++this.«a¦a¦b»; } }',
  );
  const { module, edit } = await start(first);
  const held = new module.K();
  held.add();
  assert.deepEqual((await edit(second)).stale, []);
  assert.match((await edit(third)).stale[0].reason, /renamed or moved/);
  assert.deepEqual([(await edit(first)).stale, held.add()], [[], 2]);
});

test('a waiting call of a function without a name is not taken for a loop', async () => {
  const [first, second] = versionsOf(`const add = (a) => (b) => a + b;
    export const all = [async (gate) => { await gate; return add(0)(«1¦2»); }];`);
  const { module, edit } = await start(first);
  module.all[0](new Promise(() => {}));
  assert.deepEqual([(await edit(second)).stale, await module.all[0]()], [[], 2]);
});

test('an undo takes a field that had moved to the superclass from its instances', async () => {
  const [first, second] = versionsOf(`class A { «¦rate = 1;» } class B extends A { «rate = 1;¦» }
    const all = [new A(), new B()]; export const f = () => all.map((each) => each.rate);`);
  const { module, edit } = await start(first);
  await edit(second);
  assert.deepEqual(module.f(), [1, 1]);
  assert.deepEqual((await edit(first)).stale, []);
  assert.deepEqual(module.f(), [undefined, 1]);
});
