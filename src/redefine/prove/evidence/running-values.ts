// Looks at the values of a running module, where its text cannot tell what a name stands for.
import type * as t from '@babel/types';
import { generatedTextOf } from '../../../base/function-text';
import { lazy } from '../../../base/lazy';
import { evaluationsOf } from '../../../live/classes/class-evaluations';
import type { LiveModule } from '../../../live/live-module';
import type { Version } from '../../../live/slots';
import { valueOrUndefined } from '../../../module';
import type { Definition, Reference, Scope } from '../../../syntax/scopes';
import { DEFAULT_BINDING } from '../../../transform/module-interface';

const NATIVE = /^function \w+\(\) \{\s+\[native code\]\s+\}$/;
const pathFunctions = lazy(() => {
  const [path, url] = [require('node:path'), require('node:url')] as [
    typeof import('node:path'),
    typeof import('node:url'),
  ];
  return new Set<unknown>([
    ...Object.values(path.posix),
    ...Object.values(path.win32),
    url.fileURLToPath,
    url.pathToFileURL,
  ]);
});

/** From a top-level variable or, failing that, from the module's exports. */
export function valueAt(module: LiveModule, [root, ...keys]: string[]): unknown {
  const cell =
    module.version.cells.get(root) ?? (root === 'default' ? module.version.cells.get(DEFAULT_BINDING) : undefined);
  const exported = (): unknown => (module.outerValue('module') as NodeJS.Module).exports;
  return valueOrUndefined(() =>
    [...(cell || root === undefined ? [] : [root]), ...keys].reduce(
      (object, key) => (object as Record<PropertyKey, unknown>)[key],
      cell ? cell.peek() : exported(),
    ),
  );
}

/** The class expression that a name inside it stands for, as `Q` does in `const R = class Q {}`. */
export function ownNameOf({ analysis }: Version, name: string, scope: Scope): Definition | undefined {
  const { kind, node } = scope.find(name) ?? {};
  return kind === 'class' && node!.type === 'ClassExpression'
    ? analysis.definitions.find((each) => each.node === node)
    : undefined;
}

/** What a top-level name may give, or what `this` is likely to be. For an instance, its prototype stands. */
export function valuesOf(module: LiveModule, { name, scope }: Reference): unknown[] {
  const { version } = module;
  const named = ownNameOf(version, name, scope);
  if (named) return evaluationsOf(version.slots[named.index]).map(({ homeObject }) => homeObject);
  if (name !== 'this' && name !== 'super') return [valueAt(module, name === 'exports' ? [] : [name])];
  const { owner } = scope.find(name)!;
  const around = owner?.kind === 'class' ? owner : owner?.parent;
  const path = owner ? version.nameOf(owner).own.split('.') : [];
  if (owner && around?.kind !== 'class')
    return [path.slice(0, -1), [...path, 'prototype'], [...path.slice(0, -1), 'prototype']].map((each) =>
      valueAt(module, each),
    );
  const isStatic = owner === around || (owner!.node as t.ClassMethod).static;
  const classes = around ? evaluationsOf(version.slots[around.index]) : [];
  return classes.map(({ homeObject }) => (isStatic ? homeObject : homeObject.prototype));
}

/** For the `callees` of an initialiser that looks pure, and is so if they are. Nothing stands for one that does not. */
export function areBuiltIns(module: LiveModule, callees: string[][] | undefined): boolean {
  const isBuiltIn = (path: string[]): boolean => {
    const callee = valueAt(module, path);
    if (typeof callee !== 'function' || path.at(-1) === 'toString') return true;
    return NATIVE.test(generatedTextOf(callee)) || pathFunctions().has(callee);
  };
  return callees?.every(isBuiltIn) ?? false;
}
