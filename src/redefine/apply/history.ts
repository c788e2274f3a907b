import type * as t from '@babel/types';
import { LINE_BREAK } from '../../base/diagnostic';
import { lazy } from '../../base/lazy';
import { directReferences } from '../../live/evaluate-node';
import { fingerprinterOf } from '../../live/fingerprint';
import { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import type { Cell } from '../../live/values/cells';
import type { Transaction } from '../../live/values/transaction';
import type { Body } from '../../module';
import type { Reference } from '../../syntax/scopes';
import { textOf } from '../../transform/prepare';
import { isFresh, mutates } from '../compare/purity';
import { type Entry, entriesOf, type PropertyEntry, shortened } from '../compare/top-level-entries';
import { areBuiltIns } from '../prove/evidence/running-values';
import type { Report, StaleChange } from '../report';
import { allOf, type Causes } from './causes';

/** A top-level entry as the running program has it. It keeps no tree alive. */
export interface Ran {
  label: string;
  line: number;
  fingerprint: string;
  /** See `Purity`. Absent if it has side effects whatever they are. */
  callees: string[][] | undefined;
  /** Whether it made an object of its own: a literal, or an enum. */
  makesObject: boolean;
  /** The same for any object that nothing else held. */
  isFresh: boolean;
  isClass: boolean;
  /** For one that a swap has added: it calls functions, but only such as compute. */
  onlyComputes?: boolean;
  parts?: Map<string, Ran>;
  /** Whether an edit to it was refused, so that the last text no longer tells what it was given. */
  isBehind?: boolean;
  /** For a property. */
  property?: Pick<PropertyEntry, 'path' | 'half'>;
  openKey?: PropertyEntry['openKey'];
  /** For a variable. */
  cells?: Map<string, Cell>;
  /** For a statement that a swap ran: the new variable that it built on. */
  subject?: Cell;
}

/** What a module's top level has really done, which a stale edit leaves different from its newest text. */
export interface TopLevelRecord {
  ran: ReadonlyMap<string, Ran>;
  /** The same before any swap. */
  first: ReadonlyMap<string, Ran>;
  /** The statements and initialisers with side effects, in the order in which they ran. */
  sequence: { key: string; effect?: Ran }[];
  /** For each variable: the items of the sequence that ran before its declaration. */
  declaredAfter: ReadonlyMap<string, number>;
  /** Variables that are used above their declarations in the text that ran, so under a condition that was not met. */
  earlyUses: ReadonlySet<string | undefined>;
}

export function keyOf({ cells }: Version, entry: Entry): string {
  const firstName = (name: string): string => cells.get(name)?.firstName ?? name;
  if (entry.kind === 'variable') return `${entry.names.map(firstName)}`;
  return entry.kind === 'property'
    ? JSON.stringify([entry.half, firstName(entry.path[0]), ...entry.path.slice(1)])
    : '';
}

export function valueFingerprint(version: Version, { value, purity }: Entry): string {
  return fingerprinterOf(version).outline(value, ({ node }) => purity?.inline.has(node) ?? false);
}

const writtenLines = new WeakMap<Version, () => string[]>();

/** Lets the statements of a module's present version be quoted as they were written, where TypeScript compiled them. */
export function noteSource({ version, content, instrumented: { original } }: LiveModule): void {
  if (original.compilerOptions)
    writtenLines.set(
      version,
      lazy(() => textOf({ ...original, content }).split(LINE_BREAK)),
    );
}

function labelOf(version: Version, { kind, label, node }: Entry): string {
  const { code } = version.analysis;
  // Compiling keeps only lines, so a statement that shares one cannot be told from its neighbour in the source.
  const isQuotable = (): boolean => !/[;}]\s*$/.test(code.slice(code.lastIndexOf('\n', node.start!) + 1, node.start!));
  const lines =
    kind === 'effect' && !/^(?:the decorators of|namespace) /.test(label) && isQuotable()
      ? writtenLines.get(version)?.()
      : undefined;
  const written = lines
    ?.slice(lineOf(version, node) - 1, version.positionOf(node.end!).line)
    .join(' ')
    .trim();
  const plain = writtenLines.has(version)
    ? label.replace(/\(0, \w+_\d+\.([\w$]+)\)|\b(?:\w+_\d+|exports)\./g, '$1')
    : label;
  return written ? shortened(written) : plain;
}

