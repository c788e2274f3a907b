// A member that a class or prototype gains must reach the instances that exist, and start-up must not have missed it.
import type * as t from '@babel/types';
import { evaluationsOf } from '../../live/classes/class-evaluations';
import type { Code } from '../../live/slots';
import { staticKey } from '../../syntax/parse';
import { constructorOf, type Definition } from '../../syntax/scopes';
import { cause, hasProperty, isPresent } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { isMember } from '../compare/match';
import { ancestryOf, propertiesBuiltBy } from './evidence/constructors';
import { mayHaveInstances } from './identity';
import { whyMemberMatters } from './member-uses';
import { onlyAssigned, propertiesKeptBy } from './objects';

/** For a member that a class has gained. */
export function checkNewMember(step: Step, { predecessors }: Comparison, code: Code): void {
  const { module, notes } = step;
  const { version, definition } = code;
  const parent = definition.parent!;
  const slot = version.slots[definition.index];
  const key = version.nameOf(definition).own.slice(version.nameOf(parent).own.length + 1);
  const isStatic = (definition.node as t.ClassMethod).static;
  if (!isMember(definition) || (isStatic && definition.kind === 'field')) return;
  const { index } = constructorOf(parent);
  const stale = (reason: string): void =>
    notes.stale(`new ${slot.id}`, ...nameAndLine(code), reason, cause(slot, isPresent(module, slot, false)));
  if (definition.kind === 'field' && predecessors[index] && module.hasRun(version.slots[index])) {
    const [old, kept] = [predecessors[index], propertiesKeptBy({ version, definition: constructorOf(parent) })];
    const lost = [...onlyAssigned(old)].find((name) => name !== key && !kept.has(name) && !/[.[]/.test(name));
    if (lost) stale(`instances that already exist may hold its value as \`${lost}\``);
  }
  if (key.startsWith('#')) return;
  const classes = evaluationsOf(version.slots[parent.index]).map(({ homeObject }) => homeObject);
  const isOwnProperty = (): boolean =>
    definition.kind === 'field'
      ? classes.some((each) => ancestryOf(Object.getPrototypeOf(each)).properties.has(key))
      : definition.kind !== 'set' &&
        propertiesBuiltBy(predecessors[index]!).has(key) &&
        !hasSetter(predecessors[index]!.definition.parent!, key);
  const isMade = !isStatic && predecessors[index] && module.hasRun(version.slots[index]);
  const inspector = isMade && classes.map((each) => ancestryOf(each).inspector).find(Boolean);
  if (inspector) stale(`\`${inspector}\` may have listed the members of its class for the instances made so far`);
  const isHidden = isMade && isOwnProperty();
  const reason =
    isHidden && mayHaveInstances(module, predecessors[index]!)
      ? 'instances that already exist have a property of this name, which hides it'
      : whyMemberMatters(step, {
          owner: version.nameOf(parent).own,
          key,
          isField: definition.kind === 'field',
          isNew: !classes.some((each) => key in (isStatic ? each : each.prototype)),
          wasInUse: isStatic || module.ranAtLoad(version.slots[index]),
        });
  if (reason) stale(reason);
}

/** A prototype's property is a member like those of a class. `before` is what it was. */
export function checkPrototypeMember(
  step: Step,
  path: string[],
  [object, key]: [object, PropertyKey],
  isNew: boolean,
  before: PropertyDescriptor | undefined,
  line: number,
): void {
  if (path.at(-2) !== 'prototype') return;
  const { module, notes } = step;
  const { version } = module;
  const owner = path.at(-3)!;
  const { analysis, slots } = version;
  const maker = analysis.definitions.find((each) => version.nameOf(each).own === owner);
  const wasInUse = !maker || module.ranAtLoad(slots[(maker.kind === 'class' ? constructorOf(maker) : maker).index]);
  const reason = whyMemberMatters(step, { owner, key: String(key), isField: false, isNew, wasInUse });
  if (reason) notes.stale(`member ${path}`, `${owner}.${String(key)}`, line, reason, hasProperty(object, key, before));
}

function hasSetter({ children }: Definition, name: string): boolean {
  return children.some(({ kind, node }) => kind === 'set' && staticKey((node as t.ClassMethod).key, false) === name);
}
