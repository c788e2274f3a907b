import { isBuiltin } from 'node:module';
import { nodeError } from '../base/errors';
import { printable } from '../base/text';
import type { Module } from '../module';
import { isRelative, splitPackage } from '../resolve';
import { isOwnName } from './names';

/** Node's error for a miss, with its opening words, which packages match on; then where each loader looked. */
export function notFound(
  specifier: string,
  importer: Module | undefined,
  mode: 'import' | 'require',
  looked: string[],
): Error {
  const name = printable(withoutCredentials(specifier));
  const from = importer && printable(importer.file);
  const where = `Looked in:\n${looked.map((line) => `  ${line}`).join('\n')}`;
  if (specifier.startsWith('node:') && !isBuiltin(specifier)) {
    return nodeError('ERR_UNKNOWN_BUILTIN_MODULE', `No such built-in module: ${name}`);
  }
  if (mode === 'require') {
    const error = nodeError(
      'MODULE_NOT_FOUND',
      `Cannot find module '${name}'\n${from ? `Require stack:\n- ${from}\n` : ''}${where}`,
    );
    return Object.assign(error, { requireStack: importer ? [importer.file] : [] });
  }
  if (importer?.url.startsWith('data:') && isRelative(specifier)) {
    return nodeError(
      'ERR_UNSUPPORTED_RESOLVE_REQUEST',
      `Failed to resolve '${name}': a data: URL has no folder`,
      TypeError,
    );
  }
  const isPackage = !isOwnName(specifier) && splitPackage(specifier) && !/\.\w+$/.test(specifier);
  const what = `Cannot find ${isPackage ? 'package' : 'module'} '${name}'${from ? ` imported from ${from}` : ''}`;
  const hasOtherScheme = /^(?!file:|node:)[a-z][\w+.-]+:/i.test(specifier);
  if (hasOtherScheme && importer?.url.startsWith('file:')) {
    return nodeError('ERR_UNSUPPORTED_ESM_URL_SCHEME', `${what}: no source of its loader serves that URL\n${where}`);
  }
  return nodeError('ERR_MODULE_NOT_FOUND', `${what}\n${where}`);
}

function withoutCredentials(specifier: string): string {
  return specifier.replace(/^([a-z][\w+.-]*:\/\/)[^/]*@/i, '$1');
}
