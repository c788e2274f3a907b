import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compete, product, quoted, scratch } from './harness.mjs';

function folderWith(name, files) {
  const root = join(scratch, name);
  mkdirSync(root);
  for (const [file, text] of files) writeFileSync(join(root, file), text);
  return root;
}

const range = (count) => Array.from({ length: count }, (_, index) => index);

/** A binary tree of modules, whose root exports how many there are. */
function manyModules(count) {
  const files = range(count).map((index) => {
    const children = [2 * index + 1, 2 * index + 2].filter((child) => child < count);
    const imports = children.map((child) => `import n${child} from './${child}.mjs';`).join('\n');
    return [`${index}.mjs`, `${imports}\nexport default 1${children.map((child) => ` + n${child}`).join('')};`];
  });
  return { root: folderWith(`modules-${count}`, files), expected: count };
}

function largeFile(megabytes) {
  const count = megabytes * 10_000;
  const line = (index) =>
    `function f${index}(list) { return list.filter((item) => item > ${index}).length + 1; }`.padEnd(99);
  const text = `${range(count).map(line).join('\n')}\nexport default f${count - 1}([]) + ${count - 1};`;
  return { root: folderWith(`file-${megabytes}`, [['0.mjs', text]]), expected: count };
}

/** 500 delegated names, each of which goes up the whole chain. */
function deepChain(depth) {
  const names = range(500).map((index) => `p${index}.mjs`);
  const top = folderWith(
    `top-${depth}`,
    names.map((name) => [name, 'export default 1;']),
  );
  const main = `${names.map((name, index) => `import p${index} from '${name}';`).join('\n')}\nexport default ${names.map((_, index) => `p${index}`).join('+')};`;
  return { root: folderWith(`leaf-${depth}`, [['0.mjs', main]]), top, depth, expected: names.length };
}

const program = ({ root, top = root, depth = 1, expected }, options) => `const { Loader } = await import(${product});
  let parent = Loader.builtin;
  for (let level = 1; level < ${depth}; level++) parent = new Loader({ parent, sources: [${quoted(top)}], cache: false });
  const { default: result } = await new Loader({ parent, sources: [${quoted(root)}], cache: false, ${options} }).import('./0.mjs');
  if (result !== ${expected}) throw new Error('Wrong result');
  report({ result });`;

/** Ten times the input may cost ten times the time and memory, and no more. */
export function* growth(rounds) {
  for (const [work, small, large, options = ''] of [
    ['10,000 and 1,000 modules', manyModules(1000), manyModules(10_000)],
    ['10 MB and 1 MB, instrumented', largeFile(1), largeFile(10), 'instrument: true'],
    ['chains 20 and 2 deep', deepChain(2), deepChain(20)],
  ]) {
    const sizes = compete({ small: program(small, options), large: program(large, options) }, Math.ceil(rounds / 2), {
      mustAgree: false,
    });
    yield { work: `${work}: time`, us: sizes.large.time, peer: sizes.small.time, against: 'the smaller', target: 10 };
    yield {
      work: `${work}: memory`,
      us: sizes.large.memory,
      peer: sizes.small.memory,
      unit: 'MB',
      against: 'the smaller',
      target: 10,
    };
  }
}
