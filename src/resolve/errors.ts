import { nodeError } from '../base/errors';
import { printable } from '../base/text';
import type { Request } from './types';
import { shown } from './urls';

const from = ({ base }: Request): string => `imported from ${shown(base)}`;
const manifestIn = (folder: string): string => shown(`${folder}package.json`);

/** A package is there, but not the file. The wording is Node's, since packages match on it. */
export function notFound(request: Request, folder: string, url: string | undefined, isExact = false): Error {
  if (request.mode === 'import') {
    const name = url ? shown(url) : printable(request.specifier);
    const error = nodeError('ERR_MODULE_NOT_FOUND', `Cannot find module '${name}' ${from(request)}`);
    // `import.meta.resolve` answers with this, since it does not ask that the file exist.
    return isExact && url ? Object.assign(error, { url }) : error;
  }
  const reason = `The package at ${shown(folder)} has no ${url ? `file ${shown(url)}` : 'such file'}`;
  const message = `Cannot find module '${printable(request.specifier)}'\n${reason}\nRequire stack:\n- ${shown(request.base)}`;
  return Object.assign(nodeError('MODULE_NOT_FOUND', message), { requireStack: [shown(request.base)] });
}

export function folderImport(request: Request, url: string): Error {
  const message = `Directory import '${shown(url)}' is not supported resolving ES modules ${from(request)}`;
  return Object.assign(nodeError('ERR_UNSUPPORTED_DIR_IMPORT', `${message}. Name a file in it.`), { url });
}

export function invalidSpecifier(request: Request, reason: string): Error {
  const message = `Invalid module "${printable(request.specifier)}" ${reason} ${from(request)}`;
  return nodeError('ERR_INVALID_MODULE_SPECIFIER', message, TypeError);
}

export function invalidManifest(folder: string, reason: string): Error {
  return nodeError('ERR_INVALID_PACKAGE_CONFIG', `Invalid package config ${manifestIn(folder)}. ${printable(reason)}`);
}

export function invalidTarget(request: Request, folder: string, field: string, target: unknown): Error {
  const what = `Invalid "${field}" target ${printable(JSON.stringify(target))} for '${printable(request.specifier)}'`;
  const rule = 'targets must start with "./" and stay inside the package';
  return nodeError('ERR_INVALID_PACKAGE_TARGET', `${what} in ${manifestIn(folder)} ${from(request)}; ${rule}`);
}

export function notExported(request: Request, folder: string, subpath: string): Error {
  const what =
    subpath === '.'
      ? 'No "exports" main defined'
      : `Package subpath '${printable(subpath)}' is not defined by "exports"`;
  return nodeError('ERR_PACKAGE_PATH_NOT_EXPORTED', `${what} in ${manifestIn(folder)} ${from(request)}`);
}

export function importNotDefined(request: Request, folder: string | undefined): Error {
  const where = folder ? ` in package ${manifestIn(folder)}` : '';
  const message = `Package import specifier "${printable(request.specifier)}" is not defined${where} ${from(request)}`;
  return nodeError('ERR_PACKAGE_IMPORT_NOT_DEFINED', message, TypeError);
}
