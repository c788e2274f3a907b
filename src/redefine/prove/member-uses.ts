// Tells from the text of start-up code whether it may have used, missed or listed a member of a class.
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { firstUsesIn } from '../../guards/first-use/find';
import { memberPath } from '../../live/function-names';
import { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import { type EsmBody, valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import type { Definition, Reference } from '../../syntax/scopes';
import type { Step } from '../apply/step';
import { isStaticField } from '../compare/match';
import { ownerAt } from './evidence/callers';
import { isProjectCode } from './evidence/effects';

const CONVERSIONS = /^(?:toString|valueOf|toJSON|\[Symbol\.toPrimitive\])$/;

function converts({ node, parent }: Reference): boolean {
  if (parent.type === 'TemplateLiteral' || parent.type === 'BinaryExpression') return true;
  const isArgument = parent.type === 'CallExpression' && parent.callee !== node;
  return isArgument && /^(?:String|Number|JSON)\b/.test(`${memberPath(parent.callee)}`);
}

function hasRunInStartUp(module: LiveModule, version: Version, offset: number): boolean {
  const owner = ownerAt(version, offset);
  if (!owner || module.ranAtLoad(version.slots[owner.index]) || isStaticField(owner)) return true;
  const holds = ({ start, end }: t.Node): boolean => start! <= offset && offset < end!;
  const isOwnCode = isProjectCode(module.body) && module.hasRun(version.slots[owner.index]);
  return (
    isOwnCode && firstUsesIn(version.analysis, owner).some(({ nodes, kind }) => kind !== 'package' && nodes.some(holds))
  );
}

type Program = Pick<Step, 'module' | 'bodies'> & { comparison: { previous: Version } | undefined };

/** Whether `isIn` holds for the edited module as it was, or for another instrumented one whose text has `clue`. */
function inAnyModule(
  { module, comparison, bodies }: Program,
  clue: RegExp,
  isIn: (module: LiveModule, version: Version) => boolean,
): boolean {
  if (isIn(module, comparison?.previous ?? module.version)) return true;
  const others = bodies().filter(
    (body) => body !== module.body && body.instrumented?.guards.opener && clue.test(body.instrumented.code),
  );
  return others.some((body) => isIn(LiveModule.of(body), LiveModule.of(body).version));
}

const matches =
  (pattern: RegExp) =>
  (module: LiveModule, version: Version): boolean =>
    [...version.analysis.code.matchAll(new RegExp(pattern, 'g'))].some(({ index }) =>
      hasRunInStartUp(module, version, index),
    );

/** Whether the text of start-up code, in any instrumented module, has something like this. */
export const isInStartUp = (program: Program, pattern: RegExp): boolean =>
  inAnyModule(program, pattern, matches(pattern));

function namesAtLoad(module: LiveModule, version: Version, key: string, mayBeMissing: boolean): boolean {
  const { analysis, slots } = version;
  const { definitions, references } = analysis;
  const atLoad = (offset: number): boolean => hasRunInStartUp(module, version, offset);
  if (CONVERSIONS.test(key) && references.some((use) => converts(use) && atLoad(use.node.start!))) return true;
  const isNamesake = (each: Definition): boolean =>
    module.ranAtLoad(slots[each.index]) && version.nameOf(each).own.endsWith(`.${key}`);
  if (!mayBeMissing && definitions.some(isNamesake)) return true;
  const isAnnounced = references.some(({ parent, grandparent }) => {
    const user = parent.type === 'MemberExpression' ? grandparent : parent;
    const parts = user?.type === 'VariableDeclarator' && user.id.type === 'ObjectPattern' ? user.id.properties : [];
    return (
      grandparent &&
      parts.some((part) => 'key' in part && staticKey(part.key, part.computed) === key && atLoad(part.start!))
    );
  });
  // A call of what is missing would have thrown, so it meant something else of that name. Nor is a write a use, or
  // the name that a compiler gives to a decorator. Any other string may become a key.
  const use = `\\.${escaped(key)}(?![\\w$]|\\s*=[^=]${mayBeMissing ? '|\\s*\\(' : ''})|(['"])${escaped(key)}\\1(?!, (?:null|void 0)\\))`;
  return isAnnounced || matches(new RegExp(use))(module, version);
}

/** Whether start-up may have read a property of this name, which was there or `isMissing`. */
export function isUsedAtLoad(step: Step, key: string, isMissing: boolean): boolean {
  return inAnyModule(step, new RegExp(escaped(key)), (module, version) => namesAtLoad(module, version, key, isMissing));
}

/** Whether a property that an edit added may have been read by code which a swap has run or added to a top level. */
export function isUsedSinceLoad(step: Step, key: string): boolean {
  const use = new RegExp(`\\.${escaped(key)}(?![\\w$])`, 'g');
  const readsIn = (module: LiveModule, version: Version): boolean =>
    [...version.analysis.code.matchAll(use)].some(({ index }) => {
      const owner = ownerAt(version, index);
      return owner ? version.slots[owner.index].startUpCalls > 0 : module.instrumented.code.search(use) < 0;
    });
  const others = step.bodies().flatMap((body) => (body === step.module.body ? [] : (LiveModule.existing(body) ?? [])));
  return readsIn(step.module, step.comparison!.previous) || others.some((module) => readsIn(module, module.version));
}

/** Whether start-up may have put something else in the place of a class's method, as a mixin does. */
export function isOverwritten(step: Step, owner: string, key: string): boolean {
  const [object, name] = [`\\b${escaped(owner)}(?:\\.prototype)?`, escaped(key)];
  return (
    isInStartUp(step, new RegExp(`${object}\\.${name}\\s*=[^=]`)) ||
    (isInStartUp(step, new RegExp(`assign\\(${object},`)) &&
      step
        .bodies()
        .reduce(
          (sum, body) => sum + (body.instrumented?.code.split(new RegExp(`[{,;}\\s]${name}\\s*[(:]`)).length ?? 1) - 1,
          0,
        ) > 1)
  );
}

/** Frameworks look for hooks such as `onModuleInit`. Which of a package's code has run is not known. */
function isSoughtByPackage({ bodies }: Step, key: string): boolean {
  // The package may have come from another loader, whose texts are not at hand.
  if (/^(?:on|before|after)\w*(?:Init|Bootstrap|Start|Ready|Activation)$/.test(key)) return true;
  // Some package tests something for each everyday word, such as `value` or `count`.
  if (!/[A-Z]|^(?:init|start|stop|setup|configure|register|dispose|destroy|then)$/.test(key)) return false;
  const member = `[\\w$.]+\\??\\.${escaped(key)}(?![\\w$])`;
  const test = new RegExp(`typeof ${member}|isFunction\\)?\\(${member}\\)`);
  return bodies().some(
    (body) =>
      !body.instrumented &&
      'compiled' in body &&
      (body as EsmBody).compiled.code.includes(key) &&
      test.test((body as EsmBody).compiled.code),
  );
}

export interface MemberChange {
  /** The name of the class or constructor. */
  owner: string;
  key: string;
  isField: boolean;
  /** Whether objects of the class had nothing under this key. */
  isNew: boolean;
  /** Whether start-up has had an object that it is a member of. */
  wasInUse: boolean;
}

/** Why start-up would have gone otherwise with a member that a class has gained or lost, if it may have. */
export function whyMemberMatters(
  step: Step,
  { owner, key, isField, isNew, wasInUse }: MemberChange,
): string | undefined {
  if (wasInUse && (isUsedAtLoad(step, key, isNew) || (isNew && isSoughtByPackage(step, key))))
    return isNew ? 'the top level looked for it before it was there' : 'the top level has used what it now overrides';
  return whyListingMatters(step, { owner, isField, wasInUse });
}

const LISTED = /(?:getOwnProperty(?:Names|Descriptors)|ownKeys|keys|entries)\(([\w$]+)\.prototype\)/g;

/** Whether start-up has listed the prototype of a class that it knew by another name, or that it was handed. */
function isListedAsOther(step: Step, owner: string): boolean {
  return inAnyModule(step, new RegExp(LISTED.source), (module, version) =>
    [...version.analysis.code.matchAll(LISTED)].some(({ index, 1: name }) => {
      const cell = version.cells.get(name);
      const mayBeIt = cell ? valueOrUndefined(() => (cell.get() as Function).name) === owner : !(name in globalThis);
      return mayBeIt && isProjectCode(module.body) && hasRunInStartUp(module, version, index);
    }),
  );
}

export function whyListingMatters(
  step: Step,
  { owner, isField, wasInUse }: Omit<MemberChange, 'key' | 'isNew'>,
): string | undefined {
  const name = escaped(owner);
  const lists = isField
    ? wasInUse &&
      isInStartUp(
        step,
        /(?:\.\.\.|(?:keys|entries|values|stringify|structuredClone)\(|assign\([^()]*, *| in )(?:this\b(?!\.)|new [A-Z])/,
      )
    : isInStartUp(
        step,
        new RegExp(
          `(?<!create\\(|assign\\(|decorate\\([^;]*|setPrototypeOf\\([^;]*)\\b${name}\\.prototype(?!\\s*(?:[.[=]|,\\s*['"]))`,
        ),
      ) ||
      isListedAsOther(step, owner) ||
      (isInStartUp(step, /getOwnProperty(?:Names|Descriptors)|ownKeys|(?<![.\w])\w*[bB]ind\w*\(this\b/) &&
        (wasInUse || isInStartUp(step, new RegExp(`[[(,]\\s*${name}\\s*[\\]),]`))));
  return lists ? 'the top level has listed the members of its class' : undefined;
}
