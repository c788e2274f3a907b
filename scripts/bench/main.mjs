// npm run bench [-- measure ...] [--rounds N]. Prints a table of ratios; docs/performance.md has the method.
import { parseArgs } from 'node:util';
import { instrumenting, swap } from './editing.mjs';
import { growth } from './growth.mjs';
import { cold, second, warm } from './loading.mjs';
import { calls, guards, spy } from './running.mjs';

const measures = { warm, cold, second, guards, calls, instrumenting, swap, spy, growth };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' } },
});
const unknown = positionals.find((name) => !Object.hasOwn(measures, name));
if (unknown) throw new Error(`There is no measure "${unknown}". Choose from ${Object.keys(measures).join(', ')}.`);

const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(`Node ${process.version}\n`);
row('Measure', 'Work', 'loadchain', 'Against', 'Ratio', 'Target');
row(...new Array(6).fill('---'));
for (const name of positionals.length ? positionals : Object.keys(measures)) {
  for (const { work, us, peer, against, target, unit = 'ms', ratio = us / peer } of measures[name](
    Number(values.rounds),
  )) {
    const amount = (value) => (value === undefined ? '' : `${value.toFixed(value < 20 ? 1 : 0)} ${unit}`);
    const verdict = target === undefined ? '' : `${target}${ratio <= target ? '' : ' (missed)'}`;
    row(
      name,
      work,
      amount(us),
      peer ? `${against}, ${amount(peer)}` : '',
      Number.isNaN(ratio) ? '' : ratio.toFixed(2),
      verdict,
    );
  }
}
