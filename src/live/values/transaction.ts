import type { Task } from '../../base/task';
import { reorder } from '../classes/added-fields';
import { AddedCell, type Cell, UNSET } from './cells';

/** The changes of one swap, each with the way back. */
export class Transaction {
  readonly #steps: { apply(): void; undo(): void }[] = [];

  #isUndone = false;
  /** The properties that are gone. */
  readonly deletions: { target: object; key: PropertyKey; descriptor: PropertyDescriptor }[] = [];

  /** The initialisers with side effects that have run. No rollback takes those back. */
  readonly effects: string[] = [];

  do(apply: () => void, undo: () => void): void {
    apply();
    this.#steps.push({ apply, undo });
  }

  /** For our own state. */
  assign<T extends object>(target: T, values: Partial<T>): void {
    const before = Object.fromEntries(Object.keys(values).map((key) => [key, target[key as keyof T]]));
    this.do(
      () => Object.assign(target, values),
      () => Object.assign(target, before),
    );
  }

  /** Defines a property of the program's or, without a descriptor, deletes it. Tells whether the object let it. */
  define(target: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): boolean {
    const put = (to: PropertyDescriptor | undefined): boolean =>
      to ? Reflect.defineProperty(target, key, to) : Reflect.deleteProperty(target, key);
    const before = Reflect.getOwnPropertyDescriptor(target, key);
    const keys = before && !descriptor ? Reflect.ownKeys(target) : [];
    if (!put(descriptor)) return false;
    if (before && !descriptor) this.deletions.push({ target, key, descriptor: before });
    const undo = (): void => {
      put(before);
      reorder(target, keys.slice(keys.indexOf(key as string) + 1));
    };
    this.#steps.push({ apply: () => put(descriptor), undo });
    return true;
  }

  /** Tells whether the variable let it: one that is still in its dead zone, or truly constant, does not. */
  set(cell: Cell, value: unknown): boolean {
    // Old code cannot see a new variable, so there is nothing to take back.
    if (cell instanceof AddedCell && cell.content === UNSET) {
      cell.set(value);
      return true;
    }
    try {
      const before = cell.get();
      this.do(
        () => cell.set(value),
        () => cell.set(before),
      );
      return true;
    } catch {
      return false;
    }
  }

  rollback(): void {
    for (const step of this.#steps.toReversed()) step.undo();
  }

  /** Looks at the program as it was before the swap. */
  undone<T>(look: () => T): T {
    if (this.#isUndone) return look();
    this.rollback();
    this.#isUndone = true;
    try {
      return look();
    } finally {
      this.#isUndone = false;
      for (const { apply } of this.#steps) apply();
    }
  }

  /** Runs a task. While it waits the program runs on, and must not see half a swap; so all is undone for that time. */
  *around<T>(task: Task<T>): Task<T> {
    let step = task.next();
    while (!step.done) {
      this.rollback();
      let resume: () => IteratorResult<PromiseLike<unknown>, T>;
      try {
        const value = yield step.value;
        resume = () => task.next(value);
      } catch (error) {
        resume = () => task.throw(error);
      }
      for (const { apply } of this.#steps) apply();
      step = resume();
    }
    return step.value;
  }
}
