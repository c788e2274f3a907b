import { type Diagnostic, diagnosticAt, diagnosticsOf, formatDiagnostic, Lines } from '../base/diagnostic';
import { codeOf, invalidArgument, LoadchainError, messageOf } from '../base/errors';
import { lazy } from '../base/lazy';
import { run, type Task } from '../base/task';
import { printable } from '../base/text';
import { modulesNamed, notInstrumented } from '../live/find-modules';
import { LiveModule } from '../live/live-module';
import {
  type GivenTexts,
  givenContent,
  hasOutdatedTypes,
  noteTypeInputs,
  prepareWithTypes,
  type TypeInputs,
  typeFilesOf,
} from '../live/type-inputs';
import { Transaction } from '../live/values/transaction';
import { type Loader, type LoaderState, stateOf } from '../loader';
import { type Body, type CommonJsBody, type Content, isSameContent, JsonBody, jsonText, type Module } from '../module';
import { analyze } from '../syntax/analyze';
import { type Original, type Prepared, textOf } from '../transform/prepare';
import { historyOf, outstanding } from './apply/history';
import { arriving, fetchLinkage } from './apply/linkage';
import { type Plan, Refusal, Swap } from './apply/swap';
import { dropDependents, isReplaceable, withBodies } from './apply/unstarted';
import { setsUpClassAnew } from './compare/class-set-up';
import { compare } from './compare/compare';
import { type OneFunctionEdit, planOneFunctionEdit } from './one-function-edit';
import { type Change, emptyReport, type Report } from './report';
import { isGone, lastRead, refreshSources } from './reread';

export interface RedefineOptions {
  /** Rejects a change that would leave something stale. */
  strict?: boolean;
}

interface Edit {
  record: Module;
  content: Content;
  /** Whether the caller named it. */
  isNamed: boolean;
  /** Set once its content has been compiled. */
  inputs?: TypeInputs;
}

const queues = new WeakMap<LoaderState, Promise<unknown>>();

/** A swap reaches the importers in child loaders, so a family of loaders has one queue. */
function enqueue(state: LoaderState, job: () => Promise<Report>): Promise<Report> {
  let head = state;
  while (head.parent?.role.kind === 'user-defined') head = head.parent;
  const result = (queues.get(head) ?? Promise.resolve()).then(() => {
    state.assertOpen('a swap');
    return job();
  });
  // The queue drops the outcome, which it would otherwise keep alive for as long as the loader.
  const over = (): void => {};
  queues.set(head, result.then(over, over));
  return result;
}

/**
 * Changes loaded modules in place, all or nothing. It takes new sources by name, names to read again, or nothing:
 * then every loaded module whose source has changed.
 */
export async function redefine(
  loader: Loader,
  modules?: Record<string, string> | string[],
  options: RedefineOptions = {},
): Promise<Report> {
  const state = stateOf(loader);
  const isStrict = options.strict === true;
  if (modules === undefined || Array.isArray(modules)) {
    const names = modules && [...modules];
    return enqueue(state, () => swapFromSources(state, names, isStrict));
  }
  const texts = typeof modules === 'object' && modules !== null ? Object.entries(modules) : undefined;
  if (!texts?.every(([, text]) => typeof text === 'string' || ArrayBuffer.isView(text))) {
    throw invalidArgument(
      'redefine takes an object of new sources by module name, or an array of names to read again.',
    );
  }
  return enqueue(state, async () => {
    const edits: Edit[] = [];
    for (const [name, content] of texts) {
      const [record] = await openAll(state, [name]);
      edits.push({ record, content, isNamed: true });
    }
    return swap(state, edits, isStrict);
  });
}

/** Puts loaded modules through the loader's present transformers, and swaps in what comes out. */
export async function retransform(loader: Loader, modules?: string[]): Promise<Report> {
  const state = stateOf(loader);
  if (modules !== undefined && !Array.isArray(modules))
    throw invalidArgument('retransform takes an array of module names, or nothing.');
  return enqueue(state, async () => {
    const records = modules
      ? await openAll(state, modules)
      : state.modules().filter((record) => lastRead(record) !== undefined);
    return swap(
      state,
      records.map((record) => ({ record, content: runningContent(record)!, isNamed: modules !== undefined })),
      false,
    );
  });
}

function runningContent(record: Module): Content | undefined {
  return LiveModule.existing(record.body!)?.content ?? lastRead(record);
}

async function openAll(state: LoaderState, names: string[]): Promise<Module[]> {
  const records = new Set<Module>();
  for (const name of names) for (const record of await run(modulesNamed(state, name, false))) records.add(record);
  for (const record of records) {
    await run(record.open());
    if (lastRead(record) === undefined) throw notInstrumented(record);
  }
  return [...records];
}

