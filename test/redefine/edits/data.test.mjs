// Edits that would lose the program's data, or misread it.
import { lasts, seeded, stays, testEdits } from '../../support/edit-table.mjs';

const stored = (declaration, statement) => [
  `${declaration} const kept = {}, list = []; export function f() { ${statement}; return 1; }`,
  /^f: it may have stored/,
];
const entries = (statement, read, place) => [
  `const m = new Map(), o = {}, list = []; function put(id) { ${statement}; } export const seed = () => put('a'); export const f = () => ${read};`,
  seeded(new RegExp(`^put: \`${place}\` holds what the old code stored`, 'm')),
];
const misread = (text, place) => [text, seeded(new RegExp(`\`${place}\` holds what`))];

testEdits({
  'reported: A value that the program has changed since it was made': {
    ...Object.fromEntries(
      Object.entries({
        'a parameter':
          'const set = (object, value) => { object.level = value; }; export const seed = () => set(config.log, 1);',
        'a local variable': 'export function seed(value = 1) { const all = config; all.log.level = value; }',
        'a pattern': 'export function seed(value = 1) { const { log } = config; log.level = value; }',
        'a result': 'const current = () => config; export function seed(value = 1) { current().log.level = value; }',
      }).map(([name, text]) => [
        `a default that is set to its own value through ${name}`,
        [`const config = { log: { level: «1¦2» } }; ${text} export const f = () => config.log.level;`, seeded(/level/)],
      ]),
    ),
    'data that a new initialiser reads two imports away': [
      `--- main.mjs\nimport { count } from './a.mjs'; import { add } from './b.mjs'; «¦const n = count();» export const f = () => add();
      --- a.mjs\nimport { all } from './b.mjs'; export const count = () => all.length;
      --- b.mjs\nexport const all = [], add = () => all.push(1) && 1;`,
      { stale: /^n: its initialiser/, ...lasts },
    ],
    'a Map': [
      `const m = new Map([['a', «1¦2»]]); export const f = () => m.set(m.size).size;`,
      stays(/keeps that value/, 2, 3, 4),
    ],
    'an array within an array': [
      `const a = [[«1¦2»]], up = (list) => list.push(0); export const f = () => up(a[0]);`,
      stays(/keeps/, 2, 3, 4),
    ],
    'one made from a constant': [
      `const N = «1¦2», a = [N]; export const f = () => a.push(0);`,
      stays(/old `N`/, 2, 3, 4),
    ],
    'a constant computed from it': [
      `import { m } from './a.mjs'; const n = m.size + «1¦2»; export const f = () => m.set(m.size) && n;\n--- a.mjs\nexport const m = new Map();`,
      stays(/reads `m`/, 1, 1, 1),
    ],
    'a symbol': [
      `const S = Symbol('«a¦b»'), o = {}; export const f = () => (o[S] = (o[S] ?? 0) + 1);`,
      stays(/old symbol/, 1, 2, 3),
    ],
    'a private field that moves to the superclass': [
      `class A { «¦#n = 0; up() { return ++this.#n; }» } export class K extends A { «#n = 0; up() { return ++this.#n; }¦» f() { return this.up(); } }`,
      { stale: /renamed or moved/, ...lasts },
    ],
    'a new statement that reads it': [
      `const o = { n: 0 }; «¦const all = []; all.push(o.n);» export const f = () => ++o.n && «0¦all[0]»;`,
      { hold: (m) => m.f, stale: /changed `o`/, ...lasts },
    ],
    'a constant that becomes a class with a static field computed from it': [
      `const m = new Map(); «const C = [0];¦class C { static 0 = m.size; }» export const f = () => m.set(m.size) && C[0];`,
      { hold: (m) => m.f, stale: /reads `m`/, ...lasts },
    ],
    'a static field computed from it': [
      `const m = new Map(); class C { static n = «0¦m.size»; } export const f = () => m.set(m.size) && C.n;`,
      stays(/reads `m`/, 0, 0, 0),
    ],
    'a new static field computed from it': [
      `const m = new Map(); class C { «¦static n = m.size;» } export const f = () => m.set(m.size) && C.n;`,
      { hold: (m) => m.f, stale: /reads `m`/, ...lasts },
    ],
    'a new class with a static field computed from it': [
      `const m = new Map(); «¦class C { static n = m.size; }» export const f = () => m.set(m.size) && «0¦C.n»;`,
      { hold: (m) => m.f, stale: /changed `m`/, ...lasts },
    ],
    'one that happens to equal what a refused edit would have given it': [
      `«const N = 3;¦» const o = { n: «N¦4» }; let once; export const f = () => (once ??= ++o.n) && o.n;`,
      stays(/keeps that value/, 4, 4, 4),
    ],
    'a prototype that is copied before it is complete': [
      `function A() {} function B() {} B.prototype = Object.assign({ «¦n: 1» }, A.prototype); A.prototype.m = function () {};
       export const f = () => Object.keys(B.prototype);`,
      /reads `A.prototype`/,
    ],
    'a member that is read before it is set': [
      `function A() {} A.prototype.n = «1¦A.prototype.m ?? 2»; A.prototype.m = 3; export const f = () => new A().n;`,
      /reads `A.prototype.m`/,
    ],
    'a member of a prototype that is then replaced': [
      `function A() {} «¦A.prototype.n = 1;» A.prototype = { m: 1 }; export const f = () => new A().n;`,
      { stale: /`A.prototype`/, ...lasts },
    ],
    'a prototype that has instances': [
      `const a = { f: () => 1 }, b = { f: () => 2 }; export function K() {} K.prototype = Object.create(«a¦b»);`,
      /inherit from the old one/,
    ],
    'a property': [`const o = { n: «0¦9» }; export const f = () => ++o.n;`, stays(/keeps/, 1, 2, 3)],
    'a default that was overridden': [
      `const o = { db: '«a¦b»' }; if (o) o.db = 'c'; export const f = () => o.db;`,
      stays(/keeps/, 'c', 'c', 'c'),
    ],
    'a default from a spread': [
      `const d = { n: «0¦9» }, o = { ...d }; export const f = () => ++o.n;`,
      { ...stays(/keeps/, 1, 2, 3), ...lasts },
    ],
    'a property that the program added first': [
      `const o = {«¦ n: 9 »}; export const f = () => (o.n = (o.n ?? 0) + 1);`,
      stays(/stays/, 1, 2, 3),
    ],
    'a renamed property': [`const o = { «a¦b»: 0 }; export const f = () => ++o.«a¦b»;`, lasts],
    'a static object': [
      `const N = «1¦2»; class C { static use = { limit: N, used: 0 }; } const up = (use) => ++use.used; export const f = () => up(C.use);`,
      stays(/keeps/, 1, 2, 3),
    ],
    'one whose edit was refused before': [
      `const o = { n: «0¦1¦1» }; export const f = () => (o.n = 1)«¦¦ + 0»;`,
      /keeps/,
    ],
    'a variable that is removed': [`«const a = [];¦» export const f = () => «a.push(0)¦0»;`, stays(/moved/, 1, 0, 2)],
    'a variable that moves to another module': [
      `--- main.mjs\n«const a = [];¦import { a } from './a.mjs';» export const f = () => a.push(0);\n--- a.mjs\nexport const a = [];`,
      stays(/moved/, 1, 1, 2),
    ],
    'an import that becomes a copy of its module': [
      `--- main.mjs\n«import { up } from './a.mjs';¦let n = 0; const up = () => ++n;» export const f = () => up();
      --- a.mjs\nlet n = 0; export const up = () => ++n;`,
      { ...stays(/its `n`/, 1, 1), ...lasts },
    ],
    'an import from a copy of its module': [
      `import { all } from './«a¦b».mjs'; export const f = () => all.push(0);
      --- a.mjs\nexport const all = [];\n--- b.mjs\nexport const all = [];`,
      stays(/its `all`/, 1, 1, 2),
    ],
    'a static of a class that is renamed and edited': [
      `class «A¦B» { static all = []; «¦static m() {}» } export const f = () => «A¦B».all.push(0);`,
      { hold: (m) => m.f, stale: /^A: .*renamed/m, ...lasts },
    ],
    'variables that become a pattern': [
      `const «a = [], b = []¦[a, b] = [[], []]»; export const f = () => a.push(0);`,
      stays(/keeps|moved/, 1, 2, 3),
    ],
    'a symbol that is renamed with its description': [
      `const «a = Symbol('a')¦b = Symbol('b')», o = {}; export const f = () => (o[«a¦b»] = (o[«a¦b»] ?? 0) + 1);`,
      stays(/renamed/, 1, 1, 2),
    ],
    'a variable that leaves its closures': [
      `«¦let n = 0;» export function make() { «let n = 0;¦» return () => n++ * 0; }`,
      { stale: /held in `n`/, ...lasts },
    ],
    'a new module that reads it': [
      `import { all } from './a.mjs'; «¦import { n } from './b.mjs';» export const f = () => all.push(0) * «0¦n»;
      --- a.mjs\nexport const all = [];\n--- b.mjs\nimport { all } from './a.mjs'; export const n = all.length;`,
      { stale: /changed `all`/, ...lasts },
    ],
    'a property that only a function sets, renamed': [
      `const o = {}; export const f = () => (o.«hits¦views» = (o.«hits¦views» ?? 0) + 1);`,
      { ...stays(/`hits` holds/, 1, 1), ...lasts },
    ],
    'a new constant computed from it': [
      `const all = []; «¦const n = all.length;» export const f = () => all.push(0) * 0;`,
      /changed `all`/,
    ],
    'a static that becomes a getter': [
      `class C { «static all = [];¦static #all = []; static get all() { return C.#all; }» } export const f = () => C.all.push(0);`,
      stays(/moved/, 1, 2, 3),
    ],
    'a static that a subclass has set, renamed': [
      `class A { static «a¦b» = 0; static up() { return ++this.«a¦b»; } } class B extends A {} export const f = () => B.up();`,
      { hold: (m) => m.f, stale: /moved/, ...lasts },
    ],
    'a default from a spread that was deleted': [
      `const d = { n: «1¦2» }, o = { ...d }; export const f = () => [o.n, delete o.n];`,
      { hold: (m) => m.f, stale: /keeps/, ...lasts },
    ],
    'an export that gains a variable': [
      `--- main.cjs\n«¦const all = »exports.all = []; exports.f = () => exports.all.push(0);`,
      stays(/another way/, 1, 2, 3),
    ],
    'a static that is removed': [
      `class C { «static n = 0;¦» } export const f = () => «++C.n¦0»;`,
      stays(/moved/, 1, 0, 2),
    ],
    'a field that becomes a variable': `«¦const all = [];» export class K { «all = [];¦» f() { return «this.¦»all.length; } }`,
    'a property that becomes a private field': [
      `export class K { «constructor() { this.n = 0; }¦#n = 0;» f() { return this.«¦#»n; } }`,
      /as `n`/,
    ],
    'a renamed static': [`class C { static «a¦b» = 0; } export const f = () => ++C.«a¦b»;`, lasts],
    JSON: [
      `--- main.cjs\nconst d = require('./d.json'); exports.f = () => d.all.push(0);\n--- d.json\n{ "all": [«1¦2»] }`,
      stays(/keeps/, 2, 3, 4),
    ],
    'a variable that is renamed and edited': [
      `const «a = [1]¦b = [2]»; export const f = () => «a¦b».push(0);`,
      { stale: /renamed/, ...lasts },
    ],
    'a field that is renamed and edited': [`export class K { «a = 1¦b = 2»; f() { return this.«a¦b»; } }`, /renamed/],
    ...Object.fromEntries(
      Object.entries({
        'by its name': ['const o = { n: «1¦2» };', 'o.n = 1', 'o.n'],
        'by a computed key': ['const o = { n: «1¦2» }, set = (key, n) => { o[key] = n; };', "set('n', 1)", 'o.n'],
        'by Object.assign': ['const o = { n: «1¦2» };', 'Object.assign(o, { n: 1 })', 'o.n'],
        'further in': ['const o = { a: { n: «1¦2» } };', 'o.a.n = 1', 'o.a.n'],
        'by a method': ['const o = { n: «1¦2», set(n) { this.n = n; } };', 'o.set(1)', 'o.n'],
        'in a Map': ["const m = new Map([['a', «1¦2»]]);", "m.set('a', 1)", "m.get('a')"],
        'by a sort': ['const a = [«1, 2¦2, 1»];', 'a.sort()', 'a[0]'],
        'and then removed from the text': ['const o = { a: 0, «n: 1¦» };', 'o.n = 1', 'o.n'],
      }).map(([name, [declaration, statement, value]]) => [
        `a default that was set to the value that it had, ${name}`,
        [
          `${declaration} export function seed() { ${statement}; } export const f = () => ${value};`,
          { ...seeded(/keeps that value/), answers: [1, 1, 1] },
        ],
      ]),
    ),
    'the same, by an importer': [
      `import { o } from './a.mjs'; export function seed() { o.n = 1; } export const f = () => o.n;\n--- a.mjs\nexport const o = { n: «1¦2» };`,
      { ...seeded(/^o\.n: /), answers: [1, 1, 1] },
    ],
    'the same, in JSON': [
      `--- main.cjs\nconst o = require('./a.json'); exports.seed = () => { o.n = 1; }; exports.f = () => o.n;\n--- a.json\n{ "n": «1¦2» }`,
      { ...seeded(/^n: /), answers: [1, 1, 1] },
    ],
    'variables that exchange their names': [
      `const «a¦b» = [], «b¦a» = []; export const seed = () => «a¦b».push(1); export const f = () => «a¦b».length;`,
      seeded(/^a: .*exchanged its name with `b`/),
    ],
    'properties that do': [
      `export class K { constructor() { this.«a¦b» = 1; this.«b¦a» = 2; } f() { return this.«a¦b» - this.«b¦a»; } }`,
      /exchanged/,
    ],
    'the fields of two classes that do, which lose nothing': [
      `class A { «all¦n» = [1]; } class B extends A { «n¦all» = 2; get own() { return this.«n¦all»; } } const held = {};
      export function seed() { held.it = new B(); } export const f = () => Object.values(held.it);`,
      {
        ...seeded(/exchanged/),
        answers: [
          [[1], 2],
          [[1], 2],
        ],
        ...lasts,
      },
    ],
  },
  'reported: An object of a constant that a function has stored': {
    'a copy in a variable': [
      `const texts = { de: { bye: «1¦2» } }; let current; export function seed() { current = { ...texts.de }; } export const f = () => current.bye;`,
      seeded(/^seed: .*copied the old `texts`/),
    ],
    'a default that a function has put back': [
      `const N = «1¦2»; let n; export function seed() { n = N; } export const f = () => n;`,
      seeded(/^seed: .*copied the old `N`/),
    ],
    'a schema that a validator has compiled': [
      `import { check } from './a.mjs'; const SCHEMAS = { tag: { most: «1¦2» } }; export const f = () => check(SCHEMAS.tag);
      --- a.mjs\nconst all = new WeakMap(); export const check = (it) => all.get(it) || Reflect.apply(all.set, all, [it, it.most]).get(it);`,
      /^f: .*key of a cache/,
    ],
    'in a property': stored('const ALL = [«1¦2»];', 'kept.all = ALL'),
    'from within a frozen one': stored('const ALL = Object.freeze({ a: { n: «1¦2» } });', 'kept.all = [ALL.a]'),
    'from a search': stored('const ALL = [{ n: «1¦2» }];', 'list.push({ first: ALL.find(Boolean) })'),
    'through a local': stored('const o = { all: new Map([[1, «1¦2»]]) };', 'const all = o.all; list.push(all)'),
    'that is now a primitive': stored('const ALL = «{}¦null»;', 'kept.all = ALL'),
    'a symbol in a frozen one': stored('const ALL = Object.freeze({ a: Symbol()«¦, b: 1» });', 'kept.all = ALL.a'),
    'in a closure': stored('const ALL = [«1¦2»];', 'const all = ALL; list.push(() => all)'),
    'in a new object': stored('class C { static all = [«1¦2»]; } class D {}', 'new D(C.all)'),
    'in a field': [`const ALL = [«1¦2»]; export class K { all = ALL; f() { return this.all; } }`, /stored/],
    'in another module': [
      `import { ALL } from './a.mjs'; const list = []; export const f = () => list.push(ALL) && list[0];
      --- a.mjs\nexport const ALL = [«1¦2»];`,
      /stored/,
    ],
  },
  'reported: A word or number that the program stores and compares': {
    'a member of an enum whose number moves': [
      `--- main.mts\nenum Kind { A, «¦B, »C } const all: { kind: Kind }[] = [];
      export function f() { all.push({ kind: Kind.C }); return all[0].kind === Kind.C; }`,
      /^f: it may have stored 1, /,
    ],
    'the same, in compiled exports': [
      `--- main.cts\nimport { Kind } from './a.cts'; const all: Kind[] = [];
      export function f() { all.push(Kind.C); switch (all[0]) { case Kind.C: return 1; } return 0; }
      --- a.cts\nexport enum Kind { A, «¦B, »C }`,
      /^f: .*old value of `Kind`/,
    ],
    'a flag that is only tested': [
      `--- main.mts\nconst enum Flag { A = 1, B = «2¦4» } let set = 0;\nexport function f() { set |= Flag.B; return set; }`,
      /^f: it may have stored 2, /,
    ],
    'a member that is only looked up': [
      `--- main.cts\nimport { Kind } from './a.cts'; const all: Kind[] = []; export const f = () => all.push(Kind.C) && Kind[all[0]];
      --- a.cts\nexport enum Kind { A, «¦B, »C }`,
      /^f: .*old value of `Kind`/,
    ],
    'an event that is spelt anew': [
      `import { EventEmitter } from 'node:events'; const bus = new EventEmitter(), join = (g) => bus.on('«say¦speak»', g);
      export function f() { join(() => {}); return bus.emit('«say¦speak»'); }`,
      /^join: it may have stored "say"/,
    ],
    'a member of an enum, on a line that has its number': [
      `--- main.mts\nenum Kind { «¦New, »A }\nconst all: number[][] = [];\nexport function f() { all.push([Kind.A, 0]); return 1; }`,
      /^f: it may have stored 0, /,
    ],
    'a state that is spelt anew': [
      `const all = []; export function f() { all.push({ state: '«open¦new»' }); return all[0].state === '«open¦new»'; }`,
      /^f: it may have stored "open"/,
    ],
    'a word that it compares with': [
      `const OPEN = '«open¦new»', all = []; export const f = () => all.push({ state: OPEN }) && all[0].state === OPEN;`,
      /^f: .*old value of `OPEN`/,
    ],
    'a state that is the key of a table': [
      `const all = new Map(), steps = { start: () => '«name¦ask»', «name¦ask»: () => 'start' };
      export function f() { const next = steps[all.get(0) ?? 'start'](); all.set(0, next); return 1; }`,
      /^steps.start: it may have stored "name"/,
    ],
    'a state that is taken from a table': [
      `const flow = { idle: { pay: '«paid¦charged»' }, «paid¦charged»: {} }; const order = { state: 'idle' };
      export function seed() { order.state = flow[order.state].pay; } export const f = () => order.state in flow;`,
      seeded(/^seed: it may have stored the old value of `flow`/),
    ],
    'a member of an enum that goes to a superclass': [
      `--- main.mts\nenum Team { «¦None, »Good } class Unit { constructor(readonly team: Team) {} }
      export class K extends Unit { constructor() { super(Team.Good); } f() { return this.team === Team.Good; } }`,
      /^K.constructor: it may have stored/,
    ],
    'a state that is taken from an imported table': [
      `import { next } from './a.mjs'; const order = { state: 'open' };
      export function seed() { order.state = next[order.state].pay; } export const f = () => order.state in next;
      --- a.mjs\nexport const next = { open: { pay: '«paid¦settled»' }, «paid¦settled»: {} };`,
      seeded(/^seed: /m),
    ],
    'a member of an imported enum that is the key of a table': [
      `--- main.mts\nimport { Tier } from './a.mts'; const off = { [Tier.Gold]: 5 }; let user;
      export function seed() { user = { tier: Tier.Gold }; } export const f = () => off[user.tier];
      --- a.mts\nexport enum Tier { Gold = '«g¦gold»' }`,
      seeded(/^seed: .*old value of `Tier`/m),
    ],
    'a state that goes to a setter': [
      `const order = {}, put = (state) => { order.state = state; };
      export function seed() { put('«paid¦charged»'); } export const f = () => order.state === '«paid¦charged»';`,
      seeded(/^seed: it may have stored "paid"/),
    ],
    'a key in a Map that a function gives': [
      `const all = {}, table = () => all.users; all.users = new Map();
      export function seed() { table().set(«¦'u:' + »1, 1); } export const f = () => table().get(«¦'u:' + »1);`,
      seeded(/^seed: `table` holds/m),
    ],
    'a constant in a key': [
      `const P = '«a¦b»', m = new Map(); export function seed() { m.set(P + 1, 1); } export const f = () => m.get(P + 1);`,
      seeded(/^seed: `m` holds what was made with the old `P`/),
    ],
    'a constant that chooses the collection': [
      `const T = '«a¦b»', all = { a: [], b: [] }; export function seed() { all[T].push(1); } export const f = () => all[T];`,
      seeded(/^seed: .*old `T`/),
    ],
    'a word that is a key in a JSON module': [
      `--- main.cjs\nconst roles = require('./a.json'), all = []; exports.seed = () => all.push({ role: '«reader¦viewer»' });
      exports.f = () => roles[all[0].role];\n--- a.json\n{ "«reader¦viewer»": 1 }`,
      seeded(/^seed: it may have stored "reader"/),
    ],
    'the default of a parameter': [
      `const all = []; export function seed(role = '«editor¦author»') { all.push({ role }); }
      export const f = () => all[0].role === '«editor¦author»';`,
      seeded(/^seed: it may have stored "editor"/),
    ],
  },
  'reported: Code that stores data, together with code that reads it': {
    'a number that becomes a record': entries(
      'o[id] = «id.length + 1¦{ n: id.length + 1 }»',
      'o[String(1)]«¦?.n»',
      'o',
    ),
    'a field of a record that becomes a Set': entries(
      'list.push({ tags: «[]¦new Set()» })',
      'list[0].tags.«at¦has»(0)',
      'tags',
    ),
    'the prefix of a key': entries(`m.set(«'user:'¦'u:'» + id, 1)`, `m.get(«'user:a'¦'u:a'»)`, 'm'),
    'a key that is made in another way': entries('const key = id«¦.trim()»; m.set(key, m.has(key))', 'm.size', 'm'),
    'a record that becomes a tuple': entries('list.push(«{ id }¦[id]»)', 'list[0]«.id¦[0]»', '(?:id|list)'),
    'a record that becomes its only value': entries('m.set(id, «{ id }¦id»)', `m.get('a')«.id¦»`, '(?:id|m)'),
    'a value that becomes JSON': entries(
      'm.set(id, «id¦JSON.stringify(id)»)',
      `«m.get('a')¦JSON.parse(m.get('a'))»`,
      'm',
    ),
    'another unit': entries('list.push({ price: id.length«¦ * 100» })', 'list[0].price«¦ / 100»', 'price'),
    "an array's callback": entries('list.push(id.length«¦ * 100»)', 'list.map((each) => each«¦ / 100»)', 'list'),
    'a reader behind a function': misread(
      `const all = [], sum = () => all.reduce((a, b) => a + b, 0);
      export function seed(n = 3) { all.push(n«¦ * 100»); } export const f = () => sum()«¦ / 100»;`,
      'all',
    ),
    'a reader that is handed the value': misread(
      `const all = [], show = (amount) => 'EUR ' + amount«¦ / 100»;
      export function seed(n = 3) { all.push({ cost: n«¦ * 100» }); } export const f = () => show(all[0].cost);`,
      'cost',
    ),
    'a key that the callers of a store make': misread(
      `const m = new Map(), save = (key) => m.set(key, 1), load = (key) => m.get(key);
      export function seed() { save('«a¦user:a»'); } export const f = () => load('«a¦user:a»');`,
      'm',
    ),
    'the constant of a unit': misread(
      `const UNIT = «1¦100», all = []; export function seed(n = 3) { all.push({ cost: n * UNIT }); } export const f = () => all[0].cost / UNIT;`,
      'cost',
    ),
    'the order of a tuple': entries('list.push([«id, 1¦1, id»])', 'list.map(([«a, b¦b, a»]) => a + b)', 'list'),
    'a function that gives a list of keys': misread(
      `const m = new Map(), words = (text) => text.«toLowerCase¦toUpperCase»().split(' ');
      export function seed() { for (const word of words('a b')) m.set(word, 1); } export const f = () => words('a').map((word) => m.get(word));`,
      'm',
    ),
    ...Object.fromEntries(
      Object.entries({
        'a search of a list':
          'for (const each of all) if (each.key === key) return each.it; const it = make(); all.push({ key, it }); return it;',
        'a table that grows': 'for (let i = all.length; i <= key; i++) all[i] = make(); return all[key];',
        'the keys that are missing':
          'for (const each of [key].filter((k) => !m.has(k))) m.set(each, make()); return [key].map((k) => m.get(k));',
        'a test in a helper': 'if (isOld()) refresh(); return m.get(0);',
      }).map(([name, body]) => [
        `a cache that is filled after ${name}`,
        [
          `const all = [], m = new Map(), make = () => «1¦2», isOld = () => at < 1; let at = 0;
          function refresh() { m.set(0, make()); at = 1; } function get(key) { ${body} } export const f = () => get(1);`,
          /^make: /,
        ],
      ]),
    ),
    'a counter under another key': entries('o.«hits¦views» ??= 0; o.«hits¦views»++', 'o.«hits¦views»', 'hits'),
    'a function that gives keys': misread(
      `const m = new Map(), keyOf = (id) => «'user:'¦'u:'» + id;
      export const seed = () => m.set(keyOf('a'), 1); export const f = () => m.get(keyOf('a'));`,
      'm',
    ),
    'a hash that another module works out': misread(
      `import { hash } from './a.mjs'; const users = [];
      export function seed() { users.push({ secret: hash('x') }); } export const f = () => users[0].secret === hash('x');
      --- a.mjs\nexport const hash = (text) => text + '«salt¦pepper»';`,
      'secret',
    ),
    'the constant of a hash': misread(
      `const SALT = '«salt¦pepper»', hash = (text) => text + SALT, m = new Map();
      export function seed() { m.set(1, hash('x')); } export const f = () => m.get(1) === hash('x');`,
      'm',
    ),
    'a key of an object that a function was handed': misread(
      `const all = []; function answer(s) { s.answers.«min¦least» = 3; }
      export function seed() { all.push({ answers: {} }); answer(all[0]); } export const f = () => all[0].answers.«min¦least»;`,
      'min',
    ),
    'one variable in place of another': misread(
      `const all = []; function add(id, user) { all.push({ by: «id¦user» }); }
      export const seed = () => add(1, { name: 'a' }); export const f = () => all[0].by«¦.name»;`,
      'by',
    ),
    'an argument of a constructor': misread(
      `class Item { constructor(cost) { this.cost = cost; } } const all = [];
      export function seed(n = 3) { all.push(new Item(n«¦ * 100»)); } export const f = () => all[0].cost«¦ / 100»;`,
      'cost',
    ),
    'a reader that takes the record apart': misread(
      `const all = []; export function seed(text = 'a,b') { all.push({ tags: text«¦.split(',')» }); }
      export function f() { for (const { tags } of all) return tags«.split(',')¦».length; }`,
      'tags',
    ),
    'the store in one save, and the reader in the next': misread(
      `const all = []; export function seed(n = 3) { all.push({ cost: «n¦n * 100¦n * 100» }); }
      export function f() { return all[0].cost«¦¦ / 100»; }`,
      'cost',
    ),
    'a store that an earlier save has moved to a new function': misread(
      `const all = []; export function seed(n = 3) { «all.push({ cost: n })¦add(n)¦add(n)»; }
      «¦function add(n) { all.push({ cost: n }); }¦function add(n) { all.push({ cost: n * 100 }); }»
      export const f = () => all[0].cost«¦¦ / 100»;`,
      'cost',
    ),
    'the reader in one save, and the store in the next': misread(
      `const all = []; export function seed(n = 3) { all.push({ cost: «n¦n¦n * 100» }); }
      export function f() { return all[0].cost«¦ / 100¦ / 100»; }`,
      'cost',
    ),
  },
});
