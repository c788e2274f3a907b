import type * as t from '@babel/types';
import { escaped } from '../../../base/text';
import { firstUsesIn } from '../../../guards/first-use/find';
import { takerOf } from '../../../guards/first-use/keepers';
import { nameOf, textOf } from '../../../guards/first-use/nodes';
import type { FirstUse } from '../../../guards/first-use/search';
import { memberPath } from '../../../live/function-names';
import { LiveModule } from '../../../live/live-module';
import type { Code, Version } from '../../../live/slots';
import { stateOf } from '../../../loader';
import { type Module, valueOrUndefined } from '../../../module';
import { unwrapped } from '../../../syntax/parse';
import { ancestorsOf, isInAny, nodesOf, ownNodes, partsOf } from '../../../syntax/ranges';
import { type Analysis, type Definition, functionNode, referencesIn } from '../../../syntax/scopes';
import { isMember } from '../../compare/match';
import { ownerAt } from '../evidence/callers';
import { bodyFor, importsOf, isProjectCode, newestTextOf } from '../evidence/effects';
import { fillsOnDemandIn } from './fills-on-demand';
import { inputFreeWritesIn } from './input-free-writes';

const IMPORT_LISTS = /\{[^{}]*\}\s*(?:from\b|=\s*require\()/g;

const CACHES = /\bcache: *true\b/;

/** Whether a first use keeps something of its function's arguments, other than the key that it is kept under. */
export function readsArguments(analysis: Analysis, definition: Definition, { place, nodes }: FirstUse): boolean {
  const isPlace = (node: t.Node): boolean => textOf(analysis, node) === place;
  // Another key gets a value of its own.
  const keys = nodes
    .flatMap((node) => ownNodes(node))
    .flatMap((node): t.Node[] => {
      if (node.type === 'MemberExpression') return node.computed && isPlace(node.object) ? [node.property] : [];
      if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return [];
      const isLookup = isPlace(node.callee.object) && /\.(?:get|set|has)$/.test(textOf(analysis, node.callee));
      return isLookup ? node.arguments.slice(0, 1) : [];
    });
  const known = new Set(keys.map((key) => textOf(analysis, key)));
  // A local variable is judged by its initialiser, where that is among the nodes. Any other may hold an argument.
  for (const node of nodesOf(definition)) {
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier' && node.init && isInAny(nodes, node.init))
      known.add(node.id.name);
  }
  return referencesIn(analysis, definition).some(
    ({ name, node, scope, isWrite }) =>
      name !== 'this' && !isWrite && !known.has(name) && scope.find(name)?.owner === definition && isInAny(nodes, node),
  );
}

const argumentKeepers = new WeakMap<Version, string[]>();

/** The functions that keep what their first call's arguments gave, as `(options) => (client ??= connect(options))` does. */
function argumentKeepersIn(version: Version): string[] {
  const { analysis } = version;
  if (!argumentKeepers.has(version)) {
    const keepers = analysis.definitions.filter((definition) =>
      firstUsesIn(analysis, definition).some((use) => readsArguments(analysis, definition, use)),
    );
    argumentKeepers.set(
      version,
      keepers.map((each) => version.keyOf(each)),
    );
  }
  return argumentKeepers.get(version)!;
}

function callsOfKeepers({ body }: LiveModule, { version, definition }: Code): FirstUse[] {
  const imported = [...new Set(importsOf(version).values())].flatMap((specifier) => {
    const source = bodyFor(body, specifier);
    const mayKeep = isProjectCode(source) && /\?\?|\|\||\bif\b/.test(source.instrumented?.code ?? '');
    return mayKeep ? argumentKeepersIn(LiveModule.of(source).version) : [];
  });
  const names = [...argumentKeepersIn(version), ...imported];
  return (names.length ? nodesOf(definition) : []).flatMap((node) => {
    const name =
      node.type === 'CallExpression' && node.arguments.length ? memberPath(unwrapped(node.callee))?.at(-1) : undefined;
    return name && names.includes(name) ? { place: `${name}(…)`, nodes: [node] } : [];
  });
}

/** `render(template, data, { cache: true })` may never look at its template again. */
function cachingCallsIn({ version: { analysis }, definition }: Code): FirstUse[] {
  const asksForCache = (node: t.Node): boolean =>
    node.type === 'ObjectExpression' && CACHES.test(textOf(analysis, node));
  return (CACHES.test(textOf(analysis, definition.node)) ? nodesOf(definition) : []).flatMap((node): FirstUse[] =>
    node.type === 'CallExpression' && node.arguments.some(asksForCache)
      ? [{ place: `${nameOf(node.callee)}(…)`, nodes: [node] }]
      : [],
  );
}

/** A constructor's loop over names, as in `for (const key of KEYS) this[key] = …`, has given each instance its members, and one with `socket.on(name, …)` its listeners. */
function memberLoopsIn({ version: { analysis }, definition }: Code): FirstUse[] {
  const isLoop = (node: t.Node): boolean =>
    /^For/.test(node.type) || (node.type === 'CallExpression' && nameOf(node.callee) === 'forEach');
  const gives = definition.kind === 'constructor' ? /\bthis\[\w+\]\s*=[^=]|\.on\(\w+,/ : /\.on\(\w+,/;
  const nodes = nodesOf(definition).filter((node) => isLoop(node) && gives.test(textOf(analysis, node)));
  return nodes.length ? [{ place: 'this', nodes, kind: 'members' }] : [];
}

const takers = new WeakMap<Version, Map<string, string | undefined>>();

/** What a module hands something of this name to, if that may keep its result: `memoize(load)`, `memoize(this.load.bind(this))`. */
function takerIn(version: Version, name: string, handed: RegExp): string | undefined {
  const { analysis } = version;
  if (!takers.has(version)) takers.set(version, new Map());
  const known = takers.get(version)!;
  const takerAt = ({ index, 0: { length } }: RegExpExecArray): string | undefined => {
    const around = ancestorsOf(analysis.program, { start: index, end: index + length });
    const [node, ...ancestors] = around.slice((around[1] as t.MemberExpression).property === around[0] ? 1 : 0);
    return takerOf(analysis, node, ancestors, !ownerAt(version, index));
  };
  if (!known.has(name)) known.set(name, [...analysis.code.matchAll(handed)].map(takerAt).find(Boolean));
  return known.get(name);
}

/** No mark can be put into a function for what another module does with it. */
function takerByName({ body }: LiveModule, { version, definition }: Code): FirstUse[] {
  const name = version.keyOf(definition);
  const isNamed = functionNode(definition) && (!definition.parent || isMember(definition)) && /^[#\w$]+$/.test(name);
  if (!isNamed || !isProjectCode(body)) return [];
  const handed = new RegExp(`(?<![\\w$#])${escaped(name)}(?:\\.bind\\([^()]*\\))?(?=\\s*[,)}\\]])`, 'g');
  const mayHand = (text: string): boolean => text.includes(name) && text.replace(IMPORT_LISTS, '').search(handed) >= 0;
  const others = stateOf((body.record as Module).loader)
    .modules()
    .flatMap(({ body: other }) =>
      other !== body && isProjectCode(other) && mayHand(newestTextOf(other)) ? LiveModule.of(other).version : [],
    );
  const place = [version, ...others].map((each) => takerIn(each, name, handed)).find(Boolean);
  return place ? [{ place, nodes: partsOf(definition), kind: 'package' }] : [];
}

/** What only a swap looks for. Their calls have no marks. */
export function unmarkedFirstUses(module: LiveModule, code: Code): FirstUse[] {
  const marked = firstUsesIn(code.version.analysis, code.definition).flatMap(({ nodes }) => nodes);
  const writes = [...inputFreeWritesIn(code), ...fillsOnDemandIn({ module, ...code })].filter(
    ({ nodes }) => !nodes.every((node) => isInAny(marked, node)),
  );
  return [
    ...takerByName(module, code),
    ...callsOfKeepers(module, code),
    ...cachingCallsIn(code),
    ...memberLoopsIn(code),
    ...writes,
  ];
}

export function firstUsesOf(module: LiveModule, code: Code): FirstUse[] {
  return [...firstUsesIn(code.version.analysis, code.definition), ...unmarkedFirstUses(module, code)];
}

/** The first uses in a function that may have made their value. A top-level variable can be asked. */
export function filledFirstUses(module: LiveModule, { version, definition }: Code): FirstUse[] {
  const uses = module.hasRun(version.slots[definition.index]) ? firstUsesOf(module, { version, definition }) : [];
  return uses.filter(({ place, kind }) => {
    const cell = !kind && definition.outer.find(place)?.kind === 'module' ? version.cells.get(place) : undefined;
    const value = cell && valueOrUndefined(cell.getter);
    return !cell || (Boolean(value) && !((value instanceof Map || value instanceof Set) && value.size === 0));
  });
}
