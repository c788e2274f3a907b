import type * as t from '@babel/types';
import { guardOf } from '../../transform/guard-plan';
import type { Definition } from '../../transform/scopes';
import { staticKey } from '../../transform/syntax';
import { type Complaint, type Evaluation, evaluationsOf } from '../classes';
import { purityOf } from '../compare/purity';
import { directReferences } from '../evaluate';
import { layoutOf, type Member } from '../layout';
import { fullName } from '../naming';
import type { Version } from '../slots';
import { never } from './changes';
import { propertiesGainedFrom } from './constructors';
import { lineOf } from './ledger';
import { isAssigned, type Reads } from './reads';
import type { Step } from './step';

/** These run none of the program's code, so they can be there before any initialiser runs. */
const isInert = ({ kind, isStatic, key }: Member): boolean => !(kind === 'field' && isStatic) && !('computed' in key);

function complaintOf({ module: { version }, notes }: Step, definition: Definition): Complaint {
  return (member, reason) => {
    const code = member?.slot.code ?? { version, definition };
    notes.differs(fullName(code.version.nameOf(code.definition)), lineOf(code.version, code.definition.node), reason);
  };
}

export function addMethodsAndFields({ comparison, transaction }: Step): void {
  for (const { index } of comparison!.reshaped) {
    for (const evaluation of evaluationsOf(comparison!.next.slots[index]))
      evaluation.reshape(transaction, isInert, () => {});
  }
}

/** The parts of a class that run with the code around it: its superclass, computed keys and statics. */
export function settleClass(step: Step, reads: Reads, definition: Definition): void {
  const { module, transaction, notes, comparison } = step;
  const { version } = module;
  const slot = version.slots[definition.index];
  const evaluations = evaluationsOf(slot);
  const complain = complaintOf(step, definition);
  const name = fullName(version.nameOf(definition));
  const line = lineOf(version, definition.node);
  const guard = version.plan.guards[definition.index];
  if (comparison?.reshaped.has(definition) && !guardOf(version.plan, definition)) {
    notes.stale(`shape ${slot.id}`, name, line, `classes that already exist keep their members: ${guard}`, never);
  }
  if (!evaluations.length) return;

  const { superClass, body } = definition.node as t.Class;
  const hitOn = (node: t.Node | null | undefined): ReturnType<Reads['firstHit']> =>
    node && reads.mayHit ? reads.firstHit(directReferences(version, node)) : undefined;
  const heritageHit = hitOn(superClass);
  const wanted = layoutOf(slot.code);
  const { tracker } = module.guards;
  tracker.begin();
  try {
    for (const evaluation of evaluations) {
      const { home, heritage } = evaluation;
      const parent = Object.getPrototypeOf(home);
      const isRebased = heritageHit?.isInside === false && purityOf(superClass, () => false) !== undefined;
      evaluation.changeHeritage(transaction, complain, isRebased);
      if (Object.getPrototypeOf(home) !== parent) noteNewSuperclass(step, definition, parent, home);
      else if (heritage !== evaluation.heritage) notes.list('changed', name, line);
      const isCurrent =
        evaluation.members.size === wanted.members.size &&
        [...wanted.members].every(([identity, member]) => evaluation.members.get(identity)?.slot === member.slot);
      if (!isCurrent) evaluation.reshape(transaction, () => true, complain);
      settleStatics(step, evaluation, hitOn, complain);
    }
  } finally {
    tracker.depth--;
  }

  const ranOnce = body.body.map((member) =>
    member.type === 'StaticBlock' ? member : 'computed' in member && member.computed ? member.key : undefined,
  );
  const hit = [...ranOnce, purityOf(superClass, () => false) ? undefined : superClass].map(hitOn).find(Boolean);
  if (hit)
    notes.stale(`input ${slot.id}`, name, line, `the class was made with the old \`${hit.name}\``, hit.isRestored);
}

function noteNewSuperclass({ module, notes }: Step, definition: Definition, before: unknown, home: Function): void {
  const { version } = module;
  const name = fullName(version.nameOf(definition));
  const line = lineOf(version, definition.node);
  const constructorSlot = version.slots[definition.children.findLast(({ kind }) => kind === 'constructor')!.index];
  notes.list('changed', name, line);
  const [missing] = module.hasRun(constructorSlot) ? propertiesGainedFrom(before, Object.getPrototypeOf(home)) : [];
  const reason = missing
    ? `instances that already exist lack \`${missing}\`, which only the new superclass's constructor sets`
    : 'the top level made instances of it under its old superclass';
  if (missing || module.ranAtLoad(constructorSlot))
    notes.stale(`heritage ${constructorSlot.id}`, name, line, reason, inherits(home, before));
}

function inherits(home: Function, parent: unknown): () => boolean {
  return () => Object.getPrototypeOf(home) === parent;
}

/** A static field is like a constant, unless something assigns to it. */
function settleStatics(
  step: Step,
  evaluation: Evaluation,
  hitOn: (node: t.Node | null | undefined) => ReturnType<Reads['firstHit']>,
  complain: Complaint,
): void {
  const { module, transaction, changes, notes } = step;
  const { version } = module;
  for (const [identity, member] of evaluation.members) {
    const { definition } = member.slot.code;
    if (member.print === undefined || member.slot.code.version !== version) continue;
    const wanted = layoutOf({ version, definition: definition.parent! }).members.get(identity)!;
    const { value, key, computed } = definition.node as t.ClassProperty;
    const hit = wanted.print === member.print ? hitOn(value) : undefined;
    if (wanted.print === member.print && (!hit || hit.isInside)) continue;

    const name = staticKey(key, computed);
    const label = fullName(version.nameOf(definition));
    const isPure = purityOf(value, (global) => !definition.outer.find(global));
    const obstacle = !isPure
      ? 'its initialiser may have side effects, so it does not run again'
      : isAssignedAnywhere(version, name)
        ? 'a static field that the program assigns keeps its value'
        : undefined;
    const before = name === undefined ? undefined : Object.getOwnPropertyDescriptor(evaluation.home, name);
    if (obstacle && hit)
      notes.stale(
        `input ${member.slot.id}`,
        label,
        lineOf(version, definition.node),
        `it was made from the old \`${hit.name}\`: ${obstacle}`,
        hit.isRestored,
      );
    else if (obstacle || !evaluation.setStatic(transaction, member))
      complain(member, obstacle ?? 'its class is frozen');
    else {
      transaction.assign(evaluation, { members: new Map(evaluation.members).set(identity, wanted) });
      notes.list('changed', label, lineOf(version, definition.node));
      if (name !== undefined) changes.propertyChanged([[evaluation.home, name]], before);
    }
  }
}

function isAssignedAnywhere({ analysis }: Version, name: string | undefined): boolean {
  return analysis.references.some(({ parent, grandparent }) => {
    if (parent.type !== 'MemberExpression' || staticKey(parent.property, parent.computed) !== name) return false;
    return (
      isAssigned(parent, grandparent) ||
      (grandparent?.type === 'MemberExpression' &&
        /^(?:push|set|add)$/.test(staticKey(grandparent.property, false) ?? ''))
    );
  });
}
