// What start-up built stays as it is. So neither the code that it ran may change, nor a value that this code read.

import type * as t from '@babel/types';
import { firstUsesIn } from '../../guards/first-use/find';
import { keyOf } from '../../guards/first-use/nodes';
import type { FirstUse } from '../../guards/first-use/search';
import { fingerprinterOf } from '../../live/fingerprint';
import { LiveModule } from '../../live/live-module';
import type { Code, Slot, Version } from '../../live/slots';
import { AddedCell } from '../../live/values/cells';
import type { Body } from '../../module';
import { staticKey } from '../../syntax/parse';
import { isInAny } from '../../syntax/ranges';
import { type Definition, type Reference, referencesIn, type Scope } from '../../syntax/scopes';
import { allOf, cause, either, isPresent, readsAs } from '../apply/causes';
import { merged } from '../apply/changes';
import type { Outdated } from '../apply/history';
import { nameAndLine } from '../apply/labels';
import { type NamedHit, Reads } from '../apply/reads';
import type { Step } from '../apply/step';
import { exportedBy } from '../compare/export-getters';
import { withInner } from '../compare/match';
import { entriesOf, inlineNodes } from '../compare/top-level-entries';
import { ownerAt } from './evidence/callers';
import { isProjectCode, newestTextOf } from './evidence/effects';
import { whyCallerKeeps } from './first-use/first-callers';
import { filledFirstUses, firstUsesOf } from './first-use/first-uses';
import { whyKept } from './kept-values';

export const RAN_IN_START_UP = 'the top level has run it, or a first use has, and what it made then stays';

const FIRST_USE_REASONS: Record<NonNullable<FirstUse['kind']> | 'value', (place: string) => string> = {
  value: (place) =>
    place.endsWith('(…)')
      ? `\`${place}\` may give a value that it made on first use, and that stays`
      : `it has filled \`${place}\` on first use, and that value stays`,
  flag: (place) => `it has run on the first use of \`${place}\`, and what it made then stays`,
  package: (place) => `\`${place}\` may have called it on first use only, and kept the result`,
  members: () => 'objects that already exist have the properties or listeners that its old loop gave them',
  'set-up': () => 'it has been called to set things up, and what it made then stays',
};

/** Whether only a name says that something is kept. */
const isPresumed = ({ kind }: Pick<FirstUse, 'kind'>): boolean => kind === 'package' || kind === 'set-up';

// These stand apart so that their closures hold no version alive.
/** Once start-up has run the edited code as well, no text is that of all that was made. */
const isAsItRan = (slot: Slot, fingerprint: string, calls: number) => (): boolean =>
  slot.startUpCalls === calls && readsAs(slot, fingerprint)();
const hasFirstUse = (module: LiveModule, slot: Slot, fingerprint: string) => (): boolean =>
  module.version.slots.includes(slot) &&
  firstUsesOf(module, slot.code).some((use) => fingerprintOf(slot.code, use.nodes) === fingerprint);

const isSetInText = ({ analysis }: Version, place: string): boolean =>
  analysis.definitions.some((each) => firstUsesIn(analysis, each).some((use) => use.place === place));

function fingerprintOf({ version }: Code, nodes: t.Node[]): string {
  return nodes.map((node) => fingerprinterOf(version).outline(node)).join();
}

/** For a function whose code has changed. */
export function checkStartUpCode(step: Step, old: Code, code: Code): void {
  const { module, notes } = step;
  const slot = code.version.slots[code.definition.index];
  const [name, line] = nameAndLine(code);
  const outdated = (fingerprint: string): Outdated => ({ key: `read ${slot.id}`, name, line, fingerprint });
  const whole = module.ranAtLoad(slot)
    ? RAN_IN_START_UP
    : whyCallerKeeps(module, old, step.bodies())?.replace(/%$/, 'code');
  if (whole) {
    const fingerprint = fingerprinterOf(old.version).own(old.definition);
    const isUndone = isAsItRan(slot, fingerprint, slot.startUpCalls);
    // Instances lose a field that an edit added, when that is undone.
    const isAddedField = old.definition.kind === 'field' && !module.isInFirstText(slot);
    const causes = cause(slot, isAddedField ? either(isPresent(module, slot, false), isUndone) : isUndone);
    notes.stale(`load ${slot.id}`, name, line, whole, causes, outdated(fingerprint));
    return;
  }
  checkFirstUses(step, old, code);
}

