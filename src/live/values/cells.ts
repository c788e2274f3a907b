// Reads and writes the top-level variables of a running module, including those that a swap added.
import type { Getter, Guards } from '../../module';
import { uncached } from '../../transform/v8-compile';

/** One top-level binding, for as long as it lasts through the versions of its module. */
export abstract class Cell {
  /** The name by which the module's first code knows it, if that code's scope holds it. */
  readonly nativeName: string | undefined;

  /** `firstName` outlasts a renaming, so that versions can be compared by it. */
  constructor(
    readonly firstName: string,
    nativeName?: string,
  ) {
    this.nativeName = nativeName;
  }

  abstract get(): unknown;
  abstract set(value: unknown): void;

  /** Whether an initialiser has run for it. */
  get isSet(): boolean {
    return true;
  }

  /** For `typeof`. */
  peek(): unknown {
    return this.get();
  }

  get value(): unknown {
    return this.get();
  }

  set value(value: unknown) {
    this.set(value);
  }

  /** What importers hold, where the module's first code did not export it. */
  readonly getter: Getter = () => this.get();
}

type Accessors = [read: Getter, write: (value: unknown) => void];

/** A variable of the module's own scope, reached through its opener. */
export class NativeCell extends Cell {
  #access: Accessors | undefined;

  constructor(
    private readonly guards: Guards,
    name: string,
    variable = name,
  ) {
    super(name, variable);
  }

  get #accessors(): Accessors {
    const name = this.nativeName!;
    this.#access ??= uncached(() => this.guards.opener!(`[()=>${name},${name}_=>{${name}=${name}_}]`)) as Accessors;
    return this.#access!;
  }

  get(): unknown {
    return this.#accessors[0]();
  }

  set(value: unknown): void {
    this.#accessors[1](value);
  }
}

export const UNSET = Symbol('unset');

/** A variable that a later version added. */
export class AddedCell extends Cell {
  content: unknown = UNSET;
  /** A `var` has no dead zone. */
  isHoisted = false;

  override get isSet(): boolean {
    return this.content !== UNSET;
  }

  get(): unknown {
    if (this.content !== UNSET) return this.content;
    if (this.isHoisted) return undefined;
    throw new ReferenceError(`Cannot access '${this.firstName}' before initialization`);
  }

  set(value: unknown): void {
    this.content = value;
  }
}

export class ImportCell extends Cell {
  constructor(
    name: string,
    public source: Getter,
  ) {
    super(name);
  }

  get(): unknown {
    return this.source();
  }

  set(): void {
    throw new TypeError('Assignment to constant variable.');
  }
}

/** A global whose name an older scope uses for something else. */
export class GlobalCell extends Cell {
  get(): unknown {
    if (this.firstName in globalThis) return this.peek();
    throw new ReferenceError(`${this.firstName} is not defined`);
  }

  override peek(): unknown {
    return Reflect.get(globalThis, this.firstName);
  }

  set(value: unknown): void {
    Reflect.set(globalThis, this.firstName, value);
  }
}
