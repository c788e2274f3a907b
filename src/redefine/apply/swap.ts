import type { Diagnostic } from '../../base/diagnostic';
import type { Task } from '../../base/task';
import { LiveModule } from '../../live/live-module';
import { Transaction } from '../../live/values/transaction';
import {
  type Body,
  CommonJsBody,
  EsmBody,
  instantiateGraph,
  type JsonBody,
  linkDiagnostics,
  type Module,
  type OpenCalls,
  runGraph,
} from '../../module';
import type { Comparison } from '../compare/compare';
import { checkOpenCalls, keepForOpenCalls, removeLeftovers } from '../prove/calls';
import { dependenciesOf } from '../prove/evidence/effects';
import { evaluationOrder, ModuleOrder } from '../prove/module-order';
import { checkUnreadKeys } from '../prove/records';
import { checkDynamicImports, checkIndirectReads, checkStartUpReads } from '../prove/start-up';
import { checkStores } from '../prove/stores';
import { emptyReport, type Report, type StaleChange, tidy } from '../report';
import { never } from './causes';
import { Changes } from './changes';
import { reportFunctions, switchFunctions } from './functions';
import { histories, historyOf, Notes, noteSource, outstanding } from './history';
import { noteExports, noteImports, replaceNamespace } from './imports';
import { planInstanceUpdates } from './instances';
import { swapJson } from './json';
import { atRequest, type Linkage, rebind, switchInterface } from './linkage';
import { noteSnapshots, passOnNatively } from './native';
import { addMethodsAndFields } from './reshape';
import type { Step } from './step';
import { TopLevel } from './top-level';
import { dropDependents, isReplaceable, replaceBody } from './unstarted';

/** What is to become of one module. */
export type Plan = { record: Module } & (
  | { kind: 'swap'; comparison: Comparison; linkage: Linkage; content: LiveModule['content'] }
  | { kind: 'json'; text: string; content: JsonBody['content'] }
  | { kind: 'replace'; body: Body }
  /** Without a `reason`, the text is again what the module runs. */
  | { kind: 'leave'; reason: string | undefined }
);

/** Thrown inside a swap to refuse it. */
export class Refusal extends Error {
  constructor(
    readonly diagnostics: Diagnostic[],
    readonly stale: StaleChange[] = [],
  ) {
    super();
  }
}

/** Applies the plans of one call, all or none. `records` gives every module that they may affect. */
export class Swap {
  readonly #transaction = new Transaction();
  readonly #changes = new Changes();
  readonly #report = emptyReport();
  readonly #notes = new Map<Body, Notes>();
  readonly #plans: Map<Body, Plan>;
  /** New modules that are linked to what this swap adds. */
  #linked: EsmBody[] = [];
  #isRelinked = false;
  readonly #edited: Comparison[];
  readonly #lastActions: (() => unknown)[] = [];
  /** Calls in flight that run code which this swap replaces. */
  readonly #openCalls: OpenCalls[] = [];

  constructor(
    plans: Plan[],
    private readonly records: () => Module[],
    private readonly isStrict: boolean,
  ) {
    this.#plans = new Map(plans.map((plan) => [plan.record.body!, plan]));
    this.#edited = plans.flatMap((plan) => (plan.kind === 'swap' ? plan.comparison : []));
  }

