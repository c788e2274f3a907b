import type * as t from '@babel/types';
import type { Task } from '../../base/task';
import { dataProperty } from '../../live/classes/added-fields';
import { directReferences } from '../../live/evaluate-node';
import type { PropertyEntry } from '../compare/top-level-entries';
import { CHANGED_BY_PROGRAM, type LoadedData } from '../prove/data';
import { never } from './causes';
import { keyOf, type Ran, ranOf } from './history';
import type { Reads } from './reads';
import type { Step } from './step';
import { CANNOT_BE_SET, putInOrder, putProperty, type Values } from './values';

type Table = Map<string, Ran>;

/** What the top level does with any entry. */
export interface Settler {
  settle(part: PropertyEntry, table: Table): Task<void>;
  run(part: PropertyEntry): Task<boolean>;
  removeMissing(parts: PropertyEntry[], table: Table): void;
}

const enumerableKeys = (source: object): PropertyKey[] =>
  Reflect.ownKeys(source).filter((key) => Object.getOwnPropertyDescriptor(source, key)?.enumerable);

/** Updates one object literal property by property. Its spreads and computed keys decide which part gives which key. */
export class Literal {
  /** In the literal's order, each with the last part that gives it. */
  readonly #givers = new Map<PropertyKey, PropertyEntry>();
  readonly #sources = new Map<PropertyEntry, object>();
  /** Keys that another part may have given before. */
  readonly #unsettled = new Set<PropertyKey>();
  /** Parts whose keys cannot be worked out without a side effect. */
  readonly #opaque = new Set<PropertyEntry>();
  /** Whether keys that nobody has listed may have lost their part. */
  #mayHaveLost = false;

  constructor(
    private readonly step: Step,
    private readonly tools: Settler & { reads: Reads; values: Values; data: LoadedData },
    private readonly path: string[],
    private readonly parts: PropertyEntry[],
    /** The parts as they have run. It is brought up to date. */
    private readonly table: Table,
  ) {}

