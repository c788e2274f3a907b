// A function object keeps what it has from the text that made it, whatever code its calls are diverted to.
import { isTransient } from '../../guards/lifetime';
import { evaluationsOf } from '../../live/classes/class-evaluations';
import type { ClosureGroup, Code, Slot } from '../../live/slots';
import type { Body } from '../../module';
import { type Definition, functionNode, uses } from '../../syntax/scopes';
import { cause, readsAgainAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { lengthOf } from '../compare/compare';
import { isMember } from '../compare/match';
import { isProjectCode } from './evidence/effects';
import { mayBeHeld } from './identity';
import { isInStartUp } from './member-uses';

const ASKS_KIND = /(?:Async|Generator)Function/;
const kindOf = (definition: Definition): string =>
  `${functionNode(definition)?.async} ${functionNode(definition)?.generator}`;

// These stand apart so that their closures hold no version alive.
const isAsyncAgain = (slot: Slot) => (): boolean => functionNode(slot.code.definition)?.async === true;
const hasKind = (slot: Slot, kind: string) => (): boolean => kindOf(slot.code.definition) === kind;
const hasLength = (slot: Slot, length: number) => (): boolean => lengthOf(slot.code.definition) === length;
const restStart = (definition: Definition): number =>
  functionNode(definition)?.params.findIndex(({ type }) => type === 'RestElement') ?? -1;
const countsArguments = ({ version, definition }: Code, named: number): boolean =>
  (restStart(definition) >= 0 && restStart(definition) < named) ||
  (definition.kind !== 'arrow' && uses(version.analysis, definition, 'arguments'));
const namesArguments = (slot: Slot, named: number) => (): boolean => !countsArguments(slot.code, named);

/** `isNamed`: the top level holds the function by a name, so that a swap can set its `length`. */
export function checkFunctionObjects(step: Step, old: Code, code: Code, isNamed: boolean): void {
  const { module, notes } = step;
  const { version, definition } = code;
  const { kind, parent } = definition;
  const slot = version.slots[definition.index];
  const stale = (topic: string, reason: string, isUndone = readsAgainAs(old)): void =>
    notes.stale(`${topic} ${slot.id}`, ...nameAndLine(code), reason, cause(slot, isUndone));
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
  if (
    mayExist &&
    definition.inner.isStrict &&
    !old.definition.inner.isStrict &&
    uses(version.analysis, definition, 'this')
  )
    stale('strict', 'a sloppy function that already exists goes on getting an object as `this`');
  if (typeof guard === 'string' && kind !== 'field' && mayExist && !isTransient(version.analysis, definition))
    stale('unguarded', `it has no guard, since ${guard}`);

  const node = functionNode(definition);
  const staysAsync = (group: ClosureGroup): boolean =>
    group.capabilities.isAsync && !group.capabilities.isGenerator && module.mayHaveClosures(group);
  if (node && !node.async && !node.generator && [...slot.groups.values()].some(staysAsync)) {
    const reason = 'an async function that already exists runs the new code, but goes on returning a promise';
    stale('async', reason, isAsyncAgain(slot));
  }
  const isHeld = (): boolean => (parent ? mayBeHeld(step, old) : true);
  const asksKind = (body: Body): boolean => isProjectCode(body) && ASKS_KIND.test(body.instrumented?.code ?? '');
  if (
    kindOf(old.definition) !== kindOf(definition) &&
    (isMember(definition) || isHeld()) &&
    (step.bodies().some(asksKind) || isInStartUp(step, /\.constructor\.name\b/))
  )
    stale(
      'kind',
      'the program asks whether functions are async or generators, and one that already exists gives its old answer',
      hasKind(slot, kindOf(old.definition)),
    );
  const length = lengthOf(old.definition);
  if (length !== lengthOf(definition) && !isNamed && isHeld())
    stale(
      'length',
      'a function that already exists keeps its `length`, by which its caller may tell what to pass',
      hasLength(slot, length),
    );
  const count =
    restStart(old.definition) < 0 ? (functionNode(old.definition)?.params.length ?? 0) : restStart(old.definition);
  if (old.definition.kind === 'arrow' && count > 0 && countsArguments(code, count) && isHeld())
    stale(
      'arguments',
      'an arrow that already exists cannot tell a last argument that is `undefined` from none',
      namesArguments(slot, count),
    );
}
