import { appendFileSync, lstatSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { storeOf } from './folder';
import { archivePath, discard, evictArchive, namesIn, sweepClaims } from './leases';
import { diskUsage, manifestOf } from './manifest';

const DEFAULT_CAP_MB = 2048;
const BLOCK = 4096;
/** The share of the cap that may be written between two sweeps. */
const SLACK = 0.1;

interface Item {
  size: number;
  usedAt: number;
  remove(): boolean;
}

/**
 * Keeps the size cap without listing the cache on each write: all processes append a byte to one file for each block
 * they add, so that file's length says when a sweep is due.
 */
export function recordGrowth(folder: string, bytes: number): void {
  const megabytes = Number(process.env.LOADCHAIN_CACHE_MAX_MB);
  const cap = (megabytes > 0 ? megabytes : DEFAULT_CAP_MB) * 2 ** 20;
  const tally = join(storeOf(folder), 'growth');
  try {
    appendFileSync(tally, Buffer.alloc(blocksOf(bytes)), { mode: 0o600 });
    if (statSync(tally).size * BLOCK < cap * SLACK) return;
    discard(tally);
    shrink(folder, cap * (1 - SLACK));
  } catch {
    // The next write tries again.
  }
}

/** Empties the cache, but for the unpacked archives that a live process uses. */
export function clearCache(folder: string): { removedBytes: number; archivesInUse: number } {
  const result = shrink(folder, -1);
  discard(join(storeOf(folder), 'growth'));
  return result;
}

function blocksOf(bytes: number): number {
  return Math.max(1, Math.ceil(bytes / BLOCK));
}

function shrink(folder: string, target: number): { removedBytes: number; archivesInUse: number } {
  sweepClaims(folder);
  const items = [...entriesOf(folder), ...archivesOf(folder)].sort((a, b) => a.usedAt - b.usedAt);
  const total = items.reduce((sum, item) => sum + item.size, 0);
  const result = { removedBytes: 0, archivesInUse: 0 };
  for (const item of items) {
    if (total - result.removedBytes <= target) break;
    if (item.remove()) result.removedBytes += item.size;
    else result.archivesInUse++;
  }
  return result;
}

function entriesOf(folder: string): Item[] {
  const entries = join(storeOf(folder), 'entries');
  return namesIn(entries).flatMap((name) => {
    const path = join(entries, name);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const remove = (): boolean => {
      rmSync(path, { recursive: true, force: true });
      return true;
    };
    return stats ? [{ size: blocksOf(stats.size) * BLOCK, usedAt: stats.mtimeMs, remove }] : [];
  });
}

function archivesOf(folder: string): Item[] {
  return namesIn(archivePath(folder, '')).flatMap((id) => {
    const path = archivePath(folder, id);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const manifest = manifestOf(path);
    const size = manifest ? diskUsage(manifest.amount) : BLOCK;
    return stats ? [{ size, usedAt: stats.mtimeMs, remove: () => evictArchive(folder, id) }] : [];
  });
}
