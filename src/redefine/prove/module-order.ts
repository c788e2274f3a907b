// The modules that have run must be those that a fresh start would run, in its order, wherever that matters.
import type * as t from '@babel/types';
import { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import type { Body } from '../../module';
import { staticKey } from '../../syntax/parse';
import type { Reference } from '../../syntax/scopes';
import { type ModuleInterface, readInterface } from '../../transform/module-interface';
import { cause, never } from '../apply/causes';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { type Entry, entriesOf } from '../compare/top-level-entries';
import { LoadedData } from './data';
import {
  bodyFor,
  dependenciesOf,
  environment,
  hasEffects,
  importsOf,
  isProjectCode,
  reachedBy,
} from './evidence/effects';
import { checkSources, type Sources, sourcesOf } from './moved-data';

/** Each module after those that it depends on, as a fresh start from these roots would finish them. */
export function evaluationOrder(roots: Body[], edgesOf = dependenciesOf): Body[] {
  const seen = new Set<Body>();
  const order: Body[] = [];
  for (const root of roots) {
    const path = seen.has(root) ? [] : [{ body: root, rest: edgesOf(root) }];
    seen.add(root);
    while (path.length) {
      const next = path.at(-1)!.rest.shift();
      if (!next) order.push(path.pop()!.body);
      else if (!seen.has(next)) path.push({ body: next, rest: edgesOf(next) });
      if (next) seen.add(next);
    }
  }
  return order;
}

/** Whether an item is in both lists, and has the same of their common items before it. */
function keepsPlace<T>(item: T, before: T[], after: T[]): boolean {
  const [old, now] = [new Set(before), new Set(after)];
  const earlier = (list: T[]): T[] =>
    list.slice(0, list.indexOf(item)).filter((each) => old.has(each) && now.has(each));
  const [first, second] = [new Set(earlier(before)), earlier(after)];
  return old.has(item) && now.has(item) && first.size === second.length && second.every((each) => first.has(each));
}

const specifiersOf = ({ analysis }: Version): string[] =>
  readInterface(analysis.program).requests.map(({ specifier }) => specifier);

// These stand apart so that their closures hold no version alive.
const importsAsBefore = (module: LiveModule, specifier: string, before: string[]) => (): boolean =>
  keepsPlace(specifier, before, specifiersOf(module.version));
const runsAsBefore = (body: Body, before: Body[], roots: Body[]) => (): boolean =>
  keepsPlace(body, before, evaluationOrder(roots));
const isUnused = (body: Body, roots: Body[]) => (): boolean => !evaluationOrder(roots).includes(body);
const readsInTime = (module: LiveModule, name: string, roots: Body[]) => (): boolean =>
  !earlyReads(module, evaluationOrder(roots)).has(name);

function whyMisplaced(wasThere: boolean, isThere: boolean): string {
  if (!isThere) return 'what a removed import did is not undone';
  return wasThere
    ? 'it has side effects, and has run in the old order'
    : 'it has side effects, and has run later than at a fresh start';
}

/** An import without names is there for its effect, whatever the module's text may show. */
function checkBareImports({ module, notes }: Step, { previous, next }: Comparison): void {
  const [before, after] = [specifiersOf(previous), specifiersOf(next)];
  for (const version of `${before}` === `${after}` ? [] : [previous, next]) {
    const { requests, imports, indirectExports, starExports }: ModuleInterface = readInterface(
      version.analysis.program,
    );
    const named = new Set([...[...imports, ...indirectExports].map(({ request }) => request), ...starExports]);
    for (const [index, { specifier, at }] of requests.entries()) {
      if (named.has(index) || keepsPlace(specifier, before, after)) continue;
      const reason = whyMisplaced(before.includes(specifier), after.includes(specifier));
      const causes = cause('place', importsAsBefore(module, specifier, before));
      notes.stale(`import ${specifier}`, `import '${specifier}'`, version.positionOf(at).line, reason, causes);
    }
  }
}

/** The imports that a top level uses before their module has finished, each with its line. */
function earlyReads({ version, body }: LiveModule, order: Body[]): Map<string, number> {
  const later = new Set(order.slice(order.indexOf(body)));
  const early = new Set(
    [...importsOf(version)].flatMap(([name, specifier]) => (later.has(bodyFor(body, specifier)!) ? name : [])),
  );
  const reads = new Map<string, number>();
  for (const entry of early.size ? entriesOf(version.analysis) : []) {
    // What `require` gives in a cycle is read on the spot, unless it is kept whole and its module only adds to it.
    const isKept = (name: string): boolean =>
      entry.value?.type === 'CallExpression' &&
      (entry.node as t.VariableDeclarator).id?.type === 'Identifier' &&
      !/module\.exports\s*=/.test(
        bodyFor(body, importsOf(version).get(name))?.instrumented?.code ?? 'module.exports =',
      );
    const declared = entry.kind === 'variable' ? entry.names.filter((name) => early.has(name) && !isKept(name)) : [];
    const names = reachedBy(version, entry).flatMap(({ name, scope }) =>
      scope.find(name) === version.analysis.scope ? name : [],
    );
    for (const name of names) if (early.has(name)) reads.set(name, version.positionOf(entry.node.start!).line);
    for (const name of declared) reads.set(`${name} `, version.positionOf(entry.node.start!).line);
  }
  return reads;
}

/** The specifiers that a top level requires by itself, or else that any of its code does. */
function requiredIn({ analysis }: Version, isAtTop: boolean): (string | undefined)[] {
  return analysis.references.flatMap(({ name, scope, parent }) => {
    const [argument] =
      (name === 'require' && !(isAtTop && scope.owner) && (parent as t.CallExpression).arguments) || [];
    return argument ? staticKey(argument, true) : [];
  });
}

const requiresAtTop = (module: LiveModule, specifier: string) => (): boolean =>
  requiredIn(module.version, true).includes(specifier);

/** A `require` that has moved into a function stays a dependency, but a fresh start would not run it yet. */
function checkDeferredRequires({ module, notes }: Step, { previous, next }: Comparison): void {
  const [atTop, anywhere] = [requiredIn(next, true), requiredIn(next, false)];
  for (const specifier of requiredIn(previous, true)) {
    const body = !atTop.includes(specifier) && anywhere.includes(specifier) && bodyFor(module.body, specifier);
    if (!body || !evaluationOrder([body]).some(hasEffects)) continue;
    const reason = 'it has side effects, and has run earlier than at a fresh start';
    notes.stale(
      `require ${specifier}`,
      `require('${specifier}')`,
      1,
      reason,
      cause('place', requiresAtTop(module, specifier!)),
    );
  }
}

/** What a new module's top level has read from another, and a fresh start would have found otherwise. */
function changedInputOf(step: Step, body: Body): string | undefined {
  if (!isProjectCode(body) || !body.instrumented) return undefined;
  const module = LiveModule.of(body);
  const { version } = module;
  const data = LoadedData.of(step.of(module));
  const importsIn = (entry: Entry): Reference[] =>
    reachedBy(version, entry).filter(({ name }) => importsOf(version).has(name));
  return entriesOf(version.analysis)
    .map((entry) => data.movedOn(entry, importsIn(entry), false))
    .find(Boolean);
}

/** Make it before anything is switched, and call `check` when all is applied. */
export class ModuleOrder {
  readonly #roots: Body[] = [];
  readonly #before: Body[];
  readonly #earlyReads: Map<LiveModule, Map<string, number>>;
  readonly #sources: Map<LiveModule, Sources>;
  readonly #environment = environment();

  /** `bodies` are in the order in which they finished, so the root of a cycle comes after the rest of it. */
  constructor(bodies: Body[], edited: Comparison[]) {
    const imported = new Set(bodies.flatMap(dependenciesOf));
    const reached = new Set(evaluationOrder(bodies.filter((body) => !imported.has(body))));
    const cyclic = new Set<Body>();
    for (const body of bodies.toReversed()) {
      if (!reached.has(body)) for (const each of evaluationOrder([...cyclic.add(body)].slice(-1))) reached.add(each);
    }
    this.#roots = bodies.filter((body) => !imported.has(body) || cyclic.has(body));
    this.#before = evaluationOrder(this.#roots);
    this.#earlyReads = new Map(edited.map(({ module }) => [module, earlyReads(module, this.#before)]));
    this.#sources = new Map(edited.map(({ module }) => [module, sourcesOf(module)]));
  }

  check(steps: Step[]): void {
    if (!steps.length) return;
    const [roots, before] = [this.#roots, this.#before];
    const after = evaluationOrder(roots);
    const [was, is] = [new Set(before), new Set(after)];
    const first = after.findIndex((body, index) => body !== before[index]);
    const last = after.findLastIndex((body, index) => body !== before.at(index - after.length));
    const moved = new Set([
      ...before.filter((body) => !is.has(body)),
      ...after.slice(first < 0 ? after.length : first, last + 1),
    ]);
    for (const step of steps) {
      checkBareImports(step, step.comparison!);
      checkDeferredRequires(step, step.comparison!);
      checkSources(step, this.#sources.get(step.module)!, is);
    }

    for (const body of moved) {
      if (was.has(body) && keepsPlace(body, before, after)) continue;
      const read = !was.has(body) && changedInputOf(steps[0], body);
      if (!read && !hasEffects(body)) continue;
      const { notes } = steps.find(({ module }) => dependenciesOf(module.body).includes(body)) ?? steps[0];
      const isUndone = was.has(body) ? runsAsBefore(body, before, roots) : !hasEffects(body) && isUnused(body, roots);
      const causes = isUndone ? cause(body, isUndone) : never;
      notes.stale(
        `module ${body.record.url}`,
        `import of ${body.record.name}`,
        1,
        read ? `it ran after the program had changed \`${read}\`` : whyMisplaced(was.has(body), is.has(body)),
        causes,
      );
    }
    if (environment() !== this.#environment) {
      const reason = 'new code has set an environment variable or a global, later than at a fresh start';
      steps[0].notes.stale('environment', steps[0].module.body.record.name, 1, reason, never);
    }
    const [oldPlaces, places] = [before, after].map((order) => new Map(order.map((body, index) => [body, index])));
    const closesCycle = (body: Body): boolean =>
      dependenciesOf(body).some(
        (other) => places.get(other)! >= places.get(body)! && !(oldPlaces.get(other)! >= oldPlaces.get(body)!),
      );
    const cyclic = [...moved].filter((body) => is.has(body) && body.instrumented && closesCycle(body));
    for (const module of new Set([...this.#earlyReads.keys(), ...cyclic.map((body) => LiveModule.of(body))])) {
      for (const [name, line] of earlyReads(module, after)) {
        if (this.#earlyReads.get(module)?.has(name)) continue;
        const reason = 'a fresh start would read it before its module has run, since the two import each other';
        steps[0]
          .of(module)
          .notes.stale(`cycle ${name}`, name.trim(), line, reason, cause(name, readsInTime(module, name, roots)));
      }
    }
  }
}
