// Edits to what start-up or a first use has run or read.
import { lasts, seeded, stays, testEdits } from '../../support/edit-table.mjs';

/** The program's start-up is over when `ready` has settled. */
const started = (stale = /top level/) => ({ hold: (m) => () => m.ready.then(m.f), stale });
const later = (wait) => [
  `const all = [], add = () => all.push(«1¦2»); export const f = () => all;
   export const ready = new Promise((done) => { const go = () => done(add()); ${wait} });`,
  started(/^add: the top level/),
];
const lazily = (body) => [
  `const make = () => ({ n: «1¦2» }); let one, done = false; const all = new Map(); class C {}
   function get(key) { ${body} } export const f = () => get('a').n;`,
  stays(/^make: /, 1, 1, 1),
];
const firstUse = (name, text, options) => [
  `a first use ${name}`,
  [
    `const make = () => ({ n: «1¦2» }); let one; ${text} export const f = async () => (await get()).n;`,
    { ...stays(/^make: /, 1, 1, 1), ...options },
  ],
];

testEdits({
  'reported: A function that start-up reached later, or that made a value on first use': {
    'after an await': later('(async () => { await 0; await 0; go(); })();'),
    'in a tick': later('process.nextTick(go);'),
    'in a timer within a timer': later('setTimeout(() => setImmediate(go), 1);'),
    'in the last turn of an interval': later('const timer = setInterval(() => { clearInterval(timer); go(); }, 1);'),
    'the same, cleared by a helper': later(
      'const timer = setInterval(() => { go(); stop(); }, 1); function stop() { clearInterval(timer); }',
    ),
    'in a thenable': later('(async () => { await { then: (resume) => resume(go()) }; })();'),
    'after reading a file': later("import('node:fs').then((fs) => fs.stat('.', go));"),
    'after a child process': later("import('node:child_process').then((c) => c.exec('exit', go));"),
    'when the pipes of a child process close': later(`import('node:child_process').then((c) => {
      const child = c.spawn('echo a', { shell: true }); child.stdout.on('data', () => {}); child.on('close', go); });`),
    'in the answer of a socket': later(`import('node:net').then((net) => {
      const server = net.createServer((peer) => peer.pipe(peer)).listen(0, '127.0.0.1', () => {
        const socket = net.connect(server.address().port, '127.0.0.1');
        socket.write('1');
        socket.once('data', () => { socket.write('2'); socket.once('data', () => { socket.end(); server.close(); go(); }); });
      }); });`),
    'in a top-level for await': `--- main.mjs\nconst all = [], g = () => «1¦2»; for await (const n of [1]) all.push(g()); export const f = () => all;`,
    'below a top-level for await': `--- main.mjs\nconst g = () => «1¦2»; for await (const n of [1]); const n = g(); export const f = () => n;`,
    'a constant that it read': [
      `const N = «1¦2»; let n; export const f = () => n; export const ready = Promise.resolve().then(() => { n = N; });`,
      started(/old `N`/),
    ],
    'a constant that it read in a cycle': [
      `--- main.mjs\nimport { read } from './b.mjs'; export const N = «1¦2»; const n = read(); export const f = () => n;
      --- b.mjs\nimport { N } from './main.mjs'; export const read = () => N;`,
      /old `N`/,
    ],
    'a computed require': `--- main.cjs\nconst { n } = require('./' + 'a.cjs'); exports.f = () => n;\n--- a.cjs\nmodule.exports = { n: «1¦2» };`,
    'a pattern on import()': `--- main.mjs\nconst { n } = await import('./a.mjs'); export const f = () => n;\n--- a.mjs\nexport const n = «1¦2»;`,
    'import() in a callback': [
      `--- main.mjs\nlet n; const main = () => import('./a.mjs').then((m) => { n = m.n; }); export const ready = main(), f = () => n;
      --- a.mjs\nexport const n = «1¦2»;`,
      started(/import\('\.\/a\.mjs'\)/),
    ],
    'a static, through the constructor': `import { A } from './a.mjs'; class B extends A { static n = «1¦2»; } const b = new B(); export const f = () => b.n;
      --- a.mjs\nexport class A { constructor() { this.n = this.constructor.n; } }`,
    'a default on a prototype': `function A() { this.n = this.k; } A.prototype.k = «1¦2»; const a = new A(); export const f = () => a.n;`,
    'exports that it listed': `import * as lib from './a.mjs'; const all = []; for (const key in lib) all.push(key); export const f = () => all;
      --- a.mjs\nexport const a = 1; «¦export const b = 2;»`,
    'a prototype that it listed': `class A { «¦m() {}» } const all = []; all.push(...Object.getOwnPropertyNames(A.prototype)); export const f = () => all;`,
    'a class that it mixed in': `class A { «¦m() {}» } const namesOf = (C) => Object.getOwnPropertyNames(C.prototype), all = namesOf(A); export const f = () => all;`,
    'a prototype that it copied': `function A() {} «¦A.prototype.m = function () {};» const o = {}; Object.assign(o, A.prototype); export const f = () => typeof o.m;`,
    'the length that it read': `function g(a«¦, b») {} const all = []; all.push(g.length); export const f = () => all;`,
    'the length of a method that it passed on': `class C { static m(a«¦, b») {} } const all = [], use = (g) => all.push(g.length); use(C.m); export const f = () => all;`,
    'the same, in a literal': `const o = { m(a«¦, b») {} }, all = [], use = (g) => all.push(g.length); use(o.m); export const f = () => all;`,
    'the name that it read': `function «g¦h»() {} const all = [], use = (it) => all.push(it.name); use(«g¦h»); export const f = () => all;`,
    'the kind that it asked for': [
      `«¦async »function g() {} const all = []; all.push(g.constructor.name === 'AsyncFunction'); export const f = () => all;`,
      { stale: /^g: .*async/, ...lasts },
    ],
    'a method that it has replaced, removed': `class A { «m() { return 1; }¦» } A.prototype.m = () => 2; export const f = () => 1;`,
    'the text that it read': [
      `const g = («a¦b») => 1, all = []; all.push(String(g)); export const f = () => all;`,
      /^g: .*its text/,
    ],
    'the parameters of a class whose text it read': [
      `export class K { constructor(«a¦b») {} f() { return 1; } } const all = []; all.push(String(K));`,
      /^K.constructor: .*its text/,
    ],
    'what a handler takes from its parameter, where a package has read that at the first request': [
      `--- main.mjs\nimport { route } from 'router'; export const f = route((c) => «'hello'¦c.query»);
      --- node_modules/router/index.js
      exports.route = (handler) => { let needs; return () => handler((needs ??= /query/.exec(handler) ?? []).length ? { query: 1 } : {}); };`,
      /its text has been read/,
    ],
    'a cache that is filled by a method of its own': [
      `class Cache extends Map { put(key, it) { this.set(key, it); return it; } } const all = new Cache(), make = () => «1¦2»;
      const get = (key) => all.get(key) ?? all.put(key, make()); export const f = () => get('a');`,
      stays(/^make: /, 1, 1, 1),
    ],
    'a lookup that throws where it misses': [
      `const all = new Map(), make = () => «1¦2», read = (key) => all.get(key).it, write = (key, it) => all.set(key, { it }) && it;
      function get(key) { try { return read(key); } catch { return write(key, make()); } } export const f = () => get('a');`,
      stays(/^make: /, 1, 1, 1),
    ],
    'an answer that a middleware keeps': [
      `const all = new Map(), make = () => «1¦2»;
      function cached(key, res, next) { if (all.has(key)) return res.send(all.get(key));
        const { send } = res; res.send = (body) => { all.set(key, body); return send(body); }; return next(); }
      export function f() { const res = { send: (body) => body }; return cached('a', res, () => res.send(make())); }`,
      stays(/^make: /, 1, 1, 1),
    ],
    "a subclass's static, which a first use has read through an inherited getter": [
      `class Model { static get source() { return this.table; } static sql() { return (this.text ??= 'from ' + this.source); } }
      class User extends Model { static table = '«users¦people»'; } export const f = () => User.sql();`,
      /old `table`/,
    ],
    'the name of a class, which its instance has kept': [
      `class Service { tag = this.constructor.name; } class «Mail¦Post» extends Service {} const it = new «Mail¦Post»(); export const f = () => it.tag;`,
      /old `name`/,
    ],
    'the bound of a pool': [
      'const SIZE = «2¦1», pool = []; export function f() { while (pool.length < SIZE) pool.push({}); return pool.length; }',
      stays(/old `SIZE`/, 2, 2, 2),
    ],
    'a handler beside an option that caches it': [
      `const action = { cache: true, handler() { return «1¦2»; } }; export const f = () => action.handler();`,
      /`cache` may have called it/,
    ],
    'the initialiser of a field that has been renamed since': [
      `class Q { «tries¦attempts¦attempts» = «2¦2¦4»; } const q = new Q(); export const f = () => q.«tries¦attempts¦attempts»;`,
      { stale: /^Q.attempts: /, ...lasts },
    ],
    'the constant of a field that is renamed in the same save': [
      `const N = «2¦4»; class Q { «tries¦attempts» = N; } const q = new Q(); export const f = () => q.«tries¦attempts»;`,
      /old `N`/,
    ],
    'a table from which a connection has got its listeners': [
      `const handlers = { say() {}«¦, ping() {}» }, names = [], socket = { on: (name) => names.push(name) };
      export function seed() { for (const [name, g] of Object.entries(handlers)) socket.on(name, g); } export const f = () => names;`,
      seeded(/^seed: .*old `handlers`/),
    ],
    'a record of the last key and its value': lazily('if (one?.key !== key) one = { key, it: make() }; return one.it;'),
    'what an object makes where it has found nothing': [
      `import { schemas } from './a.mjs'; export const f = () => (schemas.find('a') ?? schemas.compile({ id: 'a', min: «1¦2» })).min;
      --- a.mjs\nconst all = {}; export const schemas = { find: (id) => all[id], compile: (it) => (all[it.id] = it) };`,
      stays(/^f: /, 1, 1, 1),
    ],
    'a value that a callback writes under the key that has missed': [
      `const all = {}, make = () => «1¦2», cache = { read: (key) => all[key], write: (key, it) => (all[key] = it) };
      function get(key, res) { const hit = cache.read(key); if (hit) return hit; res.end = (it) => cache.write(key, it); return res.end(make()); }
      export const f = () => get('a', {});`,
      stays(/^make: /, 1, 1, 1),
    ],
    "a host's call of main": [
      'let port; export function main() { port = «80¦81»; } export const f = () => port;',
      { hold: (m) => m.main() ?? m.f, stale: /^main: / },
    ],
    "a host's call of a server's start": [
      `class ChatServer { routes = []; start() { this.routes.push('«/a¦/b»'); } } export const it = new ChatServer(); export const f = () => it.routes;`,
      { hold: (m) => m.it.start() ?? m.f, stale: /^ChatServer.start: / },
    ],
    'a helper that loads for another key': [
      `let current, words; function load(key) { words = [key + «1¦2»]; current = key; }
      function get(key) { if (key !== current) load(key); return words[0]; } export const f = () => get('a');`,
      stays(/^load: /, 'a1', 'a1', 'a1'),
    ],
    'a pool that a helper fills': [
      `const idle = []; function spawn() { idle.push({ n: «1¦2» }); } export function f() { while (idle.length < 2) spawn(); return idle[0].n; }`,
      stays(/^spawn: /, 1, 1, 1),
    ],
    'a pool that is asked for its length': [
      `const idle = [], make = () => ({ n: «1¦2» }); export function f() { const it = idle.length ? idle.pop() : make(); idle.push(it); return it.n; }`,
      stays(/^make: /, 1, 1, 1),
    ],
    'a private static that it read through a method': [
      'class R { static #n = «1¦2»; static who() { return R.#n; } } const who = R.who(); export const f = () => who;',
      stays(/old `R`/, 1, 1, 1),
    ],
    'a private static that a field of its instance read': [
      'class R { static #n = «1¦2»; n = R.#n; } const it = new R(); export const f = () => it.n;',
      stays(/old `R`/, 1, 1, 1),
    ],
    ...Object.fromEntries(
      Object.entries({
        'the inner name of a class': 'const R = class Q { static n = «1¦2»; v = Q.n; }; const it = new R().v;',
        super:
          'class A { static n = «1¦2»; } class R extends A { static who() { return super.n; } } let it; it = R.who();',
        'a pattern':
          'class R { static n = «1¦2»; constructor() { const { n } = this.constructor; this.v = n; } } const it = new R().v;',
        'a symbol': 'const S = Symbol(); class R { static [S] = «1¦2»; } const read = () => R[S], it = read();',
      }).map(([name, text]) => [
        `a static that it read through ${name}`,
        [`${text} export const f = () => it;`, stays(/old /, 1, 1, 1)],
      ]),
    ),
    'an exported object that it spread': [
      '--- main.cts\nexport const D = { n: «1¦2» }; const copy = () => ({ ...D }), it = copy(); export const f = () => it.n;',
      stays(/^copy: .*old `D`/m, 1, 1, 1),
    ],
    'an object in a list that has a computed element too': [
      `const N = 1, guest = { id: '«a¦b»' }, all = [guest, { id: N + 1 }], ids = []; for (const { id } of all) ids.push(id); export const f = () => ids[0];`,
      stays(/old `all`/, 'a', 'a', 'a'),
    ],
    'an index that a helper builds until its count is right': [
      `const docs = [1], index = []; let built = 0;
      function ensure() { if (built === docs.length) return; for (const doc of docs) index.push(doc + «1¦2»); built = docs.length; }
      export function f() { ensure(); return index[0]; }`,
      stays(/^ensure: /, 2, 2, 2),
    ],
    'a list by which such a helper has left something out': [
      `const docs = ['a'], skipped = [«'a'¦»], index = []; let built = 0;
      function ensure() { if (built === docs.length) return; for (const doc of docs) if (!skipped.includes(doc)) index.push(doc); built = docs.length; }
      export function f() { ensure(); return index.length; }`,
      stays(/^ensure: .*old `skipped`/, 0, 0, 0),
    ],
    'a property of a loop variable, which an import fills': [
      `import { join } from './a.mjs'; const all = [{ path: 'a' }]; export function f() { for (const it of all) return (it.full ??= join(it.path, «1¦2»)); }
      --- a.mjs\nexport const join = (a, b) => a + b;`,
      stays(/^f: /, 'a1', 'a1', 'a1'),
    ],
    'a property that is made from another of its object': [
      `const all = [{ path: 'a' }]; export function f() { for (const it of all) return (it.full ??= it.path + «1¦2»); }`,
      stays(/^f: /, 'a1', 'a1', 'a1'),
    ],
    'a pool in a queue': [
      `const free = { all: [], dequeue() { return this.all.shift(); }, enqueue(it) { this.all.push(it); } }, make = () => [«1¦2»];
      export function f() { const it = free.dequeue() ?? make(); free.enqueue(it); return it[0]; }`,
      stays(/^make: /, 1, 1, 1),
    ],
    'what the first case of a switch calls': [
      `const all = []; function load() { all.push(«1¦2»); } let state = 'new';
      export function f() { switch (state) { case 'new': load(); state = 'up'; } return all[0]; }`,
      stays(/^load: /, 1, 1, 1),
    ],
    'a store that is asked twice before a write': [
      `import { store } from './a.mjs'; const make = () => «1¦2»;
      function get(key) { if (store.hasItem(key)) return store.getItem(key); const it = make(); store.setItem(key, it); return it; } export const f = () => get('a');
      --- a.mjs\nconst all = new Map(); export const store = { hasItem: all.has.bind(all), getItem: all.get.bind(all), setItem: all.set.bind(all) };`,
      stays(/^make: /, 1, 1, 1),
    ],
    'an empty list that a helper is given to fill': [
      `const names = []; function fill(list) { list.push(«1¦2»); } export function f() { if (names.length === 0) fill(names); return names[0]; }`,
      stays(/^fill: /, 1, 1, 1),
    ],
    'a fallback that it then stores': lazily('const it = all.get(key) ?? make(); all.set(key, it); return it;'),
    'an object for a pool': `class Pool { free = []; take() { return this.free.pop() ?? { n: «1¦2» }; } give(it) { this.free.push(it); } }
      const pool = new Pool(); export function f() { const it = pool.take(); pool.give(it); return it.n; }`,
    'a subscriber that takes one event': `let n; const all = [], take = () => ({ subscribe: (g) => all.unshift(g) });
      take(1).subscribe(() => { n = «1¦2»; }); export const f = () => all[0]() ?? n;`,
    ...Object.fromEntries(
      Object.entries({
        'an init that the host calls': ['export function init() { n = «1¦2»; }', /^init: .*set things up/],
        'what such an init calls': ['const g = () => «1¦2»; export const init = () => { n = g(); };', /^g: /],
        'what it reads': ['const N = «1¦2»; export function init() { n = N; }', /^init: .*old `N`/],
      }).map(([name, [text, stale]]) => [
        name,
        [`let n; ${text} export const f = () => n;`, { hold: (m) => m.init() ?? m.f, stale }],
      ]),
    ),
    'the name of a class that a package was given': [
      `--- main.mjs\nimport { add, names } from 'registry'; class «A¦B» {} add(«A¦B»); export const f = () => names;
      --- node_modules/registry/index.js\nexports.names = []; exports.add = (C) => exports.names.push(C.name);`,
      /an earlier form of `B`/,
    ],
    'the keys that a frozen object gave': `const E = Object.freeze({ a: '«a¦c»', b: 'b' }), table = { [E.a]: () => 1, [E.b]: () => 2 }, all = [];
      all.push(...Object.keys(table)); export const f = () => all;`,
    'the name of a function that a package of another module was given': [
      `--- main.mjs\nimport { add, names } from 'registry'; import { «a¦b» } from './a.mjs'; add(«a¦b»); export const f = () => names;
      --- a.mjs\nexport const «a¦b» = () => 1;
      --- node_modules/registry/index.js\nexports.names = []; exports.add = (g) => exports.names.push(g.name);`,
      /^add\(/,
    ],
    'a prototype that a computed require gave': `--- main.cjs\nconst C = require('./' + 'a.cjs'), all = []; all.push(Object.getOwnPropertyNames(C.prototype)); exports.f = () => all;
      --- a.cjs\nclass A { «¦m() {}» } module.exports = A;`,
    'a prototype that a first use listed': `let all; class A { «¦m() {}» } const namesOf = (C) => (all ??= Object.getOwnPropertyNames(C.prototype)); export const f = () => namesOf(A);`,
    'the superclass that it tested for': [
      `class A {} class B {} class C extends «A¦B» {} const all = []; all.push(new C() instanceof A); export const f = () => all;`,
      /^C: .*instanceof/,
    ],
    'the kind of a method that it asked for': [
      `class C { «¦async »m() {} } const all = []; all.push(C.prototype.m.constructor.name); export const f = () => all;`,
      { stale: /^C.m: .*async/, ...lasts },
    ],
    'what a get-or-create helper is given': `const all = new Map(); function upsert(map, key, make) { let it = map.get(key); if (!it) map.set(key, (it = make())); return it; }
      export const f = () => upsert(all, 'a', () => «1¦2»);`,
    'a handler with the option lazy': `const all = [], use = (g) => all.push(g); use(() => «1¦2», { lazy: true }); export const f = () => all[0]();`,
    'the default of a parameter that a singleton keeps': `const N = «1¦2»; let one; function get(n = N) { if (!one) one = { n }; return one; } export const f = () => get().n;`,
    'the same, written out': `let one; const get = ({ n = «1¦2» } = {}) => (one ??= [n]); export const f = () => get();`,
    'an index behind a dirty flag': `let isDirty = true, all; function rebuild() { all = new Map(); all.set('a', «1¦2»); isDirty = false; }
      export function f() { if (isDirty) rebuild(); return all.get('a'); }`,
    'the first turn of a counter': `const state = { turn: 0 }; function load(n) { state.level = [n, «1¦2»]; }
      export function f() { if (state.turn++ === 0) load(0); return state.level; }`,
    'a call that asks for a cache': `const TEXT = '«a¦b»', render = (text) => text; export const f = () => render(TEXT, { cache: true });`,
    'an anonymous function, by what holds it': [
      `const all = (() => [«1¦2»])(); export const f = () => all;`,
      /^all\/<anonymous>: /,
    ],
    'the same, by what takes it': [
      `const all = []; [1].forEach(() => all.push(«1¦2»)); export const f = () => all;`,
      /^forEach\(\) callback: /,
    ],
    'a field that is the hook of a package': [
      `--- main.mjs\nimport { Engine } from 'engine'; class Own extends Engine { readFile = () => «1¦2»; } const own = new Own(); export const f = () => own.text();
      --- node_modules/engine/index.js\nexports.Engine = class { text() { return this['read' + 'File'](); } };`,
      /^Own.readFile: `Engine`/,
    ],
    'a set that a callback fills while it is empty': `const all = new Set(); export function f() { if (!all.size) [«1¦2»].forEach((n) => all.add(n)); return [...all]; }`,
    'a registry that is filled through a method of its own': `import { engine } from './a.mjs'; const text = () => «1¦2»;
      export function f() { if (!engine.knows('a')) engine.learn('a', text()); return engine.knows('a'); }
      --- a.mjs\nconst all = {}; export const engine = { knows: (key) => all[key], learn(key, it) { all[key] = it; } };`,
    'an object that joins the registry which lacked it': `const registry = { all: [], find() { return this.all[0]; } }; class C { constructor(n, to) { this.n = n; to.all.push(this); } }
      export const f = () => (registry.find() ?? new C(«1¦2», registry)).n;`,
    'a catch block that goes through a local': lazily(
      'try { one.n; } catch { const it = make(); one = it; } return one;',
    ),
    'the recipe that a keyed cache is given': `const all = {}; function get(key, options) { return (all[key] ??= [options.n]); } export const f = () => get('a', { n: «1¦2» });`,
    'a list of records, one of them named': `const A = { n: «1¦2» }, list = [A, { n: A.n * 2 }], all = []; for (const { n } of list) all.push(n); export const f = () => all;`,
    ...Object.fromEntries(
      Object.entries({ directly: 'new Engine(new Own())', 'by a variable': 'new Engine(own)' }).map(
        ([name, engine]) => [
          `the hook of an instance that a package was given ${name}`,
          [
            `--- main.mjs\nimport { Engine } from 'engine'; class Own { getSource() { return «1¦2»; } }
          const own = new Own(), engine = ${engine}; export const f = () => engine.text();
          --- node_modules/engine/index.js\nexports.Engine = class { constructor(it) { this.text = () => it['get' + 'Source'](); } };`,
            /^Own.getSource: `Engine`/,
          ],
        ],
      ),
    ),
    'what an instance refreshes from its other properties': `class C { at = 0; base = 1; get() { if (Date.now() - this.at > 1e6) this.refresh(); return this.n; }
      refresh() { this.n = this.base + «1¦2»; this.at = Date.now(); } } const c = new C(); export const f = () => c.get();`,
    'a constant that it read, which becomes an import': [
      `«const rate = 2;¦import { rate } from './a.mjs';» const all = []; all.push(rate); export const f = () => all;
      --- a.mjs\nexport const rate = 4;`,
      /old `rate`/,
    ],
    'what such a refresh hands to an array': `const gross = (n) => n * «1¦2»; class C { at = 0; get() { if (Date.now() - this.at > 1e6) this.refresh(); return this.all; }
      refresh() { this.all = [1].map(gross); this.at = Date.now(); } } const c = new C(); export const f = () => c.get();`,
    'an operator of a pipe that replays': [
      `const pipe = (g) => g, map = (g) => g, shareReplay = () => {}; export const f = pipe(map(() => «1¦2»), shareReplay(1));`,
      /`shareReplay` may have called it/,
    ],
    'a singleton': [`let one; export const f = () => (one ??= { n: «1¦2» }).n;`, stays(/`one` on first use/, 1, 1, 1)],
    'a singleton, from a local': `let one; export function f() { const n = «1¦2»; if (!one) one = { n }; return one.n; }`,
    'a singleton, from a constant': [
      `const N = «1¦2»; let one; export const f = () => (one ||= { n: N }).n;`,
      /old `N` on first use/,
    ],
    'what an instance keeps': `export class K { f() { return (this.one ??= [«1¦2»]); } }`,
    'the argument of a singleton': `import { get } from './a.mjs'; export const f = () => get({ n: «1¦2» }).n;\n--- a.mjs\nlet one; export const get = (options) => (one ??= { ...options });`,
    'the maker of what another module holds': `import { state } from './a.mjs'; const make = () => «1¦2»;
      export function f() { if (!state.n) state.n = make(); return state.n; }\n--- a.mjs\nexport const state = {};`,
    'what a library keeps': `const all = {}, memoize = (g) => g, load = () => «1¦2»; export const f = memoize(load);`,
    'the same, under another name': `import { memoize as keep } from './a.mjs'; export const f = keep(() => «1¦2»);
      --- a.mjs\nexport const memoize = (g) => g;`,
    'the same, by the name of its module': `import keep from './memoize.mjs'; export const f = keep(() => «1¦2»);
      --- memoize.mjs\nexport default (g) => g;`,
    'the same, wrapped': `const wrap = (g) => g, provider = { useFactory: wrap(() => «1¦2») }; export const f = () => provider.useFactory();`,
    'the maker of what a container keeps': `const make = () => «1¦2»; export class K { all = new Map(); f(key) { if (!this.all.has(key)) this.all.set(key, make()); return this.all.get(key); } }`,
    'the maker of a singleton': lazily('return (one ??= make());'),
    'the same, behind a test': lazily('if (one === undefined) { key\n make()\n one = make(); } return one;'),
    'the same, behind a return': lazily('if (one) return one; const made = make(); return (one = made);'),
    'the same, in a static': lazily('return C.one || (C.one = make());'),
    'the same, in a cache': lazily(
      'let found = all.get(key); if (!found) all.set(key, (found = make())); return found;',
    ),
    'the same, behind a flag': lazily('if (!done) { done = true; one = make(); } return one;'),
    'a value that a helper makes': `let c; function init() { c = { n: «1¦2» }; } function get() { if (!c) init(); return c; }
      export const f = () => get().n;`,
    'the same, in a method that waits': `class D { ready = false; async open() { await 0; this.n = «1¦2»; this.ready = true; }
      async get() { if (!this.ready) await this.open(); return this.n; } } const d = new D(); export const f = () => d.get();`,
    'a case of a switch': `let state = 0, n; export function f() { switch (state++) { case 0: n = «1¦2»; } return n; }`,
    'a loop that fills a pool': `const pool = []; export function f() { while (pool.length < 2) pool.push(«1¦2»); return pool[0]; }`,
    'a catch block': lazily('try { one.n; } catch { one = make(); } return one;'),
    'a test in another function': lazily('if (!Boolean(one)) one = make(); return one;'),
    'a helper after ||': `let c; function init() { c = «1¦2»; } export function f() { c || init(); return c; }`,
    'a condition without spaces': lazily('return one?one:(one=make());'),
    'a flag that starts as true': `let first = true, n; export function f() { if (first) { n = «1¦2»; first = false; } return n; }`,
    'a flag beside the value, behind a return': lazily('if (done) return one; done = true; return (one = make());'),
    'a flag beside the value of an instance': `class D { up() { if (this.ready) return this; this.n = «1¦2»; this.ready = true; return this; } }
      const d = new D(); export const f = () => d.up().n;`,
    'a getter with a flag': `class D { get n() { return this.done ? this.kept : this.load(); } load() { this.done = true; return (this.kept = «1¦2»); } }
      const d = new D(); export const f = () => d.n;`,
    'a condition that keeps the old value': lazily('one = one ? one : make(); return one;'),
    'the last result': lazily('if (key !== C.key) { C.key = key; one = make(key); } return one;'),
    'a value that expires': lazily(
      'if (!(C.until > Date.now())) { one = make(key); C.until = Date.now() + 1e6; } return one;',
    ),
    'what a package is given to ask once': `--- main.mjs\nimport { defer } from 'later'; const g = defer(() => «1¦2»); export const f = () => g();
      --- node_modules/later/index.js\nexports.defer = (g) => g;`,
    'a test for an own property': lazily("if (!Object.hasOwn(C, 'one')) C.one = make(); return C.one;"),
    'an optional call': lazily('one ??= make?.(); return one;'),
    'a getter that it reads': `const o = { get n() { return «1¦2»; } }; let one; export const f = () => (one ??= [o.n]);`,
    'a state that a helper sets': `let state = 'new', n; function up() { n = «1¦2»; state = 'up'; } export function f() { if (state !== 'up') up(); return n; }`,
    'the trap of a proxy': `const o = new Proxy({}, { get: (all, key) => (key in all ? all[key] : (all[key] = «1¦2»)) }); export const f = () => o.n;`,
    'a function that takes itself away': `let n, init = () => { n = «1¦2»; init = null; }; export const f = () => init?.() ?? n;`,
    'a closure that counts its calls': `const keep = (g) => { let one, n = 0; return () => (n++ ? one : (one = g())); }; export const f = keep(() => «1¦2»);`,
    'a singleton whose function is renamed and edited': `let one; const «g¦h» = () => (one ??= «1¦2»); export const f = () => «g¦h»();`,
    'what an unknown function of a package is given': [
      `--- main.mjs\nimport { Engine } from 'engine'; const source = { load: (name) => «1¦2» }, engine = new Engine(source); export const f = () => engine.get('a');
      --- node_modules/engine/index.js\nexports.Engine = class { constructor(source) { this.get = source.load; } };`,
      /`Engine` may have called it/,
    ],
    'a hook that a framework looks for': `class S { «¦onModuleInit() {}» } const all = []; all.push(new S()); export const f = () => 1;`,
    'a re-export that it listed': `import * as lib from './a.mjs'; const all = []; all.push(...Object.values(lib)); export const f = () => all;
      --- a.mjs\nconst x = 1, y = 2; export { «x¦y» as n };`,
    'the lengths that it listed': `const o = { m(a«¦, b») {} }, all = []; for (const key in o) all.push(o[key].length); export const f = () => all;`,
    'a decorated method, renamed': `--- main.cts\nconst twice = (t: any, k: any, d: any) => { const g = d.value; d.value = () => 2 * g(); };
      class C { @twice «a¦b»() { return 1; } } export const f = () => new C().«a¦b»();
      --- tsconfig.json\n{ "compilerOptions": { "experimentalDecorators": true } }`,
    'the decorators of a class': [
      `--- main.cts\nconst tag = (n: number): any => () => {};\n@tag(«1¦2») class C {\n} export const f = () => 1;
      --- tsconfig.json\n{ "compilerOptions": { "experimentalDecorators": true } }`,
      /^the decorators of C: /,
    ],
    'an export of CommonJS, renamed and edited': `--- main.cjs\nconst { «g¦h» } = require('./a.cjs'), all = []; all.push(«g¦h»); exports.f = () => all[0]();
      --- a.cjs\nexports.«g = () => 1¦h = () => 2»;`,
    'a method behind any test': `class D { isUp() { return this.n > 0; } up() { this.n = «1¦2»; } get() { if (!this.isUp()) this.up(); return this.n; } }
      const d = new D(); export const f = () => d.get();`,
    'a setter behind a test': `let n; const get = () => n, set = (it) => { n = it; }; export function f() { if (!get()) set(«1¦2»); return n; }`,
    'a box that a helper fills': `const box = {}, ensure = (it, make) => it.n || (it.n = make()); export const f = () => ensure(box, () => «1¦2»);`,
    'an object that is filled while it is empty': `const o = {}; export function f() { if (!Object.keys(o).length) Object.assign(o, { n: «1¦2» }); return o.n; }`,
    'a method that replaces itself by name': `const o = { get() { const n = «1¦2»; o.get = () => n; return n; } }; export const f = () => o.get();`,
    'a function that hands its place to another': `let n, step = init; function init() { n = «1¦2»; step = () => {}; } export const f = () => step() ?? n;`,
    'a queue that is drained': `let n; const all = [() => { n = «1¦2»; }]; export function f() { for (const g of all.splice(0)) g(); return n; }`,
    'a weak reference': lazily('let it = one?.deref(); if (!it) one = new WeakRef((C.held = it = make())); return it;'),
    'what an imported function calls, where a keeper has that': `import { load } from './a.mjs'; const memoize = (g) => g; export const f = memoize(load);
      --- a.mjs\nconst N = «1¦2», n = () => N; export const load = () => n();`,
    'a bound method that a keeper has': `const memoize = (g) => g; export class K { constructor() { this.f = memoize(this.f.bind(this)); } f() { return «1¦2»; } }`,
    'a renamed property that it has filled': [
      `export class K { f() { return (this.«a¦b» ??= 1); } }`,
      {
        hold: (m) => {
          new m.K().f();
          return () => 1;
        },
      },
    ],
    'the order of the methods that it listed': `class C { «a() {} b() {}¦b() {} a() {}» } const all = []; all.push(Object.getOwnPropertyNames(C.prototype)); export const f = () => all;`,
    'a record of a container': `const all = new Map([['a', { make: () => «1¦2» }]]);
      export function f() { const entry = all.get('a'); return (entry.value ??= entry.make()); }`,
    'a list that a helper fills while it is empty': `const all = [], build = () => all.push(«1¦2»); export function f() { if (all.length === 0) build(); return all; }`,
    'a static that a container reads': `import { get } from './a.mjs'; class S { static n = «1¦2»; } export const f = () => get(S);
      --- a.mjs\nconst all = new Map(); export function get(K) { if (!all.has(K)) all.set(K, K.n); return all.get(K); }`,
    'a hook that a container looks for': `class S { «¦init() { this.n = 1; }» } let one; export function f() { if (!one) { one = new S(); one.init?.(); } return one.n; }`,
    'a static that a subclass inherits': `class A { «¦static id = 1;» } class B extends A {} const all = [], use = (K) => all.push(K.id); use(B); export const f = () => all;`,
    'a method that it took by a string': `class A { m() { return 1; } } class B extends A { «¦m() { return 2; }» }
      const b = new B(), all = ['m'].map((key) => b[key].bind(b)); export const f = () => all[0]();`,
    'a hook for the start that the first request runs': `let n, hook; const app = { addHook(_, g) { hook = g; } };
      app.addHook('onReady', () => { n = «1¦2»; }); export const f = () => hook() ?? n;`,
    'an element of a table': `const all = [{}], make = () => «1¦2»; export function f() { for (const each of all) return (each.n ??= make()); }`,
    'an element that is found': `const all = [{}], make = () => «1¦2»; export function f() { const it = all.find(Boolean); if (!it.n) it.n = make(); return it.n; }`,
    'an element that is handed over': `const all = [{}], make = () => «1¦2»; export const f = () => all.map((it) => (it.n ||= make()));`,
    'a state that is reached once': `let state = 'idle', n; export function f() { if (state !== 'ready') { n = «1¦2»; state = 'ready'; } return n; }`,
    'a constant behind a getter': `const N = «1¦2», o = { in: { n: N }, get n() { return this.in.n; } }; let kept; export const f = () => (kept ??= [o.n]);`,
    'a getter that replaces itself': `const o = { get n() { Object.defineProperty(this, 'n', { value: «1¦2» }); return this.n; } }; export const f = () => o.n;`,
    'the same, by deleting itself': `const N = «1¦2», o = { get n() { delete this.n; return (this.n = N); } }; export const f = () => o.n;`,
    'the same, in a descriptor': `const o = {}, put = (key, make) => Object.defineProperty(o, key, { configurable: true,
      get() { return Object.defineProperty(o, key, { value: make() })[key]; } }); put('n', () => «1¦2»); export const f = () => o.n;`,
    'a function that replaces itself': `function g() { const n = «1¦2»; g = () => n; return n; } export const f = () => g();`,
    'a property that is defined once': lazily(
      "if (!C.one) Object.defineProperty(C, 'one', { value: make() }); return C.one;",
    ),
    'a rename and an edit, undone at once': `const «g¦h¦h» = () => «1¦1¦2», n = «g¦h¦h»(); export const f = () => n;`,
    'an import that is renamed and edited': `import { «g¦h» } from './a.mjs'; const n = «g¦h»(); export const f = () => n;
      --- a.mjs\nexport const «g = () => 1¦h = () => 2»;`,
    'a key that it copied, renamed': `const o = { «a¦c»: 1, b: 2 }, all = {}; Object.assign(all, o); export const f = () => all;`,
    'a function in a literal that it copied, replaced': `«¦function g() { return 2; }» const o = { g«: () => 1¦» }, all = {}; Object.assign(all, o); export const f = () => all.g();`,
    'a constructor that moves to another module': `«import { A } from './a.mjs';¦function A() {} A.n = 1; A.prototype.m = () => 2;» export const f = () => A.prototype.m();
      --- a.mjs\n«export function A() {} A.n = 1; A.prototype.m = () => 1;¦»`,
    'a singleton that is back, but not its constant': `const N = «1¦2¦2»; «let one;¦¦let one;» export const f = () => «(one ??= [N])¦N¦(one ??= [N])»;`,
    'one of two constants undone': [
      `const A = «1¦2¦1», B = «1¦2¦2», all = []; all.push(A + B); export const f = () => all;`,
      /old `/,
    ],
    'one of two properties undone': `const o = { a: «1¦2¦1», b: «1¦2¦2» }, all = []; all.push({ ...o }); export const f = () => all;`,
    'a statement undone, but not its constant': `const A = «1¦2¦2», all = []; all.push(«A¦0¦A»); export const f = () => all;`,
    'a function undone, but not its constant': `const A = «1¦2¦2», g = () => «A¦0¦A», n = g(); export const f = () => n;`,
    'a function that is back, but not its constant': `const A = «1¦2¦2»«, g = () => A¦¦, g = () => A», n = «g()¦0¦g()»; export const f = () => n;`,
    'a method that is back, but not its constant': `const A = «1¦2¦2»; class C { «static g() { return A; }¦¦static g() { return A; }» } const n = C.g?.(); export const f = () => n;`,
    'an initialiser that is back, but not its constant': `const A = «1¦2¦2», g = (k) => k; «const n = g(A);¦¦const n = g(A);» export const f = () => typeof n === 'number' && n;`,
    'a constant that it read, renamed and edited': `const «A = 1¦B = 2», g = () => «A¦B», n = g(); export const f = () => n;`,
    'a function that it kept, renamed and edited': `const «g = () => 1¦h = () => 2», all = []; const add = () => all.push(«g¦h»); add(); export const f = () => all[0]();`,
    'a list of functions that it called': `const steps = [«¦() => 0, »() => 1], run = () => steps.map((g) => g()), all = run(); export const f = () => all;`,
    'a function undone after a new initialiser ran it': [
      `const g = () => «1¦2¦2¦1», a = g(); «¦¦const b = g();» export const f = () => a;`,
      lasts,
    ],
    ...Object.fromEntries(
      Object.entries({
        "in a parameter's default": 'const get = (it = (one ??= make())) => it;',
        'in the default of a pattern': 'function get({ it = (one ||= make()) } = {}) { return it; }',
        "in a generator's default":
          'function* all(it = (one ??= make())) { yield it; } const get = () => all().next().value;',
        "in a field's initialiser": 'class C { it = (one ??= make()); } const get = () => new C().it;',
        'in a constructor':
          'class C { constructor() { if (!one) one = make(); this.it = one; } } const get = () => new C().it;',
        'by a constructor that keeps its instance': `class C { constructor() { if (one) return one; one = this; this.n = make().n; } }
          const get = () => new C();`,
        'once an operand has come': 'const get = async () => (one ??= make(await 0, await 1));',
        'in a callback': `function ask(done) { if (one) return done(one); setImmediate(() => { one = make(); done(one); }); }
          const get = () => new Promise(ask);`,
        'after a promise':
          'const get = () => { return one ? Promise.resolve(one) : Promise.resolve().then(() => (one = make())); };',
        'behind the functions of a cache': `const all = new Map(), cache = { read: async (k) => all.get(k), write: (k, v) => all.set(k, v) };
          async function get() { const hit = await cache.read('a'); if (hit) return hit; const it = make(); cache.write('a', it); return it; }`,
        'in a list that is searched': `const all = [];
          function get() { let it = all.find(Boolean); if (!it) { it = make(); all.push(it); } return it; }`,
        'in a list that is filled up':
          'const all = []; function get() { while (all.length < 2) all.push(make()); return all[0]; }',
        'in a table without keys': `const all = {};
          function get() { if (Object.keys(all).length === 0) for (const key of ['a']) all[key] = make(); return all.a; }`,
        'past a continue': `const all = {};
          function get() { for (const key of ['a']) { if (key in all) continue; all[key] = make(); } return all.a; }`,
        'in a property that a pattern has read': `const all = {};
          function get() { const { it } = all; if (it) return it; return (all.it = make()); }`,
        'by a helper that fills a Map': `const all = new Map(), load = (key) => all.set(key, make(key));
          function get(key) { if (!all.has(key)) load(key); return all.get(key); }`,
        'by a helper of that helper': `const all = new Map(), put = (key, it) => all.set(key, it), load = (key) => put(key, make(key));
          function get(key) { if (!all.has(key)) load(key); return all.get(key); }`,
        ...Object.fromEntries(
          Object.entries({
            'that expires': 'if (Date.now() >= this.until) this.refresh(0);',
            'that is missing or has expired': 'if (!this.it || this.until < 0) this.refresh(0);',
            'that is returned until it expires': 'if (Date.now() < this.until) return this.it; this.refresh(0);',
          }).map(([name, statements]) => [
            name,
            `class Auth { until = 0; ask(n) { return make(n); } refresh(n) { this.it = this.ask(n); this.until = Date.now() + 1e9 + n; }
              get() { ${statements} return this.it; } } const auth = new Auth(), get = () => auth.get();`,
          ]),
        ),
        'through Reflect': `const all = {}; function get() { if (!Reflect.has(all, 'a')) Reflect.set(all, 'a', make()); return all.a; }`,
        'by the default of an assignment': 'function get() { ({ one = make() } = { one }); return one; }',
      }).map(([name, text]) => firstUse(name, text)),
    ),
    // These go on calling what has been edited, so an undo leaves it reported.
    ...Object.fromEntries(
      Object.entries({
        'by a field of such a class':
          'class C { n = make().n; constructor() { return (one ??= this); } } const get = () => new C();',
        'by such a function':
          'function C() { this.n = make().n; return one || (one = this); } const get = () => new C();',
        'by a function that fills gaps': `const all = {}, _ = { defaults: (it, more) => Object.assign(it, { ...more, ...it }) };
          function get() { _.defaults(all, make()); return all; }`,
      }).map(([name, text]) => firstUse(name, text, lasts)),
    ),
    ...Object.fromEntries(
      Object.entries({
        'a Map': "if (!all.has('a')) load('a');",
        'a function': "if (!has('a')) load('a');",
        'a comparison': "if (get('a') === undefined) load('a');",
        'a variable': "const it = get('a'); if (!it) load('a');",
        'an early return': "if (has('a')) return get('a'); load('a');",
      }).map(([name, statements]) => [
        `a first use by another module, asked for through ${name}`,
        [
          `import { all, get, has, load } from './a.mjs'; export function f() { ${statements} return get('a'); }
          --- a.mjs\nexport const all = new Map(); export const get = (key) => all.get(key); export const has = (key) => all.has(key);
          export function load(key) { all.set(key, key.length * «1¦2»); }`,
          stays(/^load: /, 1, 1, 1),
        ],
      ]),
    ),
    'a default that is itself the first use': [
      `let one; export const f = (_, n = (one ??= «1¦2»)) => n;`,
      stays(/^f: .*`one`/, 1, 1, 1),
    ],
    'the length of a class, by a computed require': `--- main.cjs\nconst n = require('./' + 'k.cjs').length; exports.f = () => n;
      --- k.cjs\nmodule.exports = class { constructor(a«¦, b») {} };`,
  },
});
