// Finds who may call a function. Only the name tells, so any function or method of that name counts.
import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { LiveModule } from '../../../live/live-module';
import type { Version } from '../../../live/slots';
import type { Body } from '../../../module';
import { ancestorsOf } from '../../../syntax/ranges';
import type { Definition } from '../../../syntax/scopes';
import { isProjectCode, newestTextOf } from './effects';

/** Compiled TypeScript calls an import as `(0, module.name)(`. An array calls what it is handed, as in `.map(name)`. */
const callOf = (name: string): RegExp =>
  new RegExp(
    `(?<![\\w$])${escaped(name)}\\)?\\(|\\.(?:map|flatMap|filter|forEach)\\((?:\\w+\\.)?${escaped(name)}\\)`,
    'g',
  );

/** The function or field that a place in a version's text belongs to. */
export const ownerAt = ({ analysis }: Version, offset: number): Definition | undefined =>
  analysis.definitions.findLast(({ start, end, kind }) => kind !== 'class' && start <= offset && offset < end);

/** With `new` too. */
export function callsIn({ analysis }: Version, name: string): t.Node[] {
  return [...analysis.code.matchAll(callOf(name))].flatMap(({ index, 0: { length } }) => {
    const [innermost] = ancestorsOf(analysis.program, { start: index, end: index + length });
    return 'callee' in innermost ? innermost : [];
  });
}

export const callersIn = (version: Version, name: string): Definition[] =>
  callsIn(version, name).flatMap(({ start }) => ownerAt(version, start!) ?? []);

/** Those of the project. The others are spared a parse. */
export const modulesCalling = (bodies: Body[], name: string): LiveModule[] =>
  bodies.flatMap((body) => (isProjectCode(body) && callOf(name).test(newestTextOf(body)) ? LiveModule.of(body) : []));
