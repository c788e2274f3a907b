import { invalidArgument, LoadchainError } from '../base/errors';
import { runSync } from '../base/task';
import { printable } from '../base/text';
import { type Content, type Format, isSameContent, type Module } from '../module';
import { canonicalName } from './names';
import type { Registry } from './registry';

const FORMATS = new Set(['module', 'commonjs', 'json']);
let loaderCount = 0;

/** The modules of a loader that come from no source: those that it was given, and those that it defined. */
export class Definitions {
  readonly root: string;
  readonly provided = new Map<string, Module>();
  /** A subclass's steps that are under way, by the name that they were asked for. */
  readonly underWay = new Map<string, Promise<unknown> | undefined>();
  /** Names that only `explain` is asking for: what is defined for them must not change a later answer. */
  readonly probes = new Set<string>();
  readonly #defined = new Map<string, Module>();

  constructor(private readonly registry: Registry) {
    this.root = `loadchain://${registry.loader.name.replace(/[^\w-]+/g, '-').toLowerCase()}.${++loaderCount}/`;
  }

  get(name: string): Module | undefined {
    return (this.provided.size ? this.provided.get(canonicalName(name)) : undefined) ?? this.#defined.get(name);
  }

  /** Remembers the name that a subclass was asked for, where it defined the module under another. */
  alias(name: string, module: Module): void {
    this.#defined.set(name, module);
  }

  provide(name: string, value: unknown): Module {
    const module = this.registry.make(name, this.#urlOf(name), { kind: 'provided', value: () => value });
    this.provided.set(canonicalName(name), module);
    return this.registry.set(module.url, module);
  }

  define(given: string, content: Content, format: Format | undefined): Module {
    if (typeof given !== 'string' || given === '') throw invalidArgument('define needs the name of the module');
    if (typeof content !== 'string' && !ArrayBuffer.isView(content)) {
      throw invalidArgument(`The code of '${printable(given)}' must be a string or bytes`);
    }
    if (format !== undefined && !FORMATS.has(format)) {
      throw invalidArgument(`The format of '${printable(given)}' must be 'module', 'commonjs' or 'json'`);
    }
    const { registry } = this;
    const name = given.replace(/^\.\//, '');
    const earlier = this.get(name);
    // Two names may lead a subclass to one module.
    if (earlier?.content !== undefined && this.underWay.size && isSameContent(earlier.content, content)) return earlier;
    if (earlier) {
      const problem = `Loader "${printable(registry.loader.name)}" already has a module named '${printable(name)}'`;
      throw new LoadchainError('ERR_ALREADY_DEFINED', `${problem}. Use redefine() to change it, or make a new loader.`);
    }
    const module = registry.make(name, this.#urlOf(name), { kind: 'text', content, format });
    if (this.probes.has(name) || (this.probes.size && this.probes.size === this.underWay.size)) return module;
    runSync(module.open(), () => registry.cannotWait(name));
    this.#defined.set(name, module);
    return registry.set(module.url, module);
  }

  /** The root name that a relative import of a defined module means. */
  nameFrom(importer: Module, specifier: string): string | undefined {
    const parts = importer.name.split('/').slice(0, -1);
    for (const part of specifier.split('/')) {
      if (part === '..' && parts.pop() === undefined) return undefined;
      if (part !== '..' && part !== '.') parts.push(part);
    }
    return parts.join('/');
  }

  clear(): void {
    this.provided.clear();
    this.#defined.clear();
  }

  #urlOf(name: string): string {
    return this.root + encodeURI(Buffer.from(name).toString()).replace(/[?#]/g, encodeURIComponent);
  }
}

/** A module whose text is its URL. */
export function dataModule(registry: Registry, url: string): Module {
  const [, type, parameters, data] = /^data:([^;,]*)([^,]*),([^#]*)/is.exec(url) ?? [];
  const format = /^\s*(?:text|application)\/javascript\s*$/i.test(type)
    ? 'module'
    : type === 'application/json' && 'json';
  if (!format) {
    const error = new RangeError(
      `Unknown module format: ${printable(type ?? '')} for URL ${printable(url.slice(0, 80))}`,
    );
    throw Object.assign(error, { code: 'ERR_UNKNOWN_MODULE_FORMAT' });
  }
  const text = data.replace(/(?:%[\da-f]{2})+/gi, (escaped) =>
    Buffer.from(escaped.replaceAll('%', ''), 'hex').toString(),
  );
  const content = /;base64$/i.test(parameters) ? Buffer.from(text, 'base64') : text;
  return registry.get(url) ?? registry.set(url, registry.make(url, url, { kind: 'text', content, format }));
}
