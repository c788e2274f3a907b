// Objects that the old code made must have every member that the new code gives its own.
import type * as t from '@babel/types';
import { lazy } from '../../base/lazy';
import { escaped } from '../../base/text';
import { keyOf, nameOf } from '../../guards/first-use/nodes';
import { evaluationsOf } from '../../live/classes/class-evaluations';
import { memberPath } from '../../live/function-names';
import type { Code } from '../../live/slots';
import { staticKey } from '../../syntax/parse';
import { nodesOf } from '../../syntax/ranges';
import type { Definition } from '../../syntax/scopes';
import { cause } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { textOf } from '../compare/match';
import { isDefinition } from '../compare/top-level-entries';
import {
  ancestryOf,
  declaredBeside,
  makerOf,
  membersOf,
  propertiesBuiltBy,
  propertiesSetBy,
  propertiesSetOnArguments,
  receiversOfInstance,
} from './evidence/constructors';
import { hasMade, lists, madeSoFar } from './evidence/made';
import { mayBeHeld, mayHaveInstances } from './identity';
import { checkNewKeys } from './records';

export function onlyAssigned(code: Code): Set<string> {
  const declared = declaredBeside(code.definition);
  return new Set([...propertiesBuiltBy(code)].filter((name) => !declared.includes(name)));
}

const LISTENS = /^(?:on|once|add(?:Event)?Listener)$/;

/** The keys and listeners of the objects that a function gives closures: those live on, where plain data is used up. */
export function keysMadeBy({ definition }: Code): Set<string> {
  const nodes = definition.children.length ? nodesOf(definition) : [];
  const locals = new Set(
    definition.children.flatMap(
      ({ node, ancestors: [above] }) =>
        memberPath((node as t.FunctionDeclaration).id ?? (above as t.VariableDeclarator).id ?? node) ?? [],
    ),
  );
  const isClosure = (node: t.Node): boolean =>
    isDefinition(node) || (node.type === 'Identifier' && locals.has(node.name));
  const holdsClosure = (part: t.Node): boolean => isClosure(part.type === 'ObjectProperty' ? part.value : part);
  const holders = new Set<string>();
  const keys: (string | undefined)[] = [];
  for (const node of nodes) {
    const [event, listener] = node.type === 'CallExpression' && LISTENS.test(keyOf(node.callee)) ? node.arguments : [];
    if (event?.type === 'StringLiteral' && listener) {
      const { object, property } = (node as t.CallExpression).callee as t.MemberExpression;
      keys.push(`${nameOf(property)}('${event.value}')`);
      holders.add(nameOf(object));
    }
    const literal = node.type === 'VariableDeclarator' ? node.init : node;
    if (literal?.type === 'ObjectExpression' && literal.properties.some(holdsClosure)) {
      keys.push(
        ...literal.properties.map((part) =>
          'key' in part ? staticKey(part.key, part.computed) : `...${memberPath(part.argument) ?? ''}`,
        ),
      );
      if (node.type === 'VariableDeclarator') holders.add(`${memberPath(node.id)}`);
    }
  }
  for (const node of nodes) {
    const [object, key] = (node.type === 'AssignmentExpression' && memberPath(node.left)) || [];
    if (key && object !== 'this' && (holders.has(object) || isClosure((node as t.AssignmentExpression).right)))
      keys.push(key);
  }
  return new Set(keys.flatMap((key) => key ?? []));
}

/** The properties that any method of a class or prototype sets. */
export function propertiesKeptBy(code: Code): Set<string> {
  return new Set(membersOf(code).flatMap((member) => [...propertiesSetBy(code.version.analysis, member)]));
}

