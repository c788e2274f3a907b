// What guards call at run time: which functions have run, and which are diverted.
import { callSitesAbove } from '../base/call-sites';
import { isInstalled } from '../base/installed';
import { WeakList } from '../base/weak-list';
import type { CodeFormat } from '../syntax/parse';
import type { Original } from '../transform/prepare';
import type { StartUpTracker } from './start-up';
import type { Body } from './types';

/**
 * How much of a function's text its reader is taken to go by. The like of `isGeneratorFunction` looks at the head. A
 * framework may also look at what the body takes from the parameters. A project's start-up may use all of it.
 */
export type TextUse = 'head' | 'parameters' | 'whole';

/** Finding the reader takes a stack trace, and some libraries ask for a constructor's text at each of their calls. */
const TEXT_READERS_ASKED = 8;

/** Compiles text in the scope where it was made. A class's opener also knows its class. */
export type Opener = ((source: string) => unknown) & { homeObject?: Function };

/**
 * How a guard hands over a call. An arrow passes its named parameters as `args` and its rest array as `newTarget`.
 * `extra` is a function expression itself, a derived constructor's `super`, or accessors for an object's `super`.
 * The guard itself calls what this returns, so that no frame of ours stands between a function and its replacement.
 */
export type Divert = (
  id: number,
  opener: Opener,
  thisArg: unknown,
  args: ArrayLike<unknown>,
  newTarget?: unknown,
  extra?: unknown,
) => () => unknown;

/** Decides which calls of a module's functions are diverted, and runs them. */
export interface Diverter {
  isDiverted(id: number): boolean;
  divert: Divert;
  /** Called for each evaluation of a class, before its static fields. */
  classEvaluated(id: number, opener: Opener): void;
}

/** What patching and redefining need of a module that has guards, whoever runs it. */
export interface Instrumented {
  readonly guards: Guards;
  readonly original: Original;
  /** The plain JavaScript that was instrumented. */
  readonly code: string;
  readonly format: CodeFormat;
  readonly prefix: string;
}

/** The function's own code has run, so closures that it made may exist. */
export const RAN = 1;
/** Start-up code called it, so state that it built may exist. */
export const RAN_AT_LOAD = 2;

let pauses = 0;

/**
 * The program may have put advised functions on `Array.prototype`, and compiling their copies calls them. `seconds` is
 * all the time spent so far, which whoever times a call takes off.
 */
export const compiling = { depth: 0, seconds: 0 };
const { uptime } = process;

export function undiverted<T>(compile: () => T): T {
  const start = uptime();
  compiling.depth++;
  try {
    return compile();
  } finally {
    if (--compiling.depth === 0) compiling.seconds += uptime() - start;
  }
}

const DUMMY_LENGTH = 256;
/** Any pattern takes this apart without running a default. */
export const dummy: object = new Proxy({}, { get: (_, key) => (key === Symbol.iterator ? dummies : dummy) });

function dummies(): Iterator<object> {
  let count = 0;
  return { next: () => ({ value: dummy, done: ++count > DUMMY_LENGTH }) };
}

/** The calls of one text of an async function or generator that have begun and not ended. */
export class OpenCalls {
  count = 0;
  /** Each is called once, when the last has ended. */
  onEnd: (() => void)[] | undefined;

  begin(): this {
    this.count++;
    return this;
  }

  end(): void {
    if (--this.count > 0 || !this.onEnd) return;
    const listeners = this.onEnd;
    this.onEnd = undefined;
    for (let index = 0; index < listeners.length; index++) listeners[index]();
  }
}

/** A cache may be filled very often, and listening for start-up code each time would slow the program down. */
const HEARD_FIRST_USES = 256;
const identity = (value: unknown): unknown => value;

/**
 * The methods of `enter` that mark a first use. Each gives a function that passes a value on. What runs between a call of
 * `firstUse` and a call of its result counts as start-up. For a call that waits for an operand, that is what runs
 * between the calls of the results of the other two.
 */
export type FirstUseMarks = Record<'firstUse' | 'resumeFirstUse' | 'endFirstUse', (id: number) => typeof identity> & {
  /** Set for each function whose first uses are still heard. A replacement's own number is -1, so the index is one higher. */
  marks: Uint8Array;
};

export function firstUseMarks({ tracker, isInstalled }: Guards, count: number): FirstUseMarks {
  // V8 throws optimised code away whenever the gate opens. For a package it does so once, and else it stays open.
  const limit = isInstalled ? 1 : HEARD_FIRST_USES;
  const counts: Record<number, number> = {};
  const marks = new Uint8Array(count + 1).fill(1);
  const listen = (id: number): typeof identity => {
    if (tracker.depth > 0 || compiling.depth > 0) return identity;
    counts[id] = (counts[id] ?? 0) + 1;
    if (counts[id] >= limit) marks[id + 1] = 0;
    if (counts[id] > 1) tracker.keepsGateOpen = true;
    const end = tracker.beginLoosely();
    return (value) => {
      end();
      return value;
    };
  };
  // Small enough for V8 to inline wherever it is called.
  const firstUse = (id: number): typeof identity => (marks[id + 1] ? listen(id) : identity);
  let endResumed = identity;
  const resumeFirstUse =
    (id: number) =>
    (value: unknown): unknown => {
      endResumed = firstUse(id);
      return value;
    };
  return { marks, firstUse, resumeFirstUse, endFirstUse: () => (value) => endResumed(value) };
}

