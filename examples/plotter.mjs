// Compiles each formula typed at the prompt into a function of x, and draws them all to an SVG file.
//   node examples/plotter.mjs [plot.svg]
// A formula is JavaScript and runs with this program's rights: type only your own.
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { compileExpression } from 'loadchain/compile';

const SIZE = 600;
/** Both axes run from -RANGE to RANGE. */
const RANGE = 10;
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00'];

const escapeXml = (text) => text.replace(/\p{Cc}/gu, ' ').replace(/[<>&]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** The pen lifts where the curve is undefined or far off the sheet, as at the poles of `tan(x)`. */
function pathOf(formula) {
  let path = '';
  let isDrawing = false;
  for (let column = 0; column <= SIZE; column++) {
    const y = formula((2 * column * RANGE) / SIZE - RANGE);
    if (typeof y !== 'number') throw new TypeError(`The formula gives a value of type ${typeof y}, not a number.`);
    const isVisible = Math.abs(y) <= 2 * RANGE;
    if (isVisible) path += `${isDrawing ? 'L' : 'M'}${column} ${(((RANGE - y) * SIZE) / (2 * RANGE)).toFixed(1)}`;
    isDrawing = isVisible;
  }
  return path;
}

function svgOf(curves) {
  const drawn = curves.map(({ text, path }, index) => {
    const colour = COLOURS[index % COLOURS.length];
    return `<path class="curve" d="${path}" fill="none" stroke="${colour}" stroke-width="2"/>
<text x="10" y="${20 * (index + 1)}" fill="${colour}">y = ${escapeXml(text)}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${SIZE} ${SIZE}" font-family="monospace">
<rect width="${SIZE}" height="${SIZE}" fill="white"/>
<path d="M0 ${SIZE / 2}H${SIZE}M${SIZE / 2} 0V${SIZE}" stroke="#999"/>
${drawn.join('\n')}
</svg>\n`;
}

const file = process.argv[2] ?? 'plot.svg';
const curves = [];
const prompt = createInterface({ input: process.stdin, output: process.stdout, prompt: 'y = ' });
let isOpen = true;
prompt.on('close', () => {
  isOpen = false;
});
console.log('Type a formula of x, such as 3 * sin(x). An empty line ends.');
prompt.prompt();
for await (const text of prompt) {
  if (text.trim() === '') break;
  try {
    const formula = await compileExpression(text, { parameters: ['x'], scope: Math, filename: 'formula' });
    curves.push({ text, path: pathOf(formula) });
    writeFileSync(file, svgOf(curves));
    console.log(`Curve ${curves.length} is in ${file}.`);
  } catch (error) {
    console.log(error.message);
  }
  if (isOpen) prompt.prompt();
}
prompt.close();