/** For a function whose code has changed. */
export function checkNewProperties(step: Step, { predecessors }: Comparison, code: Code): void {
  const { module, notes } = step;
  const { version } = code;
  const report = (
    definition: Definition,
    namesOf: (code: Code) => Set<string>,
    known: (old: Code) => Set<string>,
    why: (name: string) => string,
    matters: (name: string) => boolean = lazy(() => mayHaveInstances(module, predecessors[definition.index]!)),
  ): void => {
    const slot = version.slots[definition.index];
    const old = predecessors[definition.index];
    if (!old || !hasMade(module, slot)) return;
    const before = madeSoFar(module, old, known);
    for (const name of [...namesOf({ version, definition })].filter((each) => !before.has(each) && matters(each)))
      notes.stale(
        `sets ${name} ${slot.id}`,
        ...nameAndLine({ version, definition }),
        why(name),
        cause(slot, lists(slot, namesOf, name, false)),
      );
  };
  const old = predecessors[code.definition.index]!;
  const lacks = (name: string): string => `objects that earlier calls made or set up lack \`${name}\``;
  // A function that begins to make such objects has made none yet. A constructor has, and so has one that hands closures out.
  const handsOut = old.definition.children.some(
    (child) => !('callee' in child.ancestors[0]) && mayBeHeld(step, { ...old, definition: child }),
  );
  const listens = nodesOf(old.definition).some(
    (node) => node.type === 'CallExpression' && LISTENS.test(keyOf(node.callee)),
  );
  if (keysMadeBy(old).size || listens || old.definition.kind === 'constructor' || handsOut)
    report(code.definition, keysMadeBy, keysMadeBy, lacks);
  checkNewKeys(step, old, code);

  const key = version.keyOf(code.definition);
  const getsInstances = new RegExp(`(?<![\\w$])${escaped(key)}\\)?\\((?:[^()]*,)?\\s*this\\s*[,)]`);
  const isHelper = (): boolean => step.bodies().some((body) => getsInstances.test(body.instrumented?.code ?? ''));
  if (key && propertiesSetOnArguments(code).size && isHelper())
    report(
      code.definition,
      propertiesSetOnArguments,
      propertiesSetOnArguments,
      (name) => `objects that it was given earlier lack \`${name}\``,
    );

  const maker = makerOf(code);
  const oldMaker = maker && predecessors[maker.index];
  if (!maker || !oldMaker) return;
  const lack = (name: string): string =>
    `instances that already exist lack \`${name}\`, which only the new constructor sets`;
  report(maker, onlyAssigned, propertiesBuiltBy, lack);
  report(
    maker,
    receiversOfInstance,
    receiversOfInstance,
    (name) => `instances that already exist have not been given to \`${name}\``,
  );
  if (maker === code.definition || !module.hasRun(version.slots[maker.index])) return;
  const isHook =
    maker.parent?.kind === 'class' &&
    evaluationsOf(version.slots[maker.parent.index]).some(({ homeObject }) =>
      ancestryOf(Object.getPrototypeOf(homeObject)).calls.has(key),
    );
  const after = propertiesKeptBy({ version, definition: maker });
  const lost = [...propertiesOf(old)].find(
    (name) => !after.has(name) && !declaredBeside(oldMaker.definition).includes(name),
  );
  const why = isHook
    ? lack
    : (name: string): string =>
        `instances that already exist ${lost ? `hold \`${name}\` as \`${lost}\`` : `may lack \`${name}\``}`;
  // A method that asks for a property before it sets it is ready for instances without one.
  const isAsked = (name: string): boolean =>
    new RegExp(`this\\.${escaped(name)}(?![\\w$]|\\s*=[^=])`).test(textOf(code));
  const exist = lazy(() => mayHaveInstances(module, oldMaker));
  report(
    code.definition,
    propertiesOf,
    propertiesKeptBeside,
    why,
    (name) => (isHook || lost !== undefined || !isAsked(name)) && exist(),
  );
}

const propertiesKeptBeside = (code: Code): Set<string> =>
  propertiesKeptBy({ ...code, definition: makerOf(code) ?? code.definition });
export const propertiesOf = ({ version, definition }: Code): Set<string> =>
  propertiesSetBy(version.analysis, definition);
