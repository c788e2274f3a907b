import { existsSync, lstatSync, mkdirSync, type Stats, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { codeOf, invalidArgument } from '../../base/errors';
import { lazy } from '../../base/lazy';

export const os = lazy(() => require('node:os') as typeof import('node:os'));

/** The folder to cache in, made if need be, or `undefined` where there is none that can be trusted with code. */
export function cacheFolderOf(option: string | false | undefined): string | undefined {
  if (option === false) return undefined;
  if (option !== undefined && (typeof option !== 'string' || option === '')) {
    throw invalidArgument('The option cache must be the path of a folder, or false for no cache');
  }
  return trustedFolder(option, makeFolder);
}

/** The folder of loaders that name none, if it exists already. */
export function defaultCacheFolder(): string | undefined {
  return trustedFolder(undefined, () => {});
}

function trustedFolder(option: string | undefined, make: (path: string) => void): string | undefined {
  try {
    const folder = resolve(option ?? (process.env.LOADCHAIN_CACHE || userCacheFolder()));
    make(folder);
    if (!keepsOthersOut(statSync(folder))) return undefined;
    make(storeOf(folder));
    return isPrivate(lstatSync(storeOf(folder))) ? folder : undefined;
  } catch {
    return undefined;
  }
}

/** Everything goes into one subfolder, since the cache folder itself may hold the user's own files. */
export function storeOf(folder: string): string {
  return join(folder, 'loadchain-store-1');
}

/** Node's own recursive `mkdir` never returns where a file system answers ENOENT under a folder that exists (/proc). */
export function makeFolder(path: string, makeParents = true): void {
  if (existsSync(path)) return;
  try {
    mkdirSync(path, 0o700);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    if (codeOf(error) !== 'ENOENT' || !makeParents || dirname(path) === path) throw error;
    makeFolder(dirname(path));
    makeFolder(path, false);
  }
}

function userCacheFolder(): string {
  const { LOCALAPPDATA, XDG_CACHE_HOME, HOME } = process.env;
  if (process.platform === 'win32') return join(LOCALAPPDATA || join(os().homedir(), 'AppData', 'Local'), 'loadchain');
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, 'loadchain');
  const home = HOME || os().userInfo().homedir;
  return join(home, process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'loadchain');
}

/** Whether no other user can put something else in the store's place. Windows has no modes to go by. */
function keepsOthersOut({ uid, gid, mode }: Stats): boolean {
  const user = process.geteuid?.();
  if (user === undefined) return true;
  const isSticky = (mode & 0o1000) !== 0;
  // Many systems give each user a group of their own, with the same number, and let it write.
  const others = gid === user ? 0o002 : 0o022;
  return (uid === user || uid === 0) && (isSticky || (mode & others) === 0);
}

function isPrivate(stats: Stats): boolean {
  const user = process.geteuid?.();
  return stats.isDirectory() && (user === undefined || (stats.uid === user && (stats.mode & 0o022) === 0));
}