/** What each function had made when it was last edited. A text that never ran, as before an undo, has made nothing. */
const madeOnFirstUse = new WeakMap<Slot, (Omit<FirstUse, 'nodes'> & { fingerprint: string })[]>();

/** For a function that has changed or, without `code`, is gone. Another may now be meant to fill its places. */
export function checkFirstUses({ module, notes }: Step, old: Code, code?: Code): void {
  const slot = old.version.slots[old.definition.index];
  const [name, line] = nameAndLine(code ?? old);
  const outdated = (fingerprint: string): Outdated => ({ key: `read ${slot.id}`, name, line, fingerprint });
  const earlier = !slot.hasRun && module.isInFirstText(slot) && madeOnFirstUse.get(slot);
  const made =
    earlier ||
    filledFirstUses(module, old).map(({ nodes, ...use }) => ({ ...use, fingerprint: fingerprintOf(old, nodes) }));
  madeOnFirstUse.set(slot, made);
  for (const { fingerprint, ...use } of made) {
    const reason = FIRST_USE_REASONS[use.kind ?? 'value'](use.place.replace(/^exports\./, ''));
    const isBack = hasFirstUse(module, slot, fingerprint);
    const [root] = use.place.split('.');
    // A variable that an edit added takes its value with it. One of the first text may come back with it.
    const cell = isPresumed(use) ? undefined : old.version.cells.get(root);
    const isGone = cell instanceof AddedCell && ![...module.version.cells.values()].includes(cell);
    const isStillUsed = code || (!isPresumed(use) && isSetInText(module.version, use.place));
    if (!isGone && isStillUsed && !isBack())
      notes.stale(`first ${slot.id} ${use.place}`, name, line, reason, cause(slot, isBack), outdated(fingerprint));
  }
}

function isRepeated(scope: Scope | undefined, owner: Definition): boolean {
  return scope?.owner === owner && (scope.parent?.kind === 'loop' || isRepeated(scope.parent, owner));
}

/** The references of a function that were read once and for all, and what to say if one of them has changed. */
function readOnce(step: Step, reads: Reads, code: Code): [Reference[], string] {
  const { module } = step;
  const { version, definition } = code;
  const slot = version.slots[definition.index];
  const own = (): Reference[] =>
    referencesIn(version.analysis, definition).filter(({ scope }) => scope.owner === definition);
  if (module.ranAtLoad(slot))
    return [own(), 'the top level or a first use ran it with the old `%`, and what it made then stays'];
  if (definition.suspends === 'in a loop' && module.openCalls(slot).length)
    return [own().filter(({ scope }) => !isRepeated(scope, definition)), 'a loop in it has begun with the old `%`'];
  if (!reads.firstHit(own())) return [[], ''];
  const kept = whyCallerKeeps(module, code, step.bodies());
  if (kept) return [own(), kept.replace(/%$/, '`%`')];
  const nodes = filledFirstUses(module, code).flatMap((use) => use.nodes);
  const inside = nodes.length ? own().filter(({ node }) => isInAny(nodes, node)) : [];
  if (reads.firstHit(inside)) return [inside, 'it may have made a value from the old `%` on first use, and that stays'];
  const reasons = new Map(
    (module.hasRun(slot) ? own() : []).map((reference) => [reference, whyKept(step, reads, reference)]),
  );
  return [own().filter((reference) => reasons.get(reference)), [...reasons.values()].find(Boolean) ?? ''];
}

const removedCode = new WeakMap<LiveModule, Map<Slot, { fingerprint: string; hit?: NamedHit }>>();

/** An undo may bring back a function that has run once. What changed while it was away counts then. */
function followRemovedCode({ module, comparison, notes }: Step, reads: Reads): void {
  if (!removedCode.has(module)) removedCode.set(module, new Map());
  const removed = removedCode.get(module)!;
  for (const { version, definition } of comparison?.removed.flatMap(withInner) ?? []) {
    const slot = version.slots[definition.index];
    const hasRunOnce = module.ranAtLoad(slot) || filledFirstUses(module, { version, definition }).length > 0;
    if (hasRunOnce && module.isInFirstText(slot) && !removed.has(slot))
      removed.set(slot, { fingerprint: fingerprinterOf(version).own(definition) });
  }
  for (const [slot, code] of removed) {
    const isBack = slot.code.version === module.version;
    if (!isBack && reads.mayHit) code.hit = merged([code.hit, reads.hitByName(code.fingerprint)]);
    if (code.hit && isBack)
      notes.stale(
        `read ${slot.id}`,
        ...nameAndLine(slot.code),
        `it ran with the old \`${code.hit.name}\``,
        code.hit.causes,
      );
  }
}

