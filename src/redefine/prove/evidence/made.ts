// Remembers what a function's calls have made, through the edits to its text.
import type { LiveModule } from '../../../live/live-module';
import type { Code, Slot } from '../../../live/slots';
import type { Definition } from '../../../syntax/scopes';
import type { Comparison } from '../../compare/compare';
import { textOf } from '../../compare/match';

const extracted = new WeakSet<Slot>();

/** A new function may hold code that has run where it stood before: in one that now calls it, and has become shorter. */
export function noteExtracted({ module, changed, next, predecessors }: Comparison, added: Definition[]): void {
  const shortened = [...(added.length ? changed : [])].flatMap((definition) => {
    const [old, text] = [predecessors[definition.index]!, textOf({ version: next, definition })];
    return hasMade(module, next.slots[definition.index]) && text.length < textOf(old).length ? text : [];
  });
  const called = new Set(shortened.join().match(/[#\w$]+(?=\)?\()/g));
  for (const definition of added) if (called.has(next.keyOf(definition))) extracted.add(next.slots[definition.index]);
}

/** Whether the program may hold something that a function's code has made. */
export const hasMade = (module: LiveModule, slot: Slot): boolean => module.hasRun(slot) || extracted.has(slot);

/** An undo may also take an extracted function away before it has ever run. */
export const orGoneUnused = (module: LiveModule, slot: Slot, isUndone: () => boolean) => (): boolean =>
  isUndone() || (extracted.has(slot) && !slot.hasRun && !module.version.slots.includes(slot));

const made = new WeakMap<Slot, Map<unknown, Set<string>>>();

/** What all the objects have that a function has made. A text that never ran, as before an undo, has made none. */
export function madeSoFar(module: LiveModule, old: Code, namesOf: (code: Code) => Set<string>): Set<string> {
  const slot = old.version.slots[old.definition.index];
  if (!made.has(slot)) made.set(slot, new Map());
  const earlier = made.get(slot)!.get(namesOf);
  const names = earlier && !slot.hasRun && module.isInFirstText(slot) ? earlier : namesOf(old);
  made.get(slot)!.set(namesOf, names);
  return names;
}

// It stands apart so that its closure holds no version alive.
export const lists = (slot: Slot, namesOf: (code: Code) => Set<string>, name: string, wanted: boolean) => (): boolean =>
  namesOf(slot.code).has(name) === wanted;