async function swapFromSources(state: LoaderState, names: string[] | undefined, isStrict: boolean): Promise<Report> {
  const records = names
    ? await openAll(state, names)
    : state.modules().filter((record) => lastRead(record) !== undefined);
  const moveBack = await refreshSources(state, records);
  try {
    const edits: Edit[] = [];
    const read = async (record: Module): Promise<Content | undefined> => {
      try {
        return await run(record.read());
      } catch (error) {
        if (names || !isGone(error)) throw error;
        return undefined;
      }
    };
    for (const [index, content] of (await Promise.all(records.map(read))).entries()) {
      const record = records[index];
      // A text that was given by name stands until the source itself changes, or is asked for.
      const isSame = content === undefined || (!names && isSameContent(content, lastRead(record)!));
      if (!isSame) edits.push({ record, content, isNamed: names !== undefined });
    }
    const report = await swap(state, edits, isStrict, names === undefined);
    for (const { record, content } of edits) record.content = content;
    return report;
  } catch (error) {
    moveBack();
    throw error;
  }
}

/** Compares, validates, then applies. `isOfAll`: any file of types may have changed, and not only those of `asked`. */
async function swap(state: LoaderState, asked: Edit[], isStrict: boolean, isOfAll = false): Promise<Report> {
  const edits = [...asked];
  const states = new Set([state, ...edits.map(({ record }) => stateOf(record.loader))]);
  for (const each of states) for (const child of each.children.alive()) if (!child.isClosed) states.add(child);
  const records = (): Module[] => [...states].flatMap((each) => each.modules());
  const given = lazy(
    () =>
      new Map([
        ...records().map((record) => [record.url, givenContent(record)] as const),
        ...asked.map(({ record, content }) => [record.url, content] as const),
      ]),
  );
  const texts: GivenTexts = (url) => given().get(url);
  const addUsersOfTypes = async (): Promise<void> => {
    const urls = new Set(asked.map(({ record }) => record.url));
    for (const record of records()) {
      const mayBeOutdated = !urls.has(record.url) && (isOfAll || typeFilesOf(record).some((url) => urls.has(url)));
      if (mayBeOutdated && (await hasOutdatedTypes(record, texts)))
        edits.push({ record, content: runningContent(record)!, isNamed: false });
    }
  };
  const done = (report: Report): Report => {
    for (const edit of edits) if ('inputs' in edit) noteTypeInputs(edit.record, edit.inputs);
    return report;
  };
  if (isOfAll) await addUsersOfTypes();
  const quick = await run(swapOneFunction(edits, texts, records()));
  if (quick) return done({ ...emptyReport(), changed: quick, stale: outstanding(records()) });
  // An edit inside a function changes no declaration.
  if (!isOfAll) await addUsersOfTypes();

  const failures: { error: unknown; edit: Edit | undefined }[] = [];
  const attempt = async <T>(edit: Edit | undefined, task: Task<T>): Promise<T | undefined> => {
    try {
      return await run(task);
    } catch (error) {
      if (codeOf(error) === 'ERR_NOT_INSTRUMENTED' || codeOf(error) === 'ERR_LOADER_CLOSED') throw error;
      failures.push({ error, edit });
      return undefined;
    }
  };

  const planned: [Edit, Plan][] = [];
  for (const edit of edits) {
    const plan = await attempt(edit, planFor(edit, texts));
    if (plan) planned.push([edit, plan]);
  }
  const swaps = planned.flatMap(([edit, plan]) => (plan.kind === 'swap' ? { edit, plan } : []));
  for (const { plan } of swaps) arriving.set(plan.comparison.module, plan.comparison);
  const replaced = planned.flatMap(([, plan]) => (plan.kind === 'replace' ? plan : []));
  const neighbours = (): Body[] => records().map(({ body }) => body!);
  for (const { edit, plan } of failures.length ? [] : swaps)
    plan.linkage =
      (await attempt(edit, withBodies(replaced, fetchLinkage(plan.comparison, neighbours)))) ?? plan.linkage;
  for (const { plan } of swaps) arriving.delete(plan.comparison.module);

  state.assertOpen('a swap');
  const report = failures.length
    ? undefined
    : await attempt(
        undefined,
        new Swap(
          planned.map(([, plan]) => plan),
          records,
          isStrict,
        ).run(),
      );
  if (report) return done(report);
  dropDependents(new Transaction(), records());
  const diagnostics = failures.flatMap(({ error, edit }) => describe(error, edit, edits, records()));
  const names = edits.map(({ record }) => printable(record.name)).join(', ');
  const message = `Loader "${printable(state.loader.name)}" did not redefine ${names}, and runs the old code on:\n${diagnostics.map(formatDiagnostic).join('\n')}`;
  const [{ error }] = failures;
  throw new LoadchainError('ERR_REDEFINE_REJECTED', message, {
    diagnostics,
    ...(!(error instanceof Refusal) && { cause: diagnosticsOf(error) ? ((error as Error).cause ?? error) : error }),
  });
}

