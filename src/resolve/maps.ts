// The "exports" and "imports" fields of a package.json. Nothing here looks at files.
import { codeOf } from '../base/errors';
import { importNotDefined, invalidManifest, invalidSpecifier, invalidTarget, notExported } from './errors';
import { isRecord } from './manifests';
import type { Manifest, Request } from './types';

const [MAJOR, MINOR] = process.versions.node.split('.').map(Number);
const ALLOWS_HASH_SLASH = MAJOR > 25 || (MAJOR === 25 && MINOR >= 4) || (MAJOR === 24 && MINOR >= 14);

interface Lookup {
  request: Request;
  folder: string;
  field: 'exports' | 'imports';
  /** What the `*` of the key stood for. */
  star?: string;
}

export function hasExports(manifest: Manifest | undefined): manifest is Manifest {
  const exports = manifest?.json.exports;
  if (exports === undefined || exports === null) return false;
  // Node 20 reads `"exports": false` as exporting nothing; later versions ignore it.
  return typeof exports === 'string' || typeof exports === 'object' || MAJOR < 22;
}

/** The file that a package exports as `subpath`: a URL reference that starts with `./`. */
export function exportTarget({ folder, json: { exports } }: Manifest, subpath: string, request: Request): string {
  let map: Record<string, unknown> = { '.': exports };
  if (typeof exports === 'boolean' || typeof exports === 'number') map = {};
  else if (isRecord(exports)) {
    const keys = Object.keys(exports);
    const subpaths = keys.filter((key) => key[0] === '.').length;
    if (subpaths === keys.length) map = exports;
    else if (subpaths) throw invalidManifest(folder, '"exports" cannot mix subpaths and conditions as its keys.');
  }
  const target = lookUp(map, subpath, { request, folder, field: 'exports' });
  if (typeof target !== 'string') throw notExported(request, folder, subpath);
  return target;
}

/** What a `#name` stands for: a URL reference that starts with `./`, or else the name of a package. */
export function importTarget(scope: Manifest | undefined, request: Request): string {
  const { specifier } = request;
  if (specifier === '#' || specifier.endsWith('/') || (specifier[1] === '/' && !ALLOWS_HASH_SLASH)) {
    throw invalidSpecifier(request, 'is not a valid internal imports specifier name');
  }
  if (scope && isRecord(scope.json.imports)) {
    const target = lookUp(scope.json.imports, specifier, { request, folder: scope.folder, field: 'imports' });
    if (typeof target === 'string') return target;
  }
  throw importNotDefined(request, scope?.folder);
}

function lookUp(map: Record<string, unknown>, name: string, lookup: Lookup): string | null | undefined {
  if (Object.hasOwn(map, name) && !name.includes('*') && !name.endsWith('/')) return select(map[name], lookup);
  let best = '';
  let bestStar = -1;
  for (const key of Object.keys(map)) {
    const star = key.indexOf('*');
    if (star < 0 || star !== key.lastIndexOf('*') || name.length < key.length) continue;
    if (!name.startsWith(key.slice(0, star)) || !name.endsWith(key.slice(star + 1))) continue;
    if (star > bestStar || (star === bestStar && key.length > best.length)) [best, bestStar] = [key, star];
  }
  if (!best) return undefined;
  return select(map[best], { ...lookup, star: name.slice(bestStar, name.length - (best.length - bestStar - 1)) });
}

/** `null` is a target that the package shuts off; `undefined` means that no condition held. */
function select(target: unknown, lookup: Lookup): string | null | undefined {
  if (typeof target === 'string') return expand(target, lookup);
  if (target === null) return null;
  if (Array.isArray(target)) return firstValid(target, lookup);
  if (!isRecord(target)) throw invalidTarget(lookup.request, lookup.folder, lookup.field, target);
  const conditions = Object.keys(target);
  if (conditions.some((key) => String(Number(key)) === key && Number(key) >= 0 && Number(key) < 2 ** 32 - 1)) {
    throw invalidManifest(lookup.folder, `"${lookup.field}" cannot contain numeric property keys.`);
  }
  for (const condition of conditions) {
    if (condition !== 'default' && !lookup.request.conditions.includes(condition)) continue;
    const selected = select(target[condition], lookup);
    if (selected !== undefined) return selected;
  }
  return undefined;
}

function firstValid(targets: unknown[], lookup: Lookup): string | null | undefined {
  let failure: unknown = targets.length ? undefined : null;
  for (const target of targets) {
    try {
      const selected = select(target, lookup);
      if (typeof selected === 'string') return selected;
      if (selected === null) failure = null;
    } catch (error) {
      if (codeOf(error) !== 'ERR_INVALID_PACKAGE_TARGET') throw error;
      failure = error;
    }
  }
  if (failure) throw failure;
  return failure as null | undefined;
}

function expand(target: string, { request, folder, field, star }: Lookup): string {
  const isFile = target.startsWith('./');
  const isValid = isFile
    ? !hasForbiddenSegment(target.slice(2))
    : field === 'imports' && !/^(?:\.\.)?\//.test(target) && !URL.canParse(target);
  if (!isValid) throw invalidTarget(request, folder, field, target);
  if (star === undefined) return target;
  const expanded = target.replaceAll('*', () => star);
  if (isFile ? hasForbiddenSegment(star) : expanded[0] === '.') {
    throw invalidSpecifier(request, `is not a valid match for a pattern of "${field}"`);
  }
  return expanded;
}

function hasForbiddenSegment(path: string): boolean {
  const decoded = path.replace(/%(?!2f|5c)([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  // A URL parser drops tabs and line breaks, so they could hide a `..`.
  return /(?:^|[/\\])(?:\.\.?|node_modules)(?:[/\\]|$)/i.test(decoded.replace(/[\t\n\r]/g, ''));
}
