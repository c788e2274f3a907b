// Adds, removes and changes the members of class objects that already exist.
import type * as t from '@babel/types';
import { WeakList } from '../../base/weak-list';
import type { Opener } from '../../module';
import { constructorOf } from '../../syntax/scopes';
import { uncached } from '../../transform/v8-compile';
import { missingCapture } from '../captures';
import { privateKey } from '../compiled-excerpt';
import { evaluateNode, methodDescriptor, type Setting, withHalf } from '../evaluate-node';
import { groupOf, type LiveContext } from '../guard-tables';
import { fieldInitialisers } from '../replacement';
import type { ScopeShape } from '../scope-shape';
import type { Code, Slot } from '../slots';
import { DEEP, isSameData } from '../values/same-data';
import { Transaction } from '../values/transaction';
import { AddedField, dataProperty, inheritedKeys, reorder } from './added-fields';
import { instanceFields, isSameLayout, type Layout, layoutOf, type Member } from './class-layout';
import { superBridge } from './super-bridge';

const evaluationLists = new WeakMap<Slot, WeakList<Opener>>();
const evaluations = new WeakMap<Opener, Evaluation>();

/** Registers each evaluation of a class in some compiled text, and brings it up to date if that text is old. */
export function classSite(context: LiveContext, code: Code, shape: ScopeShape): (opener: Opener) => void {
  return registrar(context, code.version.slots[code.definition.index], layoutOf(code), shape);
}

function registrar(context: LiveContext, slot: Slot, layout: Layout, shape: ScopeShape): (opener: Opener) => void {
  return (opener) => {
    const evaluation = new Evaluation(context, slot, layout, shape, opener);
    evaluations.set(opener, evaluation);
    if (!evaluationLists.has(slot)) evaluationLists.set(slot, new WeakList());
    evaluationLists.get(slot)!.add(opener);
    if (isSameLayout(layout, layoutOf(slot.code))) return;
    const transaction = new Transaction();
    evaluation.reshape(
      transaction,
      () => true,
      () => {},
    );
    evaluation.changeHeritage(transaction, () => {});
  };
}

export function evaluationsOf(slot: Slot): Evaluation[] {
  return (evaluationLists.get(slot)?.alive() ?? []).map((opener) => evaluations.get(opener)!);
}

export interface FieldAccess {
  /** Absent for a private field. */
  key?: PropertyKey;
  read(object: object): unknown;
  write(object: object, value: unknown): void;
}

export type Complaint = (member: Member | undefined, reason: string) => void;

/** One class object, and what it has now beside what it was evaluated with. */
export class Evaluation {
  heritage: string;
  members: ReadonlyMap<string, Member>;
  addedFields: ReadonlyMap<string, AddedField> = new Map();
  readonly #keys = new Map<string, PropertyKey>();
  /** What stood for each method that was removed. A decorator may have wrapped it, and does not run again. */
  readonly #removed = new WeakMap<Slot, PropertyDescriptor>();

  constructor(
    private readonly context: LiveContext,
    private readonly slot: Slot,
    /** What it was evaluated with. */
    readonly first: Layout,
    private readonly shape: ScopeShape,
    private readonly opener: Opener,
  ) {
    this.heritage = first.heritage;
    this.members = first.members;
  }

  get homeObject(): Function {
    return this.opener.homeObject!;
  }

  /** That of the newest version. */
  get layout(): Layout {
    return layoutOf(this.slot.code);
  }

