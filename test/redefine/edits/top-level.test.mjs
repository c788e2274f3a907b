import { testEdits } from '../../support/edit-table.mjs';

/** Undoing it does not bring back the first answer, or is itself reported. */
const lasts = { lasts: true };
const same = { isSame: true };
const counted = (...answers) => ({ hold: (m) => m.f, answers, isSame: true });
const object = (m) =>
  (
    (o) => () =>
      JSON.stringify(o)
  )(m.o);

testEdits({
  'applied: New or removed top-level functions, classes and variables': {
    'a property that a function of the module wraps': `const wrap = (g) => g, all = { «¦b: wrap(() => 2), »a: () => 1 }; export const f = () => Object.values(all).map((g) => g());`,
    'a new function that a new constant calls': `«¦const N = 2; function make() { return N; } const made = make();» export const f = () => «1¦made»;`,
    function: [`«¦function g() { return 2; }» export const f = () => «1¦g()»;`, { report: { added: ['g'] } }],
    'functions that call each other': `export const f = (n) => «1¦even(n)»; «¦function even(n) { return !n || odd(n - 1); } function odd(n) { return !!n && even(n - 1); }»`,
    'a function that is edited later': `«¦const g = () => 2;¦const g = () => 3;» export const f = () => «1¦g()»;`,
    class: `«¦class C { static n = 2; #p = 1; m() { return C.n + this.#p; } }» export const f = () => «1¦new C().m()»;`,
    'a class that is edited later': `«¦class C {}¦class C { m() { return 3; } }» export const f = () => «1¦new C().m?.()»;`,
    'a constant that is edited later': `«¦const n = 2;¦const n = 3;» export const f = () => «1¦n»;`,
    'a hoisted function in an initialiser': [
      `«¦const n = g(); function g() { return 2; }» export const f = () => «1¦n»;`,
      lasts,
    ],
    'an old function in an initialiser': [
      `function g() { return 2; } «¦const n = g();» export const f = () => «1¦n»;`,
      lasts,
    ],
    'an edited function in a new initialiser': [
      `function g() { return «1¦2»; } «¦const n = g();» export const f = () => «1¦n»;`,
      lasts,
    ],
    'an instance': [`class C { n = 2; } «¦const c = new C();» export const f = () => «1¦c.n»;`, lasts],
    'a constructor with a prototype literal': `«¦function P(n) { this.n = n; } P.prototype = { twice() { return this.n * 2; } };» export const f = () => «0¦new P(2).twice()»;`,
    'statements that fill a new variable': `«¦const m = new Map(); m.set('a', 2); let n; n = 3;» export const f = () => «0¦m.get('a') + n»;`,
    'a cache': `«¦const cache = new Map();» export const f = (n) => «n¦cache.set(n, 5).get(n)»;`,
    patterns: `«¦const { a, b: [c = 3], ...d } = { a: 1, b: [], e: 2 };» export const f = () => «0¦[a, c, d]»;`,
    'a pattern that grows': `const o = { a: 1, b: 2 }; const { a«¦, b» } = o; export const f = () => «a¦a + b»;`,
    'let without a value': `«¦let n; var m;» export const f = () => «0¦[(n ??= 1), (m ||= 2), typeof n]»;`,
    'a name that hides a global': `«¦const escape = () => 'mine';» export const f = () => escape('a');`,
    'a function that becomes a class': `«function C() {}¦class C { n = 1; }» export const f = () => new C().n;`,
    'a function that becomes a value': `«function g() {}¦const g = 2;» export const f = () => typeof g;`,
    'a value that becomes a function': `«const g = 2;¦function g() {}» export const f = () => typeof g;`,
    removed: [
      `«const n = 1; function g() {}¦» export const f = () => [typeof n, typeof g];`,
      { report: { removed: ['n', 'g'] } },
    ],
    'removed, then back otherwise': `«const n = 1;¦¦const n = 3;» export const f = () => typeof n === 'number' && n;`,
    'removed state': `«let n = 1; const seen = new Map();¦» export const f = () => «n + seen.size¦2»;`,
    'new state': [`«¦let n = 10;» export const f = () => «0¦++n¦(n += 2)»;`, counted(0, 11, 13, 0)],
    await: [`--- main.mjs\n«¦const n = await Promise.resolve(2);» export const f = () => «1¦n»;`, lasts],
  },
  'applied: A renamed variable': {
    'a collection that an importer fills and reads': [
      `--- main.mjs\nimport { «seen¦billed» } from './a.mjs'; const add = (n) => «seen¦billed».add(n);
      export const f = () => add(1) && «seen¦billed».has(1);\n--- a.mjs\nexport const «seen¦billed» = new Set();`,
      { isSame: true },
    ],
    'a class whose name a constant holds':
      'class «Mail¦Post» {} const tag = «Mail¦Post».name; export const f = () => tag;',
    'a class that no package can have seen': `class «A¦B» {} const all = []; all.push(«A¦B»); export const f = () => all[0].name;`,
    'back to its first name, without a property': [
      `const «a¦b¦a» = { n: 1«, m: 2¦, m: 2¦» }; export const f = () => Object.keys(«a¦b¦a»);`,
      { isSame: true },
    ],
    let: [`let «a¦b» = 0; export const f = () => ++«a¦b»;`, counted(1, 2, 3)],
    twice: [`let «a¦b¦c» = 0; export const f = () => ++«a¦b¦c»;`, counted(1, 2, 3, 4)],
    'two that are declared in another order': [
      `let «a = 0, b = 0¦y = 0, x = 0»; export const f = () => [++«a¦x», («b¦y» += 10)].join();`,
      counted('1,10', '2,20', '3,30'),
    ],
    'two at once': [
      `let «a¦x» = 0, «b¦y» = 0; export const f = () => [++«a¦x», («b¦y» += 10)].join();`,
      counted('1,10', '2,20', '3,30'),
    ],
    'a Map': [`const «a¦b» = new Map(); export const f = () => «a¦b».set(«a¦b».size).size;`, counted(1, 2, 3)],
    'an object': [
      `const «a¦b» = { n: 0, up() { return ++«a¦b».n; } }; export const f = () => «a¦b».up();`,
      counted(1, 2, 3),
    ],
    'with a side effect': [
      `const all = []; const «a¦b» = all.push(1); export const f = () => «a¦b» + all.length;`,
      counted(2, 2, 2),
    ],
    'used by a statement': [`const «a¦b» = []; «a¦b».push(1); export const f = () => «a¦b».push(1);`, counted(2, 3, 4)],
    'used by a function that ran': [`let «a¦b» = 0; export const f = () => ++«a¦b»; f();`, counted(2, 3, 4)],
    'with its user': [
      `let «a¦b» = 0; function «g¦h»() { return ++«a¦b»; } export const f = () => «g¦h»();`,
      counted(1, 2, 3),
    ],
    'with its dependents': [
      `const «a¦b» = [0], «c¦d» = { list: «a¦b» }; export const f = () => ++«c¦d».list[0];`,
      counted(1, 2, 3),
    ],
    'a function that ran': [`function «g¦h»() { return 1; } const n = «g¦h»(); export const f = () => n;`, same],
    'a function that is held': `function «g¦h¦h¦g»() { return «1¦1¦2»; } export const make = () => [«g¦h¦h¦g», () => «g¦h¦h¦g».name];`,
    'a local of a function that ran': [
      `function g() { const «a¦b» = 1; return «a¦b»; } const n = g(); export const f = () => n;`,
      same,
    ],
  },
  'applied: A constant without side effects, and those computed from it': {
    'from a constant that becomes an import': `«const rate = 2;¦import { rate } from './a.mjs';» const day = rate * 24; export const f = () => [rate, day];
      --- a.mjs\nexport const rate = 4;`,
    'from an import that becomes a constant': `«import { rate } from './a.mjs';¦const rate = 2;» const day = rate * 24; export const f = () => [rate, day];
      --- a.mjs\nexport const rate = 4;`,
    'stored, and compared with nothing': `const N = «1¦2», all = []; export const f = () => all.push({ n: N }) && all.at(-1).n;`,
    'compared, and stored nowhere': `const N = «2¦3»; export const f = (n) => [n === N, { n: N }];`,
    chain: [
      `const a = «1¦2», b = a * 2, c = \`\${b}!\`; export const f = () => c;`,
      { report: { changed: ['a', 'b', 'c'] } },
    ],
    var: `var a = «1¦2»; export const f = () => a;`,
    'beside state': [`const a = «1¦10»; let n = 0; export const f = () => (n += a);`, counted(1, 11, 12)],
    array: `const a = [1«¦, 2»], n = a.length, b = [...a, 3]; export const f = () => [n, b];`,
    collections: `const s = new Set([1«¦, 2»]), m = new Map([['a', s.size]]), n = m.get('a'), h = s.has(2); export const f = () => [n, h];`,
    'an undo brings back the very array': [
      `const a = [1«¦, 2»]; export const f = () => a;`,
      {
        hold(m) {
          const first = m.f();
          return () => `${m.f()},${m.f() === first}`;
        },
        answers: ['1,true', '1,2,false', '1,true'],
      },
    ],
    'a formatter': `const format = new Intl.NumberFormat('«en¦de»'); export const f = () => format.format(1000.5);`,
    'regular expression': `const r = /«a¦b»/, w = new RegExp(\`^\${r.source}\`), ok = w.test('a'); export const f = () => [w.source, ok];`,
    frozen: `const o = Object.freeze({ a: «1¦2» }); export const f = () => o.a;`,
    'built-in functions': `const a = Math.max(«1¦2», 0), b = String(a).padStart(2, '0'), c = JSON.stringify({ b }); export const f = () => c;`,
    'more built-ins': `const a = «1¦2», b = [new Date(a).getTime(), new Uint8Array(a).length, Buffer.from([a]).toString('hex'),
      String.raw\`\${a}\`, Object.assign({}, { a }), [3, a].sort(), 'x'?.repeat(a), structuredClone(a)]; export const f = () => b;`,
    callbacks: `const k = «1¦2», a = [1, 2].map((n) => n * k).filter(Boolean); export const f = () => a;`,
    'an edited callback': `const a = [1, 2].map((n) => n * «1¦2»); export const f = () => a;`,
    'a callback with a block': `const k = «1¦2», a = [1].map(function (n) { const m = n * k; return m; }); export const f = () => a;`,
    'a path': `import { join } from 'node:path'; const p = join('a', '«b¦c»'); export const f = () => p;`,
    patterns: `const o = { a: «1¦2» }, { a } = o, [b = a] = []; export const f = () => [a, b];`,
    'a condition': `const on = «true¦false», g = on ? () => 1 : () => 2; export const f = () => g();`,
    'an alias': `function a() { return 1; } function b() { return 2; } const g = «a¦b»; export const f = () => g();`,
    'in a default and a field': `const n = «1¦2»; class C { n = n; } export const f = (_, m = n) => [m, new C().n];`,
    'in a closure': `const k = «1¦2»; export const make = (n) => () => n * k;`,
    'to undefined and NaN': `const a = «1¦undefined¦NaN¦-0¦0»; export const f = () => a;`,
    'a dependent that stays the same': `const a = «1¦2», ok = a > 0, all = []; all.push(ok); export const f = () => [a, all];`,
    'the same value another way': [`const a = «60¦6 * 10», all = []; all.push(a); export const f = () => all;`, same],
    'a symbol beside it': [`const s = Symbol(), a = «1¦2», o = { [s]: 1 }; export const f = () => o[s] + a;`, {}],
    'a list of functions': `const all = [() => 1«¦, () => 2»]; export const f = () => all.map((g) => g());`,
    'a list of objects': `const all = [{ id: 'a', run: () => «1¦3» }«¦, { id: 'b', run: () => 2 }»]; export const f = () => all.map((o) => o.run());`,
    'from a let that never changes': `let a = 1; const b = a + «1¦2»; export const f = () => b;`,
    'from an impure constant': `const a = [5].pop(), b = a + «1¦2»; export const f = () => b;`,
    'from the environment': `const a = process.env.LOADCHAIN_UNSET ?? «1¦2»; export const f = () => a;`,
  },
  'applied: An object literal': {
    'handed to a function that keeps nothing': `const o = { n: «1¦2¦3», inner: { n: «1¦2¦3» } }, validate = (it) => it.n; export const f = () => validate(o) + validate(o.inner);`,
    value: [`export const o = { a: «1¦2», b: 1 };`, { hold: object, report: { changed: ['o.a'] } }],
    'added in the middle': [`export const o = { a: 1, «¦b: 2,» c: 3 };`, object],
    reordered: [`export const o = { «a: 1, b: 2¦b: 2, a: 1» };`, object],
    'keys that follow the order': `const o = { «a: 1, b: 2¦b: 2, a: 1» }, keys = Object.keys(o); export const f = () => keys;`,
    nested: [`export const o = { in: { a: «1¦2»«¦, b: { c: 1 }» } };`, (m) => object({ o: m.o.in })],
    'from empty': [`export const o = {«¦ a: 1 »};`, object],
    'from a constant': [`const a = «1¦2»; export const o = { a, b: a * 2, c: [a] };`, object],
    'quoted and numeric keys': [`export const o = { 'a-b': «1¦2», «¦1: 1,» 'a.b': «1¦3» };`, object],
    'methods and accessors': `const o = { k: 1, «¦m() { return this.k; }, get g() { return 2; }, a: () => 3, async *s() {}» };
      export const f = () => [o.m?.(), o.g, o.a?.(), o.a?.name];`,
    'a value that becomes an object': [`export const o = { a: «1¦{ b: 1 }¦{ b: 2 }» };`, object],
    'a value that becomes a getter': [`export const o = { «a: 1¦get a() { return 2; }» };`, object],
    'state stays': [`const o = { n: 0, by: «1¦10» }; export const f = () => (o.n += o.by);`, counted(1, 11, 12)],
    'an impure property stays': [
      `let n = 0; const o = { id: ++n, by: «1¦10» }; export const f = () => o.id + o.by + n;`,
      counted(3, 12, 3),
    ],
    'properties that the program added stay': [
      `const o = { by: «1¦10» }; export const f = () => (o.n = (o.n ?? 0) + o.by);`,
      counted(1, 11, 12),
    ],
    'state beside a spread': [
      `const d = { x: 1 }, o = { ...d, n: 0, by: «1¦10» }; export const f = () => (o.n += o.by);`,
      counted(1, 11, 12),
    ],
    'state beside a changed spread': [
      `const d = { by: «1¦10» }, o = { n: 0, ...d }; export const f = () => (o.n += o.by);`,
      counted(1, 11, 12),
    ],
    'state from a spread': [
      `const d = { n: 0 }, o = { ...d, by: «1¦10» }; export const f = () => (o.n += o.by);`,
      counted(1, 11, 12),
    ],
    'state beside a computed key': [
      `const k = 'n', o = { [k]: 0, by: «1¦10» }; export const f = () => (o.n += o.by);`,
      counted(1, 11, 12),
    ],
    'a spread that overrides': [`const d = { «¦a: 2,» b: 1 }; export const o = { a: 1, ...d };`, object],
    'a spread that is overridden': [`const d = { a: 5 }; export const o = { ...d, «¦a: 2» };`, object],
    'a spread that comes': [`const d = { b: 5 }; export const o = { a: 1, «¦...d» };`, object],
    'a computed key that changes': [`const k = '«a¦b»'; export const o = { [k]: 1, c: 2 };`, object],
    'a method beside a symbol': `const o = { *[Symbol.iterator]() {}, all: [1].splice(0), «¦m() { return 1; }» }; export const f = () => o.m?.();`,
    'without a prototype': [`export const o = { __proto__: null, a: «1¦2» };`, object],
    'another prototype': `const a = { n: 1 }, b = { n: 2 }, o = { __proto__: «a¦b» }; export const f = () => o.n;`,
    'a copy of a nested one': `const o = { in: { a: «1¦2» } }, inner = o.in, copy = { ...inner }; export const f = () => copy.a;`,
    'a copy through an array': `const o = { a: «1¦2» }, all = [o], n = all[0].a; export const f = () => n;`,
    'a holder keeps its state': [
      `const c = { by: «1¦10» }, all = [c]; export const f = () => all.push(0) * all[0].by;`,
      counted(2, 30, 4),
    ],
    'another property was read': `const o = { a: 1, b: «1¦2» }, all = []; all.push(o.a); export const f = () => [all, o.b];`,
    'handed to a call, and given a method': `const o = { «¦m() { return 1; }» }, all = []; all.push(o); export const f = () => all[0].m?.();`,
    'a default export': `--- main.mjs\nimport o from './o.mjs'; const held = [o]; export const f = () => ({ ...held[0] });\n--- o.mjs\nexport default { a: «1¦2»«¦, b: 1» };`,
  },
});
