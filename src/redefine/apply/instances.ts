// Gives the instances that already exist the fields that their class has now.

import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { dataProperty, reorder } from '../../live/classes/added-fields';
import { type Evaluation, evaluationsOf, type FieldAccess } from '../../live/classes/class-evaluations';
import { instanceFields, layoutOf, type Member } from '../../live/classes/class-layout';
import { instancesOf } from '../../live/classes/instances';
import { fingerprinterOf } from '../../live/fingerprint';
import type { Code, Slot, Version } from '../../live/slots';
import { DEEP, isSameData } from '../../live/values/same-data';
import { valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import { constructorOf, referencesIn } from '../../syntax/scopes';
import { withInner } from '../compare/match';
import { isNamedByOpenCall } from '../prove/calls';
import { ancestryOf, textOfClass } from '../prove/evidence/constructors';
import { cause, isPresent } from './causes';
import { planFieldOrder, publicFieldsOf } from './field-order';
import { nameAndLine } from './labels';
import { Reads } from './reads';
import type { Step } from './step';

/** What instances held in a field that was removed, for when it comes back. */
const removedValues = new WeakMap<Slot, WeakMap<object, unknown>>();

const nameOf = ({ key }: Member): string =>
  'name' in key ? key.name : 'signature' in key ? key.signature.split(' ')[0] : key.computed;

/** The same initialiser, and as many uses. */
function isRenamed({ comparison }: Step, gone: Member, gained: Member): boolean {
  const summary = (member: Member, code: string): string => {
    const { version, definition } = member.slot.code;
    const uses = code.match(new RegExp(`\\.${escaped(nameOf(member))}(?![\\w$])`, 'g'))?.length;
    return `${uses} ${fingerprinterOf(version).whole((definition.node as t.ClassProperty).value ?? ({} as t.Node))}`;
  };
  return summary(gone, comparison!.previous.analysis.code) === summary(gained, comparison!.next.analysis.code);
}

/** Among fields that are alike in all else, the order of their uses tells more than that of their declarations. */
function byFirstUse({ analysis }: Version, members: Member[]): Member[] {
  const firstUse = (member: Member): number =>
    analysis.code.search(new RegExp(`\\.${escaped(nameOf(member))}(?![\\w$])`));
  return members.toSorted((a, b) => firstUse(a) - firstUse(b));
}

/** Whether a removed instance field lives on, with its value, under another name. */
export function hasNewName(step: Step, { version, definition }: Code): boolean {
  const owner = version.slots[definition.parent!.index];
  const [before, after] = [layoutOf({ version, definition: definition.parent! }), layoutOf(owner.code)];
  const gone = instanceFields(before.members).find(([, { slot }]) => slot === version.slots[definition.index])?.[1];
  return (
    gone !== undefined &&
    instanceFields(after.members).some(
      ([identity, member]) => !before.members.has(identity) && isRenamed(step, gone, member),
    )
  );
}

/** Whether a field that is gone may have become a variable or a property of something else. */
function isStillNamed({ edited }: Step, member: Member): boolean {
  const declares = new RegExp(`(?<![.\\w$#])#?${escaped(nameOf(member).replace(/^#/, ''))}\\s*[=:](?!=)`, 'g');
  const count = ({ analysis }: Version): number => analysis.code.match(declares)?.length ?? 0;
  const own = (member.slot.code.definition.node as t.ClassProperty).value && !('computed' in member.key) ? 1 : 0;
  return edited.reduce((sum, { previous, next }) => sum + count(next) - count(previous), own) > 0;
}

/** What a field's initialiser takes from `this`. */
function keysReadBy({ slot: { code } }: Member): string[] {
  return referencesIn(code.version.analysis, code.definition).flatMap(({ name, scope, parent, grandparent }) => {
    const isBound = grandparent?.type === 'MemberExpression' && staticKey(grandparent.property, false) === 'bind';
    const isRead = name === 'this' && scope.owner === code.definition && parent.type === 'MemberExpression' && !isBound;
    return (isRead && staticKey(parent.property, parent.computed)) || [];
  });
}

/** Call it before the classes are reshaped. The new initialisers run at the end, when they have all that they need. */
export function planInstanceUpdates(step: Step): void {
  const { module, comparison } = step;
  const { slots } = comparison!.next;
  for (const definition of comparison!.reshaped) {
    for (const evaluation of evaluationsOf(slots[definition.index])) {
      const [before, after] = [evaluation.members, evaluation.layout.members];
      const gone = instanceFields(before).flatMap(([identity, member]) =>
        after.has(identity) ? [] : [[member, evaluation.accessOf(member)] as const],
      );
      const gained = instanceFields(after).flatMap(([identity, member]) =>
        before.get(identity)?.slot === member.slot ? [] : member,
      );
      const isPublic = ({ key }: Member): boolean => !('signature' in key);
      // A private field shows only to code that uses it, and that runs its initialiser in time.
      const matters =
        (gone.length && gained.length) ||
        gained.some((member) => isPublic(member) || keysReadBy(member).length > 0) ||
        gone.some(([member]) => isPublic(member) || isStillNamed(step, member));
      if (!module.hasRun(slots[constructorOf(definition).index])) continue;
      if (matters) step.atEnd(() => update(step, evaluation, before, new Map(gone), gained));
      planFieldOrder(step, evaluation, comparison!.predecessors[definition.index]!);
    }
  }
}

/** Whether a field holds what its initialiser gives, in every instance. */
function isAsGiven(
  step: Step,
  evaluation: Evaluation,
  member: Member,
  { read }: FieldAccess,
  instances: object[],
): boolean {
  const { module, changes, comparison } = step;
  const { node, outer } = member.slot.code.definition;
  const isSame = (instance: object): boolean =>
    isSameData(read(instance), evaluation.initialValue(member, instance), DEEP, true);
  return (
    new Reads(module, changes, comparison).isPure((node as t.ClassProperty).value, (name) => !outer.find(name)) &&
    valueOrUndefined(() => instances.every(isSame)) === true
  );
}

/** Whether a property holds a primitive that just one place in the classes of an instance sets. */
function isSetOnce(instance: object, key: string): boolean {
  const sets = new RegExp(
    `(?<![\\w$])${escaped(key)}\\s*(?:[-+*/?|&]{0,2}=(?!=)|\\+\\+|--)|(?:\\+\\+|--)this\\.${escaped(key)}|assign\\(this`,
    'g',
  );
  let count = 0;
  for (let each = instance.constructor; each?.prototype; each = Object.getPrototypeOf(each))
    count += textOfClass(each).match(sets)?.length ?? 0;
  const { value } = Object.getOwnPropertyDescriptor(instance, key) ?? {};
  return count === 1 && Object(value) !== value;
}

/** Whether a field that an edit added holds what it was given then. */
function holdsNoData(
  step: Step,
  evaluation: Evaluation,
  member: Member,
  access: FieldAccess,
  instances: object[],
): boolean {
  if (step.module.isInFirstText(member.slot)) return false;
  if (instances.every((instance) => access.read(instance) === undefined)) return true;
  return step.transaction.undone(() => isAsGiven(step, evaluation, member, access, instances));
}

function update(
  step: Step,
  evaluation: Evaluation,
  before: Evaluation['members'],
  gone: Map<Member, FieldAccess>,
  gained: Member[],
): void {
  const { module, notes, transaction } = step;
  const { homeObject } = evaluation;
  const instances = instancesOf(homeObject.prototype);
  const stale = ({ slot }: Member, isWanted: boolean, reason: string): void =>
    notes.stale(`field ${slot.id}`, ...nameAndLine(slot.code), reason, cause(slot, isPresent(module, slot, isWanted)));
  for (const member of instances ? [] : gained)
    stale(member, false, 'the instances that already exist cannot be found, so they get it only when it is used');
  if (!instances?.length) return;

  const inherited = ancestryOf(Object.getPrototypeOf(homeObject)).properties;
  const strangers = gained.filter((member) => !before.has(member.identity) || 'signature' in member.key);
  const renamed = new Map<Member, Member>();
  // One that comes back after its value was reported as left behind has that value still.
  const candidates = byFirstUse(step.comparison!.next, strangers).filter(
    ({ slot }) => !notes.lasting.has(`field ${slot.id}`),
  );
  const [reported, unused] = [new Set<Member>(), new Set<Member>()];
  // A change that takes several saves is half-way while the code still uses a field, or once an earlier save has added one.
  const hasAddedField = instanceFields(before).some(
    ([, member]) => !module.isInFirstText(member.slot) && !gone.has(member),
  );
  const holdsUsedData = (member: Member): boolean =>
    (hasAddedField ||
      new RegExp(`\\bthis\\.${escaped(nameOf(member))}(?![\\w$]|\\s*=[^=])`).test(module.version.analysis.code)) &&
    !transaction.undone(() => isAsGiven(step, evaluation, member, gone.get(member)!, instances));
  for (const member of byFirstUse(step.comparison!.previous, [...gone.keys()])) {
    const access = gone.get(member)!;
    // Another class of the instance may be using the new name still.
    const isFree = (each: Member): boolean =>
      !instances.some((instance) => [member, each].every((field) => Object.hasOwn(instance, nameOf(field))));
    const successor = candidates.find((each) => !renamed.has(each) && isRenamed(step, member, each) && isFree(each));
    const { version, definition } = member.slot.code;
    if (successor) renamed.set(successor, member);
    // A field without a guard has run whenever its constructor has.
    const ran = module.isUnguarded(member.slot) ? version.slots[constructorOf(definition.parent!).index] : member.slot;
    if (successor && module.ranAtLoad(ran)) {
      transaction.assign(successor.slot, { startUpCalls: successor.slot.startUpCalls + 1 });
      step.changes.renamedFields.add(successor.slot);
    }
    const isInUse = withInner({ version, definition: definition.parent! }).some((code) =>
      isNamedByOpenCall(step, version.slots[code.definition.index], nameOf(member)),
    );
    // A superclass's private field is another one, whatever its name.
    const isInherited = 'name' in member.key && inherited.has(member.key.name);
    if (successor && isInUse) stale(member, true, 'a call in flight goes on using it under its old name');
    else if (successor) continue;
    else if (holdsNoData(step, evaluation, member, access, instances)) unused.add(member);
    else if (strangers.length >= gone.size || (!isInherited && (isStillNamed(step, member) || holdsUsedData(member)))) {
      reported.add(member);
      stale(
        member,
        true,
        'it cannot be told whether it was renamed or moved, so instances that already exist do not pass its value on',
      );
    }
  }

  const fields = instanceFields(evaluation.members).map(([, member]) => member);
  const isAsConstructed = (key: string): boolean => {
    const field = fields.find((each) => nameOf(each) === key);
    if (!field) return inherited.has(key) && instances.every((instance) => isSetOnce(instance, key));
    return (
      !renamed.has(field) &&
      (gained.includes(field) || isAsGiven(step, evaluation, field, evaluation.accessOf(field), instances))
    );
  };
  for (const member of strangers.filter((each) => !renamed.has(each))) {
    const key = keysReadBy(member).find((each) => !isAsConstructed(each));
    if (key)
      stale(
        member,
        false,
        `its initialiser reads \`${key}\`, which may have changed since the instances that exist were made`,
      );
  }

  const order = publicFieldsOf(evaluation.layout.members);
  for (const member of gained.filter((each) => evaluation.members.get(each.identity)?.slot === each.slot)) {
    const { read, write } = evaluation.accessOf(member);
    const key = 'name' in member.key ? member.key.name : undefined;
    const saved = removedValues.get(member.slot);
    try {
      for (const instance of instances) {
        const isSet = key === undefined || Object.getOwnPropertyDescriptor(instance, key)?.value !== undefined;
        const old = renamed.get(member);
        // A superclass with the same field may have passed the value on already.
        const isPassedOn = old && 'name' in old.key && !Object.hasOwn(instance, old.key.name) && key !== undefined;
        if ((!old || isPassedOn) && isSet) continue;
        const keys = Reflect.ownKeys(instance);
        const value = old
          ? gone.get(old)!.read(instance)
          : saved?.has(instance)
            ? saved.get(instance)
            : evaluation.lateValue(member, instance);
        if (key === undefined || !transaction.define(instance, key, dataProperty(value))) {
          const held = key === undefined ? read(instance) : undefined;
          transaction.do(
            () => write(instance, value),
            () => write(instance, held),
          );
        } else if (!keys.includes(key)) {
          const isEarlier = (each: PropertyKey): boolean =>
            inherited.has(each as string) || order.slice(0, order.indexOf(key)).includes(each as string);
          reorder(instance, keys.slice(keys.findLastIndex(isEarlier) + 1));
        }
      }
    } catch {
      stale(member, false, 'its initialiser throws on an instance that already exists');
    }
  }

  for (const [member, { key, read }] of gone) {
    // A superclass or an assignment may give new instances a property of this name all the same.
    const isStillSet =
      inherited.has(nameOf(member)) ||
      new RegExp(`\\.${escaped(nameOf(member))}\\s*(?:\\?\\?|\\|\\|)?=(?!=)`).test(module.version.analysis.code);
    if (key === undefined || isStillSet || reported.has(member) || (!unused.has(member) && isStillNamed(step, member)))
      continue;
    const saved = new WeakMap<object, unknown>();
    removedValues.set(member.slot, saved);
    for (const instance of instances) {
      const isOfSubclass = Object.getPrototypeOf(instance) !== homeObject.prototype;
      if (
        !Object.hasOwn(instance, key) ||
        (isOfSubclass && ancestryOf(instance.constructor, homeObject).properties.has(nameOf(member)))
      )
        continue;
      saved.set(instance, read(instance));
      transaction.define(instance, key, undefined);
    }
  }
}
