// Edits that give new objects what the old ones lack.
import { lasts, seeded, testEdits } from '../../support/edit-table.mjs';

testEdits({
  'reported: A member that objects made earlier lack': {
    'a method of a returned object': `export function make() { function g() {} «¦function h() {}» return Object.values({ g«¦, h» }); }`,
    'data beside it': `export const f = () => typeof { g() {}«¦, n: 1» };`,
    'a renamed key further inside a constant': [
      `const s = { answers: {} }; export function seed() { s.answers.«topping¦extra» = 1; } export const f = () => s.answers.«topping¦extra»;`,
      { ...seeded(/`topping` holds/), ...lasts },
    ],
    'by assignment': `export function f() { const o = { g() {} }; «¦o.n = 1;» return typeof o; }`,
    'by the init of a prototype': `export function K() { this.init(); } K.prototype.init = function () { this.a = 1; «¦this.b = 2;» }; K.prototype.f = () => 1;`,
    'by a method that the superclass calls': `class A { constructor() { this.init(); } } export class K extends A { init() { «¦this.b = 2;» } f() { return 1; } }`,
    'a renamed property': [`export class K { f() { return (this.«a¦b» = 1); } }`, lasts],
    'another kind of object in a field': [
      `export class K { all = «[]¦new Set()»; f() { return 1; } }`,
      /`all` is not a Set/,
    ],
    'another kind of object in a closure': [
      `export function make() { const all = «[]¦new Set()»; return () => typeof all; }`,
      /`all` is not a Set/,
    ],
    'a field that reads what a subclass sets': [
      `class A { a = 1; «¦b = this.a;» } export class K extends A { a = 2; f() { return 1; } }`,
      /reads `a`/,
    ],
    'a prototype that is given up for its members': `export function K() {} K.prototype«= { f() { return 1; } }¦.f = function () { return 2; }»;`,
    'another kind of object in what init sets': [
      `export class K { constructor() { this.init(); } init() { this.all = «[]¦new Set()»; } f() { return 1; } }`,
      /`all` is not a Set/,
    ],
    'another kind of object for a callback that waits': [
      `export function f() { const n = «1¦[1]»; new Promise(() => {}).then(() => n); }`,
      /`n` is not an array/,
    ],
    'a computed key': [
      `const S = Symbol(); export class K { constructor() { «¦this[S] = 1;» } f() { return 1; } }`,
      /lack `\[S\]`/,
    ],
    'a key within a property': [
      `export class K { constructor() { this.o = {}; «¦this.o.n = 1;» } f() { return 1; } }`,
      /lack `o.n`/,
    ],
    'a key more in what the constructor sets': `export class K { constructor() { this.o = { a: 1«¦, b: 2» }; } f() { return 1; } }`,
    'a key of a record that the program keeps': [
      `const all = [], make = () => ({ a: 1«¦, b: 2» }); export function f() { const made = make(); all.push(made); return all[0].«a¦b»; }`,
      { stale: /^make: .*lack `b`/, ...lasts },
    ],
    'a key of a record that the host keeps': [
      `export function f() { const o = { a: 1 }; «¦o.b = 2;» return Object.assign(o); } export const read = ({ «a¦b» }) => 1;`,
      { hold: (m) => () => m.f().a, stale: /^f: .*lack `b`/ },
    ],
    ...Object.fromEntries(
      Object.entries({
        'by a spread': 'all.push({ a: 1«¦, ...D» })',
        'by a function': 'all.push(«{ a: 1 }¦make()»)',
        'by a class': 'all.push(«{ a: 1 }¦new C()»)',
        'after a lookup': 'all.push({ a: 1 }); «¦all.at(-1).b = 2;»',
      }).map(([name, statement]) => [
        `a key that a kept record gains ${name}`,
        [
          `const all = [], D = { b: 2 }, make = () => ({ a: 1, b: 2 }); class C { a = 1; b = 2; }
          export function f() { ${statement}; return all[0].«a¦b»; }`,
          /^f: .*lack `b`/,
        ],
      ]),
    ),
    'a key of the defaults that were copied': [
      `const D = { a: 1«¦, b: 2» }, all = []; export const f = () => all.push({ ...D }) && all[0].«a¦b»;`,
      /^f: .*a copy/,
    ],
    'through another name for this': `export function K() { var self = this; «¦self.b = 2;» } K.prototype.f = () => 1;`,
    'by a helper': `const up = (it) => { it.a = 1; «¦it.b = 2;» }; export class K { constructor() { up(this); } f() { return 1; } }`,
    'by defineProperty': `export class K { constructor() { «¦Object.defineProperty(this, 'b', { value: 2 });» } f() { return 1; } }`,
    'in a WeakMap': `const all = new WeakMap(); export class K { constructor() { «¦all.set(this, 2);» } f() { return 1; } }`,
    'a field that reads what has changed since': [
      `export class K { a = 1; «¦b = this.a;» f() { this.a = 2; return 1; } }`,
      /reads `a`/,
    ],
    'a method that the top level goes on to replace': [
      `export class K { «¦m() { return 1; }» f() { return this.m(); } } K.prototype.m = () => 2;`,
      {
        stale: /something else/,
        answers: [
          [undefined, 2, 2],
          [undefined, 2, 2],
          [undefined, 2, 2],
        ],
      },
    ],
    'a field, where the constructor hands its instance over': [
      `const track = (o) => Object.keys(o); export class K { «¦n = 1;» constructor() { this.keys = track(this); } f() { return this.keys; } }`,
      /`track` may have listed/,
    ],
    'a method, where the superclass lists them': [
      `class A { constructor() { this.keys = Reflect.ownKeys(new.target.prototype); } } export class K extends A { «¦m() {}» f() { return 1; } }`,
      /`ownKeys` may have listed/,
    ],
    'a field over an inherited one': [
      `class A { n = 1; } export class K extends A { «¦n = 2;» f() { return this.n; } }`,
      /hides/,
    ],
    ...Object.fromEntries(
      Object.entries({
        'by an ordinary method':
          'class A { open() { «¦this.b = 2;» return this; } } const build = () => new A().open();',
        'from an object that a constructor begins to copy': `const D = { b: 2 };
          class A { constructor() { «¦Object.assign(this, D);» } } const build = () => new A();`,
        'from one that gains a key': `const D = { a: 1«¦, b: 2» };
          class A { constructor() { Object.assign(this, D); } } const build = () => new A();`,
        'by a loop over names': `class A { constructor() { for (const key of [«¦'b'»]) this[key] = 2; } } const build = () => new A();`,
        'by a loop over a constant': `const KEYS = ['a'«¦, 'b'»];
          class A { constructor() { KEYS.forEach((key) => { this[key] = 2; }); } } const build = () => new A();`,
        'by defineProperty': `function build() { const o = {}; «¦Object.defineProperty(o, 'b', { value: 2 });» return o; }`,
        'on a closure': 'function build() { const g = () => 1; «¦g.b = () => 2;» return g; }',
        'as a listener on a connection': `const build = (it = { on() {} }) => { it.on('a', () => 1); «¦it.on('b', () => 2);» return it; };`,
        'as a property of one': `const build = (it = { on() {} }) => { «¦it.b = 2;» it.on('a', () => 1); return it; };`,
        'as a listener of an instance': `class A { on() {} constructor() { «¦this.on('b', () => 2);» } } const build = () => new A();`,
      }).map(([name, text]) => [
        name,
        [`${text} let it; export function seed() { it = build(); } export const f = () => typeof it.b;`, seeded(/./)],
      ]),
    ),
  },
});
