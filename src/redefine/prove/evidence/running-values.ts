// Looks at the values of a running module, where its text cannot tell what a name stands for.
import { generatedTextOf } from '../../../base/function-text';
import { lazy } from '../../../base/lazy';
import type { LiveModule } from '../../../live/live-module';
import { valueOrUndefined } from '../../../module';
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

/** For the `callees` of an initialiser that looks pure, and is so if they are. Nothing stands for one that does not. */
export function areBuiltIns(module: LiveModule, callees: string[][] | undefined): boolean {
  const isBuiltIn = (path: string[]): boolean => {
    const callee = valueAt(module, path);
    if (typeof callee !== 'function' || path.at(-1) === 'toString') return true;
    return NATIVE.test(generatedTextOf(callee)) || pathFunctions().has(callee);
  };
  return callees?.every(isBuiltIn) ?? false;
}
