// Diverts one package's console output, and nobody else's. Run it with: node examples/divert-console.mjs
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { astTransformer } from 'loadchain';
import { isolate } from 'loadchain/test';

// With this, semver reports each of its steps with console.error.
process.env.NODE_DEBUG = 'semver';

const lines = [];
globalThis.divertedConsole = new Console(
  new Writable({
    write(chunk, _encoding, done) {
      lines.push(String(chunk).trimEnd());
      done();
    },
  }),
);

// `console` is a global, so no mock can stand for it. This renames its uses in the modules of one loader.
const divert = astTransformer('divert-console', {
  ReferencedIdentifier({ node, scope }) {
    if (node.name === 'console' && !scope.getBinding('console')) node.name = 'divertedConsole';
  },
});

const loader = isolate(import.meta.url, { transformers: [divert] });
const valid = loader.require('semver/functions/valid');
lines.length = 0;

console.log(`valid('v1.2.3') is ${valid('v1.2.3')}`);
for (const line of lines) console.log(`diverted: ${line}`);

await loader.close();
