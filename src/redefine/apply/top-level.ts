import { diagnosticsOf } from '../../base/diagnostic';
import { codeOf } from '../../base/errors';
import type { Task } from '../../base/task';
import { instancesOf } from '../../live/classes/instances';
import { definitionsWithin, directReferences } from '../../live/evaluate-node';
import { memberPath } from '../../live/function-names';
import type { Version } from '../../live/slots';
import { AddedCell } from '../../live/values/cells';
import { referencesWithin } from '../../syntax/ranges';
import type { Definition, Reference } from '../../syntax/scopes';
import { onlyKeeps } from '../compare/purity';
import { type Entry, entriesOf, type PropertyEntry, type VariableEntry } from '../compare/top-level-entries';
import { CHANGED_BY_PROGRAM, LoadedData } from '../prove/data';
import { actsOutside, onlyComputes, subjectOf } from '../prove/evidence/effects';
import { checkPrototypeMember } from '../prove/new-members';
import { checkStatements } from '../prove/statement-order';
import { isDeclared, never } from './causes';
import { settleKeys, starSpecifierOf } from './declared-keys';
import {
  earlyUse,
  isAsFirst,
  keyOf,
  lineOf,
  outdatedEntry,
  type Ran,
  ranOf,
  type TopLevelRecord,
  valueFingerprint,
  wasPure,
} from './history';
import { blame } from './labels';
import { Literal } from './literals';
import { Reads } from './reads';
import { isLost, Removals } from './removals';
import { settleClass } from './reshape';
import type { Step } from './step';
import { refreshFunction } from './traits';
import { CANNOT_BE_SET, Values } from './values';

const LATE = 'has side effects, and has run later than at a fresh start';

type Declaration = VariableEntry | PropertyEntry;

/** Brings what a module's top level made up to its newest version, in the order of the text, and runs no statement. */
export class TopLevel {
  readonly #version: Version;
  readonly #reads: Reads;
  readonly #values: Values;
  readonly #data: LoadedData;
  readonly #removals: Removals;
  /** The variables that this swap has made. */
  readonly #created = new Set<string>();
  readonly #ran: Map<string, Ran>;
  #vanished: string[] | undefined;

  constructor(
    private readonly step: Step,
    private readonly evaluated: TopLevelRecord,
  ) {
    const { module, changes, comparison, transaction } = step;
    this.#version = module.version;
    this.#reads = new Reads(module, changes, comparison);
    this.#values = new Values(module, transaction, changes);
    this.#data = new LoadedData(step, this.#reads, this.#values);
    this.#removals = new Removals(step, evaluated, this.#values, this.#data);
    this.#ran = new Map(evaluated.ran);
  }

