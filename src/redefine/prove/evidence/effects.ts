// Tells which top-level code acts on something outside itself. Only then does it matter when, and whether, it runs.

import { isBuiltin } from 'node:module';
import type * as t from '@babel/types';
import { isInstalled } from '../../../base/installed';
import { directReferences } from '../../../live/evaluate-node';
import { LiveModule } from '../../../live/live-module';
import type { Version } from '../../../live/slots';
import { type Body, CommonJsBody, EsmBody, valueOrUndefined } from '../../../module';
import { staticKey } from '../../../syntax/parse';
import { referencesWithin } from '../../../syntax/ranges';
import { type Reference, referencesIn } from '../../../syntax/scopes';
import { readInterface } from '../../../transform/module-interface';
import { mutates } from '../../compare/purity';
import { definitionNamed, type Entry, entriesOf } from '../../compare/top-level-entries';
import { variableOf, wholeUse } from '../../compare/variable-uses';
import { areBuiltIns } from './running-values';

const importTables = new WeakMap<Version, Map<string, string>>();

/** The specifier that each imported or required variable comes from. */
export function importsOf(version: Version): Map<string, string> {
  if (importTables.has(version)) return importTables.get(version)!;
  const { analysis } = version;
  const { imports, requests } = readInterface(analysis.program);
  const specifiers = new Map(imports.map(({ local, request }) => [local, requests[request].specifier]));
  for (const entry of entriesOf(analysis)) {
    const call =
      entry.kind === 'variable' &&
      entry.purity &&
      referencesWithin(analysis, entry.node).find(({ name, scope }) => name === 'require' && !scope.owner)?.parent;
    const specifier = call && call.type === 'CallExpression' && staticKey(call.arguments[0], true);
    if (specifier) for (const name of entry.names) specifiers.set(name, specifier);
  }
  importTables.set(version, specifiers);
  return specifiers;
}

export function bodyFor(importer: Body, specifier: string | undefined): Body | undefined {
  if (importer instanceof EsmBody)
    return importer.dependencies[importer.facts.requests.findIndex((request) => request.specifier === specifier)];
  const answer = importer instanceof CommonJsBody ? importer.requireResults.get(specifier!) : undefined;
  return answer && 'body' in answer ? answer.body : undefined;
}

/** In the order of the newest text. A `require` that has been edited away has left its answer behind. */
export function dependenciesOf(body: Body): Body[] {
  if (body instanceof EsmBody) return body.dependencies.filter(Boolean);
  let specifiers = body instanceof CommonJsBody ? [...body.requireResults.keys()] : [];
  const code = LiveModule.existing(body)?.version.analysis.code;
  if (code !== undefined) {
    const placeIn = (text: string, specifier: string): number =>
      Math.max(...[...`'"\``].map((quote) => text.indexOf(quote + specifier + quote)));
    specifiers = specifiers
      .filter((specifier) => placeIn(code, specifier) >= 0 || placeIn(body.instrumented!.code, specifier) < 0)
      .sort((a, b) => (placeIn(code, a) >>> 0) - (placeIn(code, b) >>> 0));
  }
  return specifiers.flatMap((specifier) => bodyFor(body, specifier) ?? []);
}

/** A package that is imported for its names is taken to keep to itself. */
export const isProjectCode = (body: Body | undefined): body is Body =>
  (body instanceof EsmBody || body instanceof CommonJsBody) && !isInstalled(body.record.url);

/** Without a parse. It is empty for a module that is not instrumented. */
export const newestTextOf = (body: Body): string =>
  LiveModule.existing(body)?.splices.code ?? body.instrumented?.code ?? '';

export const projectTexts = (bodies: Body[]): string[] => bodies.filter(isProjectCode).map(newestTextOf);

const packageUsers = new WeakMap<Body, boolean>();

