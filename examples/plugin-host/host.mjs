// A host with two archived plugins that share its API class and bundle different versions of semver. One of them is
// redeployed while the host runs: first broken, then mended. Run it with: node examples/plugin-host/host.mjs
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Loader } from 'loadchain';
import { loadConfig, reloadable, services } from 'loadchain/plugins';
import { deploy } from './pack.mjs';

const api = (await loadConfig(new URL('loadchain.json', import.meta.url))).get('api');
const { Checker } = await api.import('checker-api');
const deployments = new EventEmitter();

function host(name, archive) {
  return reloadable({
    loader: () => new Loader({ name, parent: api, sources: [archive] }),
    async create(loader, previous) {
      const [provider] = await services(loader, 'checker');
      const Plugin = await provider.load();
      return new Plugin(previous?.checked);
    },
    watch: true,
    onReload: () => deployments.emit('outcome', `${name} is redeployed`),
    onError: (error) => deployments.emit('outcome', `${name} stays as it was: ${error.name}`),
  });
}

const folder = mkdtempSync(join(tmpdir(), 'plugin-host-'));
const plugins = [];
for (const name of ['strict', 'lenient']) plugins.push(await host(name, deploy(name, folder)));

function ask(version) {
  for (const { current } of plugins) {
    const answer = current.check(version);
    const facts = `check ${current.checked}, ${current instanceof Checker ? 'a' : 'no'} Checker`;
    console.log(`  ${Loader.of(current).name}: ${version} is ${answer}; ${facts}`);
  }
}

console.log('both plugins are deployed');
ask('1.2');
for (const edit of [(code) => `${code} }`, (code) => code.replace('refused', 'missing a part')]) {
  deploy('strict', folder, edit);
  console.log(...(await once(deployments, 'outcome')));
  ask('1.2');
}

await Promise.all(plugins.map((plugin) => plugin.close()));
rmSync(folder, { recursive: true });
