import { messageOf } from '../base/errors';
import { type Task, wait } from '../base/task';
import { decodeText } from '../base/text';
import type { Volume } from '../source/types';
import { invalidManifest } from './errors';
import type { Manifest } from './types';
import { isReachable, parentOf } from './urls';

/** The package.json files of a volume. */
export class Manifests {
  readonly #volume: Volume;
  readonly #byFolder = new Map<string, Manifest>();
  readonly #scopes = new Map<string, Manifest | undefined>();

  constructor(volume: Volume) {
    this.#volume = volume;
  }

  /** A missing one is not remembered: the package may be installed later. */
  *in(folder: string): Task<Manifest | undefined> {
    const known = this.#byFolder.get(folder);
    if (known) return known;
    const text = yield* readText(this.#volume, `${folder}package.json`);
    if (text === undefined) return undefined;
    const manifest = parse(folder, text);
    this.#byFolder.set(folder, manifest);
    return manifest;
  }

  /** The nearest one at or above a folder. A package never takes that of the project which installed it. */
  *scopeOf(folder: string): Task<Manifest | undefined> {
    if (this.#scopes.has(folder)) return this.#scopes.get(folder);
    if (folder.endsWith('/node_modules/') || !isReachable(this.#volume, folder)) return undefined;
    const parent = parentOf(folder);
    const scope = (yield* this.in(folder)) ?? (parent ? yield* this.scopeOf(parent) : undefined);
    this.#scopes.set(folder, scope);
    return scope;
  }
}

export function* readText(volume: Volume, url: string): Task<string | undefined> {
  if (!isReachable(volume, url)) return undefined;
  // Most of these files are absent, and on disk a failed read costs far more than a look.
  if (volume.knowsFolders && (yield* wait(volume.kind(url))) !== 'file') return undefined;
  const content = yield* wait(volume.readCode ? volume.readCode(url, Infinity) : volume.read(url));
  return content === undefined ? undefined : decodeText(content);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function parse(folder: string, text: string): Manifest {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw invalidManifest(folder, messageOf(error));
  }
  if (!isRecord(json)) throw invalidManifest(folder, 'It must hold an object.');
  const { name, version, type } = json;
  return {
    folder,
    name: typeof name === 'string' ? name : undefined,
    version: typeof version === 'string' ? version : undefined,
    type: type === 'module' || type === 'commonjs' ? type : undefined,
    json,
  };
}