  *run(): Task<Report> {
    try {
      yield* this.#transaction.around(this.#apply());
    } catch (error) {
      this.#transaction.rollback();
      this.#updateNamespaces();
      this.#forgetNewModules();
      throw error;
    }
    for (const notes of this.#notes.values()) notes.commit();
    keepForOpenCalls(this.#transaction, this.#openCalls, this.#edited);
    this.#updateNamespaces();
    return tidy({ ...this.#report, stale: outstanding(this.records()) });
  }

  *#apply(): Task<void> {
    const transaction = this.#transaction;
    const steps = new Map<Body, TopLevel>();
    const hosts = new Set(this.#edited.map(({ module }) => module.body.record.host));
    const order = new ModuleOrder(
      this.#finished().filter(({ record }) => hosts.has(record.host)),
      this.#edited,
    );
    let isRelinked = false;
    for (const [body, plan] of this.#plans) {
      const notes = this.#notesOf(body);
      notes.lasting.delete('left');
      if (plan.kind === 'replace') replaceBody(transaction, plan.record, plan.body);
      if (plan.kind === 'leave' && plan.reason) notes.stale('left', plan.record.name, 1, plan.reason, never);
      if (plan.kind !== 'swap') continue;
      const { comparison, linkage, content } = plan;
      const { module } = comparison;
      const step = this.#stepOf(module);
      const evaluated = historyOf(body).open(module);
      transaction.assign(module, { content });
      isRelinked = switchInterface(transaction, comparison, linkage, notes) || isRelinked;
      switchFunctions(step, comparison);
      noteSource(module);
      reportFunctions(step, comparison);
      this.#openCalls.push(...checkOpenCalls(step, comparison), ...removeLeftovers(step));
      steps.set(body, new TopLevel(step, evaluated));
    }
    if ([...this.#plans.values()].some(({ kind }) => kind === 'replace')) dropDependents(transaction, this.records());
    this.#isRelinked = isRelinked;
    this.#link(isRelinked);
    this.#refuseIfStrict();

    const edits = this.#edited.map((comparison) => this.#stepOf(comparison.module));
    for (const step of edits) planInstanceUpdates(step);
    for (const step of edits) addMethodsAndFields(step);
    for (const step of steps.values()) yield* step.hoist();
    const bodies = this.#inOrder();
    for (const body of bodies) yield* this.#update(body, steps.get(body));
    for (const action of this.#lastActions) action();

    // In a cycle, start-up may have read from a module that comes later in the order.
    for (const body of bodies) {
      const edit = edits.find(({ module }) => module.body === body);
      if (!body.instrumented || !(edit || (!this.#changes.isEmpty && noteImports(body, this.#changes)))) continue;
      const step = edit ?? this.#stepOf(LiveModule.of(body));
      checkStartUpReads(step);
      checkDynamicImports(step);
    }
    if (edits.length) {
      checkIndirectReads(edits[0]);
      checkUnreadKeys(edits[0]);
      checkStores(edits[0]);
    }
    order.check(edits);
    for (const { body } of this.records()) {
      if (histories.get(body!)?.lasting.size) this.#notesOf(body!);
    }
    for (const notes of this.#notes.values()) notes.settle();
    this.#refuseIfStrict();
  }

  #updateNamespaces(): void {
    for (const { body } of this.#isRelinked ? this.records() : [])
      if (body instanceof EsmBody ? body.status !== 'new' : body instanceof CommonJsBody)
        (body as EsmBody).updateNamespace();
  }

  /** Checks that every import still leads somewhere, then points it there. */
  #link(isRelinked: boolean): void {
    const edited = [...this.#plans].flatMap(([body, { kind }]) =>
      kind === 'swap' && body instanceof EsmBody ? body : [],
    );
    const bodies = isRelinked
      ? this.records().flatMap(({ body }) => (body instanceof EsmBody && body.status !== 'new' ? body : []))
      : edited;
    this.#linked = instantiateGraph(edited.flatMap(({ dependencies }) => dependencies));
    this.#assertLinkable([...bodies, ...this.#linked]);
    for (const body of isRelinked ? bodies : [])
      if (edited.includes(body) || body.facts.starExports.length) replaceNamespace(body, this.#changes);
    for (const body of bodies) {
      for (const name of rebind(this.#transaction, body, this.#changes, edited.includes(body))) {
        this.#notesOf(body).stale(
          `bound ${name}`,
          name,
          1,
          'this module is not instrumented, so its import stays bound to the old export',
          never,
        );
      }
    }
  }

  #assertLinkable(bodies: EsmBody[]): void {
    const diagnostics = bodies.flatMap((body) =>
      linkDiagnostics(body, () => LiveModule.existing(body)?.version.analysis.code ?? body.compiled.code),
    );
    if (diagnostics.length) throw new Refusal(diagnostics);
  }

  *#update(body: Body, edit: TopLevel | undefined): Task<void> {
    const transaction = this.#transaction;
    const changes = this.#changes;
    const plan = this.#plans.get(body);
    if (plan?.kind === 'swap' && body instanceof EsmBody) {
      for (const [index, dependency] of body.dependencies.entries()) {
        if (dependency instanceof EsmBody ? isReplaceable(dependency) : true)
          yield* atRequest(plan.comparison, body.facts.requests[index], runGraph(dependency));
      }
      // Node tells the exports of its own modules only once they have run.
      this.#assertLinkable([body]);
    }
    if (plan?.kind === 'json') {
      swapJson(transaction, body as JsonBody, plan.text, changes, this.#notesOf(body), this.#finished());
      transaction.assign(body as JsonBody, { content: plan.content });
    }
    noteSnapshots(body, changes, () => this.#notesOf(body));
    const isAffected = changes.isEmpty ? undefined : noteImports(body, changes);
    if (edit) yield* edit.run();
    else if (isAffected && body.instrumented) {
      const module = LiveModule.of(body);
      yield* new TopLevel(this.#stepOf(module), historyOf(body).open(module)).run();
    } else if (isAffected) {
      const reason =
        'it imports a value that has changed, and is not instrumented, so what it made from the old one stays';
      this.#notesOf(body).stale('input', body.record.name, 1, reason, isAffected);
    }
    if (plan || isAffected) noteExports(transaction, body, changes, plan?.kind === 'swap' ? plan.linkage.newNames : []);
    passOnNatively(body, changes);
  }

  /** The modules that have run, in the order in which they finished. */
  #finished(): Body[] {
    const hasRun = (body: Body | undefined): body is Body =>
      body !== undefined &&
      (body.instrumented !== undefined || 'compiled' in body || this.#plans.has(body)) &&
      !isReplaceable(body);
    const finishedAt = (body: Body): number => body.instrumented?.guards.finishedAt ?? 0;
    return this.records()
      .map(({ body }) => body)
      .filter(hasRun)
      .sort((a, b) => finishedAt(a) - finishedAt(b));
  }

  /** The same, each after those that it takes values from. */
  #inOrder(): Body[] {
    const bodies = new Set(this.#finished());
    const awaitedBy = (body: Body): Iterable<Body> =>
      (body instanceof EsmBody && body.facts.isAsync && body.instrumented?.guards.dynamicImports.values()) || [];
    return evaluationOrder([...bodies], (body) => [...dependenciesOf(body), ...awaitedBy(body)]).filter((body) =>
      bodies.has(body),
    );
  }

  /** A new module that has failed, or that holds a binding which is now taken back, must load afresh next time. */
  #forgetNewModules(): void {
    const tainted = new Set<Body>(this.#plans.keys());
    for (let size = -1; size !== tainted.size; ) {
      size = tainted.size;
      for (const body of this.#linked) {
        if (body.status === 'new' || !(body.failure || body.dependencies.some((other) => tainted.has(other)))) continue;
        tainted.add(body);
        body.record.body = undefined;
      }
    }
    for (const body of this.#linked) if (body.status === 'new') body.dependencies = [];
  }

  #refuseIfStrict(): void {
    const stale = this.isStrict ? [...this.#notes.values()].flatMap((notes) => notes.settle()) : [];
    if (stale.length) throw new Refusal([], stale);
  }

  #notesOf(body: Body): Notes {
    if (!this.#notes.has(body)) this.#notes.set(body, new Notes(body, this.#report));
    return this.#notes.get(body)!;
  }

  #stepOf(module: LiveModule): Step {
    return {
      module,
      comparison: this.#edited.find((each) => each.module === module),
      edited: this.#edited,
      of: (other) => this.#stepOf(other),
      atEnd: (action) => this.#lastActions.push(action),
      transaction: this.#transaction,
      changes: this.#changes,
      notes: this.#notesOf(module.body),
      bodies: () => this.records().map(({ body }) => body!),
    };
  }
}
