import { leavesObjects } from '../guards/guard-plan';
import {
  type Body,
  type Content,
  EsmBody,
  type Getter,
  type Guards,
  type Instrumented,
  type OpenCalls,
  type Opener,
  RAN,
  RAN_AT_LOAD,
} from '../module';
import type { TextUse } from '../module/guard-runtime';
import { type HiddenNames, hiddenNames } from '../syntax/hidden-names';
import { DEFAULT_BINDING } from '../transform/module-interface';
import { COMMONJS_PARAMETERS, uncached } from '../transform/v8-compile';
import { classSite } from './classes/class-evaluations';
import { GuardTable, type LiveContext, shapeFinder } from './guard-tables';
import { firstAnalysisOf } from './recent-texts';
import { compileRun } from './replacement';
import { ScopeShape } from './scope-shape';
import { type ClosureGroup, type Code, codeOf, type Layer, type Runner, Slot, Version } from './slots';
import { type Cut, Splices } from './splices';
import { type Cell, GlobalCell, ImportCell, NativeCell } from './values/cells';

const liveModules = new WeakMap<Guards, LiveModule>();

/** An instrumented module whose functions can be advised and redefined. Only a module that is patched or redefined pays for one. */
export class LiveModule implements LiveContext {
  readonly guards: Guards;
  readonly names: HiddenNames;
  readonly isLowered: boolean;
  readonly topShape = new ScopeShape();
  /** The variables of the module's own scope. */
  readonly nativeCells = new Map<string, Cell>();
  /** The newest source. */
  content: Content;
  /** For each slot of the first version: its guard, and that of the function whose calls make it. */
  readonly #firstGuards = new Map<
    Slot,
    { id: number; group: ClosureGroup | undefined; makerId: number | undefined; isUnheard: boolean; end: number }
  >();

  /** Copies have bound these, so the copies that are compiled within them cannot reach a global by such a name. */
  readonly #takenNames = new Set<string>();
  #splices!: Splices;
  #isSpliced = false;
  #firstGetters: Map<Cell, Getter> | undefined;

  static of(body: Body): LiveModule {
    const instrumented = body.instrumented!;
    if (!liveModules.has(instrumented.guards)) liveModules.set(instrumented.guards, new LiveModule(body, instrumented));
    return liveModules.get(instrumented.guards)!;
  }

  static existing(body: Body): LiveModule | undefined {
    return body.instrumented && liveModules.get(body.instrumented.guards);
  }

