import { isBuiltin } from 'node:module';
import { codeOf, invalidArgument, nodeError } from '../base/errors';
import { runSync } from '../base/task';
import { printable } from '../base/text';
import {
  baseUrlOf,
  type Domain,
  domainOf,
  isOwnName,
  Loader,
  type LoaderOptions,
  NATURE,
  placeAround,
} from '../loader';
import type { Module } from '../module';

export interface IsolateOptions extends LoaderOptions {
  /** Modules that stand in for packages, built-ins and files. The keys resolve as they would from the base. */
  mocks?: Record<string, unknown>;
}

/** A fresh, instrumented copy of everything that `base` (usually `import.meta.url`) can import. */
export function isolate(base: string | URL, options: IsolateOptions = {}): Loader {
  const { mocks = {}, ...settings } = options;
  if (typeof mocks !== 'object' || mocks === null || Array.isArray(mocks)) {
    throw invalidArgument('The option "mocks" must be an object of modules by name.');
  }
  const places = [placeAround(baseUrlOf(base))];
  const nature = { kind: 'own', around: () => places };
  const loader = new Loader({
    name: 'isolate',
    parent: Loader.builtin,
    instrument: true,
    ...settings,
    [NATURE]: nature,
  } as LoaderOptions);
  const domain = domainOf(loader);
  const replaced = Object.keys(mocks).map((key) => ({ key, files: filesOf(domain, key) }));
  domain.forgetAnswers();
  for (const { key, files } of replaced) {
    const mock = domain.definitions.provide(isOwnName(key) || key.startsWith('#') ? files[0].url : key, mocks[key]);
    // An importer may spell the name in any other way that leads to the same file.
    for (const { url } of files) domain.registry.set(url, mock);
  }
  return loader;
}

/** The files that a key means from the base, to an import and to a require. A package need not be installed. */
function filesOf(domain: Domain, key: string): Module[] {
  if (isBuiltin(key)) return [];
  const { registry, places } = domain;
  const files = (['import', 'require'] as const).flatMap((mode) => {
    try {
      return runSync(domain.find(key, undefined, { mode, sync: true }), () => registry.cannotWait(key));
    } catch (error) {
      if (codeOf(error)) return [];
      throw error;
    }
  });
  if (files.length || !(isOwnName(key) || key.startsWith('#'))) return files.filter(({ host }) => host === registry);
  const message = `The mock '${printable(key)}' names no file, seen from ${places.around()[0].base}, so it would never apply.`;
  throw nodeError('ERR_MODULE_NOT_FOUND', message);
}
