// Remembers what a function's calls have made, through the edits to its text.
import type { LiveModule } from '../../../live/live-module';
import type { Code, Slot } from '../../../live/slots';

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
