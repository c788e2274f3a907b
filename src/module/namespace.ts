/** One binding. Two exports are the same binding exactly when their getters are the same function. */
export type Getter = () => unknown;

/** Node does not tell which exports of its modules are one binding, so these are the same if their values are. */
export const opaqueGetters = new WeakSet<Getter>();

export function isSameBinding(a: Getter, b: Getter): boolean {
  if (a === b) return true;
  return opaqueGetters.has(a) && opaqueGetters.has(b) && Object.is(valueOrUndefined(a), valueOrUndefined(b));
}

/** A module namespace object, as the specification describes it. */
export class Namespace {
  readonly object: object;
  /** Its keys are fixed; a swap may point one at another binding. */
  readonly getters: Map<string, Getter>;
  readonly #target: Record<string | symbol, unknown> = Object.create(null);

  constructor(getters: Map<string, Getter>) {
    this.getters = getters;
    const target = this.#target;
    const keys: (string | symbol)[] = [...getters.keys()].sort();
    for (const key of keys) target[key] = undefined;
    Object.seal(Object.defineProperty(target, Symbol.toStringTag, { value: 'Module' }));
    keys.push(Symbol.toStringTag);

    const describe = (key: string | symbol): PropertyDescriptor | undefined => {
      const getter = getters.get(key as string);
      if (getter) target[key] = getter();
      return Reflect.getOwnPropertyDescriptor(target, key);
    };
    this.object = new Proxy(target, {
      get(_, key) {
        const getter = getters.get(key as string);
        return getter ? getter() : target[key];
      },
      set: () => false,
      ownKeys: () => keys,
      getOwnPropertyDescriptor: (_, key) => describe(key),
      defineProperty(_, key, wanted) {
        const current = describe(key);
        if (!current || typeof key === 'symbol') return Reflect.defineProperty(target, key, wanted);
        if (wanted.configurable || wanted.enumerable === false || wanted.writable === false) return false;
        return (
          !('get' in wanted || 'set' in wanted) && (!('value' in wanted) || Object.is(wanted.value, current.value))
        );
      },
    });
    this.refresh();
  }

  /** `console.log` looks past a proxy, at its target. */
  refresh(): void {
    this.getters.forEach((getter, key) => {
      this.#target[key] = valueOrUndefined(getter);
    });
  }
}

/** A binding may be in its dead zone. */
export function valueOrUndefined(getter: Getter): unknown {
  try {
    return getter();
  } catch {
    return undefined;
  }
}