  get #isMadeAtLoad(): boolean {
    const { version, definition } = this.slot.code;
    return this.context.ranAtLoad(version.slots[constructorOf(definition).index]);
  }

  get #setting(): Setting {
    const { context, opener, shape } = this;
    return { context, opener, shape, host: this.slot.code.definition.inner };
  }

  /** Adds and removes the members that `isDue` picks, to match the newest version. */
  reshape(transaction: Transaction, isDue: (member: Member) => boolean, complain: Complaint): void {
    const wanted = layoutOf(this.slot.code).members;
    const members = new Map(this.members);
    const addedFields = new Map(this.addedFields);
    for (const [identity, member] of this.members) {
      if (wanted.get(identity)?.slot === member.slot || !isDue(member)) continue;
      members.delete(identity);
      const isOnPrototype = member.kind !== 'field' || member.isStatic || addedFields.delete(identity);
      if (isOnPrototype && !this.#isNativePrivate(member) && !this.#define(transaction, member, undefined))
        complain(member, 'its class does not let it be removed');
    }
    for (const [identity, member] of wanted) {
      if (members.has(identity) || !isDue(member)) continue;
      const { version, definition } = member.slot.code;
      const missing = missingCapture(this.shape, version, definition.outer, definition.node);
      if (missing)
        complain(
          member,
          `a class that already exists cannot get it: the call that made the class had no \`${missing}\``,
        );
      else if (this.#isTaken(member, members))
        complain(member, 'the program has put something else there, which stays');
      else if (this.#add(transaction, identity, member, addedFields)) members.set(identity, member);
      else complain(member, 'its class is frozen');
    }
    transaction.assign<Evaluation>(this, { members, addedFields });
    fieldInitialisers.set(this.opener, (instance, withOriginals) => this.#initialise(instance, withOriginals));
  }

  /** Whether its key holds what no member gave, such as a mixin's method. That would replace it at a fresh start too. */
  #isTaken({ key, kind, isStatic }: Member, members: Map<string, Member>): boolean {
    if (!('name' in key) || (kind === 'field' && !isStatic) || key.name === 'constructor') return false;
    const isOtherHalf = (other: Member): boolean =>
      /^[gs]et$/.test(other.kind) && other.isStatic === isStatic && 'name' in other.key && other.key.name === key.name;
    const own = Object.getOwnPropertyDescriptor(isStatic ? this.homeObject : this.homeObject.prototype, key.name);
    // Every function has a `name` and a `length`, which are not writable.
    return own !== undefined && own.writable !== false && ![...members.values()].some(isOtherHalf);
  }

  #add(transaction: Transaction, identity: string, member: Member, addedFields: Map<string, AddedField>): boolean {
    const { kind, isStatic, slot } = member;
    if (kind === 'field' && isStatic) return this.setStatic(transaction, member);
    // A private member that the class was evaluated with is there for good, and so is a field's place.
    if (this.#isNativePrivate(member) || (kind === 'field' && this.first.members.get(identity)?.slot === slot))
      return true;
    const key = this.#keyOf(member);
    const target = isStatic ? this.homeObject : this.homeObject.prototype;
    if (kind !== 'field') {
      const first = this.first.members.get(identity)?.slot === slot ? this.#removed.get(slot) : undefined;
      return this.#define(
        transaction,
        member,
        first ?? methodDescriptor(this.#setting, slot.code, key, superBridge(target)),
      );
    }
    const field = new AddedField(key, 'signature' in member.key, (instance, isLate) =>
      isLate ? this.lateValue(member, instance) : this.initialValue(member, instance),
    );
    addedFields.set(identity, field);
    let giveBack = (): void => {};
    transaction.do(
      () => giveBack(),
      () => {
        giveBack = field.takeBack();
      },
    );
    return Object.hasOwn(target, key) || transaction.define(target, key, field.accessor(target));
  }

  /** Runs a field's initialiser for an instance that is older than the field. */
  lateValue(member: Member, instance: object): unknown {
    // The instance may be one that start-up made, and then so is this value.
    if (this.#isMadeAtLoad) member.slot.startUpCalls++;
    return this.initialValue(member, instance);
  }

  /** The way to a field as the class has it now, which goes on working when the field is removed. */
  accessOf(member: Member): FieldAccess {
    if (this.#isNativePrivate(member)) return this.#privateAccess(member);
    const key = this.#keyOf(member);
    const added = this.addedFields.get(member.identity);
    return {
      key: 'signature' in member.key ? undefined : key,
      read: (object) => (added && !Object.hasOwn(object, key) ? added.read(object) : Reflect.get(object, key)),
      write: (object, value) => void (added ? added.write(object, value) : Reflect.set(object, key, value)),
    };
  }

  /** Whether a static field holds what its initialiser gives, which has to be one without side effects. */
  isAsEvaluated(member: Member): boolean {
    const { homeObject } = this;
    return isSameData(this.accessOf(member).read(homeObject), this.initialValue(member, homeObject), DEEP, true);
  }

  /** Runs a static field's initialiser. `choose` may put another value in the place of what that gives. */
  setStatic(transaction: Transaction, member: Member, choose = (fresh: unknown): unknown => fresh): boolean {
    const { homeObject } = this;
    const value = choose(this.initialValue(member, homeObject));
    if (!this.#isNativePrivate(member)) {
      return transaction.define(homeObject, this.#keyOf(member), {
        ...dataProperty(value),
        enumerable: !('signature' in member.key),
      });
    }
    const { read, write } = this.#privateAccess(member);
    const before = read(homeObject);
    transaction.do(
      () => write(homeObject, value),
      () => write(homeObject, before),
    );
    return true;
  }

  changeHeritage(transaction: Transaction, complain: Complaint, isForced = false): void {
    const { code } = this.slot;
    const { heritage } = layoutOf(code);
    if (heritage === this.heritage && !isForced) return;
    const { homeObject } = this;
    const { superClass } = code.definition.node as t.Class;
    const missing = superClass && missingCapture(this.shape, code.version, code.definition.outer, superClass);
    if (missing) {
      complain(
        undefined,
        `a class that already exists keeps its superclass: the call that made it had no \`${missing}\``,
      );
      return;
    }
    // A constructor that was made to call `super` goes on doing so, and needs something to call.
    const parent = (superClass ? evaluateNode(this.#setting, code.version, superClass) : class {}) as Function;
    const inherited = superClass ? class extends (parent as ObjectConstructor) {}.prototype : {};
    for (const [object, prototype] of [
      [homeObject, parent ?? Function.prototype],
      [homeObject.prototype, Object.getPrototypeOf(inherited)],
    ]) {
      const before = Object.getPrototypeOf(object);
      transaction.do(
        () => Object.setPrototypeOf(object, prototype),
        () => Object.setPrototypeOf(object, before),
      );
    }
    transaction.assign<Evaluation>(this, { heritage });
  }

  /** Makes a new instance, which has the fields of the class's first text, what the newest text would make it. */
  #initialise(instance: object, withOriginals: boolean): void {
    for (const [identity, member] of instanceFields(this.first.members)) {
      if (this.members.has(identity) || 'signature' in member.key) continue;
      const key = this.#keyOf(member);
      if (!inheritedKeys.get(instance)?.has(key)) Reflect.deleteProperty(instance, key);
    }
    const inOrder: PropertyKey[] = [];
    for (const [identity, member] of instanceFields(layoutOf(this.slot.code).members)) {
      if (this.members.get(identity)?.slot !== member.slot) continue;
      const added = this.addedFields.get(identity);
      if (added) added.initialise(instance);
      else if (this.first.members.get(identity)?.slot !== member.slot)
        this.#privateAccess(member).write(instance, this.initialValue(member, instance));
      else if (withOriginals)
        Reflect.defineProperty(instance, this.#keyOf(member), dataProperty(this.initialValue(member, instance)));
      if (!('signature' in member.key)) inOrder.push(this.#keyOf(member));
    }
    const keys = Reflect.ownKeys(instance).filter((key) => inOrder.includes(key));
    if (keys.some((key, index) => key !== inOrder[index])) reorder(instance, inOrder);
  }

  initialValue({ slot, isStatic }: Member, thisArg: object): unknown {
    const group = groupOf(slot.code, this.shape);
    group.isUsedByCopy = true;
    // A static field answers for itself, like a constant.
    if (!isStatic && this.context.guards.tracker.depth > 0) slot.startUpCalls++;
    return (group.run ?? this.context.runOf(group)).run(
      { group, opener: this.opener, thisArg, newTarget: undefined, extra: undefined },
      [],
    );
  }

  #define(transaction: Transaction, member: Member, descriptor: PropertyDescriptor | undefined): boolean {
    const target = member.isStatic ? this.homeObject : this.homeObject.prototype;
    const key = this.#keyOf(member);
    if (member.kind === 'field' && !member.isStatic && !Object.getOwnPropertyDescriptor(target, key)?.get) return true;
    const before = !descriptor && Object.getOwnPropertyDescriptor(target, key);
    if (before && !this.#removed.has(member.slot)) this.#removed.set(member.slot, before);
    const merged =
      member.kind === 'get' || member.kind === 'set' ? withHalf(target, key, member.kind, descriptor) : descriptor;
    return transaction.define(target, key, merged && { ...merged, enumerable: false });
  }

  #isNativePrivate({ key }: Member): boolean {
    return 'signature' in key && this.shape.ownerOf(key.signature) === this.slot.id;
  }

  #privateAccess({ key }: Member): FieldAccess {
    const [name] = (key as { signature: string }).signature.split(' ');
    return uncached(() => this.opener(`({read:(o)=>o.${name},write:(o,v)=>{o.${name}=v}})`)) as FieldAccess;
  }

  #keyOf({ key, slot }: Member): PropertyKey {
    if ('name' in key) return key.name;
    if ('signature' in key) return privateKey(this.slot, key.signature);
    if (!this.#keys.has(key.computed)) {
      const { version, definition } = slot.code;
      const setting = { ...this.#setting, host: definition.outer };
      const value = evaluateNode(setting, version, (definition.node as t.ClassMethod).key);
      this.#keys.set(key.computed, typeof value === 'symbol' ? value : String(value));
    }
    return this.#keys.get(key.computed)!;
  }
}
