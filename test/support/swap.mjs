// Runs a case of the swap tables. A case is one text in which `«old¦new»` marks what differs between its versions, and
// a line `--- name` starts a file. Every version must answer as a fresh start of it does, and so must the first again.
import assert from 'node:assert/strict';
import { Loader, redefine } from 'loadchain';
import { folderOf, write } from './files.mjs';

const MARK = /«([^»]*)»/g;

/** The files of each version. The first file is the entry. */
export function versionsOf(text) {
  const count = Math.max(2, ...[...text.matchAll(MARK)].map(([, choices]) => choices.split('¦').length));
  return Array.from({ length: count }, (_, index) => {
    const plain = text.replace(MARK, (_, choices) => choices.split('¦')[index] ?? choices.split('¦').at(-1));
    const parts = (plain.startsWith('--- ') ? plain : `--- main.mjs\n${plain}`).split(/^ *--- (\S+)\n/m).slice(1);
    return Object.fromEntries(parts.flatMap((name, at) => (at % 2 ? [] : [[name, parts[at + 1]]])));
  });
}

const DECLARED = /\bexport (?=(?:async )?(?:function\*?|class|const|let|var) (\w+))/g;

function asCommonJs(code) {
  const names = [...code.matchAll(DECLARED)].map(([, name]) => name);
  const body = code
    .replace(DECLARED, '')
    .replace(
      /\bimport (\{.*?\}) from ('.*?')/g,
      (_, list, from) => `const ${list.replaceAll(' as ', ': ')} = require(${from})`,
    )
    .replace(/\bimport (?:\* as )?(\w+) from ('.*?')/g, 'const $1 = require($2)');
  return `'use strict'; ${body}\nmodule.exports = { ${names} };`;
}

/** A case that is written as ES modules, in the language of another extension. Nothing, if it cannot be put so. */
export function translate(versions, extension) {
  const rename = (text) => text.replaceAll('.mjs', `.${extension}`);
  const convert = extension === 'cjs' ? asCommonJs : (code) => code;
  const translated = versions.map((files) =>
    Object.fromEntries(Object.entries(files).map(([name, code]) => [rename(name), convert(rename(code))])),
  );
  const texts = translated.flatMap(Object.values);
  return extension === 'cjs' && texts.some((code) => /\b(?:export|import) /.test(code)) ? undefined : translated;
}

export async function start(files, options = { instrument: true }) {
  const folder = folderOf(files);
  const loader = new Loader({ parent: Loader.builtin, sources: [folder], cache: false, ...options });
  const entry = `./${Object.keys(files)[0]}`;
  const load = async () => (/\.c[jt]s$/.test(entry) ? loader.require(entry) : loader.import(entry));
  const edit = (changes, settings) => {
    write(folder, changes);
    return redefine(loader, undefined, settings);
  };
  return { folder, loader, load, edit, module: await load() };
}

/** Holds what a module offers: a function `f`, closures from `make(3)`, and a class `K` whose instances have an `f`. */
function holdAll({ f, make, K }) {
  const closuresOf = () => (make ? [make(3)].flat() : []);
  const [closures, instance] = [closuresOf(), K && new K()];
  return () =>
    Promise.all([f?.(2), ...[...closures, ...closuresOf()].map((each) => each(2)), instance?.f(2), K && new K().f(2)]);
}

async function freshAnswer(files, hold) {
  const { loader, module, load } = await start(files, {});
  const answer = await hold(module)(await load());
  await loader.close();
  return answer;
}

/**
 * `hold` takes the first version's exports and gives a function that answers from what it holds, or from the newest
 * exports. `answers` stand for those of fresh starts, where state makes a difference; the last is that after undoing.
 */
export async function runCase(outcome, versions, { hold = holdAll, answers, isSame, stale, lasts, report: lists }) {
  const [first, ...later] = versions;
  const { loader, module, load, edit } = await start(first);
  const ask = hold(module);
  const expected = async (index) => answers?.[index] ?? freshAnswer(versions[index] ?? first, hold);
  const before = await ask(module);
  assert.deepEqual(before, await expected(0), 'before');

  let report;
  for (const [index, files] of later.entries()) {
    if (outcome === 'rejected') {
      const error = await edit(files).then(assert.fail, (reason) => reason);
      assert.equal(error.code, 'ERR_REDEFINE_REJECTED', error.stack);
      assert.match(error.diagnostics[0].message, stale);
      assert.deepEqual(await ask(await load()), before, 'after the rejection');
      continue;
    }
    report = await edit(files);
    if (outcome === 'applied') assert.deepEqual(report.stale, []);
    if (outcome === 'reported' && !answers) continue;
    const answer = await ask(await load());
    assert.deepEqual(answer, await expected(index + 1), `after edit ${index + 1}`);
    if (outcome === 'applied' && index === 0 && !isSame) assert.notDeepEqual(answer, before, 'the case shows nothing');
  }
  if (outcome === 'reported') {
    assert.match(report.stale.map(({ name, reason }) => `${name}: ${reason}`).join('\n'), stale ?? /./);
    for (const { line } of report.stale) assert.ok(line >= 1);
  }
  for (const [list, names] of Object.entries(lists ?? {}))
    assert.deepEqual([...new Set(report[list].map(({ name }) => name))], names, list);

  const undone = await edit(first);
  if (!lasts) {
    assert.deepEqual(undone.stale, [], 'stale after undoing');
    assert.deepEqual(await ask(await load()), await expected(versions.length), 'after undoing');
  }
  await loader.close();
}
