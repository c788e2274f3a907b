// Counts which functions of a package are called. Run it with: node examples/count-calls.mjs
import { patch } from 'loadchain';
import { isolate } from 'loadchain/test';

const loader = isolate(import.meta.url);
const semver = loader.require('semver');

// Patching after the load leaves out what the package calls while it loads.
const counts = new Map();
const { targets } = patch(loader, 'semver', '**', {
  record: false,
  before: ({ name }) => counts.set(name, (counts.get(name) ?? 0) + 1),
});

semver.maxSatisfying(['1.2.3', '1.4.0', '2.0.0'], '^1.2.0');

const busiest = [...counts].sort(([, a], [, b]) => b - a).slice(0, 8);
for (const [name, count] of busiest) console.log(`${String(count).padStart(4)}  ${name}`);
console.log(`${[...counts.values()].reduce((sum, count) => sum + count)} calls; ${targets.length} functions watched`);

await loader.close();
