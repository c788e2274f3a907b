import { invalidArgument } from './errors';
import { editDistance, nearest, printable } from './text';

/** Refuses a key that is a slip away from one of `names`. Others pass: an object of callbacks may carry state of its own. */
export function refuseMisspelt(caller: string, options: object, names: string[]): void {
  for (const key of Object.keys(options)) {
    const [meant] = nearest(key, names, 1);
    if (names.includes(key) || editDistance(key.toLowerCase(), meant.toLowerCase()) > 2) continue;
    throw invalidArgument(`${caller}() has no option "${printable(key)}". Did you mean "${meant}"?`);
  }
}