/** What an entry would be once it has run. */
export function ranOf(version: Version, entry: Entry): Ran {
  const { node, parts, purity, value } = entry;
  const label = labelOf(version, entry);
  const fingerprinter = fingerprinterOf(version);
  const pattern =
    node.type === 'VariableDeclarator' && node.id.type !== 'Identifier' ? fingerprinter.outline(node.id) : '';
  // A method and a property that holds the same function are one thing.
  const fingerprint =
    value?.type === 'ObjectMethod'
      ? fingerprinter.outline(value).replace(/^.*(?=§)/s, '')
      : parts
        ? '{}'
        : pattern + valueFingerprint(version, entry);
  const makesObject =
    value?.type === 'ObjectExpression' ||
    (value?.type === 'CallExpression' && Boolean(purity?.inline.has(value.callee)));
  const ran: Ran = {
    label,
    line: lineOf(version, node),
    fingerprint,
    callees: purity?.callees,
    makesObject,
    isFresh: isFresh(value),
    isClass: value?.type === 'ClassDeclaration' || label.startsWith('_statics_'),
  };
  if (parts) ran.parts = new Map(parts.map((part) => [keyOf(version, part), ranOf(version, part)]));
  if (entry.kind === 'property')
    Object.assign(ran, { property: { path: entry.path, half: entry.half }, openKey: entry.openKey });
  if (entry.kind === 'variable')
    ran.cells = new Map(
      entry.names.flatMap((name) => (version.cells.has(name) ? [[name, version.cells.get(name)!]] : [])),
    );
  return ran;
}

/** Whether an entry is as the first text had it, and reads no variable but its superclass, so that it gives what it gave then. */
export function isAsFirst(version: Version, entry: Entry, { first }: TopLevelRecord): boolean {
  const whole = ({ fingerprint, parts }: Ran): string =>
    fingerprint + [...(parts ?? [])].map(([key, part]) => key + whole(part));
  const within = (table: ReadonlyMap<string, Ran> | undefined): Ran | undefined =>
    table && (table.get(keyOf(version, entry)) ?? [...table.values()].map(({ parts }) => within(parts)).find(Boolean));
  const ran = within(first);
  if (!ran?.callees || whole(ran) !== whole(ranOf(version, entry))) return false;
  return directReferences(version, entry.value ?? entry.node, (each) => entry.purity?.inline.has(each) ?? false).every(
    ({ name, node, scope }) =>
      node === (entry.value as t.Class | undefined)?.superClass ||
      (scope.find(name) !== version.analysis.scope && !/^(?:exports|module|require)$/.test(name)),
  );
}

/** Whether an entry that has run did nothing but give a value. */
export function wasPure(module: LiveModule, transaction: Transaction, { callees }: Ran): boolean {
  return callees?.length ? transaction.undone(() => areBuiltIns(module, callees)) : callees !== undefined;
}

export function lineOf(version: Version, node: t.Node): number {
  return version.positionOf(node.start!).line;
}

const declarationStarts = new WeakMap<Version, Map<string, number>>();

/** A constant, `let` or class that an entry reads before its declaration, so that a fresh start would throw. */
export function earlyUse(
  version: Version,
  { node }: Entry,
  references = directReferences(version, node),
): string | undefined {
  const { analysis } = version;
  if (!declarationStarts.has(version)) {
    const starts = entriesOf(analysis).flatMap((entry) =>
      entry.kind === 'variable' ? entry.names.map((name) => [name, entry.node.start!] as const) : [],
    );
    declarationStarts.set(version, new Map(starts));
  }
  const isLater = ({ name, scope }: Reference): boolean =>
    scope.find(name) === analysis.scope &&
    /^(?:const|let|class)$/.test(scope.lookup(name)?.kind ?? '') &&
    declarationStarts.get(version)!.get(name)! >= node.end!;
  return references.find(isLater)?.name;
}

