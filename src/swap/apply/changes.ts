import type * as t from '@babel/types';
import type { Getter } from '../../module';
import { staticKey } from '../../transform/syntax';
import type { Cell } from '../cells';

/** Tells whether a value is again what it was before some swap: then nothing that was made from it is out of date. */
export type IsRestored = () => boolean;

export const never: IsRestored = () => false;

export function holds(read: Getter, value: unknown): IsRestored {
  return () => Object.is(read(), value);
}

function hasProperty(object: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): IsRestored {
  return () => {
    const now = Object.getOwnPropertyDescriptor(object, key);
    return (
      Boolean(now) === Boolean(descriptor) && Object.is(now?.value, descriptor?.value) && now?.get === descriptor?.get
    );
  };
}

export interface Hit {
  isRestored: IsRestored;
  /** The same object is meant as before, and only its properties differ. */
  isInside: boolean;
}

/** The values that one swap has changed so far. Whatever a top level computed from them is out of date. */
export class Changes {
  readonly cells = new Map<Cell, IsRestored>();
  /** The same for what importers hold. */
  readonly getters = new Map<Getter, IsRestored>();
  /** And for importers that Node has linked, which can only be told by name and value. */
  readonly exported: { name: string; value: unknown; isRestored: IsRestored }[] = [];
  /** CommonJS modules whose `exports` is another value. */
  readonly modules = new Map<object, IsRestored>();
  readonly #objects = new Map<unknown, { keys: Map<PropertyKey | undefined, IsRestored>; hasOnlyGrown: boolean }>();

  get isEmpty(): boolean {
    return !(this.cells.size || this.getters.size || this.modules.size || this.#objects.size);
  }

  /** `containers` lead down to the object that has the property, each with its key for the next. */
  propertyChanged(containers: [object, PropertyKey][], before: PropertyDescriptor | undefined): void {
    const isRestored = hasProperty(...containers.at(-1)!, before);
    for (const [object, key] of containers) this.mark(object, key, isRestored, !before);
  }

  /** Without a key: something in it. */
  mark(object: unknown, key: PropertyKey | undefined, isRestored: IsRestored, isGrowth = false): void {
    if (Object(object) !== object) return;
    const marks = this.#objects.get(object) ?? { keys: new Map(), hasOnlyGrown: true };
    marks.hasOnlyGrown &&= isGrowth;
    this.#objects.set(object, marks);
    if (!marks.keys.has(key)) marks.keys.set(key, isRestored);
  }

  inside(object: unknown, key?: PropertyKey): IsRestored | undefined {
    const keys = this.#objects.get(object)?.keys;
    return key === undefined ? keys?.values().next().value : (keys?.get(key) ?? keys?.get(undefined));
  }

  /** Whether a use of an object sees a property that has changed. `node` gives the object. */
  hitOn(object: unknown, node: t.Node, parent: t.Node | undefined, grandparent?: t.Node): Hit | undefined {
    const marks = this.#objects.get(object);
    if (!marks) return undefined;
    const hit = (isRestored: IsRestored | undefined, isInside = false): Hit | undefined =>
      isRestored && { isRestored, isInside };
    if (
      (parent?.type === 'MemberExpression' || parent?.type === 'OptionalMemberExpression') &&
      parent.object === node
    ) {
      // A method reaches the other properties through `this`. A module's functions have their own way to them.
      const isCall = grandparent?.type === 'CallExpression' && grandparent.callee === parent;
      const mayReadAll = isCall && !marks.hasOnlyGrown && !(Symbol.toStringTag in (object as object));
      return hit(this.inside(object, mayReadAll ? undefined : staticKey(parent.property, parent.computed)));
    }
    if (parent?.type === 'VariableDeclarator' && parent.id.type === 'ObjectPattern') {
      const keys = parent.id.properties.map((part) =>
        part.type === 'RestElement' ? undefined : staticKey(part.key, part.computed),
      );
      return hit(keys.map((key) => this.inside(object, key)).find(Boolean));
    }
    const isOnlyCalled = parent && 'callee' in parent && parent.callee === node;
    return isOnlyCalled ? undefined : hit(this.inside(object), true);
  }
}
