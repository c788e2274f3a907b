// The program may override a default with the very value that it had. No comparison of values shows that.
import { escaped } from '../../../base/text';
import { definedOn, isMember } from '../../../guards/first-use/nodes';
import { isTopLevel } from '../../../live/captures';
import { LiveModule } from '../../../live/live-module';
import { type Body, valueOrUndefined } from '../../../module';
import type { Reference } from '../../../syntax/scopes';
import { mutates } from '../../compare/purity';
import { chainOf } from '../../compare/variable-uses';
import { dependenciesOf, isProjectCode, newestTextOf } from './effects';
import { valuesOf } from './running-values';

/** Spares most modules a parse. */
const STORES = /(?:\]|\.[\w$]+)\s*=[^=>]|\bdelete |\.(?:set|assign|add|delete|clear|sort|splice|pop|shift)\(/;

function sets(module: LiveModule, reference: Reference, object: object, key: PropertyKey | undefined): boolean {
  const { keys, whole, user } = chainOf(reference);
  const isObjectAt = (path: string[]): boolean =>
    valuesOf(module, reference).some(
      (root) => valueOrUndefined(() => path.reduce((each, step) => Object(each)[step], root)) === object,
    );
  if (definedOn(user) === whole) return isObjectAt(keys);
  const last = keys.pop();
  if (!isMember(whole)) return false;
  if (key === undefined)
    return mutates({ ...reference, node: whole.object, parent: whole, grandparent: user }) && isObjectAt(keys);
  if (user.type !== 'AssignmentExpression' || user.left !== whole || user.operator !== '=') return false;
  const isOther = 'value' in user.right && user.right.value !== Object.getOwnPropertyDescriptor(object, key)?.value;
  return (last === '' || last === key) && !isOther && isObjectAt(keys);
}

/** Whether a function that has run may have set this key of an object of `source`, or without one changed anything in it. */
export function mayBeOverridden(bodies: Body[], source: Body, object: unknown, key?: PropertyKey): boolean {
  if (typeof object !== 'object' || !object || (key !== undefined && !Object.hasOwn(object, key))) return false;
  const mayReach = (body: Body): boolean =>
    body === source ||
    dependenciesOf(body).includes(source) ||
    new RegExp(`\\.${escaped(String(key))}\\s*=[^=]`).test(newestTextOf(body));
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
