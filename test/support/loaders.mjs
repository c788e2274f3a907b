import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Loader, memory } from 'loadchain';
import { write } from './files.mjs';

/** A loader over files in memory, isolated unless it is given a parent. An object stands for its JSON. */
export function loaderWith(files, options = {}) {
  const texts = Object.entries(files).map(([path, text]) => [
    path,
    typeof text === 'string' ? text : JSON.stringify(text),
  ]);
  return new Loader({ parent: Loader.builtin, sources: [memory(Object.fromEntries(texts))], ...options });
}

/** The files of a CommonJS package whose entry and `sub.js` give its version. */
export function packageAt(folder, version, manifest = {}, files = {}) {
  const name = folder.replace(/.*node_modules\//, '');
  const all = {
    'package.json': { name, version, ...manifest },
    'index.js': `module.exports = '${version}';`,
    'sub.js': `module.exports = 'sub ${version}';`,
    ...files,
  };
  return Object.fromEntries(Object.entries(all).map(([path, content]) => [`${folder}/${path}`, content]));
}

/** Runs a program in a folder from `projectOf`, with `Loader` imported. Returns the JSON that it prints. */
export function runIn(folder, code, { flags = [], env = {}, cwd = folder } = {}) {
  write(folder, {
    'program.mjs': `import { Loader } from 'loadchain'; const print = (v) => console.log(JSON.stringify(v));\n${code}`,
  });
  const options = { cwd, env: { ...process.env, ...env }, encoding: 'utf8', stdio: 'pipe', timeout: 60_000 };
  return JSON.parse(execFileSync(process.execPath, [...flags, join(folder, 'program.mjs')], options));
}
