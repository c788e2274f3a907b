// Some first uses show only when a swap asks, so their calls have no marks, and what they call is found by name.
import type * as t from '@babel/types';
import { isOfPackage, takerOf } from '../../../guards/first-use/keepers';
import { nameOf } from '../../../guards/first-use/nodes';
import { isFieldValue } from '../../../live/function-names';
import type { LiveModule } from '../../../live/live-module';
import type { Code } from '../../../live/slots';
import type { Body } from '../../../module';
import { ancestorsOf, isInAny } from '../../../syntax/ranges';
import { labelOf } from '../../apply/labels';
import { isMember } from '../../compare/match';
import { callersIn, callsIn, modulesCalling, ownerAt } from '../evidence/callers';
import { isProjectCode, usesPackages } from '../evidence/effects';
import { unmarkedFirstUses } from './first-uses';

const PRODUCES = /^_?(?:get|load|read|resolve|fetch|create|make|build|compile|lookup|provide)/;
const CALLERS_FOLLOWED = 40;

/** What of a package's may call it: the function that start-up has handed it or its object to, or its superclass. */
function takerOfCallback(module: LiveModule, { version, definition }: Code, others: Body[]): string | undefined {
  const { analysis, slots } = version;
  const { parent, node, ancestors, kind } = definition;
  if (!parent) return undefined;
  const member = isFieldValue(definition) ? parent : definition;
  if (!isMember(member))
    return module.ranAtLoad(slots[parent.index]) ? takerOf(analysis, node, ancestors, true) : undefined;
  const { superClass } = member.parent!.node as t.Class;
  const key = version.keyOf(definition);
  if (kind === 'field' || !PRODUCES.test(key)) return undefined;
  const isCalledByProject =
    callersIn(version, key).some((each) => each !== definition) || modulesCalling(others, key).length > 0;
  if (isCalledByProject) return undefined;
  if (superClass && isOfPackage(analysis, superClass)) return nameOf(superClass);
  const owner = version.keyOf(member.parent!);
  const versions = owner ? [version, ...modulesCalling(others, owner).map((each) => each.version)] : [];
  return versions
    .flatMap((its) =>
      callsIn(its, owner).map((made) => takerOf(its.analysis, made, ancestorsOf(its.analysis.program, made), true)),
    )
    .find(Boolean);
}

/** What may have run this code on first use only, directly or through the functions that call it. */
export function firstCallerOf(module: LiveModule, code: Code, bodies: Body[]): string | undefined {
  if (!isProjectCode(module.body)) return undefined;
  const hasPackages = usesPackages(bodies);
  const without = ({ body }: LiveModule): Body[] => bodies.filter((each) => each !== body);
  const pending: [LiveModule, Code][] = [[module, code]];
  const followed = new Set<string>(['']);
  for (const [holder, { version, definition }] of pending) {
    if (!holder.hasRun(version.slots[definition.index])) continue;
    const taker = hasPackages && takerOfCallback(holder, { version, definition }, without(holder));
    if (taker) return taker;
    const name = version.keyOf(definition);
    // The name of a method is too often that of another object's.
    const isFunction = name === version.nameOf(definition).own;
    if (followed.has(name) || !(isFunction || hasPackages) || followed.add(name).size > CALLERS_FOLLOWED) continue;
    for (const other of [module, ...modulesCalling(without(module), name)]) {
      const its = other === module ? code.version : other.version;
      for (const call of callsIn(its, name)) {
        const owner = ownerAt(its, call.start!);
        const caller = owner && { version: its, definition: owner };
        if (!caller || !other.hasRun(its.slots[owner.index])) continue;
        if (isFunction && unmarkedFirstUses(other, caller).some(({ nodes }) => isInAny(nodes, call)))
          return labelOf(caller);
        pending.push([other, caller]);
      }
    }
  }
  return undefined;
}