/** Reports the functions of a module that have built something from a value that the swap has changed. */
export function checkStartUpReads(step: Step): void {
  const { module, changes, comparison, notes } = step;
  const reads = new Reads(module, changes, comparison);
  followRemovedCode(step, reads);
  if (!reads.mayHit) return;
  const { version } = module;
  const inline = inlineNodes(version.analysis);
  for (const definition of version.analysis.definitions) {
    // What this swap has added can have run only with the new values.
    const isNew =
      comparison &&
      !comparison.predecessors[definition.index] &&
      !changes.renamedFields.has(version.slots[definition.index]);
    if (isNew || inline.has(definition.node) || exportedBy(definition) !== undefined) continue;
    const [references, reason] = readOnce(step, reads, { version, definition });
    const hit = reads.firstHit(references);
    const key = `read ${version.slots[definition.index].id}`;
    if (hit) notes.stale(key, ...nameAndLine({ version, definition }), reason.split('%').join(hit.name), hit.causes);
  }
  // Code that has run and has been edited since is out of the text, but an undo would bring it back.
  for (const { key, name, line, fingerprint } of notes.outdatedCode()) {
    const hit = reads.hitByName(fingerprint);
    if (hit) notes.stale(key, name, line, `it ran with the old \`${hit.name}\``, hit.causes);
  }
}

/** Start-up may have read a changed property from a subclass, and a first use from what it was handed. Only the key tells. */
export function checkIndirectReads({ of, bodies, changes }: Step): void {
  const ofClasses = new Map(changes.keys);
  if (changes.classNames.length) ofClasses.set('name', allOf([changes.keys.get('name'), ...changes.classNames]));
  const mayRead = (body: Body): boolean =>
    isProjectCode(body) && [...ofClasses.keys()].some((key) => newestTextOf(body).includes(`.${key}`));
  for (const body of bodies().filter(mayRead)) {
    const { module, notes } = of(LiveModule.of(body));
    const { version } = module;
    for (const { name, node, parent, grandparent, scope } of version.analysis.references) {
      const definition = scope.owner;
      const first = (parent as t.MemberExpression).object === node && keyOf(parent);
      if (!first || !definition) continue;
      const key = first === 'constructor' ? keyOf(grandparent!) : first;
      const isStatic = name === 'this' && (scope.find(name)!.owner?.node as t.ClassMethod | undefined)?.static;
      const isOfClass = isStatic || first === 'constructor' || name === 'new.target';
      const causes = (isOfClass ? ofClasses : changes.keys).get(key);
      if (!causes || !(isOfClass || scope.lookup(name)?.kind === 'parameter')) continue;
      const code = { version, definition };
      const slot = version.slots[definition.index];
      const isInFirstUse = ({ kind, nodes }: FirstUse): boolean => kind !== 'package' && isInAny(nodes, node);
      const reason = `start-up or a first use may have made a value from the old \`${key}\`, and that stays`;
      if ((isOfClass && module.ranAtLoad(slot)) || filledFirstUses(module, code).some(isInFirstUse))
        notes.stale(`read ${slot.id}`, ...nameAndLine(code), reason, causes);
    }
  }
}

/** Reports what start-up took from `import()`, where no variable holds the namespace for a swap to follow. */
export function checkDynamicImports({ module, changes, notes }: Step): void {
  const { version, guards } = module;
  const named = entriesOf(version.analysis).flatMap(({ node, value }) =>
    (node as t.VariableDeclarator).id?.type === 'Identifier' && value?.type === 'AwaitExpression' ? value.argument : [],
  );
  for (const node of version.analysis.dynamicImports) {
    const owner = ownerAt(version, node.start!);
    const slot = owner && version.slots[owner.index];
    if (owner && !module.ranAtLoad(slot!) && !filledFirstUses(module, { version, definition: owner }).length) continue;
    const written = staticKey(node.source, true);
    for (const [specifier, { namespace }] of guards.dynamicImports) {
      const hit = (written ?? specifier) === specifier ? changes.within(namespace.object) : undefined;
      if (!hit || (named.includes(node) && !hit.isReplaced)) continue;
      const reason = 'start-up has taken the old exports from it, and what it made then stays';
      notes.stale(
        `import() ${specifier}`,
        `import('${specifier}')`,
        version.positionOf(node.start!).line,
        reason,
        hit.causes,
      );
    }
  }
}
