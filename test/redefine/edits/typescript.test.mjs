import { testEdits } from '../../support/edit-table.mjs';

const unchanged = { isSame: true, report: { changed: [], added: [], removed: [] } };
const inBoth = (cases) =>
  Object.fromEntries(
    Object.entries(cases).flatMap(([name, given]) => {
      const [text, options] = [given].flat();
      return ['ts', 'cts'].map((type) => [
        `${name} (.${type})`,
        [`--- main.${type}\n${text.replaceAll('.ts', `.${type}`)}`, options],
      ]);
    }),
  );
const legacy = `\n--- tsconfig.json\n{ "compilerOptions": { "experimentalDecorators": true } }`;

testEdits({
  'applied: TypeScript: types alone are no change': inBoth({
    annotations: [`export function f«¦<T>»(n: «number¦T»)«¦: unknown» { return n«¦! as T»; }`, unchanged],
    declarations: [`«¦interface A { a: 1 }\ntype B = A;\ndeclare const c: B;\n»export const f = () => 1;`, unchanged],
    'in a function that ran': [
      `function g()«¦: number» { return 1«¦ satisfies number»; } const n = g(); export const f = () => n;`,
      unchanged,
    ],
    modifiers: [
      `export class K «¦implements Object» { «¦private readonly» n = 1; «¦declare m: 1;» «¦f(): number;» f() { return this.n; } }`,
      unchanged,
    ],
    'a type import': [
      `«¦import type { A } from './a.ts'; import { B } from './a.ts';» export const f = (n«¦: A | B») => n;
      --- a.ts\nexport type A = 1; export interface B {}`,
      unchanged,
    ],
    'a let': [
      `let n«¦: number» = 1; const all = new Map«¦<string, 1>»(); all.set('a', 1«¦ as const»); export const f = () => n;`,
      unchanged,
    ],
  }),
  'applied: TypeScript: enums, namespaces and parameter properties': inBoth({
    'an enum member': `enum E { A, «¦B,» C } export const f = () => [E.C, { ...E }];`,
    'an exported enum': `import { E } from './e.ts'; const a = E.A; export const f = () => [a, Object.keys(E)];\n--- e.ts\nexport enum E { A = '«a¦b»'«¦, B = 'c'» }`,
    'a const enum': `const enum E { A = «1¦2» } const n = E.A * 2; export const f = () => [E.A, n];`,
    'a member with an imported value': `import { s } from './s.ts'; enum E { A = s, B = '«b¦c»' } export const f = () => ({ ...E });\n--- s.ts\nexport const s = 'a';`,
    'a new enum': `«¦enum E { A = 4 }» export const f = () => «1¦E[4]»;`,
    'a function in a namespace': `namespace N { export function g() { return «1¦2»; } } export const f = N.g;`,
    'a class in a namespace': `namespace N { export class C { «¦m() { return 2; }» f() { return this.m?.(); } } } export const K = N.C;`,
    'a parameter property': `export class K { constructor(private n = 1) {} f() { return this.n + «1¦2»; } }`,
    'a new field': `class B { «¦private items: number[] = [1];» constructor(public n = 1) {} } export const f = () => ({ ...new B() });`,
    'an abstract class': `abstract class A { abstract m(): number; «¦n() { return 2; }» } export class K extends A { m() { return 1; } f() { return this.n?.(); } }`,
    'as const': `const o = { a: «1¦2» } as const; export const f = () => o.a;`,
  }),
  'applied: TypeScript: exports and imports that become CommonJS': inBoth({
    'a constant': `import { n } from './a.ts'; export const m = n + 1; export const f = () => [m, n];\n--- a.ts\nexport const n = «1¦2»;`,
    'the order of the keys': `import * as all from './a.ts'; export const f = () => Object.keys(all);
      --- a.ts\n«¦export const b = 1; export function g() {}» export const a = 1; export function h() {}`,
    'a name that is renamed behind export *': `import { «a¦b» } from './all.ts'; export const f = () => «a¦b».name;
      --- all.ts\nexport * from './a.ts';\n--- a.ts\nexport function «a¦b»() {}`,
    'names that come, go and move behind export *': `import { keys } from './keys.ts'; export const f = () => keys();
      --- keys.ts\nimport * as all from './all.ts'; export const keys = () => Object.entries(all);
      --- all.ts\nexport * from './a.ts'; export * from './b.ts';
      --- a.ts\nexport const «gone¦come» = 1«, moves = 2¦»;\n--- b.ts\nexport const «¦moves = 2, »last = 3;`,
    'a list made from an export': `export const all = [1, «2¦3»]; export const twice = all.map((n) => n * 2); export const f = () => twice;`,
    'a property': `export const o = { a: «1¦2» }; const held = o; export const f = () => held.a;`,
    'a pattern': `export const { a, b = a } = { a: «1¦2» } as any; export const f = () => [a, b];`,
    'new exports': `import { first«¦, n, g, h, C» } from './a.ts'; export const f = () => [first«¦, n, g(), h(), C.name»];
      --- a.ts\nexport const first = 1; «¦export const n = 2, g = () => 3; export function h() { return 4; } export class C {}»`,
    'a new default export': `import * as a from './a.ts'; export const f = () => a.default?.();
      --- a.ts\nexport const first = 1; «¦export default function () { return 2; }»`,
    'new imports': `«¦import one, { two } from './a.ts'; import path from 'node:path';» export const f = () => «0¦[one, two, path.sep]»;
      --- a.ts\nexport default 1; export const two = 2;`,
    'a first import()': `export const f = async () => «0¦(await import('./a.ts')).n»;\n--- a.ts\nexport const n = 1;`,
    'a new re-export': `import { first«¦, n» } from './a.ts'; export const f = () => [first«¦, n»];
      --- a.ts\nexport const first = 1; «¦export { n } from './b.ts';»\n--- b.ts\nexport const n = 2;`,
    'a key of a JSON file': `import { n } from './a.json'; export const f = () => n;\n--- a.json\n{ "n": «1¦2» }`,
    'a function that counts': [
      `export let n = 0; export const f = () => (n += «1¦10»);`,
      { hold: ({ f }) => f, answers: [1, 11, 12] },
    ],
  }),
  'reported: TypeScript: an exported variable that the program has changed': inBoth({
    assigned: [`export let n = «1¦2»; export const f = () => { n++; };`, /keeps its value/],
    'built up': `export const all = [«1¦2»]; all.push(3); export const f = () => all;`,
    'built up by a function': `export const all = [«1¦2»]; function add() { all.push(3); } add(); export const f = () => all;`,
    'read before it was assigned': `export let n = 1; export const m = n + «1¦2»; export const f = () => { n++; };`,
  }),
  'applied: TypeScript: the code of a decorated class': inBoth({
    'a first decorated class, with statics': [
      `const tag = (n: number) => (c: any, _: any) => {};\n«¦@tag(1) export class N { static n = 2; }»\nexport const f = () => «1¦N.n»;`,
      { report: { added: ['N'] } },
    ],
    'a new one above another with statics': `function tag(c: any, _: any) {}\n«¦@tag class N { static n = 2; }»
      @tag class O { static n = 1; }\nexport const f = () => [O.n«¦, N.n»];`,
    'the methods of one with statics': [
      `function tag(c: any, _: any) {}\n@tag export class K { static n = 1; f() { return «1¦2»; } }`,
      { report: { changed: ['K.f'] } },
    ],
    standard: `const twice = (m: any) => function (this: any) { return m.call(this) * 2; };
      export class K { @twice f() { return «1¦2»; } }`,
    'a static private field, standard': `const keep = (c: any) => c; @keep class A { static #n = 1; static m() { return A.#n + «1¦2»; } } export const f = () => A.m();`,
    'a new method, standard': `const keep = (c: any) => c; @keep export class K { «¦m() { return 2; }» f() { return this.m?.(); } }`,
    'a new field, standard': `const keep = (m: any) => m; class B { «¦n = 2;» @keep m() { return this.n; } } export const f = () => new B().m();`,
    'with a private static': `const keep = (c: any) => c; @keep export class K { static #n = 1; static g() { return K.#n + «1¦2»; } f() { return K.g() * «1¦2»; } }`,
    'a new class, standard': `const twice = (m: any) => function (this: any) { return m.call(this) * 2; };
      «¦class B { @twice m() { return 1; } }» class A { @twice m() { return 5; } } «¦class C { @twice m() { return 2; } }»
      export const f = () => new A().m()«¦ + new B().m() + new C().m()»;`,
    'a new class, legacy': `const twice = (_: any, __: any, d: any) => ({ value: () => d.value() * 2 }); const keep = (c: any) => c;
      «¦@keep class B { @twice m() { return 1; } }» export const f = () => «0¦new B().m()»;${legacy}`,
    legacy: `const keep = () => {}; export class K { @keep f() { return «1¦2»; } }${legacy}`,
    'a new method, legacy': `const keep = (c: any) => c; @keep export class K { «¦m() { return 2; }» f() { return this.m?.(); } }${legacy}`,
  }),
  'reported: TypeScript: a changed decorator or namespace constant, a new parameter property': inBoth({
    'a new namespace': `«¦namespace N { export const a = 2; }» export const f = () => «1¦N.a»;`,
    'standard argument': `const by = (n: number) => (m: any) => () => m() * n; export class K { @by(«1¦2») f() { return 1; } }`,
    'standard, added': [
      `const keep = (m: any) => m; export class K { «¦@keep» f() { return 1; } }`,
      { answers: Array(3).fill([undefined, 1, 1]) },
    ],
    ...Object.fromEntries(
      Object.entries({
        'standard, removed': '«@tag ¦»class C { m() {} }',
        'standard, removed from a method': 'class C { «@tag ¦»m() {} }',
        'standard, removed from a class with statics': '«@tag ¦»class C { static n = 1; }',
        'standard, added to a class with statics': '«¦@tag »class C { static n = 1; }',
        'a decorated class with statics, renamed': '@tag class «C¦D» { static n = 1; }',
        'a first static of a decorated class': '@tag class C { «¦static n = 1;» }',
        'another static of a decorated class': '@tag class C { static k = 1; «¦static n = 1;» }',
      }).map(([name, text]) => [
        name,
        [`function tag(c: any, _: any) {}\n${text}\nexport const f = () => 1;`, /^main.\w+: [^\n]*keeps its old code$/],
      ]),
    ),
    'a static of a decorated class': [
      `function tag(c: any, _: any) {}\n@tag class C { static n = «1¦2»; }\nexport const f = () => C.n;`,
      /^C.n: /,
    ],
    'a new class whose decorator registers it': [
      `const all: number[] = [], tag = (n: number) => { all.push(n); return (c: any, _: any) => {}; };
      «¦@tag(1) class N {}»\nexport const f = () => all;`,
      { stale: /^the decorators of N: it has side effects/, lasts: true },
    ],
    'legacy argument': [
      `const by = (n: number) => () => {}; export class K { @by(«1¦2») f() { return 1; } }${legacy}`,
      /^the decorators of K.f: [^\n]*$/,
    ],
    'a statement, in the words of the source': [
      `import { put } from './a.ts'; export const N = 1;\nput(N + «1¦2»); export const f = () => 1;\n--- a.ts\nexport const put = (n: number) => n;`,
      /^put\(N \+ 2\)/,
    ],
    'a removed statement, in the words of the source': [
      `enum E { A } const all: E[] = [];\n«all.push(E.A as E);¦»\nexport const f = () => 1;`,
      /^all.push\(E.A as E\)/,
    ],
    'legacy class': `const by = (n: number) => (c: any) => c; @by(«1¦2») export class K { f() { return 1; } }${legacy}`,
    'its body': `function by(m: any) { return «m¦() => 2»; } export class K { @by f() { return 1; } }`,
    namespace: [`namespace N { export const a = «1¦2»; } export const f = () => N.a;`, /^namespace N: /],
    'a removed namespace': [`«namespace N { export const a = 1; }¦» export const f = () => 1;`, /^namespace N: /m],
    'a statement that shares its line': [
      `const all: number[] = []; all.push(«1¦2»); export const f = () => all;`,
      /^all.push\(2\)/,
    ],
    'parameter property': [`export class K { constructor(«¦public n = 1») {} f() { return 1; } }`, /lack `n`/],
  }),
});
