// Recognises the library functions that keep what a function gives. Their code has no guards, so only their names tell.

import { isBuiltin } from 'node:module';
import type * as t from '@babel/types';
import { escaped } from '../../base/text';
import { staticKey } from '../../syntax/parse';
import { ancestorsOf } from '../../syntax/ranges';
import { type Analysis, referencesNamed } from '../../syntax/scopes';
import { nameOf, rootOf } from './nodes';

const KEEPERS =
  /memo|caching|^fetchMethod$|^mem$|^once$|^computed$|lazy|singleton|^asFunction$|^toDynamicValue$|^(?:use)?factory$|^createSelector$/i;
/** The name of an event or a hook that comes once, as a program or a part of it starts. That may be at the first request. */
const STARTS =
  /^(?:on|pre|post|before|after)-?(?:ready|listen|init|start|boot|mount|activation)|^(?:ready|listening)$/i;
/** What is handed over under one of these names is called each time that something happens, or that a result is needed. */
const CALLERS = new RegExp(
  [
    '^(?:get|post|put|patch|delete|head|options|all|use|route|notFound|then|catch|finally|test|it|set|default|next|error)$',
    '^on|^pre|handle|listen|hook|middleware|subscri|schedule|action|effect|run|debounce|throttle|curry|query|mutation',
    'queue|cargo|worker|task|job|breaker|^input$|consume|^process$|coroutine|command|hears|collect|origin|coerce|^produce$|printf|mixin|thunk|operator|^flow$|^param$|strategy|verif|authent',
    'resolve|reduce|check|sort|each|^find|^write$|^missing$|method|guard|assign|map|filter|scan|tap|refine|transform|valid|custom|format|helper|render|serializ|decorate',
  ].join('|'),
  'i',
);

/** What a top-level name stands for: `name` at its source, or else the name of that source. */
interface Origin {
  name: string;
  isPackage: boolean;
}

const originsByAnalysis = new WeakMap<Analysis, Map<string, Origin>>();

