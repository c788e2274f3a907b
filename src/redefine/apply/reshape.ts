import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { guardOf } from '../../guards/guard-plan';
import { type Complaint, type Evaluation, evaluationsOf } from '../../live/classes/class-evaluations';
import { instanceFields, layoutOf, type Member, NO_HERITAGE } from '../../live/classes/class-layout';
import { directReferences } from '../../live/evaluate-node';
import { fingerprinterOf } from '../../live/fingerprint';
import { memberPath } from '../../live/function-names';
import type { Slot, Version } from '../../live/slots';
import { valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import { constructorOf, type Definition, referencesIn } from '../../syntax/scopes';
import { isAssigned, isFresh, onlyKeeps, purityOf } from '../compare/purity';
import { CHANGED_BY_PROGRAM, HOLDS_DATA, type LoadedData } from '../prove/data';
import { ancestryOf, textOfClass } from '../prove/evidence/constructors';
import { isInStartUp, isUsedAtLoad, whyListingMatters } from '../prove/member-uses';
import { type Causes, cause, hasProperty, holds, never, propertySubject } from './causes';
import { Changes, merged } from './changes';
import { inOrder } from './declared-keys';
import { nameAndLine } from './labels';
import { Reads } from './reads';
import type { Step } from './step';
import { refreshMembers } from './traits';
import { putInOrder, type Values } from './values';

interface Tools {
  reads: Reads;
  values: Values;
  data: LoadedData;
}

/** These run none of the program's code, so they can be there before any initialiser runs. */
const isInert = ({ kind, isStatic, key }: Member): boolean => !(kind === 'field' && isStatic) && !('computed' in key);

function complaintOf({ module: { version }, notes }: Step, definition: Definition): Complaint {
  return (member, reason) => notes.differs(...nameAndLine(member?.slot.code ?? { version, definition }), reason);
}

export function addMethodsAndFields({ comparison, transaction }: Step): void {
  for (const { index } of comparison!.reshaped) {
    for (const evaluation of evaluationsOf(comparison!.next.slots[index]))
      evaluation.reshape(transaction, isInert, () => {});
  }
}

/** The parts of a class that run with the code around it: its superclass, computed keys and statics. */
export function settleClass(step: Step, tools: Tools, definition: Definition): void {
  const { reads } = tools;
  const { module, transaction, notes, comparison } = step;
  const { version } = module;
  const slot = version.slots[definition.index];
  const evaluations = evaluationsOf(slot);
  const complain = complaintOf(step, definition);
  const [name, line] = nameAndLine({ version, definition });
  const guard = version.plan.guards[definition.index];
  if (comparison?.reshaped.has(definition) && !guardOf(version.plan, definition)) {
    notes.stale(`shape ${slot.id}`, name, line, `classes that already exist keep their members: ${guard}`, never);
  }
  // A class that this swap has made is up to date.
  if (!evaluations.length || (comparison && !comparison.predecessors[definition.index])) return;

  const { superClass, body } = definition.node as t.Class;
  const hitOn = (node: t.Node | null | undefined): ReturnType<Reads['firstHit']> =>
    node && reads.mayHit ? reads.firstHit(directReferences(version, node)) : undefined;
  const heritageHit = hitOn(superClass);
  const wanted = layoutOf(slot.code);
  module.guards.tracker.during(() => {
    for (const evaluation of evaluations) {
      const { homeObject, heritage } = evaluation;
      const [parent, inherited] = [homeObject, homeObject.prototype].map(Object.getPrototypeOf);
      const isRebased = heritageHit?.isInside === false && purityOf(superClass, () => false) !== undefined;
      evaluation.changeHeritage(transaction, complain, isRebased);
      if (Object.getPrototypeOf(homeObject) !== parent)
        noteNewSuperclass(step, definition, evaluation, parent, inherited);
      else if (heritage !== evaluation.heritage) notes.list('changed', name, line);
      const isCurrent =
        evaluation.members.size === wanted.members.size &&
        [...wanted.members].every(([identity, member]) => evaluation.members.get(identity)?.slot === member.slot);
      const gone = [...evaluation.members.values()].filter(
        ({ identity, fingerprint }) => fingerprint !== undefined && !wanted.members.has(identity),
      );
      const kept = gone.filter(
        (member) =>
          module.isInFirstText(member.slot) &&
          (isSetThroughThis(member) || !isAsEvaluated(step, reads, evaluation, member)),
      );
      for (const member of gone) {
        const { key } = member;
        if (kept.includes(member)) complain(member, HOLDS_DATA);
        else if ('name' in key)
          step.changes.propertyChanged([[homeObject, key.name]], Object.getOwnPropertyDescriptor(homeObject, key.name));
      }
      // New static fields wait for their turn.
      const isDue = (member: Member): boolean =>
        member.fingerprint === undefined || (member.slot.code.version !== version && !kept.includes(member));
      if (!isCurrent) evaluation.reshape(transaction, isDue, complain);
      settleStatics(step, tools, evaluation, hitOn, complain);
      if (comparison) refreshMembers(step, definition, homeObject);
      if (comparison?.touched.has(definition)) orderMembers(step, evaluation, definition);
      checkFieldOrder(step, reads, evaluation, definition);
      checkLostFields(step, evaluation, complain);
    }
  });

  const isOld = (member: t.Node): boolean =>
    !comparison ||
    definition.children.some(
      ({ node, index }) => node === member && comparison.predecessors[index]?.version === comparison.previous,
    );
  // A new or changed static block is reported by itself.
  const ranOnce = body.body.map((member) => {
    if (member.type === 'StaticBlock') return comparison?.changed.has(definition) ? undefined : member;
    return 'computed' in member && member.computed && isOld(member) ? member.key : undefined;
  });
  const hit = merged([...ranOnce, purityOf(superClass, () => false) ? undefined : superClass].map(hitOn));
  if (hit) notes.stale(`input ${slot.id}`, name, line, `the class was made with the old \`${hit.name}\``, hit.causes);
}

const firstSuperclasses = new WeakMap<Function, unknown>();

function noteNewSuperclass(
  step: Step,
  definition: Definition,
  { homeObject, first }: Evaluation,
  parent: unknown,
  inherited: unknown,
): void {
  const { module, notes } = step;
  const { version } = module;
  const [name, line] = nameAndLine({ version, definition });
  const maker = version.slots[constructorOf(definition).index];
  const stale = (reason: string): void =>
    notes.stale(`heritage ${maker.id}`, name, line, reason, inherits(homeObject, inherited));
  notes.list('changed', name, line);
  if (!firstSuperclasses.has(homeObject)) firstSuperclasses.set(homeObject, parent);
  // Without a new instance in between, all were made under the superclass that is back.
  if (firstSuperclasses.get(homeObject) === Object.getPrototypeOf(homeObject) && !maker.hasRun) return;
  const [before, after] = [ancestryOf(parent), ancestryOf(Object.getPrototypeOf(homeObject))];
  const missing = module.hasRun(maker) && [...after.properties].find((property) => !before.properties.has(property));
  const isMadeAtLoad = module.ranAtLoad(maker);
  const isStatic = (key: string): boolean => key in homeObject || key in (parent as object);
  const used = [...before.members, ...after.members].find(
    (key) => (isMadeAtLoad || isStatic(key)) && isUsedAtLoad(step, key, !before.members.includes(key)),
  );
  const hasPrivateMembers = [...first.members.values()].some(({ key }) => 'signature' in key);
  if (hasPrivateMembers && first.heritage === NO_HERITAGE && after.isTiedToObject)
    stale('a class with private members cannot gain a superclass that has private members, closures or built-in state');
  else if (missing)
    stale(
      `instances that already exist lack ${missing.startsWith('[[') ? `the state of a ${missing.slice(2, -2)}` : `\`${missing}\``}, which only the new superclass's constructor sets`,
    );
  else if (isMadeAtLoad && (before.constructs || after.constructs))
    stale('the top level made instances of it under its old superclass');
  else if (used) stale(`the top level used \`${used}\` under the old superclass`);
  else if (isAskedFor(step, parent) || isAskedFor(step, Object.getPrototypeOf(homeObject)))
    stale('the top level may have tested it with `instanceof` under the old superclass');
}

