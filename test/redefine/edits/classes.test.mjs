import { testEdits } from '../../support/edit-table.mjs';

/** Undoing it does not bring back the first answer, or is itself reported. */
const lasts = { lasts: true };
const same = { isSame: true };
const instance = (m) =>
  (
    (k) => () =>
      k.f()
  )(new m.K());

testEdits({
  'applied: Members of a class, in each of its evaluations': {
    method: [`export class K { f() { return «1¦2»; } }`, { report: { changed: ['K.f'] } }],
    private: `export class K { #n = 4; #m() { return «1¦2»; } get #g() { return «1¦3»; } f() { return this.#n * this.#m() * this.#g; } }`,
    'private static': `export class K { static #n = 4; static #m() { return K.#n + «1¦2»; } f() { return K.#m(); } }`,
    super: `class A { f() { return 1; } static s() { return 5; } }
      export class K extends A { static s() { return «0¦super.s()»; } f() { return «0¦super.f()» + K.s(); } }`,
    'super in an arrow': `class A { f() { return 1; } } export class K extends A { f = () => «0¦super.f()»; }`,
    'arrow field': `export class K { k = 1; f = () => this.k + «1¦2»; }`,
    'static arrow field': `export class K { static s = () => «0¦this.name»; f() { return K.s(); } }`,
    'function field': `export class K { f = function () { return «1¦typeof this»; }; }`,
    'a derived constructor': `class A { constructor(v) { this.v = v; } }
      class B extends A { #p = 7; constructor() { super(«1¦2»); this.p = this.#p; } } export const f = () => ({ ...new B() });`,
    'a constructor that comes': `class B { «¦constructor(n) { return { n }; }» } export const f = (n) => ({ ...new B(n) });`,
    'a constructor that goes': `class A { constructor(v) { this.v = v; } }
      class B extends A { «constructor(v) { super(v + 1); }¦» } export const f = (n) => new B(n).v;`,
    'a subclass of Error': `class E extends Error { constructor() { super('«a¦b»'); } } export const f = () => [new E().message, new E() instanceof E];`,
    'a subclass of Map': `export class K extends Map { f() { return super.set(1, «1¦2»).get(1); } }`,
    'a field initialiser': `class B { n = «1¦2»; #p = «1¦3»; p() { return this.#p; } } export const f = () => [new B().n, new B().p()];`,
    'a mixin': `const mix = (B, n) => class extends B { f() { return super.f() + «'m'¦n»; } };
      export class K extends mix(mix(class { f() { return ''; } }, 1), 2) {}`,
    'a class from a factory': `const of = (n) => class { #n = n; f() { return this.#n + «0¦n»; } };
      export const make = (n) => [of(n), of(9)].map((C) => new C()).map((c) => () => c.f());`,
    'a default export': `--- main.mjs\nimport C from './c.mjs'; export const K = C;\n--- c.mjs\nexport default class { f() { return «1¦2»; } }`,
    'a singleton': `class S { m() { return «1¦2»; } } const s = new S(); export const f = () => s.m();`,
    'a method bound by the constructor': `export class K { constructor() { this.f = this.f.bind(this); } f() { return «1¦2»; } }`,
    'a static constant': `export class K { static N = «1¦2»; static M = K.N * 2; static L = this.M + 1; f() { return [K.N, K.M, K.L]; } }`,
    'a private static constant': `export class K { static #N = «1¦2»; static M = K.#N * 2; f() { return [K.#N, K.M]; } }`,
    'a static from a constant': `const N = «1¦2»; export class K { static N = N; f() { return K.N; } }`,
    'a constant from a static': `class C { static N = «1¦2»; } const M = C.N * 2; export const f = () => M;`,
    'a constant from an inherited static': `class C { static N = «1¦2»; } class D extends C {} const M = D.N; export const f = () => M;`,
    'a static from a count': `const o = { a: 1«¦, b: 2» }; class C { static n = Object.keys(o).length; } export const f = () => C.n;`,
    'a static from a property': `const o = { a: «1¦2» }; class C { static keys = Object.values(o); } export const f = () => C.keys;`,
    'a renamed class': `class «A¦B¦B¦A» { f() { return «1¦1¦2»; } } export const make = () => { const a = new «A¦B¦B¦A»(); return () => [a.f(), a instanceof «A¦B¦B¦A», «1¦2»]; };`,
  },
  'applied: Methods, accessors and statics added or removed': {
    method: [`export class K { «¦m() { return 2; }» f() { return this.m?.(); } }`, { report: { added: ['K.m'] } }],
    override: `class A { m() { return 1; } } export class K extends A { «¦m() { return super.m() + 1; }» f() { return this.m(); } }`,
    'in its place among the keys': `class A { a() {} «¦b() {} static s = 1;» c() {} static t = 1; }
      export const f = () => [Object.getOwnPropertyNames(A.prototype), Object.keys(A)];`,
    'a getter for a property, with no instance left': `class A { «constructor() { this.n = 1; }¦constructor() { this.m = 2; } get n() { return this.m; }» }
      export const f = () => new A().n;`,
    'in a base class': `class A { «¦m() { return 2; }» } export class K extends A { f() { return this.m?.(); } }`,
    'in an empty class': `class A {«¦ m() { return 2; } »} const a = new A(); export const f = () => a.m?.();`,
    getter: `export class K { «¦get g() { return 2; }» f() { return this.g; } }`,
    'a setter beside its getter': `export class K { get g() { return 1; } «¦set g(v) {}» f() { return Reflect.set(this, 'g', 1); } }`,
    'a method that becomes a getter': `export class K { «¦get »m() { return 1; } f() { return typeof this.m; } }`,
    'a method that becomes static': `export class K { «¦static »m() { return 1; } f() { return [typeof this.m, typeof K.m]; } }`,
    'a method that becomes a field': [
      `export class K { «m() { return 1; }¦m = () => 2;» f() { return this.m(); } }`,
      lasts,
    ],
    'a method that becomes private': `export class K { «¦#»m() { return 1; } f() { return [this.«¦#»m(), 'm' in this]; } }`,
    renamed: `export class K { «a¦b»() { return 1; } f() { return Object.getOwnPropertyNames(K.prototype).sort(); } }`,
    'added, then edited': `export class K { «¦m() { return 2; }¦m() { return 3; }» f() { return this.m?.(); } }`,
    'removed, then back edited': `export class K { «m() { return 1; }¦¦m() { return 3; }» f() { return this.m?.(); } }`,
    'static method': `class A { «¦static s() { return this.name; }» } export class K extends A { f() { return K.s?.(); } }`,
    'static accessor': `export class K { «¦static get s() { return 1; }» f() { return K.s; } }`,
    'static field': `export class K { «¦static all = [K.name];» f() { return K.all; } }`,
    'static instance': `export class K { «¦static one = new K();» f() { return K.one instanceof K; } }`,
    'static from a new constant': `«¦const N = 4;» export class K { «¦static n = N;» f() { return K.n; } }`,
    'async and generator': `export class K { «¦async a() { return 1; } *g() { yield 2; }» f() { return this.a?.().then((n) => [n, ...this.g()]); } }`,
    symbol: `export class K { «¦*[Symbol.iterator]() { yield 1; }» f() { return Array.from(this); } }`,
    'key from a new constant': `«¦const key = Symbol();» export class K { «¦[key]() { return 2; }» f() { return «1¦this[key]()»; } }`,
    toString: `export class K { «¦toString() { return 'k'; }» f() { return \`\${this}\`; } }`,
    'toString of a singleton': `class S { «¦toString() { return 's'; }» } const s = new S(); export const f = () => \`\${s}\`;`,
    'in a mixin': `const mix = (B, n) => class extends B { «¦m() { return n; }» }; export class K extends mix(Object, 4) { f() { return this.m?.(); } }`,
    'in a class expression': `export const K = class { «¦m() { return 2; }» f() { return this.m?.(); } };`,
    'in an exported class expression': `--- main.cjs\nexports.K = class { «¦m() { return 2; }» f() { return this.m?.(); } };`,
    'in a UMD wrapper': `--- main.cjs
      (function (factory) { module.exports = factory(); })(function () { const k = 4;
        class K { «¦n = k; #p = 1; static s() { return k; } m() { return this.n + this.#p + K.s(); }» f() { return this.m?.(); } }
        return { K }; });`,
    'on a prototype': `export function K() {} «¦K.prototype.m = function () { return 2; };» K.prototype.f = function () { return this.m?.(); };`,
    'on a prototype literal': `export function K() {} K.prototype = { «¦m() { return 2; },» f() { return this.m?.(); } };`,
    'an alias on a prototype': `export function K() {} function a() { return 1; } function b() { return 2; } K.prototype.m = «a¦b»; K.prototype.f = K.prototype.m;`,
    'by Object.assign': `export function K() {} Object.assign(K.prototype, { «¦m() { return 2; },» f() { return this.m?.(); } });`,
    'a static by assignment': `function g() {} «¦g.s = () => 2;» export const f = () => g.s?.();`,
  },
  'applied: New fields and private members': {
    'of a stream': [
      `import { Transform } from 'node:stream'; export class K extends Transform { «¦n = 1;» f() { return this.n; } }`,
      lasts,
    ],
    field: [`export class K { «¦items = [1];» f() { return this.items; } }`, lasts],
    'from other fields': [`export class K { a = 2; «¦b = this.a * 2; c = this.b + 1;» f() { return this.c; } }`, lasts],
    'used by an old field': `class B { «¦a = 2;» b = «0¦this.a»; } export const f = () => Object.entries(new B());`,
    'used by the constructor': `class B { «¦a = [];» constructor() { this.a?.push(1); } } export const f = () => new B().a;`,
    'in order': `class B { a = 1; «¦b = 2;» c = 3; constructor() { this.d = 4; } } export const f = () => Object.keys(new B());`,
    'in another order, on an old instance': `class B { «a = 1; b = 2;¦b = 2; a = 1;» } const it = new B(); export const f = () => Object.keys(it);`,
    'in another order': `class B { «a = 1; b = 2;¦b = 2; a = 1;» } export const f = () => Object.keys(new B());`,
    'in a derived class': [
      `class A { a = 1; } export class K extends A { «¦b = this.a + 1;» f() { return this.b; } }`,
      lasts,
    ],
    'in a base class': [`class A { «¦a = 1;» } export class K extends A { b = 2; f() { return this.a; } }`, lasts],
    'gone from a derived class': `class A { a = 1; } class B extends A { «a = 2;¦» b = this.a; } export const f = () => ({ ...new B() });`,
    'without a value': `class B { «¦a;» } export const f = () => Object.keys(new B());`,
    'a value for a bare one': `class B { a«¦ = 1»; #p«¦ = 2»; p() { return this.#p; } } export const f = () => [new B().a, new B().p()];`,
    arrow: [`export class K { k = 2; «¦g = () => this.k;¦g = () => this.k + 1;» f() { return this.g?.(); } }`, lasts],
    'added, then edited': `class B { «¦a = 1;¦a = 2;» } export const f = () => new B().a;`,
    'on a singleton': [`class S { «¦n = 4;» } const s = new S(); export const f = () => s.n;`, lasts],
    'on a frozen instance': `export class K { «¦n = 4;» constructor() { Object.freeze(this); } f() { return this.n; } }`,
    'moved from the constructor': [
      `export class K { «constructor() { this.n = 1; }¦n = 1;» f() { return this.n; } }`,
      same,
    ],
    'from a new constant': [`«¦const N = 4;» export class K { «¦n = N;» f() { return this.n; } }`, lasts],
    'private field': `export class K { «¦#n = 4;» f() { return «0¦this.#n»; } }`,
    'private accessors': `export class K { «¦#v = 1; get #a() { return this.#v; } set #a(v) { this.#v = v; }»
      f() { «¦this.#a = 5;» return «0¦this.#a»; } }`,
    'private statics': `export class K { «¦static #n = 4; static #m() { return K.#n; }» f() { return «0¦K.#m()»; } }`,
    'private brand': `export class K { «¦#n;» f() { return «0¦[#n in this, #n in {}, this?.#n]»; } }`,
    'private of another instance': `export class K { «¦#n = 4;» f() { return «0¦new K().#n»; } }`,
    'private in a closure': `class A { «¦#n = 4;» m() { return () => «0¦this.#n»; } } export const make = () => new A().m();`,
    'one private name in two classes': `class A { «¦#n = 1;» a() { return «0¦this.#n»; } }
      export class K extends A { «¦#n = 2;» f() { return [this.a(), «0¦this.#n»]; } }`,
    'private that becomes a method': `export class K { «#n = 1;¦#n() { return 2; }» f() { return this.#n«¦()»; } }`,
    'public that becomes private': `export class K { «¦#»n = 1; f() { return this.«¦#»n + «0¦1»; } }`,
    'runs once, at first use': [
      `let runs = 0; export class K { «¦#id = ++runs;» f() { return «runs¦[runs, this.#id, this.#id].join()»; } }`,
      { hold: instance, answers: [0, '0,1,1', 1] },
    ],
    renamed: [
      `export class K { «a¦b» = 0; f() { return [++this.«a¦b», Object.keys(this)].join(); } }`,
      { hold: instance, answers: ['1,a', '2,b', '3,a'] },
    ],
    'renamed, on a singleton': [
      `const s = new (class { «#a¦#b» = 0; up() { return ++this.«#a¦#b»; } })(); export const f = () => s.up();`,
      { hold: (m) => m.f, answers: [1, 2, 3] },
    ],
    'a renamed private field': [
      `export class K { «#a¦#b» = 0; f() { return ++this.«#a¦#b»; } }`,
      { hold: instance, answers: [1, 2, 3] },
    ],
    'in the JSON of an old instance': `export class K { «¦z = 0;» a = 1; «¦b = 2;» constructor() { this.c = 3; } f() { return JSON.stringify(this); } }`,
    'removed and restored': [
      `export class K { «x = 1;¦» }`,
      {
        hold: (m) =>
          (
            (k) => () =>
              [k.x, Object.keys(new m.K())].join()
          )(Object.assign(new m.K(), { x: 8 })),
        answers: ['8,x', ',', '8,x'],
      },
    ],
  },
  'applied: Another superclass': {
    changed: `class A { f() { return 1; } } class B { f() { return 2; } } export class K extends «A¦B» {}`,
    gained: `class A { m() { return 1; } } export class K «¦extends A» { f() { return this.m?.(); } }`,
    'gained, with a constructor': `class A { m() { return 1; } }
      export class K «¦extends A» { n = 2; constructor() { «¦super();» this.k = 3; } f() { return [this.m?.(), this.n, this.k]; } }`,
    'gained, with private members': `class A { m() { return 1; } } export class K «¦extends A» { #n = 2; f() { return [this.m?.(), this.#n]; } }`,
    lost: `class A { m() { return 1; } static s = 1; } export class K «extends A¦» { f() { return [this.m?.(), K.s]; } }`,
    'a new class': `«¦class B { m() { return 2; } }» export class K extends «Object¦B» { f() { return this.m?.(); } }`,
    'one in between': `class A { f() { return 1; } } «¦class B extends A { f() { return super.f() + 1; } }» export class K extends «A¦B» {}`,
    'a method pulled up': `«¦class A { m() { return 2; } }» export class K «¦extends A» { «m() { return 1; }¦» f() { return this.m(); } }`,
    'super and statics follow': `class A { f() { return 1; } static s = 1; } class B { f() { return 2; } static s = 2; }
      export class K extends «A¦B» { f() { return [super.f(), K.s]; } }`,
    'through a constant': `class A { f() { return 1; } } class B { f() { return 2; } } const Base = «A¦B»; export class K extends Base {}`,
    imported: `import { «A¦B» } from './lib.mjs'; export class K extends «A¦B» {}
      --- lib.mjs\nexport class A { f() { return 1; } } export class B { f() { return 2; } }`,
    'a mixin more': `const mix = (B) => class extends B { f() { return super.f() + 1; } }; class A { f() { return 1; } }
      export class K extends «A¦mix(A)» {}`,
    'of a singleton': `class A { m() { return 1; } } class B { m() { return 2; } } class S extends «A¦B» {}
      const s = new S(); export const f = () => s.m();`,
  },
});
