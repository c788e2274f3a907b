import { compete, openLoader, quoted, timing } from './harness.mjs';

const FILES = {
  acorn: ['acorn/dist/acorn.js', "m.parse('1 + 2', { ecmaVersion: 5 }).end"],
  lodash: ['lodash/lodash.js', 'm.sum([1, 2])'],
  three: ['three/build/three.core.js', 'new m.Vector3(3, 4, 0).length()'],
};

const read = (file) =>
  `import { readFileSync } from 'node:fs'; const text = readFileSync('node_modules/${file}', 'utf8');`;

export function* instrumenting(rounds) {
  for (const [name, [file, use]] of Object.entries(FILES)) {
    const isModule = name === 'three';
    // `define` parses, guards and lowers. Each contender's output is then run, to compare.
    const us = `${read(file)} ${timing} ${openLoader('instrument: true, cache: false')}
      let last;
      const { time } = best(8, () => (last = open()).define('m.${isModule ? 'mjs' : 'cjs'}', text));
      const m = last.require('m.${isModule ? 'mjs' : 'cjs'}');
      report({ time, result: ${use} });`;
    const istanbul = `${read(file)} ${timing} import { createInstrumenter } from 'istanbul-lib-instrument';
      const { time, result } = best(3, () => createInstrumenter({ esModules: ${isModule} }).instrumentSync(text, 'm.js'));
      const module = { exports: {} };
      const m = ${isModule ? "await import('data:text/javascript,' + encodeURIComponent(result))" : "(new Function('module', 'exports', result)(module, module.exports), module.exports)"};
      report({ time, result: ${use} });`;
    const times = compete({ us, istanbul }, Math.ceil(rounds / 2), { warmUp: false });
    yield { work: name, us: times.us.time, peer: times.istanbul.time, against: 'istanbul', target: 0.25 };
  }
}

/** A file, the start of one of its functions, and a call that an early return from there shows in. */
const EDITS = {
  "semver's range.js": ['semver/classes/range.js', '  toString () {', "new m('^1.0.0').toString()"],
  acorn: ['acorn/dist/acorn.js', 'function isNewLine(code) {', 'm.isNewLine(10)'],
  lodash: ['lodash/lodash.js', 'function sum(array) {', 'm.sum([1, 2])'],
};
const SWAPS = 21;

export function* swap(rounds) {
  const hasLiveEdit = process.versions.node.startsWith('20.');
  for (const [work, [file, anchor, use]] of Object.entries(EDITS)) {
    const program = (setUp) => `${read(file)} ${setUp}
      const times = [], result = [];
      for (let n = 0; n <= ${SWAPS}; n++) {
        const edited = text.replace(${quoted(anchor)}, (start) => start + ' return ' + n * 7 + ';');
        const start = performance.now();
        await swap(edited);
        result.push(${use});
        if (n > 0) times.push(performance.now() - start);
      }
      if (result.at(-1) !== ${SWAPS * 7}) throw new Error('The edit did not take effect');
      report({ time: times.sort((a, b) => a - b)[times.length >> 1], result });`;
    const us = program(`${openLoader('instrument: true')} const m = loader.require('./node_modules/${file}');
      const swap = (edited) => redefine(loader, { './node_modules/${file}': edited });`);
    const inspector =
      program(`import { Session } from 'node:inspector/promises'; import { createRequire } from 'node:module';
      const session = new Session();
      let scriptId;
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => { if (params.url.endsWith(${quoted(file)})) scriptId = params.scriptId; });
      await session.post('Debugger.enable');
      const m = createRequire(import.meta.url)('../node_modules/${file}');
      const swap = (scriptSource) => session.post('Debugger.setScriptSource', { scriptId, scriptSource });`);
    const times = compete(hasLiveEdit ? { us, inspector } : { us }, rounds, { warmUp: false });
    yield {
      work,
      us: times.us.time,
      ...(hasLiveEdit && { peer: times.inspector.time, against: 'setScriptSource', target: 0.5 }),
    };
  }
}
