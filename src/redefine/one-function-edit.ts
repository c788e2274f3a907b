import type * as t from '@babel/types';
import { firstUsesIn } from '../guards/first-use/find';
import { hasSameCaptures, obstacleFor } from '../live/captures';
import { fingerprinterOf } from '../live/fingerprint';
import { LiveModule } from '../live/live-module';
import { type Code, followCode, newRevision, positionOf, revisionOf } from '../live/slots';
import type { Cut } from '../live/splices';
import type { Body, Content, Module } from '../module';
import type { Definition } from '../syntax/scopes';
import type { Original, Prepared } from '../transform/prepare';
import { histories } from './apply/history';
import { labelOf } from './apply/labels';
import { isReplaceable } from './apply/unstarted';
import { checkText, traitsOf } from './compare/compare';
import { exportedBy } from './compare/export-getters';
import { textOf, withInner } from './compare/match';
import { callsOfRunningLoops, hasOtherParameters } from './prove/calls';
import {
  hasConstructed,
  methodsCalledIn,
  propertiesSetBy,
  propertiesSetOnArguments,
} from './prove/evidence/constructors';
import { whyCallerKeeps } from './prove/first-use/first-callers';
import { filledFirstUses } from './prove/first-use/first-uses';
import { keysMadeBy } from './prove/objects';
import { recordKeysOf, topLevelNamesIn, unreadKeysIn } from './prove/records';
import { sortsSetBy } from './prove/sorts';
import { planStores } from './prove/stores';
import { mayDropTag } from './prove/tags';
import type { Change } from './report';

export interface OneFunctionEdit {
  /** Planning another module's edit may have this one parsed whole, and the plan then refers to a version that is gone. */
  isCurrent(): boolean;
  apply(): Change[];
}

/**
 * The commonest edit, to the statements of one function, without a parse of its module. It is taken only where it
 * can neither fail nor leave anything stale, so it needs no transaction.
 */
export function planOneFunctionEdit(
  record: Module,
  original: Original,
  prepare: (original: Original) => Prepared,
  bodies: Body[],
): OneFunctionEdit | undefined {
  const body = record.body!;
  if (!body.instrumented || isReplaceable(body) || histories.get(body)?.stale.length) return undefined;
  const module = LiveModule.of(body);
  const { splices } = module;
  let cut: Cut | undefined;
  try {
    const isPlain = !original.compilerOptions && !original.transformers.length;
    // An edit inside a function cannot make CommonJS an ES module, and finding that out costs a compilation.
    cut = splices.cut(prepare(isPlain ? { ...original, type: module.instrumented.format } : original).code);
    if (cut) checkText(module, cut.next.version.analysis);
  } catch {
    return undefined;
  }
  const noteStores =
    cut && hasSameInnerFunctions(cut) && isHarmless(module, cut, bodies) && planStores(module, cut, bodies);
  if (!cut || !noteStores) return undefined;
  return {
    isCurrent: () => module.splices === splices,
    apply() {
      const changes = apply(module, cut, original.content);
      noteStores();
      return changes;
    },
  };
}

const inside = (code: Code): Code[] => withInner(code).slice(1);

/** Whether anything has read the text of this function, or of one around it. */
function isInReadText(module: LiveModule, definition: Definition | undefined): boolean {
  if (!definition) return false;
  const slot = module.splices.base.slots[definition.index];
  return module.useOfText(slot) !== undefined || isInReadText(module, definition.parent);
}

