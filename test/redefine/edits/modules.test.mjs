import { testEdits } from '../../support/edit-table.mjs';

const same = { isSame: true };
const counted = (...answers) => ({ hold: (m) => m.f, answers, isSame: true });
const exported = () => (m) => Object.keys(m).sort();

testEdits({
  'applied: Imports and `require`s': {
    'a new name': `import { a«¦, b» } from './lib.mjs'; export const f = () => «a¦a + b»;\n--- lib.mjs\nexport const a = 1; export const b = 2;`,
    'a new file': `«¦import { b } from './new.mjs';» export const f = () => «1¦b()»;\n--- new.mjs\nexport const b = () => «2¦2¦3»;`,
    'a new export with its import': `import { a«¦, b» } from './lib.mjs'; export const f = () => «a¦a + b()»;
      --- lib.mjs\nexport const a = 1; «¦export function b() { return 2; }»`,
    'a built-in': `«¦import { basename } from 'node:path';» export const f = () => «1¦basename('a/b')»;`,
    'a built-in as default': `«¦import path from 'node:path';» export const f = () => «1¦path.basename('a/b')»;`,
    'a namespace': `«¦import * as lib from './lib.mjs';» export const f = () => «1¦lib.a»;\n--- lib.mjs\nexport const a = 2;`,
    'a new name through a namespace': `import * as lib from './lib.mjs'; export const f = () => «lib.a¦lib.b»;
      --- lib.mjs\nexport const a = 1; «¦export const b = 2;»`,
    'another file': `import { a } from './«x¦y».mjs'; const b = a * 2; export const f = () => [a, b];
      --- x.mjs\nexport const a = 1;\n--- y.mjs\nexport const a = 2;`,
    'a function from another file': [
      `--- main.mjs\nimport { g } from './«x¦y».mjs'; export const f = () => g();
      --- x.mjs\nexport const g = () => 1;\n--- y.mjs\nexport const g = () => 2;`,
      { report: { changed: ['g'] } },
    ],
    'another name': `import { «a¦b» as c } from './lib.mjs'; export const f = () => c;\n--- lib.mjs\nexport const a = 1; export const b = 2;`,
    'another local name': [
      `import { «a¦a as b» } from './lib.mjs'; const n = [«a¦b»].pop(); export const f = () => n;\n--- lib.mjs\nexport const a = 1;`,
      same,
    ],
    'a function that moves out': `«function g() { return 1; }¦import { g } from './lib.mjs';» export const f = () => g();
      --- lib.mjs\nexport function g() { return 2; }`,
    'a function that moves to a loaded file': `import { a«¦, g» } from './lib.mjs'; «const g = () => a;¦» export const f = () => g();
      --- lib.mjs\nexport const a = 1; «¦export const g = () => 2;»`,
    'a new file that imports its importer': `--- main.mjs\n«¦import { b } from './new.mjs';» export const f = () => «1¦b()»; export const a = 2;
      --- new.mjs\nimport * as main from './main.mjs'; export const b = () => main.a;`,
    'in a cycle': `import { b } from './b.mjs'; export const a = 1; export const f = () => b();
      --- b.mjs\nimport * as main from './main.mjs'; export const b = () => «0¦main.a»;`,
    'a live binding': [
      `--- main.mjs\n«¦import { n, up } from './lib.mjs';» export const f = () => «0¦(up(), n)¦(up(), n + 10)»;\n--- lib.mjs\nexport let n = 0; export const up = () => n++;`,
      counted(0, 1, 12, 0),
    ],
    'an async module': `--- main.mjs\n«¦import { a } from './new.mjs'; const b = a + 1;» export const f = () => «1¦b»;
      --- new.mjs\nexport const a = await new Promise((done) => setTimeout(done, 1, 2));`,
    CommonJS: `--- main.mjs\n«¦import c, { a } from './c.cjs';» export const f = () => «1¦c.a + a»;\n--- c.cjs\nexports.a = 2;`,
    JSON: `--- main.mjs\n«¦import d from './d.json' with { type: 'json' };» export const f = () => «1¦d»;\n--- d.json\n[2]`,
    'import() and import.meta': `--- main.mjs\nexport const f = async () => «1¦[(await import('./a.mjs')).a, typeof import.meta.url]»;\n--- a.mjs\nexport const a = 2;`,
    'a member of a require': `--- main.cjs\n«¦const a = require('./a.cjs').a;» exports.f = () => «1¦a»;\n--- a.cjs\nexports.a = 2;`,
    'a require in a function': `--- main.cjs\nexports.f = () => «1¦[require('./a.cjs'), typeof __dirname, module.exports === exports]»;\n--- a.cjs\nmodule.exports = 2;`,
    'a require of an ES module': `--- main.cjs\n«¦const { a } = require('./a.mjs');» exports.f = () => «1¦a»;\n--- a.mjs\nexport const a = 2;`,
  },
  'applied: Exports': {
    added: [`export const a = 1; «¦export function b() {}»`, { hold: exported, report: { added: ['b'] } }],
    'an old variable': [`export const a = 1; «¦export »const b = 2;`, { hold: exported, report: { added: ['b'] } }],
    'no longer': [
      `--- main.mjs\nexport const a = 1; «export ¦»const b = 2;`,
      { hold: exported, report: { removed: ['b'] } },
    ],
    'the first': [`--- main.mjs\n«¦export »const a = 1;`, exported],
    'the second': [`export const a = 1; «¦export const b = 2;¦export const b = 2; export const c = 3;»`, exported],
    renamed: [`--- main.mjs\nconst a = 1; export { a as «x¦y» };`, exported],
    default: [`export const a = 1; «¦export default () => 2;»`, () => (m) => m.default?.()],
    'a default function': [`export default function () { return «1¦2»; }`, (m) => m.default],
    'a default that is declared apart': [
      `«export default function g() { return 1; }¦function g() { return 2; } export default g;»`,
      (m) => m.default,
    ],
    'a default value': `import n from './n.mjs'; const m = n * 2; export const f = () => m;\n--- n.mjs\nexport default «1¦2»;`,
    'another variable': `import { x } from './lib.mjs'; const y = x; export const f = () => [x, y];\n--- lib.mjs\nconst a = 1, b = 2; export { «a¦b» as x };`,
    'a re-export': [`export const a = 1; «¦export { b } from './b.mjs';»\n--- b.mjs\nexport const b = 2;`, exported],
    'through a star': [
      `--- main.mjs\nexport * from './b.mjs';\n--- b.mjs\nexport const a = 1; «¦export const b = 2;»`,
      exported,
    ],
    'a new star': [
      `--- main.mjs\nexport const a = 1; «¦export * from './b.mjs';»\n--- b.mjs\nexport const b = 2;`,
      exported,
    ],
    'on exports': [`--- main.cjs\nexports.a = 1; «¦exports.b = () => 2; module.exports.c = 3;»`, exported],
    'module.exports as a function': [`--- main.cjs\nmodule.exports = function () { return «1¦2»; };`, (m) => m],
    'module.exports as a value': `--- main.cjs\nconst n = require('./n.cjs'); exports.f = () => n;\n--- n.cjs\nmodule.exports = «1¦2»;`,
    'on a function that is exported': [
      `--- main.cjs\nfunction g() {} module.exports = g; «¦module.exports.b = 2;»`,
      exported,
    ],
    'exports and module.exports at once': [`--- main.cjs\nexports = module.exports = { a: 1«¦, b() {}» };`, exported],
    'a new CommonJS name for an ES module': `--- main.mjs\nimport { a«¦, b» } from './c.cjs'; export const f = () => «a¦b»;
      --- c.cjs\nexports.a = 1; «¦exports.b = 2;»`,
    'a CommonJS name in a namespace': [
      `--- main.mjs\nexport * from './c.cjs';\n--- c.cjs\nexports.a = 1; «¦exports.b = 2;»`,
      exported,
    ],
  },
  'applied: What importers computed from a changed constant': {
    direct: `import { a } from './a.mjs'; const b = a * 2; export const f = () => [a, b];\n--- a.mjs\nexport const a = «1¦2»;`,
    'two steps': `import { b } from './b.mjs'; const c = b + 1; export const f = () => c;
      --- b.mjs\nimport { a } from './a.mjs'; export const b = a * 2;\n--- a.mjs\nexport const a = «1¦2»;`,
    diamond: `import { b } from './b.mjs'; import { a } from './a.mjs'; const c = a + b + «0¦1»; export const f = () => c;
      --- b.mjs\nimport { a } from './a.mjs'; export const b = a * 2;\n--- a.mjs\nexport const a = «1¦2»;`,
    namespace: `import * as lib from './a.mjs'; const b = lib.a * 2, { a } = lib; export const f = () => [a, b];\n--- a.mjs\nexport const a = «1¦2»;`,
    're-exported': `import { x } from './b.mjs'; const c = x + 1; export const f = () => c;
      --- b.mjs\nexport { a as x } from './a.mjs';\n--- a.mjs\nexport const a = «1¦2»;`,
    'through a star': `import { a } from './b.mjs'; const c = a + 1; export const f = () => c;
      --- b.mjs\nexport * from './a.mjs';\n--- a.mjs\nexport const a = «1¦2»;`,
    'a property': `import { o } from './a.mjs'; const b = o.a * 2, c = { ...o }; export const f = () => [b, c];\n--- a.mjs\nexport const o = { a: «1¦2» };`,
    'another export ran': `import { a, g } from './a.mjs'; const b = g(); export const f = () => [a, b];
      --- a.mjs\nexport const a = «1¦2»; export const g = () => 5;`,
    'another export ran, through a namespace': `import * as lib from './a.mjs'; const b = lib.g(); export const f = () => [lib.a, b];
      --- a.mjs\nexport const a = «1¦2»; export const g = () => 5;`,
    'CommonJS into an ES module': `--- main.mjs\nimport c, { a } from './c.cjs'; const b = a + c.a; export const f = () => [a, b];\n--- c.cjs\nexports.a = «1¦2»;`,
    'an ES module into CommonJS': `--- main.cjs\nconst { a } = require('./a.mjs'); exports.f = () => a;\n--- a.mjs\nexport const a = «1¦2»;`,
    'CommonJS passed on whole': `--- main.cjs\nconst { a } = require('./b.cjs'); exports.f = () => a;
      --- b.cjs\nmodule.exports = require('./a.cjs');\n--- a.cjs\nexports.a = «1¦2»;`,
    'CommonJS passed on by a spread': `--- main.cjs\nconst { a } = require('./b.cjs'); exports.f = () => a;
      --- b.cjs\nmodule.exports = { ...require('./a.cjs'), b: 1 };\n--- a.cjs\nexports.a = «1¦2»;`,
    "a module's own exports": `--- main.cjs\nexports.a = «1¦2»; exports.b = exports.a * 2; exports.f = () => exports.b;`,
    'import() at the top level': `--- main.mjs\nconst lib = await import('./a.mjs'); const b = lib.a * 2; export const f = () => b;\n--- a.mjs\nexport const a = «1¦2»;`,
  },
  'applied: A JSON module': {
    imported: `--- main.mjs\nimport d from './d.json' with { type: 'json' }; const n = d.a * 2; export const f = () => [n, JSON.stringify(d)];
      --- d.json\n{ «¦"new": [1],» "a": «1¦2», "in": { «"gone": 1¦» } }`,
    required: `--- main.cjs\nconst { a } = require('./d.json'); exports.f = () => a;\n--- d.json\n{ "a": «1¦2» }`,
    'an array': `--- main.cjs\nconst d = require('./d.json'); exports.f = () => d;\n--- d.json\n[1«¦, 2»]`,
    'state stays': [
      `--- main.cjs\nconst d = require('./d.json'); exports.f = () => (d.n += d.by);\n--- d.json\n{ "n": 0, "by": «1¦10» }`,
      counted(1, 11, 12),
    ],
  },
});
