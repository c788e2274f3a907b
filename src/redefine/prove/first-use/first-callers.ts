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
import { type Caller, callersIn, callersOf, callsIn, modulesCalling } from '../evidence/callers';
import { isProjectCode, usesPackages } from '../evidence/effects';
import { unmarkedFirstUses } from './first-uses';
import { classKeptByPackage } from './kept-instances';

const PRODUCES = /^_?(?:get|load|read|resolve|fetch|create|make|build|compile|lookup|provide)/;

/** What of a package's may call it: the function that start-up has handed it or its object to, or its superclass. */
function takerOfCallback({ module, version, definition }: Caller, bodies: Body[]): string | undefined {
  const { analysis, slots } = version;
  const { parent, node, ancestors, kind } = definition;
  if (!parent) return undefined;
  const member = isFieldValue(definition) ? parent : definition;
  if (!isMember(member))
    return module.ranAtLoad(slots[parent.index]) ? takerOf(analysis, node, ancestors, true) : undefined;
  const { superClass } = member.parent!.node as t.Class;
  const key = version.keyOf(definition);
  if (kind === 'field' || !PRODUCES.test(key)) return undefined;
  const others = bodies.filter((body) => body !== module.body);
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

/** Whether it may have made its call on first use only, where no mark tells. */
function isInFirstUse({ module, call, ...code }: Caller): boolean {
  return call !== undefined && unmarkedFirstUses(module, code).some(({ nodes }) => isInAny(nodes, call));
}

/** Why what this code made may be kept, though it did not run in start-up. `%` stands for what has changed since. */
export function whyCallerKeeps(module: LiveModule, code: Code, bodies: Body[]): string | undefined {
  const hasPackages = usesPackages(bodies);
  if (!hasPackages && !isProjectCode(module.body)) return undefined;
  for (const caller of callersOf({ module, ...code }, bodies, hasPackages)) {
    const owner = hasPackages && classKeptByPackage(caller, bodies);
    if (owner) return `a package may keep an instance of ${owner} that it made with the old %`;
    if (!isProjectCode(module.body)) continue;
    const taker = (hasPackages && takerOfCallback(caller, bodies)) || (isInFirstUse(caller) && labelOf(caller));
    if (taker) return `\`${taker}\` may have called it on first use only, and kept what it made with the old %`;
  }
  return undefined;
}
