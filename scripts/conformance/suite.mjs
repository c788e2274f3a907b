// Turns a test262 checkout into files that Node and a loader can both run.
import { hash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, posix, sep } from 'node:path';

/** Stages test/language under `work`, once for each state of the checkout. Gives the folder and its tests. */
export function stage(checkout, work) {
  const language = join(checkout, 'test', 'language');
  const sizes = readdirSync(language, { recursive: true })
    .map((path) => [path.replaceAll(sep, '/'), statSync(join(language, path))])
    .filter(([, stats]) => stats.isFile())
    .map(([path, { size, mtimeMs }]) => [path, size, mtimeMs])
    .sort();
  const folder = join(work, hash('sha256', readFileSync(import.meta.filename) + sizes.join()).slice(0, 12));
  const index = join(folder, 'tests.json');
  if (!existsSync(index)) {
    mkdirSync(work, { recursive: true });
    const staging = mkdtempSync(`${folder}-`);
    const write = (path, content) => {
      mkdirSync(dirname(join(staging, path)), { recursive: true });
      writeFileSync(join(staging, path), content);
    };
    const tests = sizes.flatMap(([path]) => stageFile(path, readFileSync(join(language, path)), write));
    write('package.json', '{ "type": "module" }');
    write('tests.json', JSON.stringify(tests));
    if (existsSync(index)) rmSync(staging, { recursive: true });
    else renameSync(staging, folder);
  }
  return { folder, tests: JSON.parse(readFileSync(index, 'utf8')) };
}

function stageFile(path, bytes, write) {
  if (path.includes('_FIXTURE') || !path.endsWith('.js')) {
    write(path, bytes);
    return [];
  }
  const text = bytes.toString();
  const header = /\/\*---(.*?)---\*\//s.exec(text)?.[1].replace(/\r\n?/g, '\n') ?? '';
  const listOf = (key) => new RegExp(`^\\s*${key}:\\s*\\[(.*?)\\]`, 'ms').exec(header)?.[1].match(/[^\s,]+/g) ?? [];
  const flags = listOf('flags');
  const isModule = flags.includes('module');

  // A script may import itself, as a module.
  if (isModule || text.includes(`./${basename(path)}`)) write(path, bytes);
  const files = isModule ? [path] : [];
  const addScript = (extension, content) => {
    files.push(path.replace(/\.js$/, extension));
    write(files.at(-1), content);
  };
  if (!isModule && !flags.includes('onlyStrict')) addScript('.cjs', bytes);
  if (!isModule && !flags.includes('noStrict') && !flags.includes('raw'))
    addScript('.strict.cjs', `"use strict";${text}`);

  const negative = /^\s*negative:\s*\n(?:\s+phase:.*\n)?\s+type:\s*(\w+)/m.exec(header)?.[1];
  const fixtures = [...new Set(text.match(/\.\/[\w.-]+_FIXTURE\.js\b/g))].map((name) =>
    posix.join(posix.dirname(path), name),
  );
  const usesModules = isModule || (!negative && /\bimport\s*[(.]/.test(text));
  return [
    {
      path,
      files,
      isModule,
      usesModules,
      isAsync: flags.includes('async'),
      negative,
      includes: listOf('includes'),
      fixtures,
    },
  ];
}
