// Runs the examples of one Markdown page, in order, in a fresh folder where loadchain, semver and acorn are installed.
// - A block whose first line is a comment with only a file name is written to that file, without that line.
// - Any other `js` block runs as an ES module, in a process of its own.
// - A line `console.log(x); // => text` must print that text. A run of white space counts as one space.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { projectOf, projectRoot, write } from './files.mjs';

const FENCED = /^( *)(`{3,})(\w*).*\n([\s\S]*?)^\1\2 *$/gm;
const FILE_NAME = /^(?:\/\/|#|\/\*|<!--) *([\w@./-]*\.\w+) *(?:\*\/|-->)? *\n/;
const CLAIM = /^(.*?)console\.log\((.*\/\/ => (.*))$/;
const RECORDER = `const { writeSync } = require('node:fs');
const { format } = require('node:util');
globalThis.printAt = (line) => (...values) => void writeSync(3, JSON.stringify([line, format(...values)]) + '\\n');`;

const squeezed = (text) => text.trim().replace(/\s+/g, ' ');

/** Returns how many examples ran. */
export function runPage(page, markdown) {
  const folder = projectOf({ '.recorder.cjs': RECORDER });
  for (const name of ['semver', 'acorn']) {
    cpSync(join(projectRoot, 'node_modules', name), join(folder, 'node_modules', name), { recursive: true });
  }
  let count = 0;
  for (const { 1: indent, 3: language, 4: indented, index } of markdown.matchAll(FENCED)) {
    const code = indented.replace(new RegExp(`^${indent}`, 'gm'), '');
    const [comment, file] = FILE_NAME.exec(code) ?? [];
    if (file) write(folder, { [file]: code.slice(comment.length) });
    else if (language === 'js') {
      runExample(folder, page, markdown.slice(0, index).split('\n').length + 1, code);
      count++;
    }
  }
  return count;
}

function runExample(folder, page, firstLine, code) {
  const claims = new Map();
  const lines = code.split('\n').map((line, index) => {
    const [, before, rest, text] = CLAIM.exec(line) ?? [];
    if (text === undefined) return line;
    claims.set(firstLine + index, squeezed(text));
    return `${before}printAt(${firstLine + index})(${rest}`;
  });
  const file = `example-${firstLine}.mjs`;
  write(folder, { [file]: lines.join('\n') });
  // An example that uses node:test must report for itself, not to this runner.
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const { status, error, output } = spawnSync(process.execPath, ['--require', './.recorder.cjs', file], {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    encoding: 'utf8',
    timeout: 60_000,
  });
  assert.ok(status === 0, `The example at ${page}:${firstLine} failed. ${error ?? ''}\n${output[1]}${output[2]}`);

  const records = output[3].split('\n').filter(Boolean).map(JSON.parse);
  for (const [line, expected] of claims) {
    const printed = records.filter(([at]) => at === line).map(([, text]) => squeezed(text));
    assert.ok(
      printed.includes(expected),
      `${page}:${line} printed ${printed.join(' | ') || 'nothing'}, but says ${expected}`,
    );
  }
}
