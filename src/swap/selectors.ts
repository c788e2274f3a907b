import { ANONYMOUS, type Name } from './naming';

export interface Candidate {
  name: Name;
  line: number;
  column: number;
  /** A constructor that nobody wrote answers only to its name. */
  isImplicit: boolean;
}

/** `static get outer/Range.size:12`: modifiers, a path or its tail, and a line to tell namesakes apart. */
export class Selector {
  readonly isGlob: boolean;
  /** Text that a module with a match must contain. */
  readonly clue: string;
  readonly #modifiers: string;
  readonly #whole: RegExp;
  readonly #tail: RegExp;
  readonly #path: string;
  readonly #line: number | undefined;
  readonly #column: number | undefined;

  constructor(readonly text: string) {
    const [, modifiers, path, line, column] = /^((?:static )?(?:[gs]et )?)(.*?)(?::(\d+)(?::(\d+))?)?$/s.exec(text)!;
    this.#modifiers = modifiers;
    this.#path = path.replaceAll('.prototype.', '.');
    this.#line = line ? Number(line) : undefined;
    this.#column = column ? Number(column) : undefined;
    this.isGlob = path.includes('*');
    const pattern = this.#path.replace(
      /\*\*\/|\*\*|\*|[^\w]/g,
      (sign) => WILDCARDS[sign] ?? `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    this.#whole = new RegExp(`^${pattern}$`, 's');
    this.#tail = new RegExp(`[./]${pattern}$`, 's');
    const last = this.#path.split(/[./]/).at(-1)!;
    this.clue = /^[#\w$]+$/.test(last) && last !== 'constructor' && last !== 'default' ? last : '';
  }

  /** The best matches: a whole name before a tail, and one with the same modifiers before one with more. */
  select<T extends Candidate>(candidates: T[]): T[] {
    const placed = candidates.filter(
      ({ line, column, isImplicit }) =>
        (this.#line ?? line) === line && (this.#column ?? column) === column && !(isImplicit && this.isGlob),
    );
    const wanted = this.#modifiers.split(' ');
    const fits = ({ modifiers }: Name): boolean => wanted.every((word) => modifiers.includes(word));
    const isExact = ({ modifiers }: Name): boolean =>
      modifiers === this.#modifiers || (this.isGlob && fits({ modifiers } as Name));
    const tests: ((name: Name) => boolean)[] = [
      (name) => isExact(name) && this.#whole.test(name.path),
      (name) => fits(name) && this.#whole.test(name.path),
      (name) => isExact(name) && this.#tail.test(name.path),
      (name) => fits(name) && this.#tail.test(name.path),
      (name) => !name.path.startsWith(ANONYMOUS) && `/${name.path}`.endsWith(`/${this.#path}.constructor`),
    ];
    for (const test of tests) {
      const matches = placed.filter(({ name }) => test(name));
      if (matches.length) return matches;
    }
    return [];
  }
}

const WILDCARDS: Record<string, string | undefined> = {
  '**/': '(?:.*/)?',
  '**': '.*',
  '*': '(?:\\[[^\\]]*\\]|[^./])*',
};
