import { runInThisContext, Script } from 'node:vm';

/** Jest runs every package, this one too, in a realm apart from the one that Node's built-in modules belong to. */
export const isGuestRealm = !(Script instanceof Function);

/** A guest realm has a copy of `process`, which never emits `exit`. */
export function hostProcess(): NodeJS.Process {
  return isGuestRealm ? runInThisContext('process') : process;
}
