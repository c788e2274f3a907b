import type * as t from '@babel/types';
import { type Diagnostic, diagnosticAt, diagnosticsOf } from '../../base/diagnostic';
import { codeOf, messageOf } from '../../base/errors';
import { type Task, wait } from '../../base/task';
import { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import { ImportCell } from '../../live/values/cells';
import type { Transaction } from '../../live/values/transaction';
import {
  type Body,
  bindingOf,
  CommonJsBody,
  EsmBody,
  fetchGraph,
  type Getter,
  openImport,
  SystemBody,
  valueOrUndefined,
} from '../../module';
import { Editor } from '../../syntax/editor';
import { literalRequires } from '../../syntax/rewrite-references';
import { commonJsExportsOf } from '../../transform/compiled';
import { type ModuleInterface, type Request, readInterface } from '../../transform/module-interface';
import { type LoweredInterface, lowerModule } from '../../transform/passes/lower-module';
import { uncached } from '../../transform/v8-compile';
import type { Comparison } from '../compare/compare';
import { holds, never, propertySubject } from './causes';
import type { Changes } from './changes';
import type { Notes } from './history';

/** How the new version of a module is to be connected. */
export interface Linkage {
  facts?: LoweredInterface;
  dependencies: Body[];
  /** For CommonJS that is imported: the names that it gains. */
  newNames: string[];
  /** And those that it loses. */
  lostNames?: string[];
}

const requestKey = ({ specifier, attributes }: Request): string => JSON.stringify([specifier, attributes]);

/** Gives an error of a request the place of that request. */
export function* atRequest<T>({ module, next }: Comparison, { at: start }: { at: number }, task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (cause) {
    if (diagnosticsOf(cause)) throw cause;
    const position = { file: module.instrumented.original.file, text: next.analysis.code, start };
    // The imported module's own error has no code, and only its stack tells where it came from.
    const frame = codeOf(cause) ? undefined : /^ +(at .*:\d+:\d+\)?)$/m.exec(`${(cause as Error)?.stack}`)?.[1];
    const message = `${messageOf(cause).split('\n')[0]}${frame && !/\bpart-|node:/.test(frame) ? `, ${frame}` : ''}`;
    const diagnostics: Diagnostic[] = [diagnosticAt(position, codeOf(cause) ?? 'ERR_IMPORT', message)];
    throw Object.assign(new Error(messageOf(cause), { cause }), { diagnostics });
  }
}

/** Fetches what the new version imports or requires. Only where Node links the module does this run anything. */
export function* fetchLinkage(comparison: Comparison, neighbours: () => Body[]): Task<Linkage> {
  const { module, previous, next } = comparison;
  const { body } = module;
  const { analysis } = next;
  const linkage: Linkage = { dependencies: [], newNames: [] };
  if (body instanceof CommonJsBody) {
    if (body.record.host.mayWait()) yield* fetchGraph([], false, body.fetchAhead(literalRequires(analysis)));
    if (body.exportNames) {
      const { exports, reexports } = commonJsExportsOf(analysis.code);
      linkage.newNames = exports.filter((name) => !body.exportNames!.has(name));
      // Another module's exports may have the name too.
      const before = reexports.length ? [] : commonJsExportsOf(previous.analysis.code).exports;
      linkage.lostNames = before.filter((name) => name !== 'default' && !exports.includes(name));
    }
  } else if (body instanceof EsmBody) {
    linkage.facts = lowerModule(new Editor(analysis.code), analysis, module.names, '').facts;
    const known = new Map(body.facts.requests.map((request, index) => [requestKey(request), body.dependencies[index]]));
    for (const request of linkage.facts.requests) {
      const dependency =
        known.get(requestKey(request)) ??
        (yield* atRequest(comparison, request, openImport(body.record.host, body.record, request, false)));
      if (!known.has(requestKey(request))) yield* atRequest(comparison, request, fetchGraph([dependency], false));
      linkage.dependencies.push(dependency);
    }
  } else if (module.instrumented.format === 'module') {
    const facts = readInterface(analysis.program);
    const known = new Set(readInterface(previous.analysis.program).requests.map(requestKey));
    for (const [index, request] of facts.requests.entries()) {
      const isNew = ({ request: from, local }: ModuleInterface['imports'][number]): boolean =>
        from === index && comparison.rebound.has(local);
      const imports = facts.imports.filter(isNew);
      if (imports.length || !known.has(requestKey(request)))
        yield* atRequest(comparison, request, importNatively(comparison, request, imports, neighbours()));
    }
  }
  return linkage;
}

