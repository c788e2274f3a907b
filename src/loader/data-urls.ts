import { nodeError } from '../base/errors';
import { printable } from '../base/text';
import type { Module } from '../module';
import type { Registry } from './registry';

/** A module whose text is its URL. */
export function dataModule(registry: Registry, url: string): Module {
  const [, type = '', parameters, data] = /^data:([^;,]*)([^,]*),([^#]*)/is.exec(url) ?? [];
  const shown = printable(url.slice(0, 80));
  if (data === undefined) throw nodeError('ERR_INVALID_URL', `Invalid URL ${shown}: it has no comma`, TypeError);
  const format = /^\s*(?:text|application)\/javascript\s*$/i.test(type)
    ? 'module'
    : type === 'application/json' && 'json';
  if (!format) {
    const problem = `Unknown module format: ${printable(type)} for URL ${shown}`;
    throw nodeError('ERR_UNKNOWN_MODULE_FORMAT', `${problem}. Use text/javascript or application/json.`, RangeError);
  }
  const text = data.replace(/(?:%[\da-f]{2})+/gi, (escaped) =>
    Buffer.from(escaped.replaceAll('%', ''), 'hex').toString(),
  );
  const content = /;base64$/i.test(parameters) ? Buffer.from(text, 'base64') : text;
  return registry.get(url) ?? registry.set(url, registry.make(url, url, { kind: 'text', content, format }));
}
