import { invalidArgument } from '../base/errors';
import { nearest, printable } from '../base/text';
import type { Settings } from './types';

const isStrings = (value: unknown): boolean => Array.isArray(value) && value.every((item) => typeof item === 'string');
const strings = { is: isStrings, expected: 'an array of strings' };

const RULES: Record<keyof Settings, { is(value: unknown): boolean; expected: string }> = {
  name: { is: (value) => typeof value === 'string' && value !== '', expected: 'a string that is not empty' },
  sources: { is: Array.isArray, expected: 'an array of paths, URLs or sources' },
  delegation: {
    is: (value) => value === 'parent-first' || value === 'child-first',
    expected: "'parent-first' or 'child-first'",
  },
  shared: strings,
  hidden: strings,
  provide: {
    is: (value) => typeof value === 'object' && value !== null && !(Symbol.iterator in value),
    expected: 'an object of modules by name',
  },
  conditions: strings,
  instrument: {
    is: (value) => typeof value === 'boolean' || isStrings(value),
    expected: 'true, false or an array of globs',
  },
  transformers: { is: Array.isArray, expected: 'an array of transformers' },
  cache: {
    is: (value) => value === false || (typeof value === 'string' && value !== ''),
    expected: 'a folder or false',
  },
  maxModuleBytes: { is: (value) => typeof value === 'number' && value > 0, expected: 'a positive number' },
};

/** A subclass may pass options of its own along, so an unknown key is refused only where `isExact`. */
export function checkSettings(settings: Settings, isExact: boolean): void {
  for (const [key, value] of Object.entries(settings)) {
    const rule = Object.hasOwn(RULES, key) ? RULES[key as keyof Settings] : undefined;
    if (rule && value !== undefined && !rule.is(value))
      throw invalidArgument(`The loader option "${key}" must be ${rule.expected}.`);
    if (rule || !isExact) continue;
    const [closest] = nearest(key, ['parent', ...Object.keys(RULES)], 1);
    throw invalidArgument(`A loader has no option "${printable(key)}". Did you mean "${closest}"?`);
  }
}
