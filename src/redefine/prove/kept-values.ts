// A function that has run may have left something behind that was made from a constant, and that no longer fits it.
import type * as t from '@babel/types';
import { nameOf } from '../../guards/first-use/nodes';
import { instancesOf } from '../../live/classes/instances';
import { memberPath } from '../../live/function-names';
import { isOwnTable } from '../../live/values/own-tables';
import { valueOrUndefined } from '../../module';
import { unwrapped } from '../../syntax/parse';
import { ancestorsOf } from '../../syntax/ranges';
import { type Analysis, type Reference, referencesNamed } from '../../syntax/scopes';
import type { Reads } from '../apply/reads';
import type { Step } from '../apply/step';
import { chainOf } from '../compare/variable-uses';
import { isProjectCode, newestTextOf } from './evidence/effects';
import { Escapes } from './evidence/escapes';
import { type Flow, flowIn } from './evidence/flow';
import { valuesOf } from './evidence/running-values';
import { cacheIn } from './first-use/caches';
import { mayBeMissed } from './records';
import { dropsWord, isCompared } from './tags';

const PASSES_ON = /^(?:VariableDeclarator|ReturnStatement|(?:ArrowFunction|Conditional|Logical)Expression)$/;

/** The reason, with `%` for the constant's name, if the reference sees a change and its function may have kept something. */
export function whyKept(step: Step, reads: Reads, reference: Reference): string | undefined {
  const hit = reads.firstHit([reference]);
  if (!hit) return undefined;
  const { version } = step.module;
  const { name, node, parent } = reference;
  const values = valuesOf(step.module, reference);
  const { keys, whole, user } = chainOf(reference);
  const at = (path: string[]): unknown[] =>
    path.reduce((objects, key) => objects.flatMap((each) => valuesAt(step, each, key)), values);
  const given = at(keys);
  const escapes = (from: t.Node, what?: unknown[]): boolean =>
    new Escapes(step.bodies(), false).from(version, from, what);

  const misread = "it may have stored the old value of `%` in the program's data, where that now means something else";
  // Under a computed key, any word of a table may have been read.
  if (keys.includes('') && dropsWord(step) && escapes(whole)) return misread;
  const stored = 'it may have stored an object of the old `%`, or a copy of one, and that stays as it is';
  if (isCopiedToVariable(version.analysis, reference, hit.isInside))
    return 'it may have copied the old `%` into a variable, and that copy stays';
  if (hit.isInside) {
    const callee = (parent as t.CallExpression).callee ?? node;
    const isCopied = parent.type === 'SpreadElement' || `${memberPath(callee)}` === 'Object,assign';
    if (
      isCopied &&
      step.changes
        .gainsOf(values[0])
        .some((key) => mayBeMissed(step, [parent.type === 'SpreadElement' ? parent : node], key))
    )
      return stored;
  } else {
    const before = name === 'this' ? [] : step.transaction.undone(() => valuesOf(step.module, reference));
    if (escapes(node, [...values, ...before])) return stored;
    const hasInstances = (each: unknown): boolean =>
      typeof each === 'function' && !values.includes(each) && instancesOf(each.prototype ?? {})?.length !== 0;
    if (parent.type === 'NewExpression' && parent.callee === node && before.some(hasInstances))
      return 'it has made instances of the class that `%` was, and they stay of that class';
    const isOfEnum = (value: unknown): boolean =>
      keys.length > 0 && at([...keys.slice(0, -1), `${value}`]).includes(keys.at(-1));
    const tags = given.filter(isTag);
    if (tags.length && (tags.some(isOfEnum) || isCompared(step.bodies(), nameOf(whole))) && escapes(whole))
      return misread;
    const place = tags.length > 0 && placeComparedWith(step, reference);
    if (place) return `\`${place}\` holds what was made with the old \`%\`, which the new one does not fit`;
  }
  const isHandedOn = 'callee' in user ? mayCache(reference, user.callee) : PASSES_ON.test(user.type);
  return isHandedOn &&
    given.some((each) => typeof each === 'object' && step.changes.within(each) && isKeyOfAMap(step, each!))
    ? 'it has passed on an object of `%` that is now the key of a cache, which holds what was made from the old one'
    : undefined;
}

/** A place that gets something made from a constant, as a key or a hash, and that is compared with such a thing or is a cache. */
function placeComparedWith({ module: { version }, bodies }: Step, reference: Reference): string | undefined {
  const follow = (uses: Reference[]): Flow =>
    uses.reduce(
      (flow, { node, scope }) => flow.from({ version, definition: scope.owner! }, node),
      flowIn(bodies(), version),
    );
  const { stored } = follow([reference]);
  const path = (use: Reference): string => `${chainOf(use).keys}`;
  const alike = stored.size ? referencesNamed(version.analysis, reference.name) : [];
  const { compared } = follow(alike.filter((use) => use.scope.owner && path(use) === path(reference)));
  return [...stored].find((place) => compared.has(place) || cacheIn(place, bodies()));
}

/** `current = { ...table[name] }` and `mode = DEFAULT_MODE`, for a variable of the top level. */
function isCopiedToVariable(analysis: Analysis, reference: Reference, isInside: boolean): boolean {
  const { whole, user } = chainOf(reference);
  const [, literal, outer] = user.type === 'SpreadElement' ? ancestorsOf(reference.scope.owner!.node, whole) : [];
  const [value, assignment] = literal ? [literal, outer] : [isInside ? undefined : whole, user];
  if (assignment.type !== 'AssignmentExpression' || assignment.operator !== '=' || assignment.right !== value)
    return false;
  const [root, key, more] = memberPath(assignment.left) ?? [];
  return root === 'exports' ? more === undefined : key === undefined && reference.scope.find(root) === analysis.scope;
}

/** Without a key, those that have changed. Only a getter that stands for an export is run. */
function valuesAt({ changes }: Step, object: unknown, key: string): unknown[] {
  return (key ? [key] : [...changes.marksOn(object).keys()]).map((each) =>
    valueOrUndefined(() => {
      const { value, get } = Object.getOwnPropertyDescriptor(object, each!)!;
      return get && changes.exportObjects.has(object) ? get.call(object) : value;
    }),
  );
}

const isTag = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';

/** A search of the heap is slow, so it is not made for a built-in, or for a method of a parameter, such as `response.json`. */
function mayCache({ scope }: Reference, callee: t.Node): boolean {
  const [root] = memberPath(unwrapped(callee)) ?? [''];
  const isGlobal = root !== '' && root !== 'exports' && !scope.find(root);
  return !isGlobal && scope.lookup(root)?.kind !== 'parameter';
}

/** Nor is it made in a project that has none of these words. */
const SPEAKS_OF_CACHES = /WeakMap|compile|validat|schema|memo(?!ry)|cache|selector|computed/i;

const maps = new WeakMap<object, object[]>();

/** A validator or a template engine knows by its identity what it has compiled before. */
function isKeyOfAMap({ transaction, bodies }: Step, object: object): boolean {
  if (!bodies().some((body) => isProjectCode(body) && SPEAKS_OF_CACHES.test(newestTextOf(body)))) return false;
  const kinds = [Map, WeakMap];
  if (!maps.has(transaction))
    maps.set(
      transaction,
      kinds.flatMap(({ prototype }) => instancesOf(prototype) ?? []),
    );
  const has = (map: object): boolean =>
    kinds.some(({ prototype }) => valueOrUndefined(() => Reflect.apply(prototype.has, map, [object])));
  return maps.get(transaction)!.some((map) => !isOwnTable(map) && has(map));
}