const isAskedFor = (step: Step, superclass: unknown): boolean =>
  typeof superclass === 'function' &&
  superclass.name !== '' &&
  isInStartUp(step, new RegExp(`\\binstanceof [\\w$.]*${escaped(superclass.name)}(?![\\w$])`));

function inherits(homeObject: Function, prototype: unknown): Causes {
  return cause(homeObject, () => Object.getPrototypeOf(homeObject.prototype) === prototype);
}

/** A class defines its methods before its static fields. */
function orderMembers(step: Step, { homeObject, layout }: Evaluation, definition: Definition): void {
  const { module, transaction, notes } = step;
  const { version } = module;
  const members = [...layout.members.values()].sort((a, b) => Number(a.kind === 'field') - Number(b.kind === 'field'));
  for (const object of [homeObject, homeObject.prototype]) {
    const own = members.filter(({ isStatic, kind }) =>
      object === homeObject ? isStatic : !isStatic && kind !== 'field',
    );
    const keys = own.flatMap(({ key }) => ('name' in key && key.name !== 'constructor' ? key.name : []));
    const moves = new Changes();
    putInOrder(transaction, moves, [], object, inOrder(object, keys));
    const moved = moves.within(object);
    const owner = version.nameOf(definition).own;
    const wasInUse = module.ranAtLoad(version.slots[constructorOf(definition).index]);
    const reason = moved && whyListingMatters(step, { owner, isField: false, wasInUse });
    if (reason)
      notes.stale(
        `order ${version.slots[definition.index].id}`,
        ...nameAndLine({ version, definition }),
        reason,
        moved.causes,
      );
  }
}

