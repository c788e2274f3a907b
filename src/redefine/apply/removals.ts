import { lazy } from '../../base/lazy';
import { memberPath } from '../../live/function-names';
import { AddedCell, type Cell } from '../../live/values/cells';
import { valueOrUndefined } from '../../module';
import { declarationOf, definitionNamed, type Entry, isDefinition } from '../compare/top-level-entries';
import { CHANGED_BY_PROGRAM, HOLDS_DATA, type LoadedData } from '../prove/data';
import { never } from './causes';
import { keyOf, outdatedEntry, type Ran, ranOf, type TopLevelRecord, wasPure } from './history';
import { holdsStaticData } from './reshape';
import type { Step } from './step';
import type { Values } from './values';

/** Removed variables whose data may belong under another name. They stay reported until they are back. */
const lostVariables = new WeakSet<Cell>();

export const isLost = (cell: Cell): boolean => lostVariables.has(cell);

/** Whether an entry that is no property of its own assigns to a path, as `const a = exports.a = []` does. */
const isSetByOther = (entries: Entry[], path: string[]): boolean =>
  entries.some(
    ({ kind, value }) =>
      kind !== 'property' && value?.type === 'AssignmentExpression' && `${memberPath(value.left)}` === `${path}`,
  );

/** Takes away what a top level made from entries that its newest text no longer has. */
export class Removals {
  constructor(
    private readonly step: Step,
    private readonly evaluated: TopLevelRecord,
    private readonly values: Values,
    private readonly data: LoadedData,
  ) {}

  /** `table` has what ran, for the top level or for one literal. It is brought up to date. */
  apply(entries: Entry[], table: Map<string, Ran>): void {
    const { notes, comparison, module, transaction } = this.step;
    const present = new Set(entries.map((entry) => keyOf(this.step.module.version, entry)));
    const parts = new Set(
      entries.flatMap((entry) => entry.parts ?? []).map((part) => keyOf(this.step.module.version, part)),
    );
    const cells = new Set(this.step.module.version.cells.values());
    const statements = lazy(
      () =>
        new Set(entries.map((entry) => entry.kind === 'effect' && ranOf(this.step.module.version, entry).fingerprint)),
    );
    for (const [key, ran] of table) {
      if (present.has(key) || ran.openKey || (ran.subject && statements().has(key))) continue;
      const keep = (reason: string): void => {
        notes.differs(ran.label, ran.line, reason);
        notes.outdatedEntries.push(outdatedEntry(key, ran));
      };
      const property = ran.property && { ...ran.property, path: this.#renamed(ran.property.path) };
      // It has moved into a literal, which answers for it from now on.
      if (property && parts.has(key) && table.delete(key)) continue;
      if (ran.subject) {
        if (cells.has(ran.subject)) keep('what a removed top-level statement did is not undone');
        else table.delete(key);
        continue;
      }
      if (property && isSetByOther(entries, property.path)) {
        keep('it is now set in another way, which does not run');
        continue;
      }
      const loss = property ? !this.data.isExpendable(property.path) && CHANGED_BY_PROGRAM : this.#lossOfVariable(ran);
      if (loss) {
        keep(loss);
        continue;
      }
      const isGone = property && !this.#isReplaced(property.path[0]) ? this.values.remove(property) : true;
      const wasThere =
        property ??
        [...ran.cells!].some(([name, cell]) => comparison?.previous.cells.get(name) === cell && !cells.has(cell));
      if (isGone && wasThere) notes.list('removed', ran.label, ran.line);
      // A class that an edit added has been reported already if its decorators acted on anything else.
      const isAddedClass = ran.isClass && [...(ran.cells?.values() ?? [])].some((cell) => cell instanceof AddedCell);
      if (isGone && (ran.onlyComputes || isAddedClass || wasPure(module, transaction, ran))) table.delete(key);
      else if (isGone && property) {
        table.delete(key);
        notes.stale(`undone ${ran.label}`, ran.label, ran.line, 'what its initialiser did is not undone', never);
      } else keep(isGone ? 'what its initialiser did is not undone' : 'the running program does not let it be removed');
    }
  }

  /** A path from the name that its variable has now. */
  #renamed([root, ...keys]: string[]): string[] {
    const { module, comparison } = this.step;
    const cell = comparison?.previous.cells.get(root);
    return [[...module.version.cells].find(([, each]) => each === cell)?.[0] ?? root, ...keys];
  }

  /** Whether a variable is about to hold another object. The old one keeps its members, for those who hold it. */
  #isReplaced(name: string): boolean {
    const { module, comparison } = this.step;
    const cell = module.version.cells.get(name);
    if (cell && comparison && ![...comparison.previous.cells.values()].includes(cell)) return true;
    const entry = declarationOf(this.step.module.version, name);
    const ran = entry && this.evaluated.ran.get(keyOf(this.step.module.version, entry));
    return (
      ran !== undefined &&
      ran.fingerprint !== ranOf(this.step.module.version, entry!).fingerprint &&
      isDefinition(entry!.value ?? entry!.node)
    );
  }

  /** In the static fields of a class, or in other objects under a symbol. */
  #holdsDataElsewhere(name: string, cell: Cell): boolean {
    const value = valueOrUndefined(cell.getter);
    if (typeof value === 'symbol') return Symbol.keyFor(value) === undefined;
    const { previous } = this.step.comparison!;
    const definition = definitionNamed(previous, name);
    return definition?.kind === 'class' && holdsStaticData(this.step, previous.slots[definition.index]);
  }

  /** Its data may be meant to live on under another name. A variable that an edit added may go again. */
  #lossOfVariable({ cells, callees }: Ran): string | undefined {
    const { comparison, module } = this.step;
    const previous = new Set(comparison?.previous.cells.values());
    const gains = [...module.version.cells.values()].some((cell) => !previous.has(cell));
    const present = new Set(module.version.cells.values());
    const isUndo = [...present].every((cell) => previous.has(cell) || !(cell instanceof AddedCell));
    for (const [name, cell] of callees ? cells! : []) {
      // One that is still there has been declared in another way, and would be given a new value.
      const isGoing = previous.has(cell) && (gains || present.has(cell) || !(cell instanceof AddedCell));
      if (
        isGoing &&
        (!this.data.hasVariable(name) ||
          (gains && !(cell instanceof AddedCell && isUndo) && this.#holdsDataElsewhere(name, cell)))
      )
        lostVariables.add(cell);
    }
    return [...cells!.values()].some((cell) => lostVariables.has(cell)) ? HOLDS_DATA : undefined;
  }
}
