// Decorators and static blocks do not run again. An edit that changes how they set a class up cannot be applied in part.
import type * as t from '@babel/types';
import type { Code } from '../../live/slots';
import { type Definition, referencesIn } from '../../syntax/scopes';
import type { Comparison } from './compare';

/** For the class through which the compiler sets the statics of a decorated one: the name of that one. */
export function ownerOfStatics({ kind, ancestors }: Definition): string | undefined {
  const { id } = (kind === 'class' ? (ancestors[1] ?? {}) : {}) as { id?: t.Identifier };
  return /^_statics_(.+)/.exec(id?.name ?? '')?.[1];
}

const variablesSetBy = ({ version, definition }: Code): unknown[] =>
  referencesIn(version.analysis, definition).flatMap(({ name, isWrite, scope }) =>
    isWrite && scope.owner === definition && scope.find(name) === version.analysis.scope
      ? [version.cells.get(name)]
      : [],
  );

/** Whether an old class gains or loses a decorator, or a decorated one its name or a static field. */
export function setsUpClassAnew({
  module,
  previous,
  next,
  changed,
  reshaped,
  removed,
  predecessors,
}: Comparison): boolean {
  const differs = (definition: Definition): boolean => {
    const old = predecessors[definition.index];
    const owner = ownerOfStatics(definition);
    if (!old) return owner !== undefined && previous.cells.has(owner);
    if (owner !== ownerOfStatics(old.definition) || (owner && reshaped.has(definition))) return true;
    if (definition.kind !== 'class' || !changed.has(definition)) return false;
    const [before, after] = [variablesSetBy(old), variablesSetBy({ version: next, definition })];
    return [...before, ...after].some((cell) => !before.includes(cell) || !after.includes(cell));
  };
  return (
    next.analysis.definitions.some(differs) ||
    removed.some(
      ({ version, definition }) => ownerOfStatics(definition) && module.isInFirstText(version.slots[definition.index]),
    )
  );
}