/** A class runs the initialisers that it was evaluated with in the order that they had, and new ones after them. */
function checkFieldOrder(step: Step, reads: Reads, { first }: Evaluation, definition: Definition): void {
  const { version } = step.module;
  const native = instanceFields(first.members).map(([, { slot }]) => slot);
  const wanted = instanceFields(layoutOf({ version, definition }).members).map(([, member]) => member);
  const orderOf = ({ slot }: Member): number => (native.includes(slot) ? native.indexOf(slot) : native.length);
  const initialiserOf = ({ slot }: Member): t.Node | null | undefined =>
    (slot.code.definition.node as t.ClassProperty).value;
  const hasEffect = (member: Member): boolean =>
    !reads.isPure(initialiserOf(member)) && initialiserOf(member)!.type !== 'NewExpression';
  const uses = (user: Member, { slot }: Member): boolean => {
    const { key, computed } = slot.code.definition.node as t.ClassProperty;
    const references = initialiserOf(user) ? directReferences(version, initialiserOf(user)!) : [];
    return references.some(
      ({ name, parent }) =>
        name === 'this' &&
        parent.type === 'MemberExpression' &&
        staticKey(parent.property, parent.computed) === staticKey(key, computed),
    );
  };
  for (const [index, later] of wanted.entries()) {
    const overtaken = wanted.slice(0, index).filter((earlier) => orderOf(earlier) > orderOf(later));
    // A new field runs its initialiser when it is first used, so it is never late.
    const matters = (earlier: Member): boolean =>
      (hasEffect(earlier) && hasEffect(later)) ||
      uses(earlier, later) ||
      (native.includes(earlier.slot) && uses(later, earlier));
    if (overtaken.some(matters))
      complaintOf(step, definition)(later, 'its initialiser still runs before that of a field which is now above it');
  }
}