export function sequenceOf(version: Version): Pick<TopLevelRecord, 'sequence' | 'declaredAfter'> {
  const { references, scope: top } = version.analysis;
  const entries = entriesOf(version.analysis);
  const changing = lazy(
    () => new Set(references.flatMap((use) => (mutates(use) && use.scope.find(use.name) === top ? use.name : []))),
  );
  const hasEffects = entries.some(({ purity }) => !purity);
  // It matters when a constant was computed, if what it reads changes.
  const readsState = ({ kind, node, value }: Entry): boolean =>
    kind === 'variable' &&
    !/Function|Class/.test(value?.type ?? 'Function') &&
    directReferences(version, node).some(({ name }) => changing().has(name));
  const sequence: TopLevelRecord['sequence'] = [];
  const declaredAfter = new Map<string, number>();
  for (const entry of entries) {
    const effect = entry.kind === 'effect' ? ranOf(version, entry) : undefined;
    const key = effect?.fingerprint ?? keyOf(version, entry);
    if (entry.kind === 'variable')
      declaredAfter.set(key, entry.node.type === 'FunctionDeclaration' ? 0 : sequence.length);
    if (!entry.purity || (hasEffects && readsState(entry))) sequence.push({ key, effect });
  }
  return { sequence, declaredAfter };
}

/** Code that has run and has been edited since. `key` is that of the entry for a changed value that it read. */
export interface Outdated {
  key: string;
  name: string;
  line: number;
  fingerprint: string;
}

export function outdatedEntry(key: string, { label, line, fingerprint }: Ran): Outdated {
  return { key: `input ${key}`, name: label, line, fingerprint };
}

/** An edit that did not take effect. */
interface Lasting {
  stale: StaleChange;
  causes: Causes;
  outdated: Outdated | undefined;
}

/** What lasts from one swap of a module to the next. */
export class History {
  evaluated: TopLevelRecord | undefined;
  /** Where the top level differs from the record. Each pass over it finds these anew. */
  differences: StaleChange[] = [];
  /** Other edits that did not take effect. Each stands until it is undone. */
  lasting: ReadonlyMap<string, Lasting> = new Map();

  get stale(): StaleChange[] {
    return [...this.differences, ...[...this.lasting.values()].map(({ stale }) => stale)];
  }

  /** Call it before the module's version is switched. */
  open(module: LiveModule): TopLevelRecord {
    const { version } = module;
    noteSource(module);
    const declared = (): Entry[] => entriesOf(version.analysis).filter(({ kind }) => kind !== 'effect');
    const first =
      this.evaluated?.first ?? new Map(declared().map((entry) => [keyOf(version, entry), ranOf(version, entry)]));
    this.evaluated ??= {
      ran: first,
      first,
      ...sequenceOf(version),
      earlyUses: new Set(entriesOf(version.analysis).map((entry) => earlyUse(version, entry))),
    };
    return this.evaluated;
  }
}

export const histories = new WeakMap<Body, History>();

/** Every edit to these modules that has not taken effect. */
export function outstanding(modules: { body: Body | undefined }[]): StaleChange[] {
  return modules.flatMap(({ body }) => histories.get(body!)?.stale ?? []).map((change) => ({ ...change }));
}

export function historyOf(body: Body): History {
  if (!histories.has(body)) histories.set(body, new History());
  return histories.get(body)!;
}

/** What one swap has to say about one module. Nothing of it lasts unless the swap succeeds. */
export class Notes {
  differences: StaleChange[];
  readonly lasting: Map<string, Lasting>;
  ran: TopLevelRecord['ran'] | undefined;
  readonly outdatedEntries: Outdated[] = [];
  readonly #history: History;
  readonly #module: string;
  readonly #sources: () => string[] | undefined;
  readonly #firstCode: string | undefined;

