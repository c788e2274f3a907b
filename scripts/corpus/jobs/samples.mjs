export const SCRIPT = `class Stack extends Array { #top = 0; static of(...items) { return new this(...items); } }
async function* pages(url, { size = 10 } = {}) { for await (const page of url?.pages ?? []) yield \`\${page}:\${size}\`; }
const total = [1, 2, 3].map((n) => n ** 2).filter(Boolean); console.log(/a(?<b>c)/u, total, Stack, pages);`;
export const MARKDOWN =
  '# Title\n\nSome *stress*, `code` and a [link](/a "b").\n\n1. one\n2. two\n   - three\n\n| a | b |\n|---|--:|\n| 1 | 2 |\n\n> quote\n';
export const YAML = 'base: &base\n  size: 0x10\n  tags: [a, "b c"]\ncopy: *base\ntext: |\n  two\n  lines\nnothing: ~\n';
export const ROWS = [
  { name: 'bolt', kind: 'metal', price: 3 },
  { name: 'plank', kind: 'wood', price: 12 },
  { name: 'nut', kind: 'metal', price: 1 },
];

export async function failureOf(action) {
  try {
    return { returned: await action() };
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
