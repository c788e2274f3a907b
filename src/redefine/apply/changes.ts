import type * as t from '@babel/types';
import type { Slot } from '../../live/slots';
import type { Cell } from '../../live/values/cells';
import { contentsOf } from '../../live/values/contents';
import { ownTable } from '../../live/values/own-tables';
import { type Getter, valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import { addCauses, allOf, type Causes, hasProperty } from './causes';

const DEPTH_SEARCHED = 4;

export interface Hit {
  causes: Causes;
  /** The same object is meant as before, and only its properties differ. */
  isInside: boolean;
  /** The object is a namespace that could not follow, so another has taken its place. */
  isReplaced?: boolean;
}

/** One hit with the causes of all. It means another value if any of them does. */
export function merged<T extends Hit>(found: (T | undefined)[]): T | undefined {
  const hits = found.filter((hit) => hit !== undefined);
  if (hits.length < 2) return hits[0];
  const isReplaced = hits.some((hit) => hit.isReplaced);
  return {
    ...(hits.find(({ isInside }) => !isInside) ?? hits[0]),
    isReplaced,
    causes: allOf(hits.map(({ causes }) => causes)),
  };
}

const outright = (hit: Hit | undefined): Hit | undefined => hit && { ...hit, isInside: false };

/** The values that one swap has changed so far. Whatever a top level computed from them is out of date. */
export class Changes {
  readonly cells = new Map<Cell, Causes>();
  /** The same for what importers hold. */
  readonly getters = new Map<Getter, Causes>();
  /** And for importers that Node has linked, which can only be told by name and value. */
  readonly exported: { name: string; value: unknown; causes: Causes }[] = [];
  /** CommonJS modules whose `exports` is another value. */
  readonly modules = new Map<object, Causes>();
  /** The functions of a module have their own way to its other exports, and need no `this`. */
  readonly exportObjects = new Set<unknown>();
  /** The names of the properties that have changed, whatever their objects. */
  readonly keys = new Map<string, Causes>();
  /** New fields that have taken over a value which start-up gave. */
  readonly renamedFields = new Set<Slot>();
  /** One for each class that has been renamed. */
  readonly classNames: Causes[] = [];
  readonly #objects = ownTable(new Map<unknown, { keys: Map<PropertyKey | undefined, Hit>; hasOnlyGrown: boolean }>());
  readonly #gains = ownTable(new Map<unknown, string[]>());

  get isEmpty(): boolean {
    return !(this.cells.size || this.getters.size || this.modules.size || this.#objects.size);
  }

  /** `containers` lead down to the object that has the property, each with its key for the next. */
  propertyChanged(containers: [object, PropertyKey][], before: PropertyDescriptor | undefined): void {
    const [object, key] = containers.at(-1)!;
    if (!before && typeof key === 'string') this.#gains.set(object, [...this.gainsOf(object), key]);
    const causes = hasProperty(object, key, before);
    if (typeof key === 'string' && typeof before?.value !== 'function')
      this.keys.set(key, allOf([this.keys.get(key), causes]));
    this.markPath(containers, causes, !before);
  }

  /** The keys that an object did not have before. */
  gainsOf(object: unknown): string[] {
    return this.#gains.get(object) ?? [];
  }

  markPath(containers: [object, PropertyKey | undefined][], causes: Causes, isGrowth: boolean): void {
    for (const [index, [object, key]] of containers.entries())
      this.mark(object, key, { causes, isInside: index < containers.length - 1 }, isGrowth);
  }

  /** Without a key: something in it. */
  mark(object: unknown, key: PropertyKey | undefined, hit: Hit, isGrowth = false): void {
    if (Object(object) !== object) return;
    const marks = this.#objects.get(object) ?? { keys: new Map(), hasOnlyGrown: true };
    marks.hasOnlyGrown &&= isGrowth;
    this.#objects.set(object, marks);
    const known = marks.keys.get(key);
    const causes = addCauses((known?.causes as Map<unknown, () => boolean>) ?? new Map(), hit.causes);
    marks.keys.set(key, { ...(known?.isInside === false ? known : hit), causes });
  }

  /** An object has another in it, somewhere, whose properties have changed. */
  markContainer(container: unknown, { causes }: Hit): void {
    this.mark(container, undefined, { causes, isInside: false }, true);
  }

  /** An object that was built again and came out the same may still have a changed one in it. */
  markIfHolding(container: unknown, hit: Hit): boolean {
    const holds = (value: unknown, depth: number): boolean =>
      typeof value === 'object' &&
      value !== null &&
      (this.#objects.has(value) || (depth > 0 && contentsOf(value).some((each) => holds(each, depth - 1))));
    const isHolding = holds(container, DEPTH_SEARCHED);
    if (isHolding && !this.within(container)) this.markContainer(container, hit);
    return isHolding;
  }

  marksOn(object: unknown): ReadonlyMap<PropertyKey | undefined, Hit> {
    return this.#objects.get(object)?.keys ?? new Map();
  }

  /** Some change to the properties of an object. A class has those of its superclass too. */
  within(object: unknown): Hit | undefined {
    const inherited =
      typeof object === 'function' && this.#objects.size ? this.within(Object.getPrototypeOf(object)) : undefined;
    const hit = merged([...this.marksOn(object).values(), inherited]);
    return hit && { ...hit, isInside: true };
  }

  /** A change to one property, which may be inherited. */
  at(object: unknown, key: PropertyKey | undefined): Hit | undefined {
    if (key === undefined) return outright(this.within(object));
    for (let each = object; this.#objects.size && Object(each) === each; each = Object.getPrototypeOf(each)) {
      const keys = this.#objects.get(each)?.keys;
      // A getter reaches the other properties through `this`.
      const mayReadAll = keys && !this.exportObjects.has(each) && Object.getOwnPropertyDescriptor(each, key)?.get;
      const hit = mayReadAll ? outright(this.within(each)) : keys && merged([keys.get(key), keys.get(undefined)]);
      if (hit) return hit;
    }
    return undefined;
  }

  /** Whether a use of an object sees a property that has changed. `node` gives the object. */
  hitOn(object: unknown, node: t.Node, parent: t.Node | undefined, grandparent?: t.Node): Hit | undefined {
    const isMember = parent?.type === 'MemberExpression' || parent?.type === 'OptionalMemberExpression';
    if (isMember && parent.object === node) {
      // A method reaches the other properties through `this`.
      const isCall = grandparent?.type === 'CallExpression' && grandparent.callee === parent;
      const mayReadAll = isCall && this.#objects.get(object)?.hasOnlyGrown === false && !this.exportObjects.has(object);
      const key = mayReadAll ? undefined : staticKey(parent.property, parent.computed);
      const hit = this.at(object, key);
      if (!hit?.isInside || !grandparent) return outright(hit);
      return this.hitOn(
        valueOrUndefined(() => (object as Record<PropertyKey, unknown>)[key!]),
        parent,
        grandparent,
      );
    }
    if (parent?.type === 'VariableDeclarator' && parent.id.type !== 'Identifier') {
      const parts = parent.id.type === 'ObjectPattern' ? parent.id.properties : [undefined];
      const keys = parts.map((part) =>
        part?.type === 'ObjectProperty' ? staticKey(part.key, part.computed) : undefined,
      );
      return outright(merged(keys.map((key) => this.at(object, key))));
    }
    const isOnlyCalled = parent && 'callee' in parent && parent.callee === node;
    return isOnlyCalled ? undefined : this.within(object);
  }
}
