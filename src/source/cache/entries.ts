import { readFileSync, renameSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { contentHash, crypto } from '../hash';
import { recordGrowth } from './eviction';
import { makeFolder, storeOf } from './folder';
import { discard, scratchPath } from './leases';

const CHECKSUM_BYTES = 20;
const TOUCH_AFTER_MS = 60_000;

/** What `writeEntry` stored. Anything wrong with it is a miss. */
export function readEntry(folder: string | undefined, area: string, key: string): Buffer | undefined {
  if (folder === undefined) return undefined;
  try {
    const path = entryPath(folder, area, key);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const stored = readFileSync(path);
    const bytes = stored.subarray(CHECKSUM_BYTES);
    if (!checksum(key, bytes).equals(stored.subarray(0, CHECKSUM_BYTES))) return undefined;
    if (Date.now() - stats.mtimeMs > TOUCH_AFTER_MS) touch(path);
    return bytes;
  } catch {
    return undefined;
  }
}

/** Stores an entry whole or not at all. A failure only costs the next reader a miss. */
export function writeEntry(folder: string | undefined, area: string, key: string, bytes: Uint8Array): void {
  if (folder === undefined) return;
  let scratch: string | undefined;
  try {
    const path = entryPath(folder, area, key);
    makeFolder(dirname(path));
    scratch = scratchPath(folder);
    writeFileSync(scratch, Buffer.concat([checksum(key, bytes), bytes]), { mode: 0o600, flag: 'wx' });
    renameSync(scratch, path);
    recordGrowth(folder, bytes.length);
  } catch {
    if (scratch) discard(scratch);
  }
}

export function removeEntry(folder: string | undefined, area: string, key: string): void {
  if (folder !== undefined) discard(entryPath(folder, area, key));
}

/** Marks a use, for eviction. Access times cannot serve: most systems hardly keep them. */
export function touch(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // A read-only cache still answers.
  }
}

function entryPath(folder: string, area: string, key: string): string {
  return join(storeOf(folder), 'entries', `${area}-${contentHash(key)}`);
}

/** Guards against damage only. What keeps other people out is the folder's mode. */
function checksum(key: string, bytes: Uint8Array): Buffer {
  return crypto().createHash('sha1').update(key).update(bytes).digest();
}
