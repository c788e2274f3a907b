import { testEdits } from '../../support/edit-table.mjs';

/** Undoing it does not bring back the first answer, or is itself reported. */
const lasts = { lasts: true };
const same = { isSame: true };
/** Holds the callbacks that `wire` registers, by their keys. */
const wired = (m) => {
  const held = {};
  m.wire((key, callback) => Object.assign(held, { [key]: callback }));
  return () => [held.a(), held.b()];
};

testEdits({
  'applied: The body of any kind of function': {
    'the key that a cache is asked for': `const all = {}; function get(key) { return (all[key] ??= [key]); } export const f = () => get('«a¦b»');`,
    'a branch that refuses what an object lacks': `const all = { knows: () => false, refuse: (n) => n }; export function f() { if (!all.knows()) return all.refuse(«1¦2»); return 0; }`,
    'a method that starts to use super': `const o = { __proto__: { m: () => 2 }, m() { return «1¦super.m()»; } }; export const f = () => o.m();`,
    declaration: [`export function f() { return «1¦2»; }`, { report: { changed: ['f'], added: [], removed: [] } }],
    arrow: `export const f = (n) => n + «1¦2»;`,
    'arrow that gains a block': `export const f = (n) => «n¦{ const m = n * 2; return m; }»;`,
    'arrow that returns an object': `export const f = (n) => ({ n«¦, m: 1» });`,
    'recursive expression': `export const f = function again(n) { return n ? again(n - 1) + «1¦2» : 0; };`,
    'expression that starts to recurse': `export const f = function again(n) { return «n¦n ? again(n - 1) : 9»; };`,
    'held in a let': `export let f = () => «1¦2»;`,
    async: `export async function f() { await 0; return «1¦2»; }`,
    generator: `function* g() { yield «1¦2»; } export const f = () => [...g()];`,
    'async generator': `async function* g() { yield «1¦2»; } export const f = () => g().next();`,
    bound: `function g(n) { return this.k + n + «1¦2»; } export const f = g.bind({ k: 1 });`,
    'object accessors': `const o = { get a() { return [this.b, «1¦2»]; }, set a(v) { this.b = v * «1¦3»; } };
      export const f = () => { o.a = 2; return o.a; };`,
    'a store alone': `const all = []; const add = (body) => all.push({ title: body.title«¦.trim()» });
      export const f = () => add({ title: ' a' }) && all.at(-1).title;`,
    'a reader alone': `const all = []; export function f() { all.push({ cost: 300 }); return all[0].cost«¦ / 100»; }`,
    'a store, and the text around a reader': `let last; export function f(n = 3) { last = n«¦ * 2»; return \`«was¦is» \${last}\`; }`,
    'what a request carries': `function sign(req) { req.user = «'a'¦['b']»; } const who = (req) => req.user«¦[0]»;
      export function f() { const req = {}; sign(req); return who(req); }`,
    'object method with super': `const o = { __proto__: { m: () => 1 }, m() { return super.m() + «1¦2»; } };
      export const f = () => o.m();`,
    'computed method': `const k = 'm'; const o = { [k]() { return «1¦2»; } }; export const f = () => o.m();`,
    'iterator method': `const o = { *[Symbol.iterator]() { yield «1¦2»; } }; export const f = () => [...o];`,
    'constructor function': `export function K() { this.n = 1; } K.prototype.f = function () { return this.n + «1¦2»; };`,
    'new.target': `function P() { this.n = «1¦new.target.name»; } export const f = () => new P().n;`,
    arguments: `export function f() { return «0¦arguments.length + arguments[0]»; }`,
    'in an array': `const all = [() => 'x', () => «1¦2»]; export const f = () => all.map((g) => g());`,
    'in a Map': `const all = new Map([['a', () => «1¦2»]]); export const f = () => all.get('a')();`,
    'registered callback': `const all = []; all.push((n) => n + «1¦2»); export const f = () => all.map((g) => g(1));`,
    'wrapped at load': `const twice = (g) => (n) => g(g(n)); export const f = twice((n) => n + «1¦2»);`,
    'wrapper made at load': `const twice = (g) => (n) => «g(g(n))¦g(n)»; export const f = twice((n) => n + 1);`,
    'in a module pattern': `export const f = (() => { const k = 4; return () => k + «1¦2»; })();`,
    'in a top-level block': `let g; { const k = 4; g = () => «1¦k»; } export const f = () => g();`,
    'in a top-level loop': `const all = []; for (const k of [1, 2]) all.push(() => «0¦k»);
      export const f = () => all.map((g) => g());`,
    'in either branch': `export const f = Math.PI > 3 ? () => «1¦2» : () => 7;`,
    'a default argument': `export function f(n, g = () => «1¦2») { return g(); }`,
    'a template tag': `const seen = new Set(); const tag = (s) => seen.add(s) && s[0]; export const f = () => tag\`«a¦b»\`;`,
    'only a regular expression': `export const f = () => /a/«¦i».test('A');`,
    'only an operator': `export const f = (n) => n «+¦-» 1;`,
    'only parentheses that matter': `export const f = (n) => «n + 1¦(n + 1)» * 2;`,
    'only a raw string': `export const f = () => String.raw\`«\\x41¦A»\`;`,
    'only a bigint': `export const f = () => «1n¦2n»;`,
    'only a hole': `export const f = () => [1, «¦,» 2].length;`,
    'only a line break after return': `export function f() { return «¦\n» 1; }`,
    'one that starts to use a global': `export const f = (n) => «n¦Math.max(n, 9)»;`,
    'one that starts to set a variable': [
      `let n = 0; export const f = () => «n¦++n»;`,
      { hold: (m) => m.f, answers: [0, 1, 1] },
    ],
    'one that assigns to a constant': `const c = 1; export function f() { try { «¦c = 2;» } catch (e) { return e.name; } }`,
    'a declaration that becomes an arrow': `export «function f() { return 1; }¦const f = () => 2;»`,
    'an arrow that becomes a declaration': `export «const f = () => 1;¦function f() { return 2; }»`,
    'a method that becomes an arrow': `const o = { «m() { return 1; }¦m: () => 2» }; export const f = () => o.m();`,
    'a method that becomes a getter': `const o = { «m() { return 1; }¦get m() { return 2; }» }; export const f = () => typeof o.m;`,
    'the last of two declarations': `--- main.cjs\nfunction f() { return 0; } function f() { return «1¦2»; } exports.f = f;`,
    'sloppy this and arguments': `--- main.cjs
      function g(a) { «¦a = 5;» return [typeof this, arguments[0]]; } exports.f = () => g.call(1, 2);`,
    'beside a top-level this': `--- main.cjs\n(function (root) {})(this); const n = «1¦2»; exports.f = () => n;`,
    'in a UMD wrapper': `--- main.cjs
      (function (root, factory) { module.exports = factory(); })(this, function () {
        var spare = 40; function K() { this.n = 2; } K.prototype.f = function () { return this.n«¦ + spare»; };
        return { K: K }; });`,
  },
  'applied: Parameters': {
    added: `const g = (a«¦, b») => «a¦a + b»; export const f = () => g(1, 2);`,
    removed: `function g(«a, ¦»b) { return b; } export const f = () => g(1, 2);`,
    swapped: `const g = («a, b¦b, a») => a - b; export const f = () => g(1, 2);`,
    'a default': `function g(a = «1¦2») { return a; } export const f = () => g();`,
    'a pattern that goes': `function g(«{ a }¦a») { return a; } export const f = () => g(«{ a: 1 }¦»);`,
    'a pattern that comes': `const g = («a¦{ a }») => a; export const f = () => g({ a: 1 });`,
    'an array pattern': `const g = (a, «[b]¦[, b]») => b; export const f = () => g(0, new Set([1, 2]).values());`,
    rest: `function g(«a¦...a») { return a; } export const f = () => g(1, undefined);`,
    'rest, behind those of an arrow': `const g = (a«¦, ...b») => «a¦b»; export const f = () => g(1, 2, undefined);`,
    'an old default does not run': `export function f() { let n = 0; const g = (a = «++n¦7») => a; return [g(), n]; }`,
    'of a generator': `function* g(a = «1¦2») { yield a; } export const f = () => [...g()];`,
    'length of a function': `function g(a«¦, b») {} export const f = () => g.length;`,
    'length of a method': `export class K { m(a«¦, b») {} static s(«¦a») {} f() { return [this.m.length, K.s.length]; } }`,
    'length of a class': `class P { constructor(a«¦, b») {} } export const f = () => P.length;`,
    'length of an object method': `const o = { m(a«¦, b») {} }; export const f = () => o.m.length;`,
    'length of a new closure': `export const f = () => ((a«¦, b») => a).length;`,
  },
  'applied: A function that becomes async or a generator': {
    declaration: `«¦async »function g() { return «1¦await 2»; } export const f = () => g() instanceof Promise;`,
    closure: [`export const make = (n) => «¦async »() => «n¦(await n) + 1»;`, lasts],
    method: `export class K { «¦async »f() { return «1¦await 2»; } }`,
    'nothing else changes': `const o = { «¦async »m() { return 1; } }; export const f = () => typeof o.m();`,
    generator: `function«¦*» g() { «return [1]¦yield 2»; } export const f = () => [...g()];`,
  },
  'applied: Closures that already exist': {
    'a callback that is over': `export function f(n) { «¦const k = 3;» return [1].map((m) => m * «n¦k»); }`,
    'an inner helper that is over': `export function f(n) { «¦const k = 3;» const g = () => «n¦k»; return [1].map(() => g()); }`,
    'a renamed local, set by the closure': [
      `export function make(n) { let «a¦b» = n; return () => ++«a¦b»; }`,
      { hold: (m) => m.make(0), answers: [1, 2, 3] },
    ],
    'each with its variables': `export const make = (n) => [() => n + «1¦2», (m) => n * m * «1¦2»];`,
    'an unused parameter': `export function make(n) { return () => «0¦n»; }`,
    'an unused local': `export function make(n) { const m = n + 1; return () => «0¦m»; }`,
    'a sibling function': `export function make(n) { function g() { return n; } return () => «0¦g()»; }`,
    'this and arguments': `export function make() { return () => «0¦[typeof this, arguments[0]]»; }`,
    'two levels up': `export const make = (a) => ((b) => () => «b¦a + b»)(1);`,
    'a loop variable': `export function make() { const all = []; for (let i = 0; i < 2; i++) all.push(() => «9¦i»); return all; }`,
    'a caught error': `export function make(n) { try { throw n; } catch (e) { return () => «0¦e»; } }`,
    'in a switch': `export function make(n) { switch (n) { case 3: { const k = 1; return () => «0¦k + n»; } } }`,
    'made by a method': `class A { #p = 4; m() { return () => «0¦this.#p»; } } export const make = () => new A().m();`,
    'made by a constructor': `export class K { constructor() { const k = 4; this.f = () => «0¦k»; } }`,
    'made by a generator': `function* g(n) { yield () => «0¦n»; } export const make = (n) => g(n).next().value;`,
    'parent and closure at once': `export function make(n) { «¦const spare = 0;» return () => n + «1¦2»; }`,
    'several generations': `export function make(n) { «¦n += 0;¦n *= 1;» return () => n + «1¦2¦3¦4»; }`,
    'a named inner function': `export function make(n) { function g() { return n + «1¦2»; } return g; }`,
    'a renamed inner function': `export function make(n) { function «g¦h¦h¦g»() { return n * 10 + «1¦1¦2¦2»; } return [«g¦h¦h¦g», () => «1¦2»]; }`,
    'a renamed local': `export function make(n) { const «a¦b» = n * 2; return () => «a¦b + 1¦b + 2»; }`,
    'a renamed parameter': `export function make(«n¦count») { return () => «n¦count + 1»; }`,
    'a renamed local in shorthand': `export function make(n) { const «a¦b» = n; return () => ({ «a¦b» }); }`,
    'a local that becomes top-level': [
      `«¦const k = 5;» export function make() { «const k = 4;¦» return () => k; }`,
      lasts,
    ],
    'a new top-level name that an old local hides': `«¦const k = 5;» export function make() { «const k = 4;¦» return () => «0¦k»; }`,
    'a new constant beside it': `export function make(n) { «¦const unused = 1;» return () => n + «0¦1»; }`,
    'state is kept': [
      `export function make(n) { return () => (n += «1¦100»); }`,
      { hold: (m) => m.make(0), answers: [1, 101, 102] },
    ],
  },
  'applied: Anonymous functions inserted, removed or reordered': {
    inserted: [
      `export function wire(on) { «¦on('c', () => 'C');» on('a', () => 'A«¦2»'); on('b', () => 'B'); }`,
      wired,
    ],
    removed: [`export function wire(on) { «[0].map(() => 'C');¦» on('a', () => 'A'); on('b', () => 'B«¦2»'); }`, wired],
    'bodies exchanged between branches': `const by = (up) => { if (up) return (n) => «n¦-n»; return (n) => «-n¦n»; };
      export const make = () => [by(true), by(false)];`,
    'reordered and edited': [
      `export function wire(on) { «on('a', () => 1); on('b', () => 2);¦on('b', () => 3); on('a', () => 4);» }`,
      wired,
    ],
    'bodies exchanged': [`export function wire(on) { on('a', () => «1¦2»); on('b', () => «2¦1»); }`, wired],
    'keys that are constants': [
      `const A = 'a', B = 'b'; export function wire(on) { «on(A, () => 1); on(B, () => 2);¦on(B, () => 3); on(A, () => 4);» }`,
      wired,
    ],
    'a callback before the returned one': `export function make(n) { «¦[n].map((x) => x + 1);» return () => n + «1¦2»; }`,
    'inserted in an array': [
      `export const make = () => [«¦() => 0, »() => 'first', (n) => 'second«¦!»'];`,
      {
        hold: (m) =>
          (
            (held) => () =>
              held.map((g) => g()).join()
          )(m.make()),
        answers: ['first,second', 'first,second!', 'first,second'],
      },
    ],
    'in a chain': `export const f = () => [1, 2, 3]«¦.filter((n) => n > 1)».map((n) => n * 2);`,
    'replaced by another': `export const f = () => [1, 2].«map((n) => n * 2)¦map((n) => n + 1).map((n) => n * 3)»;`,
  },
  'applied: Comments, layout and order of declarations': {
    comments: [
      `«¦// One.\r\n»export function f(«a¦ a ») { return a + 1; «¦/* two */» }`,
      { ...same, report: { changed: [] } },
    ],
    'quotes and commas': [`export const f = () => [«'a', 0x10¦"a", 16,»];`, { ...same, report: { changed: [] } }],
    'a statement': [`const all = []; all.push(«1¦\n1,\n»)«;¦\n» export const f = () => all;`, same],
    'a function that ran': [`function g() {«¦\n// Why.\n» return 1; } const n = g(); export const f = () => n;`, same],
    'quoted keys': [`function g() { return { «a¦'a'»: 1 }; } const o = g(); export const f = () => o;`, same],
    'a body that gains braces': [`const g = () => «1¦{ return 1; }»; const n = g(); export const f = () => n;`, same],
    declarations: [
      `«const a = 1; function g() { return a; }¦function g() { return a; } const a = 1;» export const f = () => g();`,
      same,
    ],
    'declarators split': [`let a = 1«,¦; let» b = [a].pop(); export const f = () => a + b;`, same],
    'var to const': [`«var¦const» a = [1].pop(); export const f = () => a;`, same],
    'const to let': [`«const¦let» a = 1; export const f = () => «a¦(a = 1)»;`, same],
  },
});
