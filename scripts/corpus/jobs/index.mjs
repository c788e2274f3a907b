import { compilers } from './compilers.mjs';
import { data } from './data.mjs';
import { servers } from './servers.mjs';
import { text } from './text.mjs';

const byName = ([a], [b]) => (a < b ? -1 : 1);

/**
 * By package: its `version`, the other packages that it `needs`, and a real job to `run`.
 * A job gets `import` and `require`, and gives something that JSON can hold.
 */
export const JOBS = Object.fromEntries(Object.entries({ ...compilers, ...data, ...servers, ...text }).sort(byName));