  /** New function declarations exist before anything runs. */
  *hoist(): Task<void> {
    for (const entry of entriesOf(this.#version.analysis)) {
      const key = keyOf(this.#version, entry);
      if (entry.value?.type === 'FunctionDeclaration' && !this.#ran.has(key))
        yield* this.#settle(entry as Declaration, this.#ran);
    }
  }

  *run(): Task<void> {
    const { notes } = this.step;
    const version = this.#version;
    const entries = entriesOf(version.analysis);
    notes.differences = [];
    this.#removals.apply(entries, this.#ran);
    const settled = new Set<unknown>();
    for (const entry of entries) {
      if (entry.kind === 'effect') yield* this.#settleStatement(entry);
      else yield* this.#settle(entry, this.#ran);
      this.#checkDeadZones(entry);
      for (const definition of definitionsWithin(version, entry.node)) {
        if (definition.kind !== 'class' || definition.parent) continue;
        this.#settleClass(entry, definition);
        settled.add(definition);
      }
    }
    this.#followExportGetters(entries);
    settleKeys(this.step, this.#values);
    for (const definition of version.analysis.definitions.filter((each) => each.kind === 'class' && !settled.has(each)))
      this.#settleClass({ label: 'a class', node: definition.node }, definition);
    checkStatements(this.step, this.evaluated, this.#ran);
    notes.ran = this.#ran;
  }

  /** A declaration may have moved below its use. */
  #checkDeadZones(entry: Entry): void {
    const early = earlyUse(this.#version, entry);
    if (!early || this.evaluated.earlyUses.has(early)) return;
    const reason = `a fresh start would read \`${early}\` before its declaration`;
    this.step.notes.differs(entry.label, lineOf(this.#version, entry.node), reason);
  }

  /** To importers, what a getter gives is the export. */
  #followExportGetters(entries: Entry[]): void {
    const { module, changes, comparison } = this.step;
    for (const entry of entries) {
      if (entry.kind !== 'property' || !entry.isExportGetter) continue;
      const isEdited = comparison?.changed.has(definitionsWithin(this.#version, entry.node)[0]);
      const hit = isEdited
        ? { causes: never, isInside: false }
        : this.#reads.firstHit(referencesWithin(this.#version.analysis, entry.node));
      if (hit) changes.mark(module.outerValue('exports'), entry.path[1], hit);
    }
  }

  /** What an entry reads as it runs. Classes that were there before answer for themselves. */
  #referencesOf({ value, node, purity }: Entry, withClasses = false): Reference[] {
    const whole = node.type === 'VariableDeclarator' ? node : value;
    const all = whole ? directReferences(this.#version, whole, (each) => purity?.inline.has(each) ?? false) : [];
    return all.filter(({ scope: { owner } }) => withClasses || (owner?.kind !== 'class' && owner?.kind !== 'field'));
  }

  /** A new statement runs only where it builds on a variable that is new as well, and on nothing else. */
  *#settleStatement(entry: Entry): Task<void> {
    const { module, notes } = this.step;
    const subject = subjectOf(entry);
    const hit = this.#reads.mayHit && this.#reads.firstHit(this.#referencesOf(entry));
    if ((!hit || (hit.isInside && starSpecifierOf(entry))) && !this.#created.has(subject!)) return;
    const ran = ranOf(this.#version, entry);
    const { fingerprint, label, line } = ran;
    if (this.#ran.has(fingerprint) || this.evaluated.sequence.some(({ key }) => key === fingerprint)) {
      const reason = `it ran with the old \`${hit ? hit.name : subject}\`, and a top-level statement never runs again`;
      notes.stale(`effect ${fingerprint}`, label, line, reason, hit ? hit.causes : never);
    } else if (this.#created.has(subject!)) {
      const isLate = actsOutside(module, entry, (name) => this.#created.has(name));
      // A new class cannot do without the decorators that the compiler has put into variables.
      if (isLate && !(notes.isGenerated(subject!) && entry.value?.type === 'AssignmentExpression')) return;
      if (isLate) notes.stale(`early ${fingerprint}`, label, line, `it ${LATE}`, never);
      const inputs = this.#referencesOf(entry).filter(({ name }) => !this.#created.has(name));
      const moved = this.#data.movedOn(entry, inputs, false);
      if (moved)
        notes.stale(`early ${fingerprint}`, label, line, `it ran after the program had changed \`${moved}\``, never);
      yield* this.#blamingTask(entry, this.#values.valueOf(entry.value!));
      this.#ran.set(fingerprint, { ...ran, subject: this.#version.cells.get(subject!) });
    }
  }

  *#settle(entry: Declaration, table: Map<string, Ran>): Task<void> {
    const key = keyOf(this.#version, entry);
    const ran = table.get(key);
    const fresh = ranOf(this.#version, entry);
    const isOrphaned = ran && table === this.#ran && entry.kind === 'property' && this.#hasLostContainer(entry);
    if (ran?.parts && entry.parts && !isOrphaned) {
      const parts = new Map(ran.parts);
      const tools = {
        reads: this.#reads,
        values: this.#values,
        data: this.#data,
        settle: this.#settle.bind(this),
        run: (part: PropertyEntry) => this.#run(part, {}),
        removeMissing: this.#removals.apply.bind(this.#removals),
      };
      const literal = new Literal(
        this.step,
        tools,
        entry.kind === 'variable' ? entry.names : entry.path,
        entry.parts,
        parts,
      );
      yield* this.#blamingTask(entry, literal.update());
      table.set(key, { ...fresh, parts });
    } else if (!ran) {
      const isHarmless = (): boolean => !this.#reads.isPure(entry.value) && onlyComputes(this.step.module, entry);
      if (yield* this.#create(entry, fresh)) table.set(key, { ...fresh, onlyComputes: isHarmless() });
    } else if (this.#restore(entry, key, ran, fresh)) table.set(key, fresh);
    else if (ran.fingerprint !== fresh.fingerprint || isOrphaned) {
      const obstacle = this.#obstacleToRerun(entry, ran, isOrphaned) ?? (yield* this.#rerun(entry, ran, fresh));
      if (!obstacle) table.set(key, fresh);
      else {
        table.set(key, { ...ran, isBehind: true });
        this.step.notes.differs(entry.label, fresh.line, obstacle);
        this.step.notes.outdatedEntries.push(outdatedEntry(key, ran));
      }
    } else {
      table.set(key, { ...fresh, onlyComputes: ran.onlyComputes });
      refreshFunction(this.step, entry, this.#values);
      yield* this.#followInputs(entry, key, { ...fresh, isBehind: ran.isBehind });
    }
  }

  /** An initialiser with side effects that an undo brings back need not run: what it gave has been kept. */
  #restore(entry: Declaration, key: string, ran: Ran, { fingerprint, line }: Ran): boolean {
    const { notes, module, transaction } = this.step;
    const first = this.evaluated.first.get(key);
    const isPure = (each: Ran): boolean => wasPure(module, transaction, each);
    const isBack =
      first?.fingerprint === fingerprint &&
      ran.fingerprint !== fingerprint &&
      !ran.isBehind &&
      !isPure(first) &&
      isPure(ran);
    if (!isBack || entry.kind !== 'variable' || entry.isState || !entry.names.every((name) => this.#data.has([name])))
      return false;
    if (!this.#values.restore(entry)) return false;
    notes.lasting.delete(`undone ${key}`);
    notes.list('changed', entry.label, line);
    const hit = this.#reads.firstHit(this.#referencesOf(entry));
    if (hit) notes.stale(`input ${key}`, entry.label, line, `it ran with the old \`${hit.name}\``, hit.causes);
    return true;
  }

  #hasLostContainer({ path }: PropertyEntry): boolean {
    const root = this.#version.cells.get(path[0]);
    return (
      (root && this.step.changes.cells.has(root)) ||
      this.#values.replacedPaths.some((replaced) => path.join('.').startsWith(`${replaced}.`))
    );
  }

  *#create(entry: Declaration, { line }: Ran): Task<boolean> {
    const { notes } = this.step;
    const refuse = (reason: string): false => {
      notes.differs(entry.label, line, reason);
      return false;
    };
    const earlier = this.step.comparison?.previous ?? this.#version;
    // A variable that an edit removed has lost nothing, or it would still be on record.
    const hadValue = (name: string): boolean => {
      const cell = this.#version.cells.get(name);
      return (
        Boolean(cell?.isSet) &&
        [earlier, ...this.#ran.values()].some(({ cells }) => [...(cells?.values() ?? [])].includes(cell!))
      );
    };
    const isRedeclared = entry.kind === 'variable' && entry.names.some(hadValue);
    if (!this.#reads.isPure(entry.value) && (isRedeclared || this.#hasRunElsewhere(entry)))
      return refuse('its initialiser has already run in another form, and has side effects, so it is not set');
    if (isRedeclared && entry.isState) return refuse('a variable that the program may assign keeps its value');
    if (
      isRedeclared &&
      entry.names.some((name) => hadValue(name) && (isLost(this.#version.cells.get(name)!) || !this.#data.has([name])))
    )
      return refuse(CHANGED_BY_PROGRAM);
    const path = entry.kind === 'property' ? entry.path : undefined;
    const isOnOld = path && !this.#created.has(path[0]) && path.join('.') !== 'module.exports';
    if (isOnOld && this.#ran.get(this.#version.cells.get(path[0])?.firstName ?? '')?.isBehind)
      return refuse(`\`${path[0]}\` still holds its old value, so it is not set`);
    // A constructor that an undo brings back has kept its methods.
    const isBack = isAsFirst(this.#version, entry, this.evaluated) && typeof this.#values.current(entry) === 'function';
    if (isOnOld && !isBack && !this.#data.isExpendable(path))
      return refuse('the program has put something else there, which stays');
    const moved = this.#data.movedOn(entry, this.#referencesOf(entry, true), false);
    const containers = isOnOld ? this.#values.containers(path) : undefined;
    const isNew = containers && !(containers.at(-1)![1] in containers.at(-1)![0]);
    const before = this.#values.current(entry);
    if (!(yield* this.#run(entry, {}))) return refuse(CANNOT_BE_SET);
    if (!this.#reads.isPure(entry.value)) this.step.transaction.effects.push(entry.label);
    const isRestored = Object(before) === before && before === this.#values.current(entry);
    if (entry.kind === 'variable' && !isRestored) for (const name of entry.names) this.#created.add(name);
    if (containers) checkPrototypeMember(this.step, path!, containers.at(-1)!, isNew!, undefined, line);
    if (!isRedeclared) notes.list('added', entry.label, line);
    const late = moved
      ? `ran after the program had changed \`${moved}\``
      : actsOutside(this.step.module, entry, (name) => this.#created.has(name)) && LATE;
    const cell =
      entry.kind === 'variable' && this.#reads.isPure(entry.value) && this.#version.cells.get(entry.names[0]);
    const causes = cell instanceof AddedCell ? isDeclared(this.step.module, cell, false) : never;
    if (late) notes.stale(`early ${entry.label}`, entry.label, line, `its initialiser ${late}`, causes);
    return true;
  }

  /** `listen()` that has become `const server = listen()` must not listen twice. */
  #hasRunElsewhere(entry: Declaration): boolean {
    const target = entry.value?.type === 'AssignmentExpression' && `${memberPath(entry.value.left)}`;
    if ([...this.#ran.values()].some(({ property }) => `${property?.path}` === target)) return true;
    if (!this.#vanished) {
      const fingerprints = (ran: Ran): string[] => [
        ran.fingerprint,
        ...[...(ran.parts?.values() ?? [])].flatMap(fingerprints),
      ];
      const kept = (entries: Entry[], table: ReadonlyMap<string, Ran>): string[] =>
        entries.flatMap((each) => {
          const ran = table.get(keyOf(this.#version, each));
          if (!ran && each.kind !== 'effect') return [];
          return each.parts && ran?.parts ? kept(each.parts, ran.parts) : fingerprints(ranOf(this.#version, each));
        });
      const present = new Set(kept(entriesOf(this.#version.analysis), this.evaluated.ran));
      const all = [...this.evaluated.ran.values(), ...this.evaluated.sequence.flatMap(({ effect }) => effect ?? [])];
      this.#vanished = all.flatMap(fingerprints).filter((fingerprint) => !present.has(fingerprint));
    }
    const fingerprint = valueFingerprint(this.#version, entry);
    return this.#vanished.some((other) => other.includes(fingerprint));
  }

  /** `isOrphaned`: the object that held its value has been replaced, so there is nothing of it to lose. */
  #obstacleToRerun(entry: Declaration, ran: Ran, isOrphaned = false): string | undefined {
    if (entry.isState) return 'a variable that the program may assign keeps its value';
    if (!this.#reads.isPure(entry.value)) return 'its initialiser may have side effects, so it does not run again';
    const moved = this.#data.movedOn(entry, this.#referencesOf(entry, true), true);
    if (moved) return `its initialiser reads \`${moved}\`, which has changed since it ran`;
    const names = entry.kind === 'variable' ? entry.names : [entry.path.join('.')];
    const isBuiltUp = this.#reads.builtUpAfter(entry, new Set(names));
    if (isBuiltUp) return 'the top level went on to change its value, and that does not run again';
    const paths = entry.kind === 'variable' ? entry.names.map((name) => [name]) : [entry.path];
    if (ran.isBehind && (entry.kind === 'property' || ran.isFresh)) return CHANGED_BY_PROGRAM;
    if (isOrphaned) return undefined;
    if (!paths.every((path) => this.#data.has(path))) return CHANGED_BY_PROGRAM;
    if (paths.some((path) => this.#data.mayBeOverridden(path))) return CHANGED_BY_PROGRAM;
    const held = this.#values.current(entry);
    if (typeof held === 'symbol' && Symbol.keyFor(held) === undefined) return 'data may be stored under the old symbol';
    const isInherited = paths[0].at(-1) === 'prototype' && held && instancesOf(held)?.length !== 0;
    return isInherited ? 'objects that already exist inherit from the old one' : undefined;
  }

  *#rerun(entry: Declaration, ran: Ran, fresh: Ran): Task<string | undefined> {
    const { notes } = this.step;
    const before = this.#values.current(entry);
    if (
      !(yield* this.#run(entry, {
        makesObject: ran.makesObject && fresh.makesObject,
        isFresh: ran.isFresh && fresh.isFresh,
      }))
    )
      return CANNOT_BE_SET;
    if (ran.fingerprint !== fresh.fingerprint || !Object.is(before, this.#values.current(entry)))
      notes.list('changed', entry.label, fresh.line);
    const key = keyOf(this.#version, entry);
    const reason = 'what its old initialiser did is not undone';
    if (!wasPure(this.step.module, this.step.transaction, ran))
      notes.stale(`undone ${key}`, entry.label, fresh.line, reason, never, outdatedEntry(key, ran));
    return undefined;
  }

  /** An entry that reads as it did may have been computed from something that has changed. */
  *#followInputs(entry: Declaration, key: string, ran: Ran): Task<void> {
    const hit = this.#reads.mayHit && this.#reads.firstHit(this.#referencesOf(entry));
    if (!hit) return;
    const { changes } = this.step;
    const held = this.#values.current(entry);
    const isKept = hit.isInside && !hit.isReplaced && entry.purity && onlyKeeps(entry.value);
    // `import * as` of plain CommonJS is compiled to a copy, which is made once.
    const isCopy = isKept && !changes.within(held) && /wildcard|importStar/i.test(ran.fingerprint);
    const markOwners = (): void => {
      const containers = entry.kind === 'property' ? this.#values.containers(entry.path) : undefined;
      for (const [object, step] of containers ?? []) changes.mark(object, step, hit, true);
    };
    if (isKept && !isCopy) {
      if (!changes.within(held)) changes.markContainer(held, hit);
      markOwners();
      return;
    }
    const obstacle = isCopy
      ? 'it is a copy'
      : (this.#obstacleToRerun(entry, ran) ?? (yield* this.#rerun(entry, ran, ran)));
    if (obstacle)
      this.step.notes.stale(
        `input ${key}`,
        entry.label,
        ran.line,
        `it was made from the old \`${hit.name}\`: ${obstacle}`,
        hit.causes,
      );
    else if (held === this.#values.current(entry) && changes.markIfHolding(held, hit)) markOwners();
  }

  *#run(entry: Declaration, own: Parameters<Values['run']>[1]): Task<boolean> {
    const early =
      entry.parts || /^(?:Conditional|Logical)/.test(entry.value?.type ?? '')
        ? undefined
        : earlyUse(this.#version, entry, this.#referencesOf(entry));
    if (early) throw blame(this.step, entry, new ReferenceError(`Cannot access '${early}' before initialization`));
    return yield* this.#blamingTask(
      entry,
      this.#values.run(entry, { ...own, isAsFirst: isAsFirst(this.#version, entry, this.evaluated) }),
    );
  }

  *#blamingTask<T>(entry: Entry, task: Task<T>): Task<T> {
    try {
      return yield* task;
    } catch (error) {
      throw codeOf(diagnosticsOf(error)?.[0]) === 'ERR_INITIALISER' ? error : blame(this.step, entry, error);
    }
  }

  #settleClass(entry: Pick<Entry, 'label' | 'node'>, definition: Definition): void {
    try {
      settleClass(this.step, { reads: this.#reads, values: this.#values, data: this.#data }, definition);
    } catch (error) {
      throw blame(this.step, entry, error);
    }
  }
}
