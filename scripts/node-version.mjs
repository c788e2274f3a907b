// Prints the folder that holds the `node` binary of a major version, installing it from npm first.
import { join } from 'node:path';
import { workspace } from './workspace.mjs';

const [major] = process.argv.slice(2);
const platform = process.platform === 'win32' ? 'win' : process.platform;
const prefix = platform === 'darwin' && process.arch === 'arm64' ? 'node-bin' : 'node';
const name = `${prefix}-${platform}-${process.arch}`;
console.log(join(workspace(`node-${major}`, { [name]: major }), 'node_modules', name, 'bin'));