/** The newest versions that are on their way in, where they differ from `LiveModule.version`. */
export const arriving = new WeakMap<LiveModule, Comparison>();

function* importNatively(
  { module, next }: Comparison,
  { specifier, attributes }: Request,
  imports: ModuleInterface['imports'],
  neighbours: Body[],
): Task<void> {
  const load = uncached(() => module.guards.opener!('(s,o)=>import(s,o)')) as (
    specifier: string,
    options?: object,
  ) => Promise<Record<string, unknown>>;
  const namespace = yield* wait(load(specifier, attributes && { with: attributes }));
  let exporter: LiveModule | undefined;
  // Node's namespace cannot grow, so an export that a swap adds is taken from its cell.
  for (const other of neighbours.flatMap((body) => LiveModule.existing(body) ?? [])) {
    if (other.instrumented.format === 'module' && (yield* wait(load(other.body.record.url))) === namespace)
      exporter = other;
  }
  const version = exporter && (arriving.get(exporter)?.next ?? exporter.version);
  for (const { local, name } of imports) {
    const variable =
      version && readInterface(version.analysis.program).localExports.find(([exported]) => exported === name)?.[1];
    const cell = variable === undefined ? undefined : version!.cells.get(variable);
    if (name !== undefined && !cell && !(name in namespace))
      throw new SyntaxError(`The requested module '${specifier}' does not provide an export named '${name}'`);
    (next.cells.get(local) as ImportCell).source =
      cell?.getter ?? (name === undefined ? () => namespace : () => namespace[name]);
  }
}

/** Gives a module its new imports and exports. Tells whether other modules may now be bound otherwise. */
export function switchInterface(
  transaction: Transaction,
  comparison: Comparison,
  linkage: Linkage,
  notes: Notes,
): boolean {
  const { module, previous, next } = comparison;
  const { body } = module;
  const { newNames, lostNames = [] } = linkage;
  if (body instanceof CommonJsBody && newNames.length + lostNames.length) {
    const kept = [...body.exportNames!].filter((name) => !lostNames.includes(name));
    transaction.assign(body, { exportNames: new Set([...kept, ...newNames]) });
    return true;
  }
  if (module.instrumented.format !== 'module') return false;
  const [before, after] = [
    readInterface(previous.analysis.program),
    linkage.facts ?? readInterface(next.analysis.program),
  ];
  const lineOf = (offset: number): number => next.positionOf(offset).line;
  const originOf = (
    { requests: all }: ModuleInterface,
    { request, name }: ModuleInterface['imports'][number],
  ): string => `${name} of ${all[request].specifier}`;
  const origins = new Map(before.imports.map((entry) => [entry.local, originOf(before, entry)]));
  for (const entry of after.imports) {
    if (origins.get(entry.local) !== originOf(after, entry))
      notes.list(previous.cells.has(entry.local) ? 'changed' : 'added', entry.local, lineOf(entry.at));
  }
  for (const { local, at: offset } of before.imports)
    if (!next.cells.has(local)) notes.list('removed', local, previous.positionOf(offset).line);

  listExports(notes, 'added', next, previous);
  listExports(notes, 'removed', previous, next);

  const exportsOf = (
    { cells }: typeof next,
    { localExports, indirectExports, starExports, requests: all }: ModuleInterface,
  ): string[] => [
    ...localExports.map(([name, variable]) => `${name} = ${cells.get(variable)?.firstName}`),
    ...indirectExports.map(({ as, name, request }) => `${as} = ${name} of ${all[request].specifier}`),
    ...starExports.map((request) => `* = ${all[request].specifier}`),
  ];
  const [oldExports, newExports] = [new Set(exportsOf(previous, before)), exportsOf(next, after)];
  const gained = newExports.filter((entry) => !oldExports.has(entry));
  if (!(body instanceof EsmBody)) {
    for (const entry of gained)
      notes.stale(
        `export ${entry}`,
        `export ${entry.split(' = ')[0]}`,
        1,
        "Node's own modules keep the exports that they were linked with; only swapped code can import this one",
        never,
      );
    return false;
  }
  // The first getters are read off the module's first table, so before that is replaced.
  const localExports = new Map(
    after.localExports.map(([name, variable]) => [name, module.getterOf(next.cells.get(variable)!)]),
  );
  const isRebound = [...localExports].some(([name, getter]) => body.localExports.get(name) !== getter);
  for (const cell of previous.cells.values()) module.getterOf(cell);
  transaction.assign(body, { facts: linkage.facts!, dependencies: linkage.dependencies, localExports });
  return isRebound || gained.length > 0 || oldExports.size !== newExports.length;
}

