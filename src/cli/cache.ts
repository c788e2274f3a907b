import { invalidArgument } from '../base/errors';
import { printable } from '../base/text';
import { cacheFolderOf, clearCache } from '../source';
import { formatBytes, print, printJson } from './terminal';

function cacheFolder(): string {
  const folder = cacheFolderOf(undefined);
  if (folder) return folder;
  const problem = 'There is no cache: its folder cannot be made, or other users can write to it';
  throw invalidArgument(`${problem}. Set LOADCHAIN_CACHE to a folder of your own.`);
}

export function showCache({ json }: { json?: boolean }): void {
  const folder = cacheFolder();
  if (json) printJson({ folder });
  else print(process.stdout.isTTY ? printable(folder) : folder);
}

export function emptyCache({ json }: { json?: boolean }): void {
  const folder = cacheFolder();
  const { removedBytes, archivesInUse } = clearCache(folder);
  const kept = archivesInUse ? `; kept ${archivesInUse} unpacked archive${archivesInUse > 1 ? 's' : ''} in use` : '';
  if (json) printJson({ folder, removedBytes, archivesInUse });
  else print(`removed ${formatBytes(removedBytes)} from ${printable(folder)}${kept}`);
}
