import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { codeOf } from '../base/errors';
import { lazy } from '../base/lazy';
import { hasColours } from '../base/terminal';
import { emptyCache, showCache } from './cache';
import { chain, explain } from './chain';
import { findEntry } from './entry';
import { start } from './run';
import { printError } from './terminal';

const commander = lazy(() => require('commander') as typeof import('commander'));

const ENTRY = 'a JavaScript, TypeScript or text file, an archive, a URL, a name in the chain, or - for standard input';
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const option = (flags: string, description: string) => new (commander().Option)(flags, description);
const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  loadchain ${line}`).join('\n')}`;

function withChain(command: Command): Command {
  return command
    .option('-p, --path <source>', 'a folder, archive or URL to load from; repeat it for more', collect)
    .option('--child-first', 'search the paths before the node_modules of the working directory')
    .option('--insecure', 'allow plain http: from another machine')
    .addOption(
      option('-c, --config <file>', 'take the loaders from a loadchain.json').conflicts(['path', 'childFirst']),
    )
    .option('-l, --loader <name>', "which of that file's loaders to use");
}

function withProgram(command: Command): Command {
  return withChain(command)
    .argument('<entry>', ENTRY)
    .argument('[args...]', "the program's arguments; put -- before them")
    .option('--integrity <hash>', 'the Subresource Integrity hash of an entry that is an archive or a URL')
    .showHelpAfterError("(the program's own options go after --)");
}

function addRunning(program: Command): void {
  withProgram(program.command('run').description('run a program'))
    .addHelpText('after', examples('run app.ts -- --port 8080', 'run tool-1.2.0.tgz', 'run --path lib.zip app.js'))
    .action(async (entry, args, flags) => start(await findEntry(entry, flags), args));
}

function addInspecting(program: Command): void {
  withChain(program.command('chain').description('print the loaders, with their policies and sources'))
    .option('--modules <entry>', 'list the modules that an entry needs, and flag packages in two versions')
    .addOption(
      option('-f, --format <format>', 'how to print').choices(['text', 'json', 'mermaid', 'dot']).default('text'),
    )
    .option('--json', 'the same as --format json')
    .addHelpText(
      'after',
      examples('chain --path plugins --path lib.tgz', 'chain --modules app.js', 'chain -c loadchain.json -f mermaid'),
    )
    .action(chain);
  withChain(program.command('explain').description('show where a name comes from, and which copies it shadows'))
    .argument('<name>', 'a package, a built-in or a file')
    .option('--from <module>', 'ask as this module would')
    .addOption(option('-f, --format <format>', 'how to print').choices(['text', 'json']).default('text'))
    .option('--json', 'the same as --format json')
    .addHelpText('after', examples('explain semver --path semver-6.3.1.tgz', 'explain api -c loadchain.json -l plugin'))
    .action(explain);
}

function addCache(program: Command): void {
  const cache = program.command('cache').description('find or empty the cache');
  cache.addHelpText('after', examples('cache dir', 'cache clear'));
  cache.command('dir').description('print its folder').option('--json', 'print JSON').action(showCache);
  cache
    .command('clear')
    .description('empty it, but for archives in use')
    .option('--json', 'print JSON')
    .action(emptyCache);
}

export async function main(): Promise<void> {
  // `Loader.system` looks around the entry script, and must not find loadchain's own dependencies there.
  const [, ...args] = process.argv.splice(1);
  const program = new (commander().Command)('loadchain')
    .description('Run programs through a chain of loaders, and edit them while they run.')
    .version(JSON.parse(readFileSync(join(__dirname, '..', 'package.json'), 'utf8')).version, '-v, --version')
    .configureOutput({
      getOutHasColors: () => hasColours(process.stdout),
      getErrHasColors: () => hasColours(process.stderr),
    })
    .addHelpText('after', examples('run --watch server.ts', 'explain semver --path old.tgz', 'help run'))
    .hook('preAction', (_, command) => {
      // As in `loadchain functions x | head`. A program that is run deals with its own output.
      if (command.name() !== 'run') process.stdout.on('error', endOnClosedPipe);
    });
  addRunning(program);
  addInspecting(program);
  addCache(program);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    printError(error);
    process.exitCode = 1;
  }
}

function endOnClosedPipe(error: Error): void {
  if (codeOf(error) !== 'EPIPE') throw error;
  process.exit();
}
