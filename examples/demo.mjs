// npm start: a chain, two versions of one package, a spy on an internal function, and a swap.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { formatChain, Loader, memory, patch, redefine } from 'loadchain';
import { create as pack } from 'tar';

const folderOf = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
const heading = (text) => console.log(`\n${text}\n${'-'.repeat(text.length)}`);

// semver 6, as the tarball that a registry would serve.
const server = createServer((_, response) => {
  pack({ cwd: folderOf('semver-6'), prefix: 'package', gzip: true }, ['.']).pipe(response);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const tarball = `http://127.0.0.1:${server.address().port}/semver-6.tgz`;

const counterSource = (step) => `export class Counter {
  #count = 0;
  tick() { return this.#count += ${step}; }
}`;

const host = new Loader({
  name: 'host',
  parent: Loader.builtin,
  sources: [folderOf('semver'), memory({ 'counter.js': counterSource(1) })],
  instrument: true,
});
const plugin = new Loader({ name: 'plugin', parent: host, sources: [tarball], delegation: 'child-first' });

heading('1. The chain');
console.log(formatChain(plugin));

heading('2. Two versions of semver, side by side');
for (const loader of [host, plugin]) {
  const { default: semver } = await loader.import('semver');
  const { version } = (await loader.import('semver/package.json')).default;
  console.log(`${loader.name.padEnd(6)} has semver ${version}, where subset is ${typeof semver.subset}`);
}

heading('3. A spy on a function that semver does not export');
const spy = patch(host, 'semver', 'replaceCaret');
console.log(`satisfies('1.4.0', '^1.2.3') is ${host.require('semver').satisfies('1.4.0', '^1.2.3')}`);
for (const { name, args, result } of spy.calls) console.log(`inside it, ${name}('${args[0]}') gave '${result}'`);

heading('4. A method redefined on a live object');
const { Counter } = await host.import('counter.js');
const counter = new Counter();
console.log(`before: ${counter.tick()}, ${counter.tick()}, ${counter.tick()}`);
const { changed } = await redefine(host, { 'counter.js': counterSource(100) });
console.log(`redefined ${changed.map(({ name }) => name)}`);
console.log(`after:  ${counter.tick()}, ${counter.tick()}, ${counter.tick()}`);

await plugin.close();
await host.close();
server.close();