/** What has changed, if every edit was one to a single function. Otherwise nothing is done. */
function* swapOneFunction(edits: Edit[], texts: GivenTexts, records: Module[]): Task<Change[] | undefined> {
  const bodies = records.flatMap(({ body }) => body ?? []);
  const steps: OneFunctionEdit[] = [];
  for (const edit of edits) {
    const { record, content } = edit;
    // Whatever is wrong with it, the whole comparison meets it again and words it.
    const original =
      record.body!.instrumented && content.length <= record.host.maxModuleBytes && (yield* originalOf(record, content));
    const step =
      original && planOneFunctionEdit(record, original as Original, (each) => compile(edit, each, texts), bodies);
    if (!step) return undefined;
    steps.push(step);
  }
  return steps.every((step) => step.isCurrent()) ? steps.flatMap((step) => step.apply()) : undefined;
}

/** Node reads no tsconfig.json, so the next version of one of its modules is prepared as the first was. */
function* originalOf(record: Module, content: Content): ReturnType<Module['describe']> {
  const described = yield* record.describe(content);
  const first = record.kind === 'system' ? record.body!.instrumented?.original : undefined;
  return first ? { ...described, compilerOptions: first.compilerOptions } : described;
}

function compile(edit: Edit, original: Original, texts: GivenTexts): Prepared {
  const prepared = prepareWithTypes(original, texts);
  edit.inputs = prepared.inputs;
  return prepared;
}

function* planFor(edit: Edit, texts: GivenTexts): Task<Plan> {
  const { record, content, isNamed } = edit;
  const body = record.body!;
  if (isReplaceable(body)) {
    const fresh = yield* record.build(content);
    if (fresh instanceof JsonBody) fresh.parse();
    return { record, kind: 'replace', body: fresh };
  }
  const original = yield* originalOf(record, content);
  if (body instanceof JsonBody) {
    const text = jsonText(original);
    body.parse(text);
    return { record, kind: 'json', text, content };
  }
  const { code, format } = compile(edit, original as Original, texts);
  const analysis = analyze(code, format, record.file);
  if (!body.instrumented) {
    if (code === (body as CommonJsBody).compiled.code) return { record, kind: 'leave', reason: undefined };
    if (isNamed || !stateOf(record.loader).settings.instrument) throw notInstrumented(record);
    return {
      record,
      kind: 'leave',
      reason: "the module is not instrumented: the loader's `instrument` does not cover it",
    };
  }
  const module = LiveModule.of(body);
  if (format !== module.instrumented.format || analysis.scope.isStrict !== module.version.analysis.scope.isStrict) {
    return {
      record,
      kind: 'leave',
      reason: 'a running module cannot change between CommonJS and an ES module, or between sloppy and strict',
    };
  }
  const ran = [...historyOf(body).open(module).ran.values()];
  const present = new Set(module.version.cells.values());
  const retired = new Map(ran.flatMap(({ cells = [] }) => [...cells]).filter(([, cell]) => !present.has(cell)));
  const comparison = compare(module, analysis, retired);
  if (setsUpClassAnew(comparison))
    return {
      record,
      kind: 'leave',
      reason: 'a static block or decorator has run, and does not run again, so the whole module keeps its old code',
    };
  return { record, kind: 'swap', content, comparison, linkage: { dependencies: [], newNames: [] } };
}

function describe(error: unknown, blamed: Edit | undefined, edits: Edit[], records: Module[]): Diagnostic[] {
  const at = ({ record, content }: Omit<Edit, 'isNamed'>, line: number, code: string, message: string): Diagnostic => {
    const text = textOf({ content, file: record.file });
    return diagnosticAt({ file: record.file, text, start: new Lines(text).offsetOf(line, 1) }, code, message);
  };
  if (error instanceof Refusal && error.stale.length) {
    return error.stale.map(({ module, name, line, reason }) => {
      const edit = edits.find(({ record }) => record.name === module);
      return at(
        edit ?? edits[0],
        edit ? line : 1,
        'ERR_STALE',
        `${name}${edit ? '' : ` in ${module}:${line}`}: ${reason}`,
      );
    });
  }
  const diagnostics = diagnosticsOf(error);
  if (!diagnostics)
    return [
      at(blamed ?? edits[0], 1, codeOf(error) ?? (error as Error | undefined)?.name ?? 'Error', messageOf(error)),
    ];
  // What fails after parsing is placed in the JavaScript that TypeScript or a snippet became, whose lines alone are the source's.
  return diagnostics.map((diagnostic) => {
    const { file, line, code, message } = diagnostic;
    const record = records.find((each) => each.file === file && each.body?.instrumented);
    const { compilerOptions, transformers } = record?.body?.instrumented?.original ?? {};
    const isCompiled = compilerOptions || transformers?.some(({ takesSource }) => takesSource);
    if (!record || !isCompiled || (blamed && !/^ERR_(?!SYNTAX)/.test(code))) return diagnostic;
    const content = edits.find((edit) => edit.record === record)?.content ?? runningContent(record)!;
    return at({ record, content }, line, code, message);
  });
}
