// Who is using what. A file named after its process stands for a claim, so a killed process's claims lapse by themselves.
import { lstatSync, readdirSync, readlinkSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { codeOf } from '../../base/errors';
import { lazy } from '../../base/lazy';
import { contentHash, randomName } from '../hash';
import { makeFolder, os, storeOf } from './folder';

/** A process of another machine or container cannot be asked, so its claim holds for this long after its last renewal. */
const FOREIGN_CLAIM_MS = 7 * 24 * 3600_000;
/** An eviction is one rename. A notice this old was left by a killed process, whoever has its id now. */
const EVICTION_MS = 600_000;
const EVICTION_WAIT_MS = 2000;

/** Names the set of processes among which this one's id means something. */
const machine = lazy(() => {
  try {
    return contentHash(os().hostname() + readlinkSync('/proc/self/ns/pid')).slice(0, 8);
  } catch {
    return contentHash(os().hostname()).slice(0, 8);
  }
});

function claimPath(folder: string, purpose: string): string {
  const claims = join(storeOf(folder), 'claims');
  makeFolder(claims);
  return join(claims, [purpose, machine(), process.pid, randomName()].join('.'));
}

/** A new path to build something at, on the cache's file system. It is swept away if this process dies first. */
export function scratchPath(folder: string): string {
  return claimPath(folder, 'scratch');
}

/**
 * Keeps an unpacked archive from eviction until the returned file is removed. User and evictor each make their own
 * claim before they look for the other's, so at least one of them sees the other.
 */
export function lease(folder: string, id: string): string {
  const path = claim(folder, `use-${id}`);
  for (let waited = 0; isClaimed(folder, `evict-${id}`); waited += 5) {
    if (waited > EVICTION_WAIT_MS) {
      discard(path);
      throw new Error('Another process is evicting this archive');
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  return path;
}

export function archivePath(folder: string, id: string): string {
  return join(storeOf(folder), 'archives', id);
}

/** Removes an unpacked archive, all at once, unless a live process uses it. */
export function evictArchive(folder: string, id: string): boolean {
  const trash = scratchPath(folder);
  const notice = claim(folder, `evict-${id}`);
  try {
    if (isClaimed(folder, `use-${id}`)) return false;
    renameSync(archivePath(folder, id), trash);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  } finally {
    discard(notice);
  }
  discard(trash);
  return true;
}

export function sweepClaims(folder: string): void {
  for (const path of claimsOf(folder, '')) if (!isLive(path)) discard(path);
}

export function discard(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // The next sweep tries again.
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function claim(folder: string, purpose: string): string {
  const path = claimPath(folder, purpose);
  writeFileSync(path, '', { mode: 0o600, flag: 'wx' });
  return path;
}

function claimsOf(folder: string, prefix: string): string[] {
  const claims = join(storeOf(folder), 'claims');
  return namesIn(claims)
    .filter((name) => name.startsWith(prefix))
    .map((name) => join(claims, name));
}

function isClaimed(folder: string, purpose: string): boolean {
  return claimsOf(folder, `${purpose}.`).some(isLive);
}

function isLive(claim: string): boolean {
  const [owner, pid] = claim.split('.').slice(-3);
  try {
    const age = Date.now() - lstatSync(claim).mtimeMs;
    if (basename(claim).startsWith('evict-') && age > EVICTION_MS) return false;
    if (owner !== machine()) return age < FOREIGN_CLAIM_MS;
    return process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
