import NodeModule, { isBuiltin } from 'node:module';
import { dirname, resolve as resolvePath } from 'node:path';
import { invalidArgument, nodeError } from '../base/errors';
import { runSync } from '../base/task';
import { urlOf } from '../source';
import { EsmBody } from './esm';
import { requireEsm } from './import';
import type { Leaf } from './leaf';
import type { Body, Host, ModuleRecord } from './types';

const ASKING = { mode: 'require', sync: true } as const;
const internals = NodeModule as unknown as {
  _nodeModulePaths(folder: string): string[];
  _extensions: object;
  globalPaths: string[];
};

/** What each specifier of one module came to: earlier, or in a fetch ahead. */
export type Answers = Map<string, ModuleRecord | { error: unknown }>;

/** Bodies that have run as CommonJS. One that `require.cache` then lacks was deleted from it, or failed. */
export const ranBefore = new WeakSet<Body>();

export function requireRecord(record: ModuleRecord, parent?: NodeJS.Module): unknown {
  const { host } = record;
  const cached = host.commonJsCache[record.file];
  if (cached) {
    if (parent?.children && !parent.children.includes(cached)) parent.children.push(cached);
    return cached.exports;
  }
  let { body } = record;
  if (!body || ranBefore.has(body)) body = runSync(record.reopen(), () => host.cannotWait(record.name));
  return body instanceof EsmBody ? requireEsm(body) : (body as Leaf).require(parent);
}

export function findRequired(host: Host, importer: ModuleRecord | undefined, id: unknown): ModuleRecord {
  if (typeof id !== 'string') {
    throw nodeError(
      'ERR_INVALID_ARG_TYPE',
      `The "id" argument must be of type string. Received ${typeof id}`,
      TypeError,
    );
  }
  if (id === '') throw invalidArgument("The argument 'id' must be a non-empty string. Received ''");
  return runSync(host.find(id, importer, ASKING), () => host.cannotWait(id));
}

export function newModule(record: ModuleRecord, parent: NodeJS.Module | undefined): NodeJS.Module {
  const module = new NodeModule(record.file, parent);
  module.filename = record.file;
  module.paths = record.url.startsWith('file:') ? (internals._nodeModulePaths?.(dirname(record.file)) ?? []) : [];
  return module;
}

/** The `require` of one module. What it has found stays found, even once its loader is closed. */
export function makeRequire(record: ModuleRecord, module: NodeJS.Module, answers: Answers = new Map()): NodeJS.Require {
  const { host } = record;

  function find(id: string): ModuleRecord {
    const answer = answers.get(id) ?? findRequired(host, record, id);
    if ('error' in answer) throw answer.error;
    answers.set(id, answer);
    return answer;
  }

  function resolve(id: string, options?: { paths?: string[] }): string {
    const found = options?.paths ? findFrom(host, options.paths, id) : find(id);
    return found.place || !isBuiltin(id) ? found.file : id;
  }
  resolve.paths = (id: string): string[] | null => {
    if (isBuiltin(id)) return null;
    return /^\.\.?(?:[/\\]|$)/.test(id) ? [module.path] : [...module.paths, ...internals.globalPaths];
  };

  Object.defineProperty(module, 'require', {
    value: (id: string) => requireRecord(find(id), module),
    writable: true,
    configurable: true,
  });
  const require = (id: string): unknown => module.require(id);
  const main = host.main ? host.commonJsCache[host.main.file] : process.mainModule;
  return Object.assign(require, {
    resolve,
    main,
    extensions: internals._extensions,
    cache: host.commonJsCache,
  }) as never;
}

function findFrom(host: Host, folders: string[], id: string): ModuleRecord {
  if (!Array.isArray(folders)) throw invalidArgument("The property 'options.paths' must be an array of folders");
  let failure: unknown = nodeError('MODULE_NOT_FOUND', `Cannot find module '${id}'`);
  for (const folder of folders) {
    try {
      return findRequired(host, host.importerAt(urlOf(resolvePath(folder, 'noop.js'))), id);
    } catch (error) {
      if ((error as { code?: string }).code !== 'MODULE_NOT_FOUND') throw error;
      failure = error;
    }
  }
  throw failure;
}
