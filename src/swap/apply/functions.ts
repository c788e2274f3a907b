import type * as t from '@babel/types';
import { type Definition, functionNode } from '../../transform/scopes';
import { evaluationsOf } from '../classes';
import type { Comparison } from '../compare/compare';
import { isMember } from '../compare/match';
import { isGenerated, placeOf } from '../functions';
import type { LiveModule } from '../live-module';
import { fullName } from '../naming';
import { needsOf, obstacleFor } from '../needs';
import { printerOf } from '../print';
import { type Code, followCode, type Home, type Slot } from '../slots';
import { type IsRestored, never } from './changes';
import { declaredBeside, propertiesSetBy } from './constructors';
import type { Step } from './step';
import { inlineNodes } from './top-level';

const isStaticField = ({ kind, node }: Definition): boolean => kind === 'field' && (node as t.ClassProperty).static;

/** Points every slot at its new code. Function objects that cannot run it keep the code that they have. */
export function switchFunctions({ module, transaction, notes }: Step, comparison: Comparison): void {
  const { previous, next, predecessors, touched, changed, removed } = comparison;
  const pins = new Map<Home, { before: Code | undefined; after: Code | undefined }>();
  for (const definition of touched) {
    const old = predecessors[definition.index];
    const code = { version: next, definition };
    const { homes, id } = next.slots[definition.index];
    const needs = homes.size ? needsOf(code) : undefined;
    for (const home of old ? homes.values() : []) {
      const obstacle = obstacleFor(home.shape, home.abilities, code, needs);
      pins.set(home, { before: home.pinned, after: obstacle ? (home.pinned ?? old) : undefined });
      const isEdited =
        changed.has(definition) ||
        (obstacle &&
          !definition.children.some((child) => touched.has(child)) &&
          `${[...needs!]}` !== `${[...needsOf(old!)]}`);
      if (obstacle && isEdited && module.isInhabited(home))
        notes.stale(`home ${id} ${home.shape.id}`, ...nameAndLine(code), obstacle, isUnpinned(home));
    }
  }

  const codes = next.slots.map(({ code }) => code);
  const fields = removed
    .filter(({ definition }) => definition.kind === 'field')
    .map(({ version, definition }) => version.slots[definition.index]);
  const wasVoid = new Set(next.slots.filter(({ isVoid }) => isVoid));
  const turn = (isOn: boolean): void => {
    module.version = isOn ? next : previous;
    for (const [home, { before, after }] of pins) home.pinned = isOn ? after : before;
    for (const definition of next.analysis.definitions) {
      const slot = next.slots[definition.index];
      slot.code = isOn ? { version: next, definition } : codes[definition.index];
      slot.isVoid = !isOn && wasVoid.has(slot);
      followCode(slot);
    }
    for (const slot of fields) {
      slot.isVoid = isOn;
      followCode(slot);
    }
    module.guards.arm();
  };
  transaction.do(
    () => turn(true),
    () => turn(false),
  );
}

function nameAndLine({ version, definition }: Code): [string, number] {
  return [fullName(version.nameOf(definition)), placeOf(version, definition).line];
}

// These stand apart so that their closures hold no version alive.
const isUnpinned =
  (home: Home): IsRestored =>
  () =>
    !home.pinned;
const readsAs =
  (slot: Slot, print: string): IsRestored =>
  () =>
    printerOf(slot.code.version).own(slot.code.definition) === print;
const isAsyncAgain =
  (slot: Slot): IsRestored =>
  () =>
    functionNode(slot.code.definition)?.async === true;
const isPresent =
  (module: LiveModule, slot: Slot, wanted: boolean): IsRestored =>
  () =>
    (slot.code.version === module.version) === wanted;
const noLongerSets =
  (slot: Slot, name: string): IsRestored =>
  () =>
    !onlyAssigned(slot.code).has(name);

function onlyAssigned({ version, definition }: Code): Set<string> {
  const declared = declaredBeside(definition);
  return new Set([...propertiesSetBy(version.analysis, definition)].filter((name) => !declared.includes(name)));
}

/** Lists the definitions that differ, and says which of them cannot have their whole effect. Call it before anything runs. */
export function reportFunctions(step: Step, comparison: Comparison, source: () => string | undefined): void {
  const { module, notes } = step;
  const { next, predecessors, changed, removed, unsure } = comparison;
  const isListed = ({ version, definition }: Code): boolean => !isGenerated(version, definition, source);
  const inline = inlineNodes(next);

  for (const definition of changed) {
    const code = { version: next, definition };
    if (isStaticField(definition) || inline.has(definition.node)) continue;
    if (isListed(code) && definition.kind !== 'class') notes.list('changed', ...nameAndLine(code));
    reportChange(step, predecessors[definition.index]!, code);
  }
  for (const definition of next.analysis.definitions) {
    const old = predecessors[definition.index];
    const isOutermost = !definition.parent || predecessors[definition.parent.index]?.version === comparison.previous;
    if (old?.version === comparison.previous || !isOutermost) continue;
    const code = { version: next, definition };
    // What a top-level entry declares is listed with that entry.
    if (isListed(code) && definition.parent && definition.parent.kind !== 'field')
      notes.list('added', ...nameAndLine(code));
    if (definition.parent && !old) reportAddition(step, comparison, code);
  }
  for (const code of removed) {
    const slot = code.version.slots[code.definition.index];
    if (isListed(code) && code.definition.parent) notes.list('removed', ...nameAndLine(code));
    if (isMember(code.definition) && module.ranAtLoad(slot)) {
      notes.stale(
        `gone ${slot.id}`,
        ...nameAndLine(code),
        'the top level has run it, and what it made then stays',
        isPresent(module, slot, true),
      );
    }
  }
  for (const code of unsure) {
    const slot = code.version.slots[code.definition.index];
    const reason =
      'it cannot be told which of the new functions this one has become, so its closures keep their old code';
    if (code.definition.parent && [...slot.homes.values()].some((home) => module.isInhabited(home)))
      notes.stale(`unsure ${slot.id}`, ...nameAndLine(code), reason, never);
  }
}

