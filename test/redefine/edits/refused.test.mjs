import { testEdits } from '../../support/edit-table.mjs';

/** Undoing it does not bring back the first answer, or is itself reported. */
const lasts = { lasts: true };
const stays = (stale, ...answers) => ({ hold: (m) => m.f, stale, answers });
const ALL = 'const all = []; export const f = () => all.join();';

testEdits({
  'reported: A new, changed, moved or removed top-level statement': {
    'key that changes': `const key = '«a¦b»'; export class K { [key]() {} f() { return ['a' in this, 'b' in this]; } }`,
    'a static constant by assignment': `class C {} C.N = «1¦2»; export const f = () => C.N;`,
    changed: [`${ALL} all.push(«1¦2»);`, stays(/does not run/, '1', '1', '1')],
    new: [`${ALL} «¦all.push(1);»`, stays(/does not run/, '', '', '')],
    repeated: `${ALL} all.push(1); «¦all.push(1);»`,
    removed: [`${ALL} «all.push(1);¦»`, /not undone/],
    reordered: [`${ALL} «all.push(1); all.push(2);¦all.push(2); all.push(1);»`, /old order/],
    'a removed callback': `const all = []; «all.push(() => 1);¦» export const f = () => all.length;`,
    'a new callback': `${ALL} «¦all.push(() => 1);»`,
    'callbacks reordered': `const all = []; «all.push(() => 'a'); all.push(() => 'b');¦all.push(() => 'b'); all.push(() => 'a');» export const f = () => all[0]();`,
    'a condition': `${ALL} if («true¦false») all.push(1);`,
    'a loop': `${ALL} for (let i = 0; i < «1¦2»; i++) all.push(i);`,
    'one that read a changed constant': [`const n = «1¦2»; ${ALL} all.push(n);`, /old `n`/],
    'one that read a changed import': `import { n } from './n.mjs'; ${ALL} all.push(n);\n--- n.mjs\nexport const n = «1¦2»;`,
    'one that listed a literal': `const o = { a: 1«¦, b() {}» }; ${ALL} for (const k in o) all.push(k);`,
    'one that now gives a variable': [`${ALL} «¦const n = »all.push(1);`, stays(/already run/, '1', '1', '1')],
    'a constant that moves past it': `const all = []; «const n = all.length; all.push(1);¦all.push(1); const n = all.length;» export const f = () => n;`,
    'an import for its effect that goes': `--- main.mjs\n«import './a.mjs';¦» export const f = () => 1;\n--- a.mjs\n`,
    'a static block': [`class C { static n; static { C.n = «1¦2»; } } export const f = () => C.n;`, /static block/],
    'a new static block': `class C { «¦static { C.n = 2; }» } export const f = () => C.n;`,
    'it stands through later edits': `${ALL} all.push(«1¦2¦2»); export const g = () => «1¦1¦2»;`,
  },
  'reported: A function that a top level ran': {
    'names that a minifier shifted': [
      `--- main.cjs
      module.exports = (function () { var «¦p = 'k', »«p¦s» = function (t) { return t > 1; }, «s¦w» = function (e) { return 'at ' + e; };
        return { f: function () { return «s¦w»('x') + «1¦2»; } }; })();`,
      { hold: (m) => m.f, answers: ['at x1', 'at x2'], ...lasts },
    ],
    'names that a minifier shifted, up to an edited one': [
      `--- main.cjs
      module.exports = (function () { var «¦p = 'k', »«p¦s» = function (t) { return t > 1; }, «s¦w» = function (e) { return 'at ' + e; },
        «w¦z» = function () { return «s¦w»('x') + «''¦p»; }; return { f: «w¦z» }; })();`,
      { hold: (m) => m.f, answers: ['at x', 'at x'], ...lasts },
    ],
    builder: [
      `function g() { return «1¦2»; } const n = g(); export const f = () => n;`,
      stays(/^g: the top level/, 1, 1, 1),
    ],
    'a helper of it': `const h = () => «1¦2», g = () => h(), n = g(); export const f = () => n;`,
    'of another module': `import { g } from './g.mjs'; const n = g(); export const f = () => n;\n--- g.mjs\nexport const g = () => «1¦2»;`,
    'a constructor': `class C { constructor() { this.n = «1¦2»; } } const c = new C(); export const f = () => c.n;`,
    'a field': `class C { n = «1¦2»; } const c = new C(); export const f = () => c.n;`,
    'a removed field': `class C { «g = () => 1;¦» } const c = new C(); export const f = () => typeof c.g;`,
    'a field that is given a value': [`class C { n«¦ = 1»; } const c = new C(); export const f = () => c.n;`, lasts],
    'a new field that an instance of it has used': [
      `class C { «¦n = 1;¦n = 2;» } const c = new C(); export const f = () => c.n;`,
      { hold: (m) => m.f, answers: [undefined, 1, 1], ...lasts },
    ],
    'a new getter that a spread has run': [
      `const d = { «¦get g() { return 1; }¦get g() { return 2; }» }, o = { ...d }; export const f = () => o.g;`,
      lasts,
    ],
    'a getter': `const o = { get a() { return «1¦2»; } }, n = o.a; export const f = () => n;`,
    'a callback': `const all = []; [1].forEach((n) => all.push(n + «1¦2»)); export const f = () => all;`,
    'one that read a changed constant': `const k = «1¦2», g = () => k, n = g(); export const f = () => n;`,
    'one that read a changed static': `class C { static k = «1¦2»; static g() { return this.k; } } const n = C.g(); export const f = () => n;`,
    'one that read a changed property': `const o = { k: «1¦2», g() { return this.k; } }, n = o.g(); export const f = () => n;`,
    'one that looked for a new property': [
      `const o = { «¦k: 1,» g() { return this.k; } }, n = o.g(); export const f = () => n;`,
      lasts,
    ],
    'one that a new method overrides': `class A { m() { return 1; } } class B extends A { «¦m() { return 2; }» } const n = new B().m(); export const f = () => n;`,
    'one that looked for a new method': `class B { «¦m() { return 2; }» } const n = new B().m?.(); export const f = () => n;`,
    'one that looked for a new field': `class B { «¦k = 1;» g() { return this.k; } } const n = new B().g(); export const f = () => n;`,
    'an inherited static': `class A { static s() { return 1; } } class B { static s() { return 2; } } class C extends «A¦B» {}
      const n = C.s(); export const f = () => n;`,
    'after an await': `--- main.mjs\nconst g = () => «1¦2»; await 0; const n = g(); export const f = () => n;`,
    'behind an await': `--- main.mjs\nconst g = () => «1¦2»; async function h() { await 0; return g(); } const n = await h(); export const f = () => n;`,
    'a UMD factory': `--- main.cjs\n(function (factory) { module.exports = factory(); })(function () { var n = «1¦2»; return { f: () => n }; });`,
    'a literal in a UMD factory': `--- main.cjs\n(function (factory) { module.exports = factory(); })(function () { return { f() {}«¦, g() {}» }; });`,
  },
  'reported: The initialiser of a `let`, or one with side effects': {
    'removed, where a method is only named like a built-in': [
      `const all = [], app = { get: (path) => all.push(path) }; «const route = app.get('/');¦» export const f = () => all;`,
      /^route: .*not undone/,
    ],
    'the same, for a function': [
      `const all = [], find = () => all.push(1); «const found = find();¦» export const f = () => all;`,
      /^found: .*not undone/,
    ],
    'the same, added': [
      `const all = [], find = () => all.push(1); «¦const found = find();» export const f = () => all;`,
      { stale: /^found: .*side effects/, lasts: true },
    ],
    let: [`let n = «1¦2»; export const f = () => n;`, stays(/keeps its value/, 1, 1, 1)],
    'an assigned var': `var n = «1¦2»; export const f = () => n; export const up = () => n++;`,
    'a let from a changed constant': `const k = «1¦2»; let n = k; export const f = () => n;`,
    'a call': [`${ALL} const n = all.push(«1¦2»);`, stays(/side effects/, '1', '1', '1')],
    'a removed call': `${ALL} «const n = all.push(1);¦»`,
    'an instance': `class C { constructor(n) { this.n = n; } } const c = new C(«1¦2»); export const f = () => c.n;`,
    'a method that only looks pure': [
      `let n = 0; const o = { join(k) { return (n += k); } }, a = o.join(«1¦2»); export const f = () => n;`,
      stays(/./, 1, 1, 1),
    ],
    'a constant that was filled': `const all = [«¦0»]; all.push(1); export const f = () => all;`,
    'a constant that was filled through a parameter': [
      `const all = [«¦0»], add = (list) => list.push(1); add(all); export const f = () => all;`,
      lasts,
    ],
    'a constant that another module filled': [
      `import { all } from './a.mjs'; all.push(1); export const f = () => all;\n--- a.mjs\nexport const all = [«¦0»];`,
      lasts,
    ],
    'a property that was filled': [`const o = { all: [«¦0»] }; o.all.push(1); export const f = () => o.all;`, lasts],
    'a property that was set again': [`const o = { n: «1¦2» }; o.n += 5; export const f = () => o.n;`, lasts],
    'one that read a variable which moved on': `let n = 1; const a = n + «1¦2»; n = 5; export const f = () => a;`,
    'one that a spread had overridden': [
      `const d = { a: 1 }, g = () => 2, o = { a: g()«, ...d¦» }; export const f = () => o.a;`,
      lasts,
    ],
    'an assigned static': `class C { static n = «1¦2»; static up() { C.n++; } } export const f = () => C.n;`,
  },
  'reported: A property that only the new constructor sets': {
    'by a method that it calls': `export class K { constructor() { this.reset(); } reset() { this.a = 1; «¦this.b = 2;» } f() { return 1; } }`,
    'a bare field that hid that of a superclass': `class A { a = 1; } export class K extends A { «a;¦» f() { return this.a; } }`,
    'a field of a new superclass': `class A { a = 1; } class B { b = 2; } export class K extends «A¦B» { f() { return 1; } }`,
    'a field that becomes a method': [
      `export class K { «m = () => 1;¦m() { return 2; }» f() { return this.m(); } }`,
      /hides/,
    ],
    'fields that use each other, reordered': [
      `export class K { «a = 1; b = this.a;¦b = this.a; a = 1;» f() { return this.b; } }`,
      /still runs/,
    ],
    class: [`export class K { constructor() { this.a = 1; «¦this.b = 2;» } f() { return 1; } }`, /lack `b`/],
    function: [`export function K() { «¦this.b = 2;» } K.prototype.f = () => 1;`, /lack `b`/],
    'a new constructor': `export class K { «¦constructor() { this.b = 2; }» f() { return 1; } }`,
    private: `export class K { «¦#b;» constructor() { «¦this.#b = 2;» } f() { return 1; } }`,
    'by Object.assign': `export class K { constructor() { Object.assign(this, { a: 1«¦, b: 2» }); } f() { return 1; } }`,
    'by a pattern': `export class K { constructor() { «¦[this.b] = [2];» } f() { return 1; } }`,
    'of a new superclass': `class A { constructor() { this.a = 1; } } export class K «¦extends A» { f() { return 1; } }`,
    'of a built-in superclass': `export class K «¦extends Map» { f() { return 1; } }`,
  },
  'reported: A closure that needs a local which its activation never had': {
    'a new helper beside it': `export function make(n) { «¦function twice() { return n * 2; }» return () => «n¦twice()»; }`,
    local: [
      `export function make(n) { «¦const m = n * 2;» return () => «n¦m»; }`,
      { hold: (m) => m.make(3), answers: [3, 3, 3], stale: /no `m`/ },
    ],
    parameter: `export function make(n«¦, m = 1») { return () => «n¦m»; }`,
    'one that hides a top-level name': `const m = 1; export function make(n) { «¦const m = n;» return () => m; }`,
    'a local that is replaced': `export function make(n) { const «a = n¦b = n * 2»; return () => «a¦b»; }`,
    'a method of a class': `const of = (n) => { «¦const m = n;» return class { «¦m() { return m; }» }; }; const held = []; export const f = () => !held.push(of(1));`,
    'a new method of a returned object': [
      `export const of = () => ({ a() {}«¦, b() {}» });`,
      {
        hold: (m) =>
          (
            (o) => () =>
              typeof o.a
          )(m.of()),
      },
    ],
  },
  'reported: An async function or generator made plain': {
    async: [`export «async ¦»function f() { return 1; }`, /promise/],
    'async method': `export class K { «async ¦»f() { return 1; } }`,
    'async closure': `export const make = () => «async ¦»() => 1;`,
    generator: [`function«*¦» g() { «yield 1¦return [1]»; } export const f = () => [...g()];`, /generator/],
  },
  'reported: A function without a guard, or a change of module format': {
    'a property that becomes a method': `const o = { k: 5, «m: () => 1¦m() { return this.k; }» }; export const f = () => o.m();`,
    'a method that starts to use super': `const o = { m() { return «1¦super.toString()»; } }; export const f = () => o.m();`,
    'one that becomes strict': `--- main.cjs\nfunction g() { «¦'use strict';» return typeof this; } exports.f = () => g();`,
    eval: [`export function f(n, m = eval('1')) { return m + «1¦2»; }`, /eval/],
    with: [`--- main.cjs\nwith ({}) exports.f = () => «1¦2»;`, /with/],
    strictness: [`--- main.cjs\n«¦'use strict';» exports.f = () => 1;`, /strict/],
  },
  'rejected: A syntax error': {
    'in one of two files': [
      `import { b } from './b.mjs'; export const f = () => b() + «1¦2»;\n--- b.mjs\nexport const b = () => «1¦(2»;`,
      /./,
    ],
    'a name declared twice': [`--- main.mjs\nconst a = 1; «¦let a;» export const f = () => «1¦2»;`, /already/],
    'an undeclared private name': [`--- main.mjs\nexport class K { f() { return «1¦this.#n»; } }`, /#n/],
    'a regular expression': [`export const f = () => «1¦/(/»;`, /./],
    JSON: [`--- main.cjs\nconst d = require('./d.json'); exports.f = () => d + «1¦2»;\n--- d.json\n«1¦{»`, /JSON/],
  },
  'rejected: A link error': {
    'a missing export': [
      `--- main.mjs\n«¦import { b } from './a.mjs';» export const f = () => «1¦b»;\n--- a.mjs\nexport const a = 1;`,
      /'b'/,
    ],
    'a missing file': [`«¦import { b } from './none.mjs';» export const f = () => «1¦b»;`, /none/],
    'a removed export that is imported': [
      `--- main.mjs\nimport { a } from './a.mjs'; export const f = () => a;\n--- a.mjs\nexport const «a¦b» = 1;`,
      /'a'/,
    ],
    'a removed CommonJS export': [
      `--- main.mjs\nimport { a } from './a.cjs'; export const f = () => a;\n--- a.cjs\nexports.«a¦b» = 1;`,
      /'a'/,
    ],
    'a missing export of a built-in': [
      `--- main.mjs\n«¦import { none } from 'node:path';» export const f = () => «1¦none»;`,
      /none/,
    ],
  },
  'rejected: A new initialiser that throws': {
    variable: [`«¦const n = JSON.parse('{');» export const f = () => «1¦2»;`, /initialiser of n/],
    'a changed constant': [`const o = «{ a: 1 }¦null», n = o.a; export const f = () => [o, n];`, /initialiser of n/],
    'a static field': [`export class K { «¦m() {} static s = null.x;» f() { return typeof this.m; } }`, /null/],
    'a superclass': [`export class K «¦extends 5» { f() { return «1¦2»; } }`, /./],
    'a new module': [
      `«¦import { a } from './a.mjs';» export const f = () => «1¦a»;\n--- a.mjs\nexport const a = 1; throw new Error('no');`,
      /no/,
    ],
    'after an await': [
      `--- main.mjs\n«¦const n = await Promise.reject(new Error('no'));» export const f = () => «1¦2»;`,
      /no/,
    ],
    'a constant that is not there yet': [
      `--- main.mjs\n«¦const a = b;» const b = 1; export const f = () => «1¦a»;`,
      /before init/,
    ],
    'after all else was switched': [
      `import { n, o, Base«¦, extra» } from './a.mjs'; const m = n * 2; class A {}
      export class K extends «A¦Base» { «¦x = 1; static s = 2; added() {}» «gone() {}¦» f() { return [n, m, { ...o }, this.x, K.s, typeof this.added, typeof this.gone, this instanceof A]; } }
      «¦const bad = extra();» export const make = (k) => () => k + «1¦2»;
      --- a.mjs\nexport const n = «1¦2»; export const o = { «a: 1, b: 1¦c: 1, a: 2» }; export class Base {} «¦export function extra() { throw new Error('no'); }»`,
      /no/,
    ],
  },
});
