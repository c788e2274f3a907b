// What the program has stored stays under its old key and in its old form, where new code would not find it.
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { isMember, keyOf, nameOf } from '../../guards/first-use/nodes';
import { areAlike } from '../../live/fingerprint';
import type { Code } from '../../live/slots';
import type { Body } from '../../module';
import { nodesOf } from '../../syntax/ranges';
import { referencesIn } from '../../syntax/scopes';
import { cause, readsAgainAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { chainOf, writtenName } from '../compare/variable-uses';
import { projectTexts } from './evidence/effects';

/** One place in a function that puts something into a collection outside it. */
interface Store {
  /** The name of the collection. */
  place: string;
  key: t.Node | undefined;
  /** Of the value: a kind of literal, `other`, or nothing where the text does not tell. */
  form: string;
}

function storesIn({ version, definition }: Code): Store[] {
  const declarators = nodesOf(definition).filter((node) => node.type === 'VariableDeclarator');
  const given = (node: t.Node): t.Node =>
    (node.type === 'Identifier' && declarators.find(({ id }) => nameOf(id) === node.name)?.init) || node;
  return referencesIn(version.analysis, definition).flatMap((use) => {
    const isOuter = use.name === 'this' || use.scope.find(use.name)?.owner !== definition;
    if (use.scope.owner !== definition || !isOuter || !isMember(use.parent)) return [];
    const { keys, whole, user } = chainOf(use);
    const isCall = user.type === 'CallExpression' && user.callee === whole;
    const isEntry = user.type === 'AssignmentExpression' && user.left === whole && isMember(whole) && !keyOf(whole);
    if (!isEntry && !(isCall && /^(?:set|push|unshift|add)$/.test(keyOf(whole)) && user.arguments.length)) return [];
    const parts = isEntry ? [whole.property, user.right] : (user as t.CallExpression).arguments;
    const [key, value] = isEntry || keyOf(whole) === 'set' ? parts : [undefined, parts[0]];
    const { type } = given(value ?? user);
    return {
      place: keys.at(-2) || writtenName(use),
      key: key && given(key),
      form: /^(?:Object|Array)Expression$/.test(type)
        ? type
        : /Call|New|Await|Conditional|Logical/.test(type)
          ? ''
          : 'other',
    };
  });
}

/** Whether the project both stores and looks up entries under what a function of this name returns. */
function givesKeys(bodies: Body[], name: string): boolean {
  const texts = projectTexts(bodies).filter((text) => name !== '' && text.includes(name));
  const call = `(?:\\(0, )?(?:[\\w$]+\\.)*${escaped(name)}\\)?\\(`;
  const isKey = (methods: string, after: string): boolean => {
    const asked = `\\.(?:${methods})\\(`;
    const use = new RegExp(
      `${asked}${call}|\\w\\[${call}[^\\]]*\\]${after}|(?<![\\w$])([\\w$]+)\\s*=\\s*${call}[^]{0,400}?${asked}\\1[,)]`,
    );
    return texts.some((text) => use.test(text));
  };
  return isKey('set', '\\s*=[^=]') && isKey('get|has', '(?!\\s*=[^=])');
}

/** Why what a function has stored, or has given the keys of, no longer fits its code. */
export function whyStoredDiffers(old: Code, code: Code, bodies: Body[]): string | undefined {
  if (givesKeys(bodies, old.version.keyOf(old.definition)))
    return 'the program may hold data under the keys that it gave';
  const after = storesIn(code);
  for (const { place, key, form } of storesIn(old)) {
    const now = after.filter((store) => store.place === place);
    if (now.length && now.every((store) => !areAlike(old.version, key, code.version, store.key)))
      return `\`${place}\` holds what it stored under the old keys`;
    if (now.length && form.endsWith('Expression') && now.every((store) => store.form && store.form !== form))
      return `\`${place}\` holds what it stored in the old form`;
  }
  return undefined;
}

/** For a function whose code has changed. */
export function checkStores({ module, notes, bodies }: Step, old: Code, code: Code): void {
  const slot = code.version.slots[code.definition.index];
  const hasOldData = notes.lasting.has(`stored ${slot.id}`) ? slot.hasRun : module.hasRun(slot);
  const reason = hasOldData && whyStoredDiffers(old, code, bodies());
  if (reason) notes.stale(`stored ${slot.id}`, ...nameAndLine(code), reason, cause(slot, readsAgainAs(old)));
}