function reportChange({ module, notes }: Step, old: Code, code: Code): void {
  const { version, definition } = code;
  const { kind, parent } = definition;
  const slot = version.slots[definition.index];
  const stale = (topic: string, reason: string, isOver?: IsRestored): void =>
    notes.stale(
      `${topic} ${slot.id}`,
      ...nameAndLine(code),
      reason,
      isOver ?? readsAs(slot, printerOf(old.version).own(old.definition)),
    );
  const mayExist =
    !parent ||
    parent.kind === 'class' ||
    module.hasRun(version.slots[parent.index]) ||
    module.isUnguarded(version.slots[parent.index]);
  const guard = old.version.plan.guards[old.definition.index];

  if (kind === 'class') {
    if (evaluationsOf(slot).length || typeof guard === 'string')
      stale('static', 'a static block or decorator has run, and does not run again');
    return;
  }
  if (typeof guard === 'string' && kind !== 'field' && mayExist) stale('unguarded', `it has no guard, since ${guard}`);
  if (module.ranAtLoad(slot)) stale('load', 'the top level has run it, and what it made then stays');

  const node = functionNode(definition);
  const staysAsync = (home: Home): boolean =>
    home.abilities.isAsync && !home.abilities.isGenerator && module.isInhabited(home);
  if (node && !node.async && !node.generator && [...slot.homes.values()].some(staysAsync)) {
    stale(
      'async',
      'an async function that already exists runs the new code, but goes on returning a promise',
      isAsyncAgain(slot),
    );
  }
  const constructs =
    kind === 'constructor' || (kind === 'function' && /(?:^|\.)[A-Z][^.]*$/.test(version.nameOf(definition).own));
  const known = constructs && module.hasRun(slot) && propertiesSetBy(old.version.analysis, old.definition);
  for (const name of known ? onlyAssigned(code) : []) {
    if (known && !known.has(name))
      stale(
        `sets ${name}`,
        `instances that already exist lack \`${name}\`, which only the new constructor sets`,
        noLongerSets(slot, name),
      );
  }
}

function reportAddition({ module, notes }: Step, { predecessors }: Comparison, code: Code): void {
  const { version, definition } = code;
  const parent = definition.parent!;
  const slot = version.slots[definition.index];
  const stale = (reason: string): void =>
    notes.stale(`new ${slot.id}`, ...nameAndLine(code), reason, isPresent(module, slot, false));
  if (isMember(definition)) {
    // The top level may have called what the new member now overrides, or have copied an instance that lacked the field.
    const key = version.nameOf(definition).own.slice(version.nameOf(parent).own.length + 1);
    const maker = version.slots[parent.children.findLast(({ kind }) => kind === 'constructor')!.index];
    const isStatic = (definition.node as t.ClassMethod).static;
    const overrides = evaluationsOf(version.slots[parent.index]).some(
      ({ home }) => key in (isStatic ? home : home.prototype),
    );
    if ((isStatic || module.ranAtLoad(maker)) && overrides && isNamedAtLoad(module, key))
      stale('the top level has used what it now overrides');
    return;
  }
  const literalOf = ({ ancestors }: Definition): t.Node | undefined =>
    ancestors.slice(0, 2).find(({ type }) => type === 'ObjectExpression');
  const literal = literalOf(definition);
  const hasOldObjects =
    literal && parent.children.some((sibling) => literalOf(sibling) === literal && predecessors[sibling.index]);
  if (hasOldObjects && module.hasRun(version.slots[parent.index]))
    stale('objects that earlier calls made do not have it');
}

/** Whether code that ran while the module loaded has a property of this name in it. Conversions call some unnamed. */
function isNamedAtLoad(module: LiveModule, key: string): boolean {
  const { analysis, slots } = module.version;
  const ranAtLoad = ({ index }: Definition): boolean => module.ranAtLoad(slots[index]);
  if (/^(?:toString|valueOf|toJSON)$/.test(key)) return true;
  if (analysis.definitions.some((each) => ranAtLoad(each) && module.version.nameOf(each).own.endsWith(`.${key}`)))
    return true;
  return analysis.references.some(({ parent, scope: { owner } }) => {
    const isUse = parent.type === 'MemberExpression' && (parent.property as t.Identifier).name === key;
    return isUse && (!owner || ranAtLoad(owner));
  });
}