function isHarmless(module: LiveModule, { base, old, next }: Cut, bodies: Body[]): boolean {
  const { version, definition } = next;
  const slot = version.slots[definition.index];
  const groups = [...slot.groups.values()];
  const inBase = { version: module.splices.base, definition: base };
  if (
    !groups.length ||
    version.renamedLocals.has(slot) ||
    exportedBy(definition) !== undefined ||
    old.definition.inner.isStrict !== definition.inner.isStrict ||
    module.isUnguarded(slot) ||
    module.ranAtLoad(slot) ||
    isInReadText(module, base) ||
    old.definition.suspends === 'in a loop' ||
    module.openCalls(slot).length > 0 ||
    firstUsesIn(old.version.analysis, old.definition).length > 0 ||
    filledFirstUses(module, inBase).length > 0 ||
    hasConstructed(module, inBase) ||
    whyCallerKeeps(module, inBase, bodies) ||
    callsOfRunningLoops(module, inBase).length > 0 ||
    mayDropTag(module, old, next, bodies) ||
    hasOtherParameters(old, next) ||
    unreadKeysIn(bodies).some(({ key }) => textOf(next).includes(key)) ||
    [sortsSetBy, keysMadeBy, recordKeysOf, propertiesSetOnArguments].some(
      (list) => `${[...list(old)]}` !== `${[...list(next)]}`,
    ) ||
    [...topLevelNamesIn(next)].some((name) => !topLevelNamesIn(old).has(name)) ||
    (definition.node as t.ClassMethod).computed
  )
    return false;
  if (groups.some(({ pinned, shape, capabilities }) => pinned || obstacleFor(shape, capabilities, next))) return false;
  // What a module requires is fetched ahead, and what it exports is found by a scan.
  if (module.body.record.host.mayWait() && textOf(next).includes('require')) return false;
  if (textOf(next).includes('exports') || textOf(old).includes('exports')) return false;
  const known = propertiesSetBy(old.version.analysis, old.definition);
  const isNew = (name: string): boolean => !known.has(name);
  if ([...propertiesSetBy(version.analysis, definition)].some(isNew)) return false;
  const callsOf = (code: Code): string => `${methodsCalledIn(code.version.analysis, code.definition)}`;
  if (callsOf(next) !== callsOf(old)) return false;
  return traitsOf(old) === traitsOf(next);
}

/** What an existing object's literal lists, and which closure is which, are for the whole comparison to judge. */
function hasSameInnerFunctions({ old, next }: Cut): boolean {
  const before = inside(old);
  const surroundings = ({ version: its, definition: { ancestors, kind, parent } }: Code): string =>
    `${kind} ${parent!.index} ${ancestors[0].type} ${(ancestors[0].type === 'CallExpression' || ancestors[0].type === 'VariableDeclarator') && fingerprinterOf(its).outline(ancestors[0])}`;
  return inside(next).every((code, index) => {
    const { kind, ancestors } = code.definition;
    if (kind === 'class' || ancestors[0].type.startsWith('Object') || ancestors[0].type === 'AssignmentExpression')
      return false;
    const readsAlike = (read: (code: Code) => unknown): boolean => `${read(code)}` === `${read(before[index])}`;
    return readsAlike(textOf) && readsAlike(surroundings) && hasSameCaptures(before[index], code);
  });
}

function apply(module: LiveModule, cut: Cut, content: Content): Change[] {
  const { base, old, next, addedLines } = cut;
  const { version } = next;
  const lineOf = ({ version: its, definition }: Code): number => its.positionOf(definition.start).line;
  const before = [old, ...inside(old)];
  const hasMoved = before.map(
    (code, index) =>
      index === 0 || lineOf(code) !== lineOf({ version, definition: version.analysis.definitions[base.index + index] }),
  );
  for (const [index, code] of [next, ...inside(next)].entries()) {
    const slot = version.slots[code.definition.index];
    version.revisions[code.definition.index] = hasMoved[index] ? newRevision() : revisionOf(before[index]);
    slot.code = code;
    followCode(slot);
  }
  const isBelow = ({ index, end }: Definition): boolean => end > base.end || index >= base.endIndex;
  for (const { index } of addedLines ? module.splices.base.analysis.definitions.filter(isBelow) : []) {
    const slot = version.slots[index];
    slot.code.version.revisions[index] = newRevision();
    followCode(slot);
  }
  module.updateSlots(() => module.takeSplice(cut));
  module.content = content;

  if (fingerprinterOf(old.version).own(old.definition) === fingerprinterOf(version).own(next.definition)) return [];
  return [
    {
      module: module.body.record.name,
      name: labelOf({ version: module.splices.base, definition: base }),
      line: positionOf(module.splices.base, base).line,
    },
  ];
}
