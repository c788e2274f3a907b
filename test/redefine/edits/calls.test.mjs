// Edits to code that is running, or that may still be called.
import { lasts, running, stays, testEdits } from '../../support/edit-table.mjs';

const waiting = (declaration, use, options) => [
  `${declaration} export async function run() { await new Promise(() => {}); return ${use}; }`,
  { ...running(/^run: .*waiting.*`g`/m), ...options },
];

testEdits({
  'reported: A running loop in an async function or generator': {
    'the call that has begun it': [
      `async function loop(n) { for (;;) await new Promise(() => {}); } export function run() { loop(«1¦2»); return 1; }`,
      running(/^run: .*`loop`/),
    ],
    'a generator that hands over to it': [
      `function* a() { for (;;) yield 1; } function* b() { for (;;) yield 2; } export function* run() { yield* «a¦b»(); }`,
      running(/^run: .*`a`/),
    ],
    generator: [`export function* run() { for (;;) yield «1¦2»; }`, running(/^run: a loop/)],
    async: [`export async function run() { while (await new Promise(() => {})) «1¦2»; }`, running(/^run: a loop/)],
    'for await, with a pattern': [
      `export const run = async ({ n } = {}) => { for await (const each of [new Promise(() => {})]) «1¦2»; };`,
      running(/^run: a loop/),
    ],
    'with a function declared twice': [
      `export function* run() { var g; function g() {} for (;;) yield «1¦2»; }`,
      running(/a loop/),
    ],
    removed: [
      `«function* loop() { for (;;) yield; }¦» export const run = () => «loop()¦[].values()»;`,
      running(/^loop: a loop/m),
    ],
    'a function whose result it began with': [
      `const g = () => «1¦2»; export async function run() { const n = g(); while (await new Promise(() => {})) n; }`,
      running(/^g: /),
    ],
    'a constant that it began with': [
      `const N = «1¦2»; export function* run() { const n = N; for (;;) yield n; }`,
      running(/old `N`/),
    ],
    'one made by recursion': [
      `export async function run() { await new Promise(() => {}); «1¦2»; return run(); }`,
      running(/^run: a loop/),
    ],
  },
  'reported: A waiting call that would use something in its old way': {
    'other arguments': waiting('const g = («n¦{ n }») => n;', 'g(«1¦{ n: 1 }»)'),
    'another result': waiting('const g = () => «1¦[1]»;', 'g()«¦[0]»'),
    'a result that is now awaited': waiting('const g = «¦async »() => 1;', '«¦await »g()', lasts),
    'a method that becomes a getter': waiting('class C { static «¦get »g() { return 1; } }', 'C.g«()¦»'),
    'a name of a namespace': [
      `--- main.mjs\nimport * as a from './a.mjs'; export async function run() { await new Promise(() => {}); return a.«g¦h»(); }
      --- a.mjs\nexport const «g¦h» = () => 1;`,
      running(/^run: .*`g`/),
    ],
    'parameters that change a save earlier': waiting('const g = («n¦{ n }») => n;', 'g(«1¦1¦{ n: 1 }»)'),
    'parameters that change a save later': waiting('const g = («n¦n¦{ n }») => n;', 'g(«1¦{ n: 1 }»)'),
  },
  'reported: A function or class that is gone, and may still be called': {
    'a class with instances, whose import now leads to a copy': [
      `--- main.mjs\nimport { Todo } from './«old¦new».mjs'; import './old.mjs'; const all = []; export const f = () => all.push(new Todo()) && all[0] instanceof Todo;
      --- old.mjs\nexport class Todo {}\n--- new.mjs\nexport class Todo {}`,
      /^f: .*instances of the class that `Todo` was/,
    ],
    "a closure that the project's own filter keeps": [
      `const all = [], bus = { filter(g) { all.push(g); } }; export function f() { «bus.filter(() => 1);¦» return 1; }`,
      /closures of it may still be called/,
    ],
    "a closure that went to a method with the name of an array's": [
      `const all = [], clock = { every: (n, g) => all.push(g) }; export function f() { «clock.every(5, () => 1);¦» return 1; }`,
      /closures of it may still be called/,
    ],
    'a class, renamed and edited': [
      `class «A¦B» { f() { return «1¦2»; } } export const make = () => { const a = new «A¦B»(); return () => a.f(); };`,
      /^A: instances/m,
    ],
    'a prototype that becomes a class': [
      `«function A() {} A.prototype.f = function () { return 1; };¦class A { f() { return 1; } }»
       const all = []; export const f = () => all.push(new A()) && all[0].f();`,
      { ...stays(/^A: instances/, 1, 1, 1), ...lasts },
    ],
    'a class that becomes a prototype': [
      `«class A {}¦function A() {}» const all = []; export const f = () => all.push(new A());`,
      { stale: /^A: instances/, ...lasts },
    ],
    'a subclass that becomes a function': [
      `class A {} «class B extends A {}¦function B() {}» export const make = () => { const b = new B(); return () => b instanceof B; };`,
      /^B: instances/m,
    ],
    'a function that was passed on': `const «g = () => 1¦h = () => 2»; export const make = () => [«g¦h»];`,
    'a method that was bound': [
      `export class K { «a¦b»() { return 1; } f() { return this.«a¦b».bind(this).length; } }`,
      lasts,
    ],
    'an export, renamed and edited': `export function «f() { return 1; }¦g() { return 2; }»`,
    'a listener': [
      `const on = (_, g) => g; export const make = () => «on('a', () => 1)¦[]»;`,
      /^on\('a'\) handler: closures/,
    ],
    'a callback that gains a variable': [
      `export function make() { «return [() => 1];¦const g = () => 1; return [g];» }`,
      lasts,
    ],
    'the listener of a renamed method': [
      `class A { «a¦b»() { return () => 1; } } export const make = () => new A().«a¦b»();`,
      lasts,
    ],
    'closures that change places': [`export const make = () => [() => «1¦2», () => «2¦1»];`, /exchanged/],
  },
  'reported: The `length` of a callback, or a rest parameter in an arrow': {
    'a handler': [
      `const all = [], use = (g) => all.push(g); use((a, b, c«¦, d») => 1); export const f = () => all[0].length;`,
      /^use\(\) handler: .*`length`/,
    ],
    'a closure': `export const make = () => (a«¦, b») => a;`,
    rest: [`const g = («a, b¦...a») => a; export const f = () => g(1, undefined);`, /undefined/],
  },
});
