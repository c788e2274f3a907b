/** A list that keeps nothing alive. */
export class WeakList<T extends object> {
  #references: WeakRef<T>[] = [];
  #sweepAt = 16;

  add(item: T): void {
    if (this.#references.push(new WeakRef(item)) < this.#sweepAt) return;
    this.#references = this.#references.filter((reference) => reference.deref());
    this.#sweepAt = Math.max(16, this.#references.length * 2);
  }

  alive(): T[] {
    return this.#references.flatMap((reference) => reference.deref() ?? []);
  }
}
