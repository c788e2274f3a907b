import { LiveModule } from '../../live/live-module';
import type { Transaction } from '../../live/values/transaction';
import {
  type Body,
  CommonJsBody,
  EsmBody,
  type Getter,
  JsonBody,
  Leaf,
  SystemBody,
  valueOrUndefined,
} from '../../module';
import { readInterface } from '../../transform/module-interface';
import { allOf, type Causes, cause, holds, never, propertySubject } from './causes';
import type { Changes } from './changes';

/** The module that a `require` has given, without loading one. For an ES module: a stand-in with its namespace. */
export function requiredBy(module: LiveModule, specifier: string): { exports: unknown } | undefined {
  const { body } = module;
  if (body instanceof CommonJsBody) {
    const answer = body.requireResults.get(specifier);
    const target = answer && !('error' in answer) ? answer.body : undefined;
    if (target instanceof EsmBody)
      return target.status === 'evaluated' ? { exports: body.module!.require(specifier) } : undefined;
    return (target as CommonJsBody | undefined)?.module;
  }
  return valueOrUndefined(() => requireOf(module).cache[requireOf(module).resolve(specifier)]) as NodeJS.Module;
}

/** An ES module may have made one with `createRequire`. */
const requireOf = (module: LiveModule): NodeJS.Require =>
  (module.version.cells.get('require')?.get() ?? module.outerValue('require')) as NodeJS.Require;

export function allRequiredBy(module: LiveModule): { exports: unknown }[] {
  const { body } = module;
  if (body instanceof CommonJsBody)
    return [...body.requireResults.keys()].flatMap((specifier) => requiredBy(module, specifier) ?? []);
  return (valueOrUndefined(() => Object.values(requireOf(module).cache)) ?? []) as NodeJS.Module[];
}

function markNamespace(changes: Changes, body: Body, object: unknown = body.namespace.object): void {
  if (body instanceof SystemBody) return;
  for (const [name, getter] of body.namespace.getters) {
    const causes = changes.getters.get(getter);
    const hit = causes ? { causes, isInside: false } : changes.within(valueOrUndefined(getter));
    if (hit && !changes.marksOn(object).get(name)?.isReplaced) changes.mark(object, name, hit);
  }
  changes.exportObjects.add(object);
}

/** Notes which of a module's imports have changed. Returns the causes, if any has, without parsing the module. */
export function noteImports(body: Body, changes: Changes): Causes | undefined {
  const found: (Causes | undefined)[] = [];
  if (body instanceof EsmBody) {
    const changed = new Map<string, Causes>();
    for (const { local, name, request } of body.facts.imports) {
      const from = body.dependencies[request];
      if (name === undefined) markNamespace(changes, from);
      const getter = (name === undefined ? from.namespaceGetter : from.resolveExport(name)) as Getter | undefined;
      if (getter && changes.getters.has(getter)) changed.set(local, changes.getters.get(getter)!);
      else if (getter) found.push(changes.within(valueOrUndefined(getter))?.causes);
    }
    for (const [local, causes] of changed)
      if (body.instrumented) changes.cells.set(LiveModule.of(body).version.cells.get(local)!, causes);
    found.push(...changed.values());
    // What it takes from its own `require` shows only in its text.
    const code = body.instrumented?.code;
    if (code?.includes('createRequire')) found.push(never);
  } else if (body instanceof CommonJsBody) {
    for (const [specifier, answer] of body.requireResults) {
      const target = 'error' in answer ? undefined : answer.body;
      const module = (target as CommonJsBody | undefined)?.module;
      const exports =
        target instanceof EsmBody && target.status === 'evaluated'
          ? valueOrUndefined(() => body.module!.require(specifier))
          : module?.exports;
      if (target instanceof EsmBody && exports) markNamespace(changes, target, exports);
      found.push(module && changes.modules.get(module), changes.within(exports)?.causes);
    }
  } else if (body.instrumented) return noteNativeImports(LiveModule.of(body), changes);
  for (const target of body.instrumented?.guards.dynamicImports.values() ?? []) {
    markNamespace(changes, target);
    found.push(changes.within(target.namespace.object)?.causes);
  }
  return found.some(Boolean) ? allOf(found) : undefined;
}

