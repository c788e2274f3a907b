// A word or a number that the program stores and later compares, such as a state, must go on meaning the same.

import type * as t from '@babel/types';
import { LINE_BREAK } from '../../base/diagnostic';
import { isInstalled } from '../../base/installed';
import { lazy } from '../../base/lazy';
import { escaped } from '../../base/text';
import type { LiveModule } from '../../live/live-module';
import type { Code } from '../../live/slots';
import { type Body, JsonBody } from '../../module';
import { childNodes } from '../../syntax/parse';
import { nodesOf, partsOf } from '../../syntax/ranges';
import { textOf } from '../../transform/prepare';
import { cause, readsAgainAs } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { isProjectCode, projectTexts } from './evidence/effects';
import { Escapes } from './evidence/escapes';
import { madeSoFar } from './evidence/made';

type Tag = t.StringLiteral | t.NumericLiteral;

/** How often some texts compare with a pattern: with `===`, in a `case`, or as a key or an event. */
function comparisons(texts: string[], pattern: string): number {
  const comparison = new RegExp(
    `(?:[=!]=\\s*|\\bcase\\s*|\\.(?:get|has|emit)\\()${pattern}|${pattern}\\s*(?:[=!]=|\\]\\s*:)`,
    'g',
  );
  return texts.reduce((sum, text) => sum + (text.match(comparison)?.length ?? 0), 0);
}

const patternOf = ({ value }: Tag): string =>
  typeof value === 'string' ? `['"]${escaped(value)}['"]` : `(?<![\\w$.])${escaped(`${value}`)}(?![\\w$.])`;

/** How often a word is the key of a literal, in the texts that look something up under a computed key. */
function tableKeys(texts: string[], { value }: Tag): number {
  const key = new RegExp(`[{,]\\s*(?:async )?['"]?${escaped(`${value}`)}['"]?\\s*[:(]`, 'g');
  const looksUp = typeof value === 'string' && texts.some((text) => /\w\[[a-z]/.test(text));
  return looksUp ? texts.reduce((sum, text) => sum + (text.match(key)?.length ?? 0), 0) : 0;
}

const isWord = (texts: string[], tag: Tag): boolean => comparisons(texts, patternOf(tag)) + tableKeys(texts, tag) > 0;

/** A table may be a JSON module. That has its old text until the functions have been checked. */
const textsWithTables = (bodies: Body[]): string[] => [
  ...projectTexts(bodies),
  ...bodies.flatMap((body) => (body instanceof JsonBody && !isInstalled(body.record.url) ? body.text : [])),
];

/** Whether a swap takes a word out of its modules that they compared with, or had as a key. */
export function dropsWord({ edited, bodies }: Step): boolean {
  const [before, after] = [
    edited.map(({ previous }) => previous.analysis.code),
    edited.map(({ next }) => next.analysis.code),
  ];
  const wordsIn = (texts: string[]): Set<string> =>
    new Set([...texts.join().matchAll(/['"]([\w-]+)['"]/g)].map(([, word]) => word));
  const [kept, all] = [wordsIn(after), [...before, ...projectTexts(bodies())]];
  return [...wordsIn(before)].some((value) => !kept.has(value) && isWord(all, { value } as Tag));
}

/** For a variable, or a member of an enum. */
export const isCompared = (bodies: Body[], name: string): boolean =>
  name !== '' && comparisons(projectTexts(bodies), `(?<![\\w$.])(?:[\\w$]+\\.)*${escaped(name)}(?![\\w$.])`) > 0;

/** The literals that a function or field gives as a value, and not those that it computes or compares with. */
function literalsGivenBy({ definition }: Code): Tag[] {
  const users = nodesOf(definition).filter(({ type }) => !/^(?:Binary|Member)Expression$|^SwitchCase$/.test(type));
  return [...partsOf(definition), ...users.flatMap(childNodes)].filter((node): node is Tag =>
    /^(?:String|Numeric)Literal$/.test(node.type),
  );
}

/** The literals that an edit has taken out of a function. */
function droppedLiterals(old: Code, code: Code): Tag[] {
  const [before, after] = [literalsGivenBy(old), literalsGivenBy(code)];
  const count = (tags: Tag[], { value }: Tag): number => tags.filter((each) => each.value === value).length;
  return before.filter((tag) => count(before, tag) > count(after, tag));
}

/** TypeScript writes the member of an enum as its value, so the compiled line has that more often than the source's. */
function isInlined({ version }: Code, tag: Tag, source: string | undefined): boolean {
  const written = source?.split(LINE_BREAK)[version.positionOf(tag.start!).line - 1];
  if (written === undefined || !/\w\.\w/.test(written)) return false;
  const { code } = version.analysis;
  const compiled = code.slice(code.lastIndexOf('\n', tag.start!) + 1).split('\n', 1)[0];
  const count = (line: string): number => line.match(new RegExp(patternOf(tag), 'g'))?.length ?? 0;
  // Decorators move code to other lines, which adds no value to the whole. The text of a `const enum` is erased.
  return count(compiled) > count(written) && (count(code) > count(source!) || /\bconst enum\b/.test(source!));
}

const valuesGivenBy = (code: Code): Set<string> => new Set(literalsGivenBy(code).map(patternOf));

/** Before the edit is applied. */
export function mayDropTag(
  { instrumented: { original }, content }: LiveModule,
  old: Code,
  code: Code,
  bodies: Body[],
): boolean {
  const source = lazy(() => original.compilerOptions && textOf({ ...original, content }));
  return droppedLiterals(old, code).some(
    (tag) => isInlined(old, tag, source()) || isWord(textsWithTables(bodies), tag),
  );
}

/** For a function whose code has changed. */
export function checkTags({ module, notes, edited, bodies }: Step, old: Code, code: Code): void {
  const slot = code.version.slots[code.definition.index];
  if (!isProjectCode(module.body) || !(module.isInFirstText(slot) ? module.hasRun(slot) : slot.hasRun)) return;
  const given = madeSoFar(module, old, valuesGivenBy);
  const before = edited.map(({ previous }) => previous.analysis.code);
  const after = edited.map(({ next }) => next.analysis.code);
  // Everything is compared with 0 or 1 somewhere, so a number counts only where a comparison has changed with it.
  const isTag = (tag: Tag): boolean =>
    isInlined(old, tag, notes.oldSource) ||
    (typeof tag.value === 'string'
      ? isWord([...before, ...textsWithTables(bodies())], tag)
      : comparisons(before, patternOf(tag)) > comparisons(after, patternOf(tag)));
  // A table's own functions are called under computed keys, so it cannot be followed where their results go.
  const isKeyGone = (tag: Tag): boolean => tableKeys(before, tag) > tableKeys(after, tag);
  const stored = droppedLiterals(old, code).find(
    (tag) => given.has(patternOf(tag)) && isTag(tag) && new Escapes(bodies(), isKeyGone(tag)).from(old.version, tag),
  );
  if (!stored) return;
  const reason = `it may have stored ${JSON.stringify(stored.value)}, or something under it, and the new text does not mean the same by it`;
  notes.stale(`tag ${slot.id}`, ...nameAndLine(code), reason, cause(slot, readsAgainAs(old)));
}
