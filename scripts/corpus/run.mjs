import { fork } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspace } from '../workspace.mjs';
import { JOBS } from './jobs/index.mjs';

export const LOADER_MODES = ['plain', 'instrumented', 'advised'];
/** Jobs reach their packages through this file, so that Node and a loader resolve the same requests. */
export const ENTRY = 'exports.require = (name) => require(name);\nexports.import = (name) => import(name);\n';
const PATIENCE = 600_000;

export function aliasOf(name, version) {
  return `${name}-at-${version}`;
}

/** Installs what these packages' jobs need in a folder of its own. */
export function install(label, names) {
  const dependencies = names.map((name) => ({ [name]: JOBS[name].version, ...JOBS[name].needs }));
  const folder = workspace(label, Object.assign({}, ...dependencies));
  if (!existsSync(join(folder, 'entry.cjs'))) writeFileSync(join(folder, 'entry.cjs'), ENTRY);
  return folder;
}

/** Runs a job in a process of its own. Gives `{ error }`, or what the mode found. */
export function runJob(mode, name, folder, ...releases) {
  const options = { execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'], timeout: PATIENCE };
  const child = fork(join(import.meta.dirname, 'child.mjs'), [mode, name, folder, ...releases], options);
  let message;
  let output = '';
  child.stderr.on('data', (chunk) => {
    output += chunk;
  });
  child.on('message', (received) => {
    message = received;
  });
  return new Promise((resolve) => {
    child.on('close', (code, signal) => resolve(message ?? { error: `ended with ${signal ?? code}\n${output}` }));
  });
}

/** The first line at which two texts part, or nothing if they are equal. */
export function firstDifference(actual, expected) {
  if (actual === expected) return undefined;
  const [got, wanted] = [actual, expected].map((text) => text.split('\n'));
  const line = [...got, undefined].findIndex((text, index) => text !== wanted[index]);
  return `got ${got[line]?.trim().slice(0, 200)}, expected ${wanted[line]?.trim().slice(0, 200)}`;
}
