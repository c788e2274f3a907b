// What old instances and closures hold must be the sort of object that the new code expects there.
import type * as t from '@babel/types';
import { nameOf } from '../../guards/first-use/nodes';
import { isTransient } from '../../guards/lifetime';
import { memberPath } from '../../live/function-names';
import type { Code } from '../../live/slots';
import { staticKey } from '../../syntax/parse';
import { nodesOf } from '../../syntax/ranges';
import { constructorOf, type Definition, type Reference, referencesIn } from '../../syntax/scopes';
import { cause } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import { mutates } from '../compare/purity';
import { isDefinition } from '../compare/top-level-entries';
import { hasConstructed } from './evidence/constructors';
import { lists, madeSoFar } from './evidence/made';
import { propertiesOf } from './objects';

/** What kind of object an expression makes, where its text tells. */
function sortsOf(node: t.Node | null | undefined): string[] {
  if (node?.type === 'ObjectExpression')
    return [
      'an object',
      ...node.properties.flatMap((part) => ('key' in part ? `a \`${staticKey(part.key, part.computed)}\`` : [])),
    ];
  if (node?.type === 'NewExpression') return [`a ${memberPath(node.callee)?.at(-1)}`];
  return node?.type === 'ArrayExpression' ? ['an array'] : [];
}

const waitsForPromise = ({ ancestors: [user] }: Definition): boolean =>
  user.type === 'CallExpression' && /^(?:then|catch|finally)$/.test(nameOf(user.callee));

/** The local variables that a function's lasting closures use, by their first names, each with its initialiser. */
export function capturedBy({ version, definition }: Code): Map<string, t.Node | null | undefined> {
  if (!definition.children.length) return new Map();
  const isLasting = ({ name, scope }: Reference): boolean =>
    scope.owner !== definition &&
    scope.find(name)?.owner === definition &&
    (!isTransient(version.analysis, scope.owner!) || waitsForPromise(scope.owner!));
  const used = new Set(
    referencesIn(version.analysis, definition)
      .filter(isLasting)
      .map(({ name }) => name),
  );
  return new Map(
    nodesOf(definition).flatMap((node) =>
      node.type === 'VariableDeclarator' && node.id.type === 'Identifier' && used.has(node.id.name)
        ? [[version.firstNameOf(definition, node.id.name), node.init] as const]
        : [],
    ),
  );
}

/** For a field, a constructor or a maker of closures: `items: a Set` for each property that it gives an object, and for that object's keys. */
export function sortsSetBy({ version, definition }: Code): Set<string> {
  const { kind, node } = definition;
  const nodes = kind === 'constructor' || kind === 'function' || kind === 'method' ? nodesOf(definition) : [];
  const values: [string | undefined, t.Node | null | undefined][] = nodes.flatMap((each) => {
    const isOwn =
      each.type === 'AssignmentExpression' &&
      each.left.type === 'MemberExpression' &&
      each.left.object.type === 'ThisExpression';
    return isOwn ? [[staticKey((each.left as t.MemberExpression).property, false), each.right]] : [];
  });
  const field = node as t.ClassProperty;
  for (const [name, value] of capturedBy({ version, definition })) values.push([name, value]);
  if (kind === 'field') values.push([staticKey(field.key, field.computed), field.value]);
  const renamed = (sort: string): string =>
    sort.replace(/^a (\w+)$/, (_, name) => `a ${version.cells.get(name)?.firstName ?? name}`);
  return new Set(values.flatMap(([name, value]) => sortsOf(value).map((sort) => `\`${name}\` ${renamed(sort)}`)));
}

/** Methods that have been edited to use a `Set` would fail on the array that an old instance holds. */
export function checkSorts({ module, notes }: Step, old: Code, code: Code): void {
  const { version, definition } = code;
  const slot = version.slots[definition.index];
  const maker = definition.kind === 'field' ? constructorOf(definition.parent!) : definition;
  if (!module.hasRun(version.slots[maker.index])) return;
  const [captured, stillCaptured] = [capturedBy(old), capturedBy(code)];
  const isBuilder = definition.kind === 'field' || hasConstructed(module, code);
  const known = madeSoFar(module, old, sortsSetBy);
  for (const sort of sortsSetBy(code)) {
    const [, name] = sort.split('`');
    const reason = `in ${captured.has(name) ? 'closures' : 'instances'} that already exist, ${sort.replace(' ', sort.endsWith('`') ? ' does not have ' : ' is not ')}`;
    const wasSet = captured.has(name) || (isBuilder && (definition.kind === 'field' || propertiesOf(old).has(name)));
    if (wasSet && !known.has(sort))
      notes.stale(
        `sort ${sort} ${slot.id}`,
        ...nameAndLine(code),
        reason,
        cause(slot, lists(slot, sortsSetBy, sort, false)),
      );
  }
  for (const [name, value] of module.isInFirstText(slot) ? captured : []) {
    const isOutside = (use: Reference): boolean => use.name === name && use.scope.find(name)?.owner !== definition;
    const uses = referencesIn(old.version.analysis, old.definition).filter((use) => use.name === name);
    if (stillCaptured.has(name) || (value && isDefinition(value)) || !uses.some(mutates)) continue;
    if (referencesIn(version.analysis, definition).some(isOutside))
      notes.stale(
        `moved ${name} ${slot.id}`,
        ...nameAndLine(code),
        `closures that already exist do not pass on what they held in \`${name}\``,
        cause(slot, lists(slot, namesCapturedBy, name, true)),
      );
  }
}

const namesCapturedBy = (code: Code): Set<string> => new Set(capturedBy(code).keys());