/** The names that one version exports and the other does not. */
function listExports(notes: Notes, kind: 'added' | 'removed', version: Version, other: Version): void {
  const namesIn = ({ analysis }: Version): [string, t.Node][] =>
    analysis.program.body.flatMap((node) => {
      if (!node.type.startsWith('Export')) return [];
      const { localExports, indirectExports } = readInterface({ ...analysis.program, body: [node] });
      return [...localExports.map(([name]) => name), ...indirectExports.map(({ as }) => as)].map(
        (name): [string, t.Node] => [name, node],
      );
    });
  const known = new Set(namesIn(other).map(([name]) => name));
  for (const [name, node] of namesIn(version))
    if (!known.has(name)) notes.list(kind, name, version.positionOf(node.start!).line);
}

/** Points the imports of a linked module at what they mean now. Returns those that it could not. */
export function rebind(transaction: Transaction, body: EsmBody, changes: Changes, isEdited: boolean): string[] {
  const first = body.compiled.facts;
  const indexes = new Map(body.facts.imports.map(({ local }, index) => [local, index]));
  const opener = body.instrumented?.guards.opener;
  const stuck: string[] = [];
  for (const [index, slot] of first.slots.entries()) {
    const { local } = first.imports[slot.from];
    const from = indexes.get(local);
    if (from === undefined) continue;
    const { request, name } = body.facts.imports[from];
    const dependency = body.dependencies[request];
    // Such a getter is made anew each time, and tells nothing by being another.
    const isTemporary =
      slot.member !== undefined &&
      (name !== undefined ||
        dependency instanceof SystemBody ||
        typeof dependency.resolveExport(slot.member) !== 'function');
    if (isTemporary && !isEdited) continue;
    const whole = bindingOf(body, { variable: '', from });
    const getter: Getter =
      slot.member !== undefined && name !== undefined
        ? () => (whole() as Record<PropertyKey, unknown>)[slot.member!]
        : bindingOf(body, { ...slot, from });
    const before = body.bindings[index];
    if (getter === before) continue;
    if (!opener) {
      stuck.push(local);
      continue;
    }
    const write = uncached(() => opener(`(${slot.variable}_)=>{${slot.variable}=${slot.variable}_}`)) as (
      getter: Getter,
    ) => void;
    const put = (value: Getter): void => {
      write(value);
      body.bindings[index] = value;
    };
    const value = valueOrUndefined(before);
    transaction.do(
      () => put(getter),
      () => put(before),
    );
    if (!isTemporary && !Object.is(valueOrUndefined(getter), value))
      changes.getters.set(
        getter,
        holds(propertySubject(body, index), () => body.bindings[index](), value),
      );
  }

  const cells = LiveModule.existing(body)?.version.cells;
  for (const [local, from] of cells ? indexes : []) {
    const cell = cells!.get(local);
    if (cell instanceof ImportCell) transaction.assign(cell, { source: bindingOf(body, { variable: '', from }) });
  }
  return stuck;
}
