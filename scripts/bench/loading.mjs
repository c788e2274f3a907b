import { compete, openLoader, quoted } from './harness.mjs';

/** For each package: how Node loads it, and an expression of `m` that uses it. */
const PACKAGES = {
  'lodash-es': ['import', "m.chunk(m.range(6), 2).join('|') + Object.keys(m).length"],
  'date-fns': ['import', "m.format(m.addDays(new Date(2020, 0, 30), 3), 'yyyy-MM-dd') + Object.keys(m).length"],
  zod: ['import', 'm.object({ n: m.number() }).safeParse({ n: "1" }).error.issues[0].code'],
  three: ['import', 'new m.Vector3(1, 2, 2).length() + Object.keys(m).length'],
  express: ['require', "typeof m().get('/', () => {}).listen"],
  typescript: ['require', 'm.version + m.SyntaxKind.Identifier'],
};

const program = (name, load) => `${load}\nreport({ result: ${PACKAGES[name][1]} });`;

function native(name) {
  if (PACKAGES[name][0] === 'import') return program(name, `const m = await import(${quoted(name)});`);
  return program(
    name,
    `import { createRequire } from 'node:module'; const m = createRequire(import.meta.url)(${quoted(name)});`,
  );
}

const ours = (name, options) =>
  program(name, `${openLoader(options)} const m = await loader.${PACKAGES[name][0]}(${quoted(name)});`);

export function* warm(rounds) {
  for (const name of Object.keys(PACKAGES)) {
    const { us, node } = compete({ us: ours(name), node: native(name) }, rounds * 3);
    yield {
      work: name,
      us: us.time,
      peer: node.time,
      against: 'Node',
      target: /^(lodash-es|date-fns)$/.test(name) ? 0.5 : 1,
    };
  }
}

export function* cold(rounds) {
  for (const name of ['lodash-es', 'date-fns', 'zod', 'three']) {
    // Left to themselves, both peers would hand an installed package to Node. So does jiti's `import`.
    const jiti = `import { createJiti } from 'jiti'; import { fileURLToPath } from 'node:url';
      const options = { fsCache: false, tryNative: false, interopDefault: false, transformModules: [${quoted(name)}] };
      const jiti = createJiti(import.meta.url, options);
      const m = jiti(fileURLToPath(jiti.esmResolve(${quoted(name)})));`;
    const vite = `import { createServer, createServerModuleRunner } from 'vite';
      const server = await createServer({ configFile: false, logLevel: 'error', ssr: { noExternal: true },
        optimizeDeps: { noDiscovery: true }, server: { middlewareMode: true, hmr: false, ws: false, watch: null } });
      const m = await createServerModuleRunner(server.environments.ssr, { hmr: false }).import(${quoted(name)});
      await server.close();`;
    // A new cache folder each time, so that writing the cache is part of the cost.
    const emptyCache = "cache: process.env.LOADCHAIN_CACHE + '-' + process.pid";
    const times = compete(
      { us: ours(name, emptyCache), jiti: program(name, jiti), Vite: program(name, vite) },
      Math.ceil(rounds / 2),
    );
    const against = times.jiti.time < times.Vite.time ? 'jiti' : 'Vite';
    yield { work: name, us: times.us.time, peer: times[against].time, against, target: 0.5 };
  }
}

export function* second(rounds) {
  const name = 'lodash-es';
  const again = `${openLoader()}
    await loader.import('lodash-es');
    const start = performance.now();
    const m = await open().import('lodash-es');
    report({ time: performance.now() - start, result: ${PACKAGES[name][1]} });`;
  const { us, node } = compete({ us: again, node: native(name) }, rounds * 3);
  yield { work: name, us: us.time, peer: node.time, against: 'Node, fresh process', target: 0.15 };
}