/** Of the imports, and of the variables that hold what one has made. */
function originsIn(analysis: Analysis): Map<string, Origin> {
  if (originsByAnalysis.has(analysis)) return originsByAnalysis.get(analysis)!;
  const origins = new Map<string, Origin>();
  const originOf = (specifier: string): Origin => ({
    name: specifier.split(/[./]/).findLast((part) => !/^[cm]?[jt]s$/.test(part))!,
    isPackage: /^[\w@]/.test(specifier) && !isBuiltin(specifier),
  });
  const declare = (target: t.Node, origin: Origin | undefined): void => {
    if (origin && target.type === 'Identifier') origins.set(target.name, origin);
    for (const part of origin && target.type === 'ObjectPattern' ? target.properties : [])
      if ('key' in part) declare(part.value, { ...origin!, name: nameOf(part.key) });
  };
  for (const statement of analysis.program.body) {
    const node = (statement.type === 'ExportNamedDeclaration' && statement.declaration) || statement;
    for (const each of node.type === 'ImportDeclaration' ? node.specifiers : []) {
      const origin = originOf((node as t.ImportDeclaration).source.value);
      declare(each.local, 'imported' in each ? { ...origin, name: nameOf(each.imported) } : origin);
    }
    for (const { id, init } of node.type === 'VariableDeclaration' ? node.declarations : []) {
      const specifier =
        init && /^[\w$( ]*\brequire\(['"]([^'"]+)/.exec(analysis.code.slice(init.start!, init.start! + 200));
      const maker = init && origins.get((rootOf(init) as t.Identifier).name);
      declare(id, specifier ? originOf(specifier[1]) : maker ? { ...maker, name: '' } : undefined);
    }
  }
  originsByAnalysis.set(analysis, origins);
  return origins;
}

const originOfRoot = (analysis: Analysis, node: t.Node): Origin | undefined =>
  originsIn(analysis).get((rootOf(node) as t.Identifier).name);

/** A variable of a function is known only by its name, and by what its declaration starts with. */
export function isOfPackage(analysis: Analysis, node: t.Node): boolean {
  const origins = originsIn(analysis);
  const name = nameOf(rootOf(node));
  if (origins.has(name) || !name || !origins.size) return origins.get(name)?.isPackage ?? false;
  const declaration = new RegExp(`\\b(?:const|let|var) ${escaped(name)}\\s*=\\s*(?:await |new |\\(0, )*([\\w$]+)`);
  return origins.get(declaration.exec(analysis.code)?.[1] ?? '')?.isPackage ?? false;
}

/** An option beside a function, as `cache: true` or `cache: { ttl }`. An empty `cache: {}` is a store of the project's own. */
function asksToKeep(part: t.Node): part is t.ObjectProperty {
  if (part.type !== 'ObjectProperty' || !/^(?:lazy|cache)$/.test(nameOf(part.key))) return false;
  const { value } = part;
  return value.type === 'ObjectExpression'
    ? value.properties.length > 0
    : value.type === 'BooleanLiteral' && value.value;
}

/** The name of what keeps the results of `node`, if the nodes around it hand it to that, wrapped or as it is. */
function keeperOf(analysis: Analysis, node: t.Node, [user, ...outer]: t.Node[]): string | undefined {
  const isArgument = user?.type === 'CallExpression' && user.arguments.includes(node as t.Expression);
  const name = isArgument ? nameOf(user.callee) : user?.type === 'ObjectProperty' ? nameOf(user.key) : '';
  if (user?.type === 'AssignmentExpression' && nameOf(user.left) === '$get') return '$get';
  const isImported = isArgument && (user.callee.type === 'Identifier' || name === 'default');
  const original = (isImported && originOfRoot(analysis, user.callee)?.name) || name;
  // `emitter.once('event', listener)` keeps no value.
  const keeps = (each: string): boolean =>
    KEEPERS.test(each) && (each !== 'once' || (isArgument && user.arguments[0] === node));
  const event = isArgument && /^on(?:ce)?$|hook|^ext$/i.test(name) && staticKey(user.arguments[0], true);
  const literals = isArgument ? user.arguments : [user, outer[0]].slice(0, user?.type === 'ObjectProperty' ? 2 : 1);
  const options = literals.flatMap((each) => (each?.type === 'ObjectExpression' ? each.properties : []));
  const option = options.find(asksToKeep);
  // In a pipe that replays its result, every operator runs once.
  const isReplayed =
    isArgument && user.arguments.some((each) => 'callee' in each && nameOf(each.callee) === 'shareReplay');
  if (isReplayed) return 'shareReplay';
  if (option) return name || nameOf(option.key);
  if (keeps(name) || keeps(original) || STARTS.test(event || name)) return name;
  return isArgument ? keeperOf(analysis, user, outer) : undefined;
}

/**
 * The function of a package to which a top level hands `node`: as it is, in a literal or by its name. Nothing, if that is
 * known to call it each time.
 */
function unknownTakerOf(analysis: Analysis, node: t.Node, ancestors: t.Node[]): string | undefined {
  const at = ancestors.findIndex(({ type }) => !/^(?:Object|Array)Expression$|^ObjectProperty$/.test(type));
  const user = node.type === 'FunctionDeclaration' ? node : ancestors[at];
  const keys = [node, ...ancestors.slice(0, at)].flatMap((each) => ('key' in each ? nameOf(each.key) : []));
  const name = nameOf((user as t.CallExpression)?.callee ?? (user as t.VariableDeclarator)?.id ?? node);
  if (!user || !name || [name, ...keys].some((each) => CALLERS.test(each))) return undefined;
  if ('callee' in user) return user.callee !== node && isOfPackage(analysis, user) ? name : undefined;
  if (!('id' in user) || !/Function|Method|New/.test(node.type)) return undefined;
  const hasPackages = [...originsIn(analysis).values()].some(({ isPackage }) => isPackage);
  const uses = hasPackages ? referencesNamed(analysis, name).filter((use) => !use.scope.owner && !use.isWrite) : [];
  return uses.map((use) => unknownTakerOf(analysis, use.node, ancestorsOf(analysis.program, use.node))).find(Boolean);
}

/**
 * What may keep the result of the function that `node` gives.
 * `isAtTop`: the node belongs to a module's top level, or to other start-up code.
 */
export function takerOf(analysis: Analysis, node: t.Node, ancestors: t.Node[], isAtTop: boolean): string | undefined {
  return keeperOf(analysis, node, ancestors) ?? (isAtTop ? unknownTakerOf(analysis, node, ancestors) : undefined);
}
