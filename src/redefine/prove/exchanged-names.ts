// Variables and properties are matched by name. So where two exchange their names, each gets the other's data.
import { escaped } from '../../base/text';
import type { Version } from '../../live/slots';
import { referencesNamed } from '../../syntax/scopes';
import { never } from '../apply/causes';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { mutates } from '../compare/purity';

const wordsOf = ({ analysis }: Version): string[] => analysis.code.match(/\/\/.*|\/\*.*?\*\/|[#\w$]+|\S/g) ?? [];

const holdsData = ({ analysis }: Version, name: string): boolean =>
  analysis.code.includes(`this.${name}`) ||
  (analysis.scope.bindings?.has(name) === true && referencesNamed(analysis, name).some(mutates));

/** For an edit that only renames. */
export function checkExchangedNames({ notes }: Step, { previous, next }: Comparison): void {
  const [before, after] = [wordsOf(previous), wordsOf(next)];
  /** What has taken a word's place, if that is the same everywhere. */
  const successors = new Map<string, string>();
  for (const [index, word] of before.length === after.length ? before.entries() : [])
    successors.set(word, (successors.get(word) ?? after[index]) === after[index] ? after[index] : '');
  for (const [word, other] of successors) {
    if (word >= other || successors.get(other) !== word || ![word, other].some((name) => holdsData(previous, name)))
      continue;
    const { line } = next.positionOf(next.analysis.code.search(new RegExp(`(?<![\\w$])${escaped(word)}(?![\\w$])`)));
    const key = `exchanged ${word} ${other}`;
    // A second exchange undoes the first.
    if (!notes.lasting.delete(key))
      notes.stale(key, word, line, `it has exchanged its name with \`${other}\`, but not its data`, never);
  }
}