/** A removed field without a guard is still defined, over the superclass's property, before it is deleted. */
function checkLostFields({ module }: Step, { first, members, homeObject }: Evaluation, complain: Complaint): void {
  for (const [identity, member] of instanceFields(first.members)) {
    if (members.has(identity) || !('name' in member.key) || !module.isUnguarded(member.slot)) continue;
    if (ancestryOf(Object.getPrototypeOf(homeObject)).properties.has(member.key.name))
      complain(member, "new instances lose the superclass's property of this name along with it");
  }
}

/** Then each subclass has a value of its own. */
function isSetThroughThis({ slot: { code }, key }: Member): boolean {
  return referencesIn(code.version.analysis, code.definition.parent!).some(({ name, scope, parent, grandparent }) => {
    const isStatic = name === 'this' && (scope.owner?.node as t.ClassMethod | undefined)?.static;
    return isStatic && 'name' in key && memberPath(parent)?.[1] === key.name && isAssigned(parent, grandparent);
  });
}

export function holdsStaticData(step: Step, slot: Slot): boolean {
  const reads = new Reads(step.module, step.changes, step.comparison);
  return evaluationsOf(slot).some((evaluation) =>
    [...evaluation.members.values()].some(
      (member) => member.fingerprint !== undefined && !isAsEvaluated(step, reads, evaluation, member),
    ),
  );
}

function isAsEvaluated({ transaction }: Step, reads: Reads, evaluation: Evaluation, member: Member): boolean {
  return transaction.undone(() => {
    const { node, outer } = member.slot.code.definition;
    // After an edit that was refused, the text no longer tells what the field was given.
    if (fingerprinterOf(member.slot.code.version).own(member.slot.code.definition) !== member.fingerprint) return false;
    return (
      reads.isPure((node as t.ClassProperty).value, (name) => !outer.find(name)) &&
      valueOrUndefined(() => evaluation.isAsEvaluated(member)) === true
    );
  });
}

// It stands apart so that its closure holds no version alive.
const holdsIn = (subject: object, object: object, read: (object: object) => unknown, value: unknown): Causes =>
  holds(subject, () => read(object), value);

/** An instance reaches the statics of its class without its name, in a superclass of any module too. */
function noteStatic(step: Step, evaluation: Evaluation, member: Member, before: PropertyDescriptor | undefined): void {
  const [{ homeObject }, { slot }] = [evaluation, member];
  const { module, changes, notes } = step;
  const { version, definition } = slot.code;
  const { key, computed } = definition.node as t.ClassProperty;
  const name = staticKey(key, computed);
  if (name === undefined || 'signature' in member.key) {
    const { read } = evaluation.accessOf(member);
    const causes = holdsIn(propertySubject(homeObject, member.identity), homeObject, read, before?.value);
    // Only code that names it can read it, so a call of another method sees no change.
    changes.mark(homeObject, name, { causes, isInside: false }, true);
    return;
  }
  changes.propertyChanged([[homeObject, name]], before);
  if (!module.ranAtLoad(version.slots[constructorOf(definition.parent!).index])) return;
  const ownClass = /\.constructor\b|new\.target\b/;
  const inherited: string[] = [];
  for (let each = Object.getPrototypeOf(homeObject); typeof each === 'function'; each = Object.getPrototypeOf(each))
    inherited.push(textOfClass(each));
  const isRead =
    inherited.some((text) => ownClass.test(text) && text.includes(name)) ||
    (isInStartUp(step, ownClass) && isUsedAtLoad(step, name, false));
  const reason = 'the top level has made an instance, which may have read the old value through its class';
  if (isRead)
    notes.stale(`static ${slot.id}`, ...nameAndLine(slot.code), reason, hasProperty(homeObject, name, before));
}