  *update(): Task<void> {
    const { step, tools, parts, table } = this;
    const { values } = tools;
    const oldOrder = [...table.keys()];
    const order = parts.map((part) => keyOf(step.module.version, part));
    const isRearranged = `${oldOrder}` !== `${order}`;
    const hasOpenKeys = [...parts, ...table.values()].some(({ openKey }) => openKey);
    const containers = hasOpenKeys || isRearranged ? values.containers([...this.path, '']) : undefined;
    const object = containers?.pop()?.[0];

    if (object && hasOpenKeys) yield* this.#resolveKeys(isRearranged ? oldOrder : undefined);
    else for (const part of parts) this.#givers.set(part.path.at(-1)!, part);
    tools.removeMissing(parts, table);
    for (const [index, part] of parts.entries()) {
      const key = values.keyAt(part.path.at(-1)!);
      const source = this.#sources.get(part);
      if (this.#opaque.has(part) || (part.openKey && !object)) continue;
      if (source) this.#spread(part, source, [...containers!], object!);
      else if (part.half || this.#givers.get(key) === part) {
        if (this.#unsettled.has(key) && table.has(order[index])) yield* this.#uncover(part);
        yield* tools.settle(part, table);
        continue;
      }
      table.set(order[index], ranOf(step.module.version, part));
    }
    if (isRearranged) {
      for (const key of order) {
        const ran = table.get(key);
        if (ran && table.delete(key)) table.set(key, ran);
      }
    }
    if (!object) return;

    const lost = this.#mayHaveLost && !this.#opaque.size ? enumerableKeys(object) : this.#unsettled;
    for (const key of lost)
      if (!this.#givers.has(key) && Object.hasOwn(object, key) && this.#isAsLoaded(key, parts[0]))
        putProperty(step.transaction, step.changes, [...containers!, [object, key]], undefined);
    if ((isRearranged || this.#unsettled.size) && !this.#opaque.size)
      putInOrder(step.transaction, step.changes, containers!, object, [...this.#givers.keys()]);
  }

  /** Reports a key that cannot be set or deleted without a loss. `isMissing`: the program may have deleted it. */
  #isAsLoaded(key: PropertyKey, part: PropertyEntry | undefined, isMissing = false): boolean {
    const { module, notes } = this.step;
    const path = [...this.path, String(key)];
    const { data } = this.tools;
    if (data.isExpendable(path, key) && !(isMissing && !data.has(path, key))) return true;
    notes.stale(`data ${path}`, path.join('.'), part ? ranOf(module.version, part).line : 1, CHANGED_BY_PROGRAM, never);
    return false;
  }

  /** Another part may have given its key so far. */
  *#uncover(part: PropertyEntry): Task<void> {
    const { module, notes } = this.step;
    const { reads, values } = this.tools;
    const reason = 'a spread may have overridden it, and its initialiser does not run again';
    if (!this.#isAsLoaded(values.keyAt(part.path.at(-1)!), part)) return;
    if (reads.isPure(part.value)) yield* this.tools.run(part);
    else notes.stale(`covered ${part.label}`, part.label, ranOf(module.version, part).line, reason, never);
  }

  /** `oldOrder` is given if parts have come, gone or moved. */
  *#resolveKeys(oldOrder: string[] | undefined): Task<void> {
    const { step, parts, table } = this;
    const { version } = step.module;
    const present = new Map(parts.map((part) => [keyOf(version, part), part]));
    /** The parts before a spread that has gone, which may have been under it. */
    const uncovered = new Set<PropertyEntry | undefined>();
    for (const [index, name] of oldOrder?.entries() ?? []) {
      const { openKey, property } = table.get(name)!;
      if (present.has(name)) continue;
      if (!openKey) this.#unsettled.add(property!.path.at(-1)!);
      else this.#mayHaveLost = table.delete(name);
      if (openKey === 'spread') for (const earlier of oldOrder!.slice(0, index)) uncovered.add(present.get(earlier));
    }

    for (const [name, part] of present) {
      const keys = part.openKey ? yield* this.#openKeys(part, table.get(name)) : [part.path.at(-1)!];
      for (const key of keys) {
        const rival = this.#givers.get(key);
        const wasLater = rival && oldOrder && oldOrder.indexOf(keyOf(version, rival)) > oldOrder.indexOf(name);
        if (wasLater || uncovered.has(part)) this.#unsettled.add(key);
        this.#givers.set(key, part);
      }
    }
    if (this.#opaque.size) this.#doubt();
  }

  /** The keys of a spread or a computed key, as they are now. */
  *#openKeys(part: PropertyEntry, ran: Ran | undefined): Task<PropertyKey[]> {
    const { module, changes, notes } = this.step;
    const { reads, values } = this.tools;
    const isSpread = part.openKey === 'spread';
    const node = isSpread ? part.value! : (part.node as t.ObjectProperty).key;
    const hit = reads.mayHit ? reads.firstHit(directReferences(module.version, node)) : undefined;
    if (!reads.isPure(node)) {
      const { line, fingerprint } = ranOf(module.version, part);
      const reason = 'it may have side effects, so it does not run again';
      if (ran?.fingerprint !== fingerprint) notes.differs(part.label, line, reason);
      else if (hit) notes.stale(`input ${part.label}`, part.label, line, reason, hit.causes);
      this.#opaque.add(part);
      return [];
    }
    const value = yield* values.valueOf(node);
    if (!isSpread) {
      const key = typeof value === 'symbol' ? value : String(value);
      values.computedKeys.set(part.path.at(-1)!, key);
      if (ran && hit) this.#mayHaveLost = Boolean(this.#unsettled.add(key));
      return [key];
    }
    const source = Object(value ?? {});
    const keys = enumerableKeys(source);
    const marks = changes.marksOn(source);
    this.#sources.set(part, source);
    if (
      ran?.fingerprint !== ranOf(module.version, part).fingerprint ||
      (hit && (!hit.isInside || !marks.size || marks.has(undefined)))
    ) {
      // What it held before is not known, so any part before it may have been under it.
      for (const key of [...(ran ? this.#givers.keys() : []), ...keys]) this.#unsettled.add(key);
      this.#mayHaveLost ||= ran !== undefined;
      notes.list(ran ? 'changed' : 'added', part.label, ranOf(module.version, part).line);
    } else for (const key of marks.keys()) this.#unsettled.add(key!);
    return keys;
  }

  #spread(part: PropertyEntry, source: object, containers: [object, PropertyKey][], object: object): void {
    const { transaction, changes, notes, module } = this.step;
    for (const [key, giver] of this.#givers) {
      if (giver !== part || !this.#unsettled.has(key)) continue;
      // A getter runs as part of the top level.
      const value = module.guards.tracker.during(() => Reflect.get(source, key));
      const inner = changes.within(value);
      if (inner) changes.markPath([...containers, [object, key], [value, Symbol()]], inner.causes, true);
      if (Object.is(Reflect.get(object, key), value) && Object.hasOwn(object, key)) continue;
      const wasGiven = this.table.has(keyOf(module.version, part)) && !changes.gainsOf(source).includes(String(key));
      const isMissing = wasGiven && !transaction.undone(() => Object.hasOwn(object, key));
      if (
        this.#isAsLoaded(key, part, isMissing) &&
        !putProperty(transaction, changes, [...containers, [object, key]], dataProperty(value))
      )
        notes.differs(part.label, ranOf(module.version, part).line, CANNOT_BE_SET);
    }
  }

  /** A part that comes before a spread whose keys are unknown may be under it. */
  #doubt(): void {
    const { notes, module } = this.step;
    const last = this.parts.findLastIndex((part) => this.#opaque.has(part));
    for (const part of this.parts.slice(0, last)) {
      const { fingerprint, line } = ranOf(module.version, part);
      if (this.table.get(keyOf(module.version, part))?.fingerprint === fingerprint || this.#opaque.has(part)) continue;
      notes.differs(part.label, line, `it cannot be told whether ${this.parts[last].label} overrides it`);
      this.#opaque.add(part);
    }
  }
}