function importsPackage(body: Body): boolean {
  if (!packageUsers.has(body)) {
    const requests = (body.instrumented?.code ?? '').matchAll(/\b(?:from|import|require)\W*['"]([\w@][^'"]*)/g);
    packageUsers.set(
      body,
      [...requests].some(([, name]) => !isBuiltin(name)),
    );
  }
  return packageUsers.get(body)!;
}

export const usesPackages = (bodies: Body[]): boolean => bodies.some((body) => body && importsPackage(body));

/** The references of an entry that run with it, and those of the module's functions and classes that it may call. */
export function reachedBy(version: Version, entry: Entry): Reference[] {
  const { analysis } = version;
  const references = directReferences(version, entry.node);
  const seen = new Set<string>();
  for (const { name, scope } of entry.purity?.callees.length === 0 ? [] : references) {
    if (seen.has(name) || scope.find(name) !== analysis.scope) continue;
    seen.add(name);
    const definition = definitionNamed(version, name);
    if (definition) references.push(...referencesIn(analysis, definition));
  }
  return references;
}

/** The variable that a statement builds on: `a` in `a.b = 1`, in `a.add(1)` and in what a decorator of `a` becomes. */
export function subjectOf({ value }: Entry): string | undefined {
  let node = value;
  if (node?.type === 'CallExpression' && /decorate$/.test((node.callee as t.Identifier).name)) node = node.arguments[1];
  else if (node?.type === 'AssignmentExpression') node = node.left;
  else if (node?.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  while (node?.type === 'MemberExpression' || node?.type === 'CallExpression')
    node = node.type === 'MemberExpression' ? node.object : node.callee;
  return node?.type === 'Identifier' ? node.name : undefined;
}

/** Whether a module, or one of the project's that it imports, has a variable that its functions change. */
function keepsState(source: Body): boolean {
  const bodies = new Set([source]);
  for (const body of bodies) {
    if (!body.instrumented) return true;
    const { references, scope } = LiveModule.of(body).version.analysis;
    if (references.some((use) => use.scope.owner && variableOf(use, scope) && mutates(wholeUse(use)))) return true;
    for (const dependency of dependenciesOf(body).filter(isProjectCode)) bodies.add(dependency);
  }
  return false;
}

/** Whether an entry may change something other than the variables that `isOwn` picks. */
export function actsOutside(module: LiveModule, entry: Entry, isOwn: (name: string) => boolean): boolean {
  if (areBuiltIns(module, entry.purity?.callees)) return false;
  const { version, body } = module;
  const imports = importsOf(version);
  const isForeign = (name: string): boolean => imports.has(name) || !isOwn(name);
  const subject = entry.kind === 'effect' ? (subjectOf(entry) ?? '') : 'exports';
  const isAboutExports = /^(?:exports|module|console)$/.test(subject) || /^[\w.]+\(exports,/.test(entry.label);
  if (!isAboutExports && (!version.cells.has(subject) || isForeign(subject))) return true;
  return reachedBy(version, entry).some((reference) => {
    const { name, scope, node, parent, grandparent } = reference;
    const declaringScope = scope.find(name);
    if (!declaringScope) return !/^(?:exports|module|this)$/.test(name) && mutates(reference);
    if (declaringScope !== version.analysis.scope || !version.cells.has(name) || !isForeign(name)) return false;
    const source = bodyFor(body, imports.get(name));
    if (mutates(reference)) return true;
    if (imports.has(name) && !isProjectCode(source)) return false;
    const callsMethod =
      (parent as t.MemberExpression).object === node && (grandparent as t.CallExpression)?.callee === parent;
    return (
      (source !== undefined && keepsState(source)) ||
      (callsMethod && valueOrUndefined(version.cells.get(name)!.getter) instanceof Object)
    );
  });
}

const COMPUTING_GLOBALS =
  /^(?:undefined|NaN|Infinity|Math|JSON|Number|String|Boolean|BigInt|Symbol|Object|Array|RegExp|Date|Intl|URL|\w*Error|(?:Weak)?(?:Map|Set)|parse(?:Int|Float))$/;

/** Whether all that an entry reaches is its module's own code, primitives and built-ins that compute. It then leaves only its value. */
export function onlyComputes(module: LiveModule, entry: Entry): boolean {
  const { version } = module;
  const isHarmless = ({ name, scope }: Reference): boolean => {
    const declaringScope = scope.find(name);
    if (declaringScope !== version.analysis.scope) return declaringScope !== undefined || COMPUTING_GLOBALS.test(name);
    const value = valueOrUndefined(() => version.cells.get(name)!.get());
    return definitionNamed(version, name) !== undefined || (version.cells.has(name) && Object(value) !== value);
  };
  return reachedBy(version, entry).every(isHarmless) && !actsOutside(module, entry, () => false);
}

export function hasEffects(body: Body): boolean {
  if (!isProjectCode(body)) return false;
  if (!body.instrumented) return true;
  const module = LiveModule.of(body);
  return entriesOf(module.version.analysis).some((entry) => actsOutside(module, entry, () => true));
}

/** What new code of any origin may set for all: the environment, and the names of globals. */
export function environment(): string {
  return JSON.stringify([process.env, Object.getOwnPropertyNames(globalThis)]);
}