/** A static field is like a constant, unless something assigns to it. */
function settleStatics(
  step: Step,
  { reads, values, data }: Tools,
  evaluation: Evaluation,
  hitOn: (node: t.Node | null | undefined) => ReturnType<Reads['firstHit']>,
  complain: Complaint,
): void {
  const { module, transaction, changes, notes } = step;
  const { version } = module;
  const { layout } = evaluation;
  const movedOn = ({ slot: { code } }: Member, countsReassignment: boolean): string | undefined => {
    const { value } = code.definition.node as t.ClassProperty;
    if (!value || code.version !== version) return undefined;
    const name = data.movedOn(
      { node: code.definition.node, value },
      directReferences(version, value),
      countsReassignment,
    );
    return name && `its initialiser reads \`${name}\`, which has changed since its class was made`;
  };
  const add = (member: Member): void => {
    const late = movedOn(member, false);
    if (late) notes.stale(`early ${member.slot.id}`, ...nameAndLine(member.slot.code), late, never);
    evaluation.reshape(transaction, (each) => each === member, complain);
    noteStatic(step, evaluation, member, undefined);
  };
  for (const [identity, wanted] of layout.members) {
    const member = evaluation.members.get(identity);
    if (member?.fingerprint === undefined || member.slot !== wanted.slot) {
      if (wanted.fingerprint !== undefined) add(wanted);
      continue;
    }
    const { definition } = member.slot.code;
    const { value, key, computed } = definition.node as t.ClassProperty;
    const hit = wanted.fingerprint === member.fingerprint ? hitOn(value) : undefined;
    const name = staticKey(key, computed);
    if (wanted.fingerprint === member.fingerprint && !hit) continue;
    if (hit?.isInside && onlyKeeps(value)) {
      const held = name === undefined ? undefined : Object.getOwnPropertyDescriptor(evaluation.homeObject, name)?.value;
      if (!changes.within(held)) changes.markContainer(held, hit);
      changes.mark(evaluation.homeObject, name, { ...hit, isInside: held !== undefined }, true);
      continue;
    }
    const [label, line] = nameAndLine({ version, definition });
    const isPure = reads.isPure(value, (global) => !definition.outer.find(global));
    const obstacle = !isPure
      ? 'its initialiser may have side effects, so it does not run again'
      : isAssignedAnywhere(version, name)
        ? 'a static field that the program assigns keeps its value'
        : (movedOn(wanted, true) ?? (isAsEvaluated(step, reads, evaluation, member) ? undefined : CHANGED_BY_PROGRAM));
    const held = evaluation.accessOf(member).read(evaluation.homeObject);
    const wasFresh = isFresh(
      ((step.comparison?.predecessors[definition.index]?.definition ?? definition).node as t.ClassProperty).value ??
        undefined,
    );
    const choose = (fresh: unknown): unknown =>
      wasFresh && isFresh(value!) ? values.successor(value!, held, fresh) : fresh;
    const isPlain = name !== undefined && 'name' in member.key;
    const before = isPlain ? Object.getOwnPropertyDescriptor(evaluation.homeObject, name) : { value: held };
    if (obstacle && hit)
      notes.stale(
        `input ${member.slot.id}`,
        label,
        line,
        `it was made from the old \`${hit.name}\`: ${obstacle}`,
        hit.causes,
      );
    else if (obstacle || !evaluation.setStatic(transaction, member, choose))
      complain(member, obstacle ?? 'its class is frozen');
    else {
      transaction.assign(evaluation, { members: new Map(evaluation.members).set(identity, wanted) });
      notes.list('changed', label, line);
      if (!Object.is(evaluation.accessOf(member).read(evaluation.homeObject), held))
        noteStatic(step, evaluation, member, before);
      else if (hit && changes.markIfHolding(held, hit))
        changes.mark(evaluation.homeObject, name, { ...hit, isInside: true }, true);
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
