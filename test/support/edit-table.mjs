// Makes tests of rows of the table in docs/redefinition.md. swap.mjs tells how a case is read.
import { Session } from 'node:inspector';
import { describe, mock, test } from 'node:test';
import { runCase, translate, versionsOf } from './swap.mjs';

/** Undoing it does not bring back the first answer, or is itself reported. */
export const lasts = { lasts: true };
export const stays = (stale, ...answers) => ({ hold: (m) => m.f, stale, answers });
/** Starts `run`, and keeps it going. */
export const running = (stale) => ({
  hold(m) {
    const held = m.run();
    held.next?.();
    return () => typeof held;
  },
  stale,
});
/** Has `seed` make some data, once. */
export const seeded = (stale) => ({
  hold(m) {
    m.seed();
    return m.f;
  },
  stale,
});

function forEachCase(rows, title, define) {
  for (const [row, cases] of Object.entries(rows)) {
    describe(row + title, () => {
      for (const [name, given] of Object.entries(cases)) {
        const [text, more = {}] = [given].flat();
        const options = typeof more === 'function' ? { hold: more } : more instanceof RegExp ? { stale: more } : more;
        define(name, text, (versions) => runCase(row.split(':')[0], versions, options));
      }
    });
  }
}

/**
 * A search of the heap for instances takes longer as the heap grows. So each table has a process of its own, each case
 * first runs as it is written, and one that searches is not repeated in the other languages.
 */
export function testEdits(rows) {
  const searches = mock.method(Session.prototype, 'connect');
  const searching = new Set();
  forEachCase(rows, '', (name, text, run) =>
    test(name, async () => {
      searches.mock.resetCalls();
      await run(versionsOf(text));
      if (searches.mock.callCount()) searching.add(text);
    }),
  );

  forEachCase(rows, ', translated', (name, text, run) => {
    // A case that names its first file is about that language.
    if (text.startsWith('--- ')) return;
    test(name, async (t) => {
      for (const extension of searching.has(text) ? [] : ['cjs', 'ts', 'cts']) {
        const translated = translate(versionsOf(text), extension);
        if (translated) await t.test(`${name} (.${extension})`, () => run(translated));
      }
    });
  });
}
