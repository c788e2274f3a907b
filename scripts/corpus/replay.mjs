// Loads one release of a package, uses it, redefines it to the next, and compares it with a fresh load of that one.
import { cpSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { aliasOf, ENTRY } from './run.mjs';

/** The names that a module offers, with those of their members, and the values of its constants. */
function surfaceOf(value, depth = 3) {
  if (Object(value) !== value) return String(value);
  if (!depth) return typeof value;
  const names = Object.getOwnPropertyNames(value).filter((key) => !['arguments', 'caller', 'length'].includes(key));
  // Deeper down, plain values are mostly state, which a redefinition keeps.
  const isCode = (key) => depth === 3 || key === 'prototype' || typeof dataOf(value, key) === 'function';
  return names
    .filter(isCode)
    .sort()
    .map((key) => [key, surfaceOf(dataOf(value, key), depth - 1)]);
}

const dataOf = (object, key) => Object.getOwnPropertyDescriptor(object, key).value;

/** Hands out the same module every time, as a running program holds on to it. */
function holding(entry) {
  const held = new Map();
  const once = (how) => (name) => {
    if (!held.has(`${how} ${name}`)) held.set(`${how} ${name}`, entry[how](name));
    return held.get(`${how} ${name}`);
  };
  const surfaces = () =>
    Promise.all(
      [...held.keys()].map((key) => key.split(' ')).map(async ([how, name]) => surfaceOf(await entry[how](name))),
    );
  return { import: once('import'), require: once('require'), surfaces };
}

export async function replay(name, installed, [from, to], run) {
  const { Loader, redefine } = createRequire(import.meta.url)('loadchain');
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'loadchain-history-')));
  const install = (version) =>
    cpSync(join(installed, 'node_modules', aliasOf(name, version)), join(folder, 'node_modules', name), {
      recursive: true,
    });
  const start = (instrument) => {
    const loader = new Loader({ parent: Loader.builtin, sources: [folder, installed], instrument });
    const load = holding(loader.require('./entry.cjs'));
    return { loader, observe: async () => JSON.stringify([await run(load), await load.surfaces()], null, 1) };
  };
  try {
    writeFileSync(join(folder, 'entry.cjs'), ENTRY);
    install(from);
    const running = start(true);
    const before = await running.observe();
    install(to);
    const report = await redefine(running.loader);
    const swapped = await running.observe().catch((error) => `the job threw ${error}`);
    return { report, before, swapped, fresh: await start(false).observe() };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