function noteNativeImports(module: LiveModule, changes: Changes): Causes {
  const { analysis, cells } = module.version;
  for (const { local, name } of readInterface(analysis.program).imports) {
    const cell = cells.get(local)!;
    const value = valueOrUndefined(() => cell.get());
    for (const change of changes.exported) {
      const isSame = (other: unknown): boolean => Object.is(other, change.value);
      if (name === undefined && isSame(valueOrUndefined(() => (value as Record<PropertyKey, unknown>)[change.name])))
        changes.mark(value, change.name, { causes: change.causes, isInside: false });
      else if (isSame(value) && (name === change.name || Object(value) === value))
        changes.cells.set(cell, change.causes);
    }
  }
  return never;
}

/** A namespace can point a name elsewhere, but not gain or lose one. Notes either on the one that is held, and on the one that takes its place. */
export function replaceNamespace(body: EsmBody, changes: Changes): void {
  const held = body.namespace;
  const values = new Map([...held.getters].map(([name, getter]) => [name, valueOrUndefined(getter)]));
  body.updateNamespace();
  for (const [name, value] of values) {
    const read = (): unknown => held.getters.get(name)!();
    if (Object.is(valueOrUndefined(read), value)) continue;
    const causes = holds(propertySubject(held, name), read, value);
    for (const { object } of [held, body.namespace]) changes.mark(object, name, { causes, isInside: false });
  }
  const { namespace } = body;
  for (const name of namespace === held ? [] : new Set([...held.getters.keys(), ...namespace.getters.keys()])) {
    const wasThere = held.getters.has(name);
    if (wasThere === namespace.getters.has(name)) continue;
    const causes = cause(propertySubject(body, name), () => body.namespace.getters.has(name) === wasThere);
    for (const { object } of [held, namespace])
      changes.mark(object, name, { causes, isInside: false, isReplaced: true }, true);
  }
}

/** Passes what has changed in a module on to those that import it. */
export function noteExports(transaction: Transaction, body: Body, changes: Changes, newNames: string[] = []): void {
  const module = LiveModule.existing(body);
  if (module?.instrumented.format === 'module') {
    const { analysis, cells } = module.version;
    for (const [name, variable] of readInterface(analysis.program).localExports) {
      const cell = cells.get(variable);
      const causes = cell && changes.cells.get(cell);
      if (!causes) continue;
      changes.getters.set(module.getterOf(cell), causes);
      changes.exported.push({ name, value: cell.get(), causes });
    }
  }
  const { module: commonJs } = body instanceof CommonJsBody || body instanceof JsonBody ? body : { module: undefined };
  if (body instanceof EsmBody && !changes.isEmpty) markNamespace(changes, body);
  if (!commonJs || !(body instanceof Leaf)) return;
  if (body instanceof CommonJsBody) {
    changes.exportObjects.add(commonJs.exports);
    const properties = changes.isEmpty ? {} : Object.getOwnPropertyDescriptors(Object(commonJs.exports));
    for (const [name, { value }] of Object.entries(properties)) {
      const hit = changes.within(value);
      if (hit) changes.mark(commonJs.exports, name, hit, true);
    }
  }
  if (!body.isImported) return;
  // Importers of CommonJS have the values of one moment. Only those that the edit has changed are taken again.
  const isReplaced = changes.modules.has(commonJs);
  for (const name of body.ownExportNames()) {
    if (!isReplaced && !changes.at(commonJs.exports, name) && !newNames.includes(name)) continue;
    const getter = body.resolveExport(name)!;
    const before = getter();
    const only = (other: string): boolean => other === name;
    const earlier = name === 'default' || name === 'module.exports' ? before : { [name]: before };
    const present = commonJs.exports;
    transaction.do(
      () => body.publish(present, only),
      () => body.publish(earlier, only),
    );
    if (!Object.is(getter(), before)) changes.getters.set(getter, holds(getter, getter, before));
  }
  if (!changes.isEmpty) markNamespace(changes, body);
}
