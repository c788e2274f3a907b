// SWAP_RUNS and SWAP_SEED search further than the defaults do.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Loader, memory, redefine } from 'loadchain';
import { edited, edits, filesOf, programs } from '../support/programs.mjs';
import { translate } from '../support/swap.mjs';

async function start(files, instrument) {
  const loader = new Loader({ parent: Loader.builtin, sources: [memory(files)], instrument, cache: false });
  const [entry] = Object.keys(files);
  const { probe, started, work2: work } = entry.endsWith('.cjs') ? loader.require(entry) : await loader.import(entry);
  await started();
  return { loader, probe, work };
}

/** What a fresh start answers after some rounds of work, if its first uses came after `idleRounds` of them. */
async function freshAnswer(files, rounds, idleRounds) {
  const { probe, work } = await start(files, false);
  for (let round = 0; round < rounds; round++) {
    if (round === idleRounds) probe();
    work();
  }
  return probe();
}

/** A value that an edit has added is first used later than the others, and may be made from data that has changed. */
function closestTo(answer, [first, ...later]) {
  if (!Array.isArray(first)) return later.includes(answer) ? answer : first;
  return first.map((_, index) =>
    closestTo(
      answer?.[index],
      [first, ...later].map((each) => each[index]),
    ),
  );
}

function attempt(probe) {
  try {
    return probe();
  } catch (error) {
    return error;
  }
}

const show = (files) => Object.entries(files).reduce((text, [name, code]) => `${text}--- ${name}\n${code}\n`, '');

for (const extension of ['mjs', 'cjs']) {
  test(`after each edit, a program answers as a fresh start does, or something is stale (.${extension})`, async (t) => {
    const counts = { edits: 0, live: 0, rejected: 0 };
    const steps = fc.array(fc.array(edits, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(programs, steps, async (program, steps) => {
      const history = [program];
      const newest = () => translate([filesOf(history.at(-1))], extension)[0];
      const running = await start(newest(), true);
      let story = show(newest());
      let workDone = 1;
      running.probe();
      running.work();
      for (const step of steps) {
        for (const edit of step) history.push(edited(history, edit));
        story += `=== edited to\n${show(newest())}`;
        const before = `${attempt(running.probe)}`;
        const { stale, diagnostics } = await redefine(running.loader, newest()).catch((error) => error);
        counts.edits++;
        // An initialiser may throw on a value that a stale edit has left as it was.
        if (!stale) {
          assert.deepEqual([diagnostics[0].code, `${attempt(running.probe)}`], ['ERR_INITIALISER', before], story);
          counts.rejected++;
          break;
        }
        if (stale.length) continue;
        const answer = attempt(running.probe);
        const answers = [await freshAnswer(newest(), workDone, 0)];
        for (let idle = 1; idle <= workDone && `${answer}` !== `${answers[0]}`; idle++)
          answers.push(await freshAnswer(newest(), workDone, idle));
        const fresh = closestTo(answer, answers);
        assert.deepEqual(answer, fresh, `${answer} is not ${fresh}\n${story}`);
        if (`${fresh}` !== before) counts.live++;
        running.work();
        workDone++;
      }
      await running.loader.close();
    });
    await fc.assert(property, {
      seed: Number(process.env.SWAP_SEED ?? 1),
      numRuns: Number(process.env.SWAP_RUNS ?? 60),
      includeErrorInReport: true,
    });
    t.diagnostic(JSON.stringify(counts));
    // Reporting or rejecting everything would pass the property, too.
    assert.ok(counts.live > counts.edits / 10 && counts.rejected < counts.edits / 50, JSON.stringify(counts));
  });
}
