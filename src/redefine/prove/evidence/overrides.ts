// The program may override a default with the very value that it had. No comparison of values shows that.
import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { definedOn, isMember, nameOf } from '../../../guards/first-use/nodes';
import { isTopLevel } from '../../../live/captures';
import { LiveModule } from '../../../live/live-module';
import type { Code } from '../../../live/slots';
import { type Body, valueOrUndefined } from '../../../module';
import { functionNode, type Reference, referencesNamed } from '../../../syntax/scopes';
import { mutates } from '../../compare/purity';
import { chainOf } from '../../compare/variable-uses';
import { callsIn, modulesCalling, ownerAt, parametersFor } from './callers';
import { dependenciesOf, isProjectCode, newestTextOf, projectTexts } from './effects';
import { isCall } from './places';
import { valuesOf } from './running-values';

/** Spares most modules a parse. */
const STORES = /(?:\]|\.[\w$]+)\s*=[^=>]|\bdelete |\.(?:set|assign|add|delete|clear|sort|splice|pop|shift)\(/;

const objectsAt = (roots: unknown[], path: string[]): unknown[] =>
  roots
    .map((root) => valueOrUndefined(() => path.reduce((each, step) => Object(each)[step], root)))
    .filter((value) => Object(value) === value);

/** Follows the objects that an expression gives through variables, parameters and results, to a store into one of them. */
class Search {
  readonly #followed = new Map<t.Node, Set<unknown>>();

  constructor(
    private readonly bodies: Body[],
    private readonly object: object,
    private readonly key: PropertyKey | undefined,
  ) {}

  finds(module: LiveModule, { definition }: Code, node: t.Node, given: unknown[]): boolean {
    const followed = this.#followed.get(node) ?? new Set();
    const roots = given.filter((root) => !followed.has(root) && followed.add(root));
    this.#followed.set(node, followed);
    const { version } = module;
    if (!roots.length || !module.hasRun(version.slots[definition.index])) return false;
    const { keys, whole, user } = chainOf({ node, scope: { owner: definition } });
    const values = objectsAt(roots, keys);
    if (definedOn(user) === whole) return values.includes(this.object);
    if (
      isMember(whole) &&
      this.#sets(whole, user, keys.at(-1)!) &&
      objectsAt(roots, keys.slice(0, -1)).includes(this.object)
    )
      return true;
    if (!values.some((value) => this.#holdsObject(value))) return false;
    const naming = (name: string): LiveModule[] =>
      name ? [...new Set([module, ...modulesCalling(this.bodies, name)])] : [];
    if (user.type === 'VariableDeclarator') return this.#findsIn(module, { version, definition }, user.id, values);
    if (isCall(user))
      return naming(nameOf(user.callee)).some((other) =>
        parametersFor([other.version], user, whole).some(([callee, target]) =>
          this.#findsIn(other, callee, target, values),
        ),
      );
    const name =
      user.type === 'ReturnStatement' || functionNode(definition)?.body === whole ? version.keyOf(definition) : '';
    return naming(name).some((other) =>
      callsIn(other.version, name).some((call) => {
        const owner = ownerAt(other.version, call.start!);
        return owner && this.finds(other, { version: other.version, definition: owner }, call, values);
      }),
    );
  }

  #holdsObject(value: unknown, depth = 0): boolean {
    if (value === this.object) return true;
    const parts = typeof value === 'object' && value && depth < 3 ? Object.keys(value).slice(0, 100) : [];
    return parts.some((key) => this.#holdsObject(Object.getOwnPropertyDescriptor(value, key)?.value, depth + 1));
  }

  #findsIn(module: LiveModule, code: Code, target: t.Node, values: unknown[]): boolean {
    if (target.type === 'ObjectPattern')
      return target.properties.some(
        (part) => 'key' in part && this.#findsIn(module, code, part.value, objectsAt(values, [nameOf(part.key)])),
      );
    return referencesNamed(code.version.analysis, nameOf(target), code.definition).some(
      ({ node, scope, isWrite }) => !isWrite && this.finds(module, { ...code, definition: scope.owner! }, node, values),
    );
  }

  #sets(member: t.MemberExpression, user: t.Node, name: string): boolean {
    const { object, key } = this;
    if (key === undefined) return mutates({ node: member.object, parent: member, grandparent: user } as Reference);
    if (user.type !== 'AssignmentExpression' || user.left !== member || user.operator !== '=') return false;
    const isOther = 'value' in user.right && user.right.value !== Object.getOwnPropertyDescriptor(object, key)?.value;
    return (name === '' || name === key) && !isOther;
  }
}

/** Whether a function that has run may have set this key of an object of `source`, or without one changed anything in it. */
export function mayBeOverridden(bodies: Body[], source: Body, object: unknown, key?: PropertyKey): boolean {
  if (typeof object !== 'object' || !object || (key !== undefined && !Object.hasOwn(object, key))) return false;
  if (!projectTexts(bodies).some((text) => STORES.test(text))) return false;
  const mayReach = (body: Body): boolean =>
    body === source ||
    dependenciesOf(body).includes(source) ||
    new RegExp(`\\.${escaped(String(key))}\\s*=[^=]`).test(newestTextOf(body));
  const search = new Search(bodies, object, key);
  return bodies.some((body) => {
    if (!isProjectCode(body) || !body.instrumented || !mayReach(body)) return false;
    const module = LiveModule.of(body);
    const { version } = module;
    return version.analysis.references.some((use) => {
      const { name, node, scope } = use;
      const declaringScope = scope.find(name);
      const isOuter = name === 'this' || (declaringScope ? isTopLevel(declaringScope) : name === 'exports');
      const definition = scope.owner;
      return (
        definition &&
        isOuter &&
        module.hasRun(version.slots[definition.index]) &&
        search.finds(module, { version, definition }, node, valuesOf(module, use))
      );
    });
  });
}
