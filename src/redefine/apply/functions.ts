import type * as t from '@babel/types';
import { isTransient } from '../../guards/lifetime';
import { obstacleFor } from '../../live/captures';
import { type ClosureGroup, type Code, followCode } from '../../live/slots';
import { constructorOf } from '../../syntax/scopes';
import type { Comparison } from '../compare/compare';
import { exportedBy } from '../compare/export-getters';
import { isMember, isStaticField, withInner } from '../compare/match';
import { purityOf } from '../compare/purity';
import { type Entry, entriesOf, inlineNodes } from '../compare/top-level-entries';
import { checkBegunLoops, checkWaitingCallers } from '../prove/calls';
import { noteExtracted } from '../prove/evidence/made';
import { checkExchangedNames } from '../prove/exchanged-names';
import { checkFunctionObjects } from '../prove/function-objects';
import { checkPartners } from '../prove/identity';
import { isOverwritten, isUsedSinceLoad, whyMemberMatters } from '../prove/member-uses';
import { checkNewMember } from '../prove/new-members';
import { checkNewProperties } from '../prove/objects';
import { checkReadTexts } from '../prove/read-texts';
import { checkSorts } from '../prove/sorts';
import { checkFirstUses, checkStartUpCode, RAN_IN_START_UP } from '../prove/start-up';
import { checkTags } from '../prove/tags';
import { cause, isPresent } from './causes';
import { hasNewName } from './instances';
import { nameAndLine } from './labels';
import type { Step } from './step';

/** Points every slot at its new code. Function objects that cannot run it keep the code that they have. */
export function switchFunctions({ module, transaction, notes }: Step, comparison: Comparison): void {
  const { previous, next, predecessors, touched, changed, removed } = comparison;
  const pins = new Map<ClosureGroup, { before: Code | undefined; after: Code | undefined }>();
  for (const definition of touched) {
    const old = predecessors[definition.index];
    const code = { version: next, definition };
    const { groups, id } = next.slots[definition.index];
    for (const group of old ? groups.values() : []) {
      const obstacle = obstacleFor(group.shape, group.capabilities, code);
      pins.set(group, { before: group.pinned, after: obstacle ? (group.pinned ?? old) : undefined });
      if (
        obstacle &&
        changed.has(definition) &&
        module.mayHaveClosures(group) &&
        !isTransient(next.analysis, definition)
      )
        notes.stale(`home ${id} ${group.shape.id}`, ...nameAndLine(code), obstacle, cause(group, isUnpinned(group)));
    }
  }

  const codes = next.slots.map(({ code }) => code);
  const fields = removed
    .filter(({ definition }) => definition.kind === 'field')
    .map(({ version, definition }) => version.slots[definition.index]);
  const wasVoid = new Set(next.slots.filter(({ isVoid }) => isVoid));
  const setSwitched = (isOn: boolean): void => {
    module.version = isOn ? next : previous;
    for (const [group, { before, after }] of pins) group.pinned = isOn ? after : before;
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
  };
  transaction.do(
    () => module.updateSlots(() => setSwitched(true)),
    () => module.updateSlots(() => setSwitched(false)),
  );
}

// It stands apart so that its closure holds no version alive.
const isUnpinned = (group: ClosureGroup) => (): boolean => !group.pinned;

/** Lists the definitions that differ, and says which of them cannot have their whole effect. Call it before anything runs. */
export function reportFunctions(step: Step, comparison: Comparison): void {
  const { module, notes } = step;
  const { next, predecessors, changed, removed } = comparison;
  const inline = inlineNodes(next.analysis);
  const valuesIn = ({ value, parts }: Entry): unknown[] => parts?.flatMap(valuesIn) ?? [value];
  const named = new Set(entriesOf(next.analysis).flatMap(valuesIn));
  const list = (kind: 'changed' | 'added' | 'removed', code: Code): void => {
    let top = code.definition;
    while (top.parent) top = top.parent;
    if (!notes.isGenerated(code.version.nameOf(top).own)) notes.list(kind, ...nameAndLine(code));
  };

  for (const definition of changed) {
    const code = { version: next, definition };
    const old = predecessors[definition.index]!;
    if (isStaticField(definition) || inline.has(definition.node) || exportedBy(definition) !== undefined) continue;
    if (definition.kind !== 'class') list('changed', code);
    checkFunctionObjects(step, old, code, named.has(definition.node));
    if (definition.kind === 'class') continue;
    checkStartUpCode(step, old, code);
    checkNewProperties(step, comparison, code);
    checkSorts(step, old, code);
    checkTags(step, old, code);
    checkWaitingCallers(step, old, code);
    checkBegunLoops(step, old, code);
  }
  for (const definition of next.analysis.definitions) {
    const old = predecessors[definition.index];
    const isOutermost = !definition.parent || predecessors[definition.parent.index]?.version === comparison.previous;
    if (old?.version === comparison.previous || !isOutermost) continue;
    const code = { version: next, definition };
    // What a top-level entry declares is listed with that entry.
    if (definition.parent && definition.parent.kind !== 'field') list('added', code);
    if (definition.parent && !old) checkNewMember(step, comparison, code);
  }
  for (const code of removed) {
    const { version, definition } = code;
    const slot = version.slots[definition.index];
    if (definition.parent) list('removed', code);
    for (const inner of withInner(code)) checkFirstUses(step, inner);
    if (!isMember(definition)) continue;
    const { kind, parent, node } = definition;
    const maker = version.slots[constructorOf(parent!).index];
    // A field without a guard has run whenever its constructor has.
    const isBare = kind === 'field' && !isStaticField(definition) && module.isUnguarded(slot);
    const owner = version.nameOf(parent!).own;
    const key = version.nameOf(definition).own.slice(owner.length + 1);
    const wasInUse = (node as t.ClassMethod).static || module.ranAtLoad(maker);
    if (kind === 'field' && hasNewName(step, code)) continue;
    const isFirst = module.isInFirstText(slot);
    // Instances lose a field that an edit added, and nothing is left of it unless start-up has read it since.
    if (
      kind === 'field' &&
      !isFirst &&
      purityOf((node as t.ClassProperty).value, (name) => !definition.outer.find(name)) &&
      !isUsedSinceLoad(step, key)
    )
      continue;
    const reason = module.ranAtLoad(isBare ? maker : slot)
      ? RAN_IN_START_UP
      : kind !== 'field' &&
        !key.startsWith('#') &&
        isFirst &&
        (whyMemberMatters(step, { owner, key, isField: false, isNew: true, wasInUse }) ||
          isOverwritten(step, owner, key)) &&
        'the top level may have used or replaced it';
    if (reason)
      notes.stale(`gone ${slot.id}`, ...nameAndLine(code), reason, cause(slot, isPresent(module, slot, true)));
  }
  noteExtracted(
    comparison,
    next.analysis.definitions.filter(({ index }) => !predecessors[index]),
  );
  checkPartners(step, comparison);
  checkReadTexts(step, comparison);
  checkExchangedNames(step, comparison);
}
