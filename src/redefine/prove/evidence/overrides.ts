import { definedOn, isMember } from '../../../guards/first-use/nodes';
import { isTopLevel } from '../../../live/captures';
import { LiveModule } from '../../../live/live-module';
import { type Body, valueOrUndefined } from '../../../module';
import type { Reference } from '../../../syntax/scopes';
import { chainOf } from '../../compare/variable-uses';
import { dependenciesOf, isProjectCode, newestTextOf } from './effects';
import { valuesOf } from './running-values';

const STORES = /(?:\]|\.[\w$]+)\s*=[^=>]|\.(?:set|assign)\(/;

function sets(module: LiveModule, reference: Reference, object: object, key: PropertyKey | undefined): boolean {
  const { keys, whole, user } = chainOf(reference);
  const isObjectAt = (path: string[]): boolean =>
    valuesOf(module, reference).some(
      (root) => valueOrUndefined(() => path.reduce((each, step) => Object(each)[step], root)) === object,
    );
  if (definedOn(user) === whole) return isObjectAt(keys);
  const last = keys.pop();
  if (user.type === 'CallExpression') return last === 'set' && key === undefined && isObjectAt(keys);
  if (user.type !== 'AssignmentExpression' || user.left !== whole || user.operator !== '=' || last === undefined)
    return false;
  const mayBeKey = key === undefined || last === '' || last === key;
  const isOther =
    last && 'value' in user.right && user.right.value !== Object.getOwnPropertyDescriptor(object, last)?.value;
  return mayBeKey && !isOther && isObjectAt(keys);
}

/** Whether a function that has run may have set this key of an object of `source`, or without one any of its entries. */
export function mayBeOverridden(bodies: Body[], source: Body, object: unknown, key?: PropertyKey): boolean {
  const hasEntries = (): boolean => (object instanceof Map ? object.size : Object.keys(object as object).length) > 0;
  if (typeof object !== 'object' || !object || (key === undefined && !hasEntries())) return false;
  const mayReach = (body: Body): boolean =>
    body === source || dependenciesOf(body).includes(source) || newestTextOf(body).includes(`.${String(key)} =`);
  return bodies.some((body) => {
    if (!isProjectCode(body) || !STORES.test(newestTextOf(body)) || !mayReach(body)) return false;
    const module = LiveModule.of(body);
    const { analysis, slots } = module.version;
    return analysis.references.some((use) => {
      const { name, scope, parent } = use;
      const declaringScope = scope.find(name);
      const isOuter = name === 'this' || (declaringScope ? isTopLevel(declaringScope) : name === 'exports');
      const mayStore = scope.owner && isOuter && (isMember(parent) || definedOn(parent));
      return mayStore && module.hasRun(slots[scope.owner!.index]) && sets(module, use, object, key);
    });
  });
}
