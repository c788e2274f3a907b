// An edit inside one function is swapped without a parse of its module. That must never show.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { functionsOf, Loader, memory, patch, redefine } from 'loadchain';

const LINE = "Number(/:(\\d+):\\d+\\)?$/.exec(new Error().stack.split('\\n')[1])[1])";
const statements = ({ blank, value }) =>
  `${'\n'.repeat(blank)} const here = ${LINE};`.concat(` const value = ${value};`);

const program = ([a, b, c, d, e]) => `const secret = 3;
export function plain(n) { ${statements(a)} return [here, value + n + secret]; }
export class Box {
  #n = 5;
  read() { ${statements(b)} return [here, value + this.#n]; }
}
export function outer(k) {
  ${statements(c)}
  const inner = () => { ${statements(d)} return [here, value + k]; };
  return { inner, own: [here, value, ${LINE}] };
}
export const last = async function named() { ${statements(e)} return [here, value, named === last]; };`;

async function open(text) {
  const loader = new Loader({ parent: Loader.builtin, sources: [memory({ 'm.mjs': text })], instrument: true });
  const module = await loader.import('m.mjs');
  const held = { box: new module.Box(), inner: module.outer(7).inner };
  const answers = async () => [
    module.plain(1),
    held.box.read(),
    held.inner(),
    module.outer(7).inner(),
    module.outer(7).own,
    await module.last(),
  ];
  return { loader, answers };
}

test('after any run of edits, values, lines and the list of functions are those of a fresh start', async () => {
  const edit = fc.record({
    at: fc.nat(4),
    blank: fc.nat(3),
    value: fc.nat(99),
    next: fc.constantFrom('ask', 'wait', 'spy', 'list'),
  });
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 10 }), async (edits) => {
    const bodies = new Array(5).fill({ blank: 0, value: 0 });
    const running = await open(program(bodies));
    for (const { at, next, ...body } of [...edits, { ...edits[0], next: 'ask' }]) {
      const isChange = body.value !== bodies[at].value;
      bodies[at] = body;
      const { changed, stale } = await redefine(running.loader, { 'm.mjs': program(bodies) });
      const fresh = await open(program(bodies));
      const { name, line } = functionsOf(fresh.loader, 'm.mjs')[at];
      assert.deepEqual([changed, stale], [isChange ? [{ module: 'm.mjs', name, line }] : [], []]);
      if (next === 'spy') patch(running.loader, 'm.mjs', 'outer');
      if (next === 'list') assert.deepEqual(functionsOf(running.loader, 'm.mjs'), functionsOf(fresh.loader, 'm.mjs'));
      if (next === 'ask') assert.deepEqual(await running.answers(), await fresh.answers());
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});

test('two such edits in one call, where judging the second has the first module parsed', async () => {
  const files = (padding, blank) => ({
    'a.mjs': `export function first() { if (1) return ${' '.repeat(padding)} 1; }
      export function second() {${'\n'.repeat(blank)} return ${blank}; }`,
    'b.mjs': `import { first } from './a.mjs'; export function use() { return first() + ${blank}; }`,
  });
  const loader = new Loader({ parent: Loader.builtin, sources: [memory(files(0, 0))], instrument: true });
  const [{ second }, { use }] = [await loader.import('a.mjs'), await loader.import('b.mjs')];
  await redefine(loader, { 'a.mjs': files(200, 0)['a.mjs'] });
  const { changed } = await redefine(loader, files(200, 3));
  assert.deepEqual([second(), use(), changed.map(({ line }) => line)], [3, 4, [2, 1]]);
});

for (const wrong of [
  'return this.#absent;',
  'super.x();',
  'super();',
  'await 1;',
  'let n;',
  '/(/;',
  '} function more() {;;',
  'break;',
]) {
  test(`what only its surroundings make wrong is refused: ${wrong}`, async () => {
    const source = (extra) => `export function f(n) { ${extra} return 1; }\nexport const more = 2;`;
    const loader = new Loader({ parent: Loader.builtin, sources: [memory({ 'm.mjs': source('') })], instrument: true });
    const { f } = await loader.import('m.mjs');
    await assert.rejects(redefine(loader, { 'm.mjs': source(wrong) }), { code: 'ERR_REDEFINE_REJECTED' });
    assert.equal(f(), 1);
  });
}