/** The run-time half of one module's guards. Each is armed until its first call, and again while it is diverted. */
export class Guards {
  readonly flags: Uint8Array;
  readonly history: Uint8Array;
  readonly isInstalled: boolean;
  /** The openers of each class's evaluations, by the class's id. An opener lives as long as its class's methods do. */
  readonly classes = new Map<number, WeakList<Opener>>();
  /** Opens the module's scope, once that exists. */
  opener: Opener | undefined;
  diverter: Diverter | undefined;
  /** Patches that wait for the values which the module's top level makes. The list is replaced, never changed. */
  pauseListeners: readonly (() => void)[] = [];
  /** Orders modules as they ran: one that uses another's values ends after it. */
  finishedAt = 0;
  /** What its calls of `import()` have given, by specifier. */
  readonly dynamicImports = new Map<string, Body>();
  /** Where the functions end, in the module's first code, whose text has been asked for, and how often. */
  readonly readTexts = new Map<number, { use: TextUse; count: number }>();
  /** By a function's id. */
  readonly openCalls: (OpenCalls | undefined)[] = [];
  readonly #entrance = (id: number): boolean => this.#enter(id);

  constructor(
    count: number,
    readonly tracker: StartUpTracker,
    url: string,
  ) {
    this.isInstalled = isInstalled(url);
    this.flags = new Uint8Array(count).fill(1);
    this.history = new Uint8Array(count);
    Object.setPrototypeOf(this.#entrance, tracker.gate);
  }

  /** Has every guard ask again whether it is diverted. */
  arm(): void {
    this.flags.fill(1);
    Object.defineProperty(this.#entrance, 'on', { value: true });
  }

  noteTextRead(end: number, wrapper: Function): void {
    const { use = 'head', count = 0 } = this.readTexts.get(end) ?? {};
    if (compiling.depth > 0 || count >= TEXT_READERS_ASKED) return;
    const reader = callSitesAbove(wrapper, 3).find((site) => site.getFileName());
    const isOfProject = this.tracker.depth > 0 && !isInstalled(reader?.getFileName() ?? '');
    const isTest = /(?:^|\.)(?:base)?[iI]s[A-Z]/.test(reader?.getFunctionName() ?? '');
    this.readTexts.set(end, {
      use: isOfProject || use === 'whole' ? 'whole' : isTest ? use : 'parameters',
      count: count + 1,
    });
  }

  /** What the module's prelude binds: see `hiddenNames`. */
  connect(opener: Opener): unknown[] {
    this.opener = opener;
    let end: () => void;
    const divert: Divert = (id, at, thisArg, args, newTarget, extra) =>
      this.diverter!.divert(id, at, thisArg, args, newTarget, extra);
    const tools = {
      divert,
      dummy,
      open: (id: number): OpenCalls => {
        this.openCalls[id] ??= new OpenCalls();
        return this.openCalls[id].begin();
      },
      ...firstUseMarks(this, this.flags.length),
      // A module that Node runs calls these itself. An exception or an `await` skips the second.
      resume: (): void => {
        end = this.tracker.beginLoosely();
        this.finishedAt = Number.MAX_SAFE_INTEGER;
      },
      pause: (): void => {
        end();
        this.#paused();
      },
    };
    return [
      this.flags,
      Object.assign(this.#entrance, tools),
      (id: number, homeObject: Function, classOpener: Opener) => this.#registerClass(id, homeObject, classOpener),
    ];
  }

  /** The module's top level starts to run. */
  resume(): void {
    this.tracker.begin();
  }

  /** It has ended, or has come to its first `await`. */
  pause(): void {
    this.tracker.end();
    this.#paused();
  }

  #paused(): void {
    this.finishedAt = ++pauses;
    for (let index = 0, all = this.pauseListeners; index < all.length; index++) all[index]();
  }

  #enter(id: number): boolean {
    if (compiling.depth > 0) return false;
    const { tracker, history } = this;
    if (tracker.depth > 0) history[id] |= RAN_AT_LOAD;
    if (this.diverter?.isDiverted(id)) return true;
    history[id] |= RAN;
    this.flags[id] = 0;
    if (!(history[id] & RAN_AT_LOAD)) tracker.quiet.add(this);
    return false;
  }

  #registerClass(id: number, homeObject: Function, opener: Opener): Opener {
    opener.homeObject = homeObject;
    if (!this.classes.has(id)) this.classes.set(id, new WeakList());
    this.classes.get(id)!.add(opener);
    this.diverter?.classEvaluated(id, opener);
    return opener;
  }
}