  private constructor(
    readonly body: Body,
    readonly instrumented: Instrumented,
  ) {
    const { guards, original, prefix } = instrumented;
    this.guards = guards;
    this.content = original.content;
    this.names = hiddenNames(prefix);
    this.isLowered = 'compiled' in body;
    const version = new Version(firstAnalysisOf(instrumented));
    const { definitions, scope } = version.analysis;
    this.version = version;
    for (const definition of definitions) {
      version.slots.push(new Slot({ version, definition }));
      version.revisions.push(0);
    }
    this.#makeCells(version);

    const guardTable = new GuardTable(this, version, definitions, shapeFinder(version, scope, this.topShape));
    for (const definition of definitions) {
      const { index, parent } = definition;
      let maker = parent;
      while (maker && !guardTable.sites[maker.index]) maker = maker.parent;
      this.#firstGuards.set(version.slots[index], {
        id: index,
        group: guardTable.sites[index]?.group,
        makerId: maker?.index,
        isUnheard: !leavesObjects(version.analysis, definition),
        // Whoever reads the text of a class looks for the parameters of its constructor.
        end: definition.kind === 'class' ? -1 : (definition.kind === 'constructor' ? parent! : definition).end,
      });
    }
    for (const [id, list] of guards.classes) for (const opener of list.alive()) guardTable.classEvaluated(id, opener);
    guards.diverter = guardTable;
  }

  /** The newest version, whole. */
  get version(): Version {
    this.merge();
    return this.#splices.base;
  }

  set version(version: Version) {
    this.#splices = new Splices(version);
    this.#isSpliced = false;
  }

  /** Gives every slot its code in one version. */
  merge(): void {
    if (this.#isSpliced) this.version = this.#splices.merge(this.instrumented.format, this.instrumented.original.file);
  }

  get splices(): Splices {
    return this.#splices;
  }

  takeSplice(cut: Cut): void {
    this.#splices.take(cut);
    this.#isSpliced = true;
  }

  /** Changes the code or the advice of some slots. Every guard then asks again whether it is diverted. */
  updateSlots(update: () => void): void {
    update();
    this.guards.arm();
  }

  /** Returns the way to take the advice off again. */
  addAdvice({ advice }: Slot, layer: Layer): () => void {
    this.updateSlots(() => {
      advice.layers = [...advice.layers, layer];
    });
    return () => {
      advice.layers = advice.layers.filter((other) => other !== layer);
    };
  }

  #makeCells({ analysis, cells }: Version): void {
    const { body, guards, nativeCells } = this;
    for (const name of analysis.scope.bindings?.keys() ?? []) nativeCells.set(name, new NativeCell(guards, name));
    if (body instanceof EsmBody && body.facts.localExports.some(([, variable]) => variable === DEFAULT_BINDING)) {
      nativeCells.set(DEFAULT_BINDING, new NativeCell(guards, DEFAULT_BINDING, this.names.defaultExport));
    }
    for (const [name, cell] of nativeCells) cells.set(name, cell);
    if (!(body instanceof EsmBody)) return;
    // The module's own variable for an import holds a getter.
    for (const [index, { local }] of body.facts.imports.entries()) {
      cells.set(local, new ImportCell(local, () => body.bindings[index]()));
      nativeCells.set(local, cells.get(local)!);
    }
  }

  outerCell(name: string, isShadowed: boolean): Cell | undefined {
    const isParameter = this.instrumented.format === 'commonjs' && COMMONJS_PARAMETERS.includes(name);
    if (isParameter) return isShadowed ? new NativeCell(this.guards, name) : undefined;
    return isShadowed || this.nativeCells.has(name) || this.#takenNames.has(name) ? new GlobalCell(name) : undefined;
  }

  takeName(name: string): boolean {
    const isNative = this.nativeCells.get(name) instanceof NativeCell || COMMONJS_PARAMETERS.includes(name);
    return !isNative && Boolean(this.#takenNames.add(name));
  }

  /** `require`, `module` or `exports` of a CommonJS module. */
  outerValue(name: string): unknown {
    return uncached(() => this.guards.opener!(name));
  }

  /** What importers hold for a variable. */
  getterOf(cell: Cell): Getter {
    const { body } = this;
    // A module can be patched before it is linked, and has no getters until then.
    if (body instanceof EsmBody && !this.#firstGetters) {
      const pairs = body.compiled.facts.localExports.map(
        ([name, variable]) => [this.nativeCells.get(variable)!, body.localExports.get(name)!] as const,
      );
      this.#firstGetters = new Map(pairs);
    }
    return this.#firstGetters?.get(cell) ?? cell.getter;
  }

  runOf(group: ClosureGroup): Runner {
    const { version, definition } = codeOf(group);
    // A function around an edited one needs the module's whole new text.
    if (version === this.#splices.base && this.#splices.hasEditInside(definition)) this.merge();
    group.run = compileRun(this, group, codeOf(group));
    return group.run;
  }

  classSite(code: Code, shape: ScopeShape): (opener: Opener) => void {
    return classSite(this, code, shape);
  }

  /** Where that cannot be known, it may have. */
  hasRun(slot: Slot): boolean {
    return slot.hasRun || this.#history(slot, RAN) || this.#firstGuards.get(slot)?.isUnheard === true;
  }

  ranAtLoad(slot: Slot): boolean {
    return slot.startUpCalls > 0 || this.#history(slot, RAN_AT_LOAD);
  }

  /** Whether code has taken its text, as a container does to learn the names of its parameters. */
  useOfText(slot: Slot): TextUse | undefined {
    return this.guards.readTexts.get(this.#firstGuards.get(slot)?.end ?? -1)?.use;
  }

  /** Those of each text of a function that has some. */
  openCalls(slot: Slot): OpenCalls[] {
    const first = this.guards.openCalls[this.#firstGuards.get(slot)?.id ?? -1];
    return [...(first?.count ? [first] : []), ...slot.openCalls];
  }

  /** Whether function objects of a group may exist. */
  mayHaveClosures(group: ClosureGroup): boolean {
    const first = this.#firstGuards.get(group.slot);
    if (group.isUsedByCopy || first?.group !== group) return group.isUsedByCopy;
    return first.makerId === undefined || (this.guards.history[first.makerId] & RAN) !== 0;
  }

  isInFirstText(slot: Slot): boolean {
    return this.#firstGuards.has(slot);
  }

  /** Whether the module's first text has it, without a guard. */
  isUnguarded(slot: Slot): boolean {
    const first = this.#firstGuards.get(slot);
    return first !== undefined && first.group === undefined;
  }

  #history(slot: Slot, fact: number): boolean {
    const first = this.#firstGuards.get(slot);
    return first !== undefined && (this.guards.history[first.id] & fact) !== 0;
  }
}
