// Edits that change what runs at a fresh start, or in which order.
import { lasts, testEdits } from '../../support/edit-table.mjs';

testEdits({
  'reported: An import with side effects that comes, goes or moves': {
    'without names': [
      `--- main.mjs\n«¦import './a.mjs';» export const f = () => 1;\n--- a.mjs\n`,
      { stale: /later/, ...lasts },
    ],
    'without names, moved': `--- main.mjs\n«import './a.mjs'; import { b } from './b.mjs';¦import { b } from './b.mjs'; import './a.mjs';» export const f = () => b;
      --- a.mjs\n\n--- b.mjs\nexport const b = 1;`,
    ...Object.fromEntries(
      Object.entries({
        removed: ["«import { a } from './a.mjs';¦»", {}],
        added: ["«¦import { a } from './a.mjs';»", lasts],
        'removed, with what it imports': ["«import { c } from './c.mjs';¦»", {}],
        moved: ["import { «a¦b» } from './«a¦b».mjs'; import { «b¦a» } from './«b¦a».mjs';", {}],
      }).map(([name, [imports, options]]) => [
        name,
        [
          `import { all } from './all.mjs'; ${imports} export const f = () => [all, typeof a === typeof b, typeof c > ''];
          --- all.mjs\nexport const all = [];
          --- a.mjs\nimport { all } from './all.mjs'; export const a = 1; all.push('a');
          --- b.mjs\nimport { all } from './all.mjs'; export const b = all.push('b');
          --- c.mjs\nimport { a } from './a.mjs'; export const c = a;`,
          options,
        ],
      ]),
    ),
    'a require that moves into a function': `--- main.cjs\nconst a = «¦() => »require('./a.cjs'); exports.f = () => require('./all.cjs').length;
      --- a.cjs\nrequire('./all.cjs').push(1); const all = require('./all.cjs'); all.push(2);\n--- all.cjs\nmodule.exports = [];`,
    'a new initialiser that registers something': [
      `const all = [], add = (n) => all.push(n); «¦const id = add(1);» add(2); export const f = () => all;`,
      { stale: /^id: .*later/, ...lasts },
    ],
  },
  'reported: Text that a fresh start would fail on': {
    'a class below its subclass': [
      `«class A {} class B extends A {}¦class B extends A {} class A {}» export const f = () => 1;`,
      /`A` before/,
    ],
    'a constant below a statement': `const all = []; «const n = 1; all.push(n);¦all.push(n); const n = 1;» export const f = () => 1;`,
    'a constant below a call': `const g = () => n; «const n = 1, m = g();¦const m = g(), n = 1;» export const f = () => m;`,
    'a new cycle': [
      `import { g } from './a.mjs'; export const N = 1; export const f = () => g();
      --- a.mjs\n«¦import { N } from './main.mjs'; const M = N * 2;» export const g = () => «1¦M»;`,
      /import each other/,
    ],
  },
});