  constructor(
    body: Body,
    private readonly report: Report,
  ) {
    this.#history = historyOf(body);
    this.#module = body.record.name;
    this.differences = this.#history.differences;
    const original = body.instrumented?.original;
    const old = LiveModule.existing(body)?.content ?? original?.content;
    this.#sources = lazy(
      () =>
        original?.compilerOptions &&
        [LiveModule.existing(body)?.content ?? old!, old!].map((content) => textOf({ ...original, content })),
    );
    this.#firstCode = body.instrumented?.code;
    this.lasting = new Map(this.#history.lasting);
  }

  /** For a module that TypeScript compiles: its source before this swap. */
  get oldSource(): string | undefined {
    return this.#sources()?.[1];
  }

  /** Whether a text has a name that TypeScript made up. */
  isGenerated(text: string): boolean {
    const names =
      text.match(
        /(?<![\w$.])(?:_[\w$]+|[\w$]+_\d+|exports|toPrimitive|toPropertyKey|checkInRHS|setFunctionName)(?![\w$…])/g,
      ) ?? [];
    return names.some((name) => this.#sources()?.every((source) => !source.includes(name)));
  }

  list(kind: 'changed' | 'added' | 'removed', given: string, line: number): void {
    const name = given.replace(/^_statics_/, '');
    const isListed =
      name !== given && this.report[kind].some((each) => each.module === this.#module && each.name === name);
    if (!isListed && !this.isGenerated(name)) this.report[kind].push({ module: this.#module, name, line });
  }

  /** For a name that is the compiler's: the class whose decorators it serves, or else the user's line. */
  #asWritten(name: string, line: number): string | undefined {
    const [, owner] = /^_(?:dec|statics|init[A-Z][a-z]+)_([a-zA-Z$][\w$]*?)(?:_\d+)?(?![\w$])/.exec(name) ?? [];
    if (owner) return `the decorators of ${owner}`;
    return this.#sources()!
      .map((source) => source.split(LINE_BREAK)[line - 1]?.trim())
      .find(Boolean);
  }

  #entry(name: string, line: number, reason: string): StaleChange {
    const written = this.isGenerated(name) ? this.#asWritten(name, line) : name;
    // Code may read by a new name what start-up read by another.
    const named = reason.replace(/the old `([\w$]+)`/, (old, word) =>
      this.#firstCode?.includes(word) === false ? `an earlier form of \`${word}\`` : old,
    );
    const plain = named.replace(/`([^`]+)`/g, (quoted, inner) => (this.isGenerated(inner) ? 'value' : quoted));
    return {
      module: this.#module,
      name: written === name ? name : shortened(written ?? this.#module),
      line,
      reason: plain,
    };
  }

  differs(name: string, line: number, reason: string): void {
    this.differences = [...this.differences, this.#entry(name, line, reason)];
  }

  /** Where `key` is stale already, it stays so until the earlier causes and these are all undone. */
  stale(key: string, name: string, line: number, reason: string, causes: Causes, outdated?: Outdated): void {
    const known = this.lasting.get(key);
    this.lasting.set(key, {
      stale: this.#entry(name, line, reason),
      causes: allOf([known?.causes, causes]),
      outdated: known?.outdated ?? outdated,
    });
  }

  outdatedCode(): Outdated[] {
    return [...[...this.lasting.values()].flatMap(({ outdated }) => outdated ?? []), ...this.outdatedEntries];
  }

  /** Drops what this swap has put right, and returns what it has newly put wrong. */
  settle(): StaleChange[] {
    for (const [key, { causes }] of this.lasting)
      if ([...causes.values()].every((isUndone) => isUndone())) this.lasting.delete(key);
    const known = this.#history.stale;
    const all = [...this.differences, ...[...this.lasting.values()].map(({ stale }) => stale)];
    return all.filter(
      (stale) =>
        !known.includes(stale) &&
        !known.some(
          ({ name, reason }) => name === stale.name && reason === stale.reason && this.differences.includes(stale),
        ),
    );
  }

  commit(): void {
    const history = this.#history;
    history.differences = this.differences;
    history.lasting = this.lasting;
    if (this.ran) history.evaluated = { ...history.evaluated!, ran: this.ran };
  }
}
