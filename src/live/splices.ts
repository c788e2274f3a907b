import { LINE_BREAK, Lines } from '../base/diagnostic';
import { planGuards } from '../guards/guard-plan';
import { analyze } from '../syntax/analyze';
import type { CodeFormat } from '../syntax/parse';
import { headOf, reparse } from '../syntax/reparse';
import { type Analysis, type Definition, functionNode } from '../syntax/scopes';
import type { Name } from './function-names';
import { type Code, parametersStart, revisionOf, Version } from './slots';

/** One function's new text, laid over the version that it was cut from. It has that version's slots and numbering. */
class Splice extends Version {
  constructor(
    analysis: Analysis,
    private readonly base: Code,
  ) {
    const { version, definition } = base;
    super(analysis, planGuards(analysis, version.plan, definition));
    this.slots = version.slots;
    this.revisions = [...version.revisions];
    this.cells = version.cells;
    this.renamedLocals = version.renamedLocals;
  }

  override nameOf(definition: Definition): Name {
    return this.base.version.nameOf(definition);
  }

  override positionOf(offset: number): { line: number; column: number } {
    const first = this.base.version.positionOf(parametersStart(this.base));
    const { line, column } = new Lines(this.analysis.code).positionOf(offset);
    return {
      line: first.line + line - 1,
      column: line > 1 ? column : first.column + column - 1 - headOf(this.base.definition).length,
    };
  }
}

/** An edit that lies within the body of one function. */
export interface Cut {
  /** The function in the base, as it runs now, and as the edit has it. */
  base: Definition;
  old: Code;
  next: Code;
  /** The module's whole text. */
  code: string;
  addedLines: number;
}

const LONGEST_STEP = 8192;

/** How many characters two texts share at their start or, with `side` -1, at their end. */
function sharedLength(a: string, b: string, side: 1 | -1, limit: number): number {
  const part = (text: string, from: number, to: number): string =>
    side > 0 ? text.slice(from, to) : text.slice(text.length - to, text.length - from);
  let length = 0;
  for (let step = LONGEST_STEP; step >= 1; step >>= 1) {
    while (length + step <= limit && part(a, length, length + step) === part(b, length, length + step)) length += step;
  }
  return length;
}

const linesIn = (text: string): number => text.match(LINE_BREAK)?.length ?? 0;

/**
 * The edits to single functions that a module has taken since it was last parsed whole. Such an edit costs the parse
 * of one function; the parse of the module waits until something needs it.
 */
export class Splices {
  #code: string;
  readonly #growth = new Map<Definition, { characters: number; lines: number }>();

  constructor(readonly base: Version) {
    this.#code = base.analysis.code;
  }

  /** The module's whole text. */
  get code(): string {
    return this.#code;
  }

  /** The edit that leads to `code`, if it is one of this kind. */
  cut(code: string): Cut | undefined {
    const present = this.#code;
    const limit = Math.min(present.length, code.length);
    const from = sharedLength(present, code, 1, limit);
    const to = present.length - sharedLength(present, code, -1, limit - from);
    const { definitions } = this.base.analysis;
    let base: Definition | undefined;
    for (let index = 0; index < definitions.length && !this.#growth.has(base!); ) {
      const definition = definitions[index];
      const body = functionNode(definition)?.body;
      const holdsEdit = this.#moved(definition.start) < from && to < this.#moved(definition.end);
      if (holdsEdit && body?.type === 'BlockStatement' && this.#moved(body.start!) < from) base = definition;
      index = holdsEdit ? index + 1 : definition.endIndex;
    }
    if (!base || this.hasEditInside(base)) return undefined;

    const [start, end] = [parametersStart({ version: this.base, definition: base }), base.end].map((offset) =>
      this.#moved(offset),
    );
    const text = code.slice(start, end + code.length - present.length);
    const analysis = reparse(this.base.analysis, base, text);
    const definition = analysis?.definitions[base.index];
    if (definition?.endIndex !== base.endIndex) return undefined;
    const next = { version: new Splice(analysis!, { version: this.base, definition: base }), definition };
    return {
      base,
      old: this.base.slots[base.index].code,
      next,
      code,
      addedLines: linesIn(text) - linesIn(present.slice(start, end)),
    };
  }

  take({ base, code, addedLines }: Cut): void {
    const { characters = 0, lines = 0 } = this.#growth.get(base) ?? {};
    this.#growth.set(base, { characters: characters + code.length - this.#code.length, lines: lines + addedLines });
    this.#code = code;
    this.base.addedLinesBefore = (offset) => this.#sumBefore(offset, 'lines');
  }

  /** Whether the base's text of a definition is out of date, though the definition itself was not edited. */
  hasEditInside({ index, endIndex }: Definition): boolean {
    return [...this.#growth.keys()].some((edited) => edited.index > index && edited.index < endIndex);
  }

  /** The whole module as it is now. Nothing that runs changes by it. */
  merge(format: CodeFormat, file: string): Version {
    const version = new Version(analyze(this.#code, format, file));
    version.slots = this.base.slots;
    version.cells = this.base.cells;
    version.renamedLocals = this.base.renamedLocals;
    for (const definition of version.analysis.definitions) {
      const slot = version.slots[definition.index];
      version.revisions.push(revisionOf(slot.code));
      slot.code = { version, definition };
    }
    return version;
  }

  /** Where an offset of the base is in the present text. */
  #moved(offset: number): number {
    return offset + this.#sumBefore(offset, 'characters');
  }

  #sumBefore(offset: number, measure: 'characters' | 'lines'): number {
    let sum = 0;
    for (const [{ end }, growth] of this.#growth) if (end <= offset) sum += growth[measure];
    return sum;
  }
}
