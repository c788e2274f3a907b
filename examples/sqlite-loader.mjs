// Two ways to load modules from a SQLite database. Run it with: node examples/sqlite-loader.mjs
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Loader } from 'loadchain';
import { workspace } from '../scripts/workspace.mjs';

// SQLite as WebAssembly, which runs on every Node. With node:sqlite or better-sqlite3 only the queries differ.
const require = createRequire(join(workspace('sqlite', { 'node-sqlite3-wasm': '0.8.60' }), 'package.json'));
const { Database } = require('node-sqlite3-wasm');

const codeAt = (database, path) => database.get('SELECT code FROM files WHERE path = ?', [path])?.code;

/** A source only hands out files. Packages, exports maps, extensions and JSON then work as they do on disk. */
function sqlite(file) {
  const database = new Database(file, { readOnly: true });
  return {
    url: 'sqlite:plugins',
    read: (path) => codeAt(database, path),
    close: () => database.close(),
  };
}

/** A subclass, as on the JVM, decides for itself what each name means. */
class SqliteLoader extends Loader {
  #database;

  constructor(database) {
    super({ name: 'rules' });
    this.#database = database;
  }

  findLocal(name) {
    const code = codeAt(this.#database, `rules/${name}`);
    return code === undefined ? undefined : this.define(name, code);
  }
}

const folder = mkdtempSync(join(tmpdir(), 'loadchain-example-'));
const file = join(folder, 'plugins.db');
const database = new Database(file);
database.exec('CREATE TABLE files (path TEXT PRIMARY KEY, code TEXT NOT NULL)');
for (const row of Object.entries({
  'pricing/package.json': '{ "name": "pricing", "type": "module", "exports": "./main.js" }',
  'pricing/main.js': "import { rate } from './vat.cjs'; export const gross = (net) => net + (net * rate) / 100;",
  'pricing/vat.cjs': 'exports.rate = 20;',
  'rules/discount.js': "import { threshold } from './limits.js'; export default (sum) => (sum > threshold ? 5 : 0);",
  'rules/limits.js': 'export const threshold = 100;',
})) {
  database.run('INSERT INTO files VALUES (?, ?)', row);
}

async function grossOf(net) {
  const loader = new Loader({ name: 'plugins', sources: [sqlite(file)] });
  const { gross } = await loader.import('pricing');
  await loader.close();
  return gross(net);
}

console.log('gross price:', await grossOf(100));
database.run('UPDATE files SET code = ? WHERE path = ?', ['exports.rate = 25;', 'pricing/vat.cjs']);
console.log('after an UPDATE, in a new loader:', await grossOf(100));

const rules = new SqliteLoader(database);
console.log('discount:', rules.require('discount.js').default(125));
await rules.close();

database.close();
rmSync(folder, { recursive: true });
