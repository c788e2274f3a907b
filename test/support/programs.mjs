// Generates programs whose only state is what loading them built, and edits to them. Every one of them is valid: an
// expression that refers to something absent is a number instead.
import fc from 'fast-check';

const IDS = 8;
const term = fc.record({ id: fc.nat(IDS), way: fc.nat(5), number: fc.nat(9) });
const flags = fc.array(fc.boolean(), { minLength: 4, maxLength: 4 });

/** Each kind gives a declaration's text, and the expressions that read a number out of it. */
const KINDS = {
  const: ({ name, e }) => [`const ${name} = ${e[0]} + ${e[1]};`, [name]],
  let: ({ name, e }) => [`let ${name} = ${e[0]};`, [name]],
  function: ({ name, e, on }) => [
    `function ${name}(n${on[0] ? `, m = ${e[1]}` : ''}) { return n * ${e[0]}${on[0] ? ' + m' : ''}; }`,
    [`${name}(2)`, `[1, 2].map((n) => ${name}(n))[1]`],
  ],
  arrow: ({ name, e }) => [`const ${name} = (n) => n + ${e[0]};`, [`${name}(3)`]],
  array: ({ name, e, on }) => [
    `const ${name} = [${e[0]}${on[0] ? `, ${e[1]}` : ''}]${on[1] ? `.map((n) => n + ${e[2]})` : ''};`,
    [`${name}[0]`, `${name}.length`, `Math.max(...${name})`],
  ],
  map: ({ name, e }) => [`const ${name} = new Map([['a', ${e[0]}]]);`, [`${name}.get('a')`]],
  object: ({ name, e, on, other }) => [
    `const ${name} = { a: ${e[0]}, ${on[0] && other('object') ? `...${other('object')},` : ''} ${on[1] ? `b: ${e[1]},` : ''}
      in: { c: ${e[1]} }, m() { return this.a + ${e[2]}; }, ${on[2] ? 'get g() { return this.in.c; }' : ''} };`,
    [`${name}.a`, `${name}.m()`, `(${name}.b ?? 0)`, `${name}.in.c`, `(${name}.g ?? 0)`, `Object.keys(${name}).length`],
  ],
  class: ({ name, e, on, other }) => {
    const base = on[0] && other('class');
    return [
      `class ${name} ${base ? `extends ${base}` : ''} { static s = ${e[0]}; ${on[1] ? `f = ${e[1]};` : ''}
        ${on[2] ? `#p = ${e[1]}; n() { return this.#p; }` : ''}
        ${on[3] ? `constructor() { ${base ? 'super();' : ''} this.c = ${e[0]}; }` : ''}
        m() { return ${e[2]} + (this.f ?? 0) + (this.n?.() ?? 0)${base ? ' + super.m()' : ''}; } }`,
      [`${name}.s`, `new ${name}().m()`, `(new ${name}().c ?? 0)`],
    ];
  },
  instance: ({ name, other }) => [
    `const ${name} = ${other('class') ? `new ${other('class')}()` : '{ m: () => 0 }'};`,
    [`${name}.m()`, `(${name}.f ?? 0)`, `(${name}.c ?? 0)`, `(${name}.n?.() ?? 0)`],
  ],
  factory: ({ name, e, on }) => [
    `function ${name}(k) { ${on[0] ? `const local = k + ${e[0]};` : ''}
      return [${on[1] ? '(n) => n - 1,' : ''} () => ${e[1]}${on[2] ? ' + k' : ''}, () => ${on[0] ? 'local' : e[2]} * 2]; }`,
    [`${name}(1)[0](5)`, `${name}(2)[1](5)`],
  ],
  closures: ({ name, e, other }) => [
    `const ${name} = ${other('factory') ? `${other('factory')}(${e[0]})` : `[() => ${e[0]}, () => ${e[1]}]`};`,
    [`${name}[0](5)`, `${name}[1](5)`],
  ],
  filled: ({ name, e, on }) => [
    `const ${name} = [${e[0]}]; ${on[0] ? `${name}.push(${e[1]});` : ''}`,
    [`${name}.at(-1)`, `${name}.length`],
  ],
  registry: ({ name, e, on }) => [
    `const ${name} = {}; ${name}.a = () => ${e[0]}; ${on[0] ? `${name}.b = ${e[1]};` : ''}`,
    [`${name}.a()`, `(${name}.b ?? 0)`],
  ],
};

const kind = fc.constantFrom(...Object.keys(KINDS));
const declaration = fc.record({ kind, terms: fc.array(term, { minLength: 3, maxLength: 3 }), on: flags });
const at = fc.nat(IDS);

export const programs = fc
  .array(declaration, { minLength: 2, maxLength: IDS - 1, size: 'max' })
  .map((all) => all.map((each, id) => ({ ...each, id, suffix: '' })));

export const edits = fc.oneof(
  { weight: 5, arbitrary: fc.record({ act: fc.constant('term'), at, index: fc.nat(2), term }) },
  { weight: 4, arbitrary: fc.record({ act: fc.constant('flag'), at, index: fc.nat(3) }) },
  { weight: 2, arbitrary: fc.record({ act: fc.constant('insert'), at, declaration }) },
  { weight: 3, arbitrary: fc.record({ act: fc.constantFrom('remove', 'rename', 'move', 'undo'), at }) },
  { weight: 1, arbitrary: fc.record({ act: fc.constant('kind'), at, kind }) },
);

/** The program after an edit. `history` holds its versions so far. */
export function edited(history, edit) {
  const program = history.at(-1);
  const at = edit.at % program.length;
  const old = program[at];
  const change = (fields) => program.with(at, { ...old, ...fields });
  switch (edit.act) {
    case 'term':
      return change({ terms: old.terms.with(edit.index, edit.term) });
    case 'flag':
      return change({ on: old.on.with(edit.index, !old.on[edit.index]) });
    case 'kind':
      return change({ kind: edit.kind });
    case 'rename':
      return change({ suffix: `${old.suffix}x` });
    case 'insert': {
      const id = program.findIndex((_, free) => program.every((each) => each.id !== free));
      return program.toSpliced(at, 0, { ...edit.declaration, id: id < 0 ? program.length : id, suffix: '' });
    }
    case 'remove':
      return program.length > 1 ? program.toSpliced(at, 1) : program;
    case 'move':
      return [...program.toSpliced(at, 1), old];
    default:
      return history[edit.at % history.length];
  }
}

/** The files of a program: those with an id below `split` that need nothing of the others are a library. */
export function filesOf(program, split) {
  const known = [];
  const texts = { lib: [], main: [] };
  const names = [];
  for (const { kind, id, suffix, terms, on } of program.toSorted((a, b) => (b.id < split) - (a.id < split))) {
    const name = `v${id}${suffix}`;
    const e = terms.map((term) => {
      const { reads } = (term.number > 2 && known.find((each) => each.id === term.id % (id + 1))) || {};
      return reads ? reads[term.way % reads.length] : term.number;
    });
    const other = (wanted) => known.findLast((each) => each.kind === wanted)?.name;
    const [text, reads] = KINDS[kind]({ name, e, on, other });
    known.push({ id, kind, name, reads });
    if (id < split) names.push(name);
    texts[id < split ? 'lib' : 'main'].push(id < split ? `export ${text}` : text);
  }
  const probe = `export function probe() { return [${known.flatMap(({ reads }) => reads).join(', ')}]; }`;
  return {
    'main.mjs': [`import { ${names.join(', ')} } from './lib.mjs';`, ...texts.main, probe].join('\n'),
    'lib.mjs': ['export const present = true;', ...texts.lib].join('\n'),
  };
}
