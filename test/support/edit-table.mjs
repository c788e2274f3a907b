// Every row of the table in docs/redefinition.md, with its cases. support/swap.mjs tells how a case is read.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { join } from 'node:path';
import { describe, mock, test } from 'node:test';
import { projectRoot } from '../support/files.mjs';
import { runCase, translate, versionsOf } from '../support/swap.mjs';
import classes from '../support/swap-cases/classes.mjs';
import conditions from '../support/swap-cases/conditions.mjs';
import functions from '../support/swap-cases/functions.mjs';
import modules from '../support/swap-cases/modules.mjs';
import refused from '../support/swap-cases/refused.mjs';
import topLevel from '../support/swap-cases/top-level.mjs';
import typescript from '../support/swap-cases/typescript.mjs';

const rows = [functions, classes, topLevel, modules, typescript, refused, conditions].flatMap(Object.entries);

// A search of the heap for instances takes longer as the heap grows. So each case first runs as it is written, and one
// that searches is not repeated in the other languages.
const searches = mock.method(Session.prototype, 'connect');
const searching = new Set();

function forEachCase(title, define) {
  for (const [row, cases] of rows) {
    describe(row + title, () => {
      for (const [name, given] of Object.entries(cases)) {
        const [text, more = {}] = [given].flat();
        const options = typeof more === 'function' ? { hold: more } : more instanceof RegExp ? { stale: more } : more;
        define(name, text, (versions) => runCase(row.split(':')[0], versions, options));
      }
    });
  }
}

forEachCase('', (name, text, run) =>
  test(name, async () => {
    searches.mock.resetCalls();
    await run(versionsOf(text));
    if (searches.mock.callCount()) searching.add(text);
  }),
);

forEachCase(', translated', (name, text, run) => {
  // A case that names its first file is about that language.
  if (text.startsWith('--- ')) return;
  test(name, async (t) => {
    for (const extension of searching.has(text) ? [] : ['cjs', 'ts', 'cts']) {
      const translated = translate(versionsOf(text), extension);
      if (translated) await t.test(`${name} (.${extension})`, () => run(translated));
    }
  });
});

test('the table of the manual has exactly these rows', () => {
  const page = readFileSync(join(projectRoot, 'docs', 'redefinition.md'), 'utf8');
  const documented = [...page.matchAll(/^\| (.+?) +\| (applied|reported|rejected) +\|/gm)];
  assert.deepEqual(
    documented.map(([, edit, outcome]) => `${outcome}: ${edit}`).sort(),
    rows.map(([row]) => row).sort(),
  );
  for (const [row, cases] of rows) assert.ok(Object.keys(cases).length > 0, row);
});
