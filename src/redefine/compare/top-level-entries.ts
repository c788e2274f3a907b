import type * as t from '@babel/types';
import { definitionsWithin } from '../../live/evaluate-node';
import { memberPath } from '../../live/function-names';
import type { Version } from '../../live/slots';
import { boundNames, staticKey } from '../../syntax/parse';
import type { Analysis, Definition } from '../../syntax/scopes';
import { DEFAULT_BINDING } from '../../transform/module-interface';
import { exportGettersIn } from './export-getters';
import { groupBy } from './pairing';
import { type Purity, purityOf } from './purity';
import { reassignedNames } from './variable-uses';

interface Common {
  /** What reports call it. */
  label: string;
  node: t.Node;
  /** What gives it its value: an expression, a declaration or an object's method. */
  value: t.Node | undefined;
  purity: Purity | undefined;
  /** Whether its value is state that the program may have changed. */
  isState?: boolean;
  /** For an object literal that is updated property by property. */
  parts?: PropertyEntry[];
}

/** A declarator, a function or class declaration, or a default export. */
export interface VariableEntry extends Common {
  kind: 'variable';
  names: string[];
}

/** A property of a literal, or an assignment that declares one: `exports.a = …`, `A.prototype.m = …`. */
export interface PropertyEntry extends Common {
  kind: 'property';
  /** From a top-level name. */
  path: string[];
  /** Tells a getter from its setter. */
  half?: 'get' | 'set';
  /** The text does not tell its keys. The last step of its path is that text. */
  openKey?: 'spread' | 'computed';
  /** A getter that a compiler wrote for an export. */
  isExportGetter?: boolean;
}

export interface EffectEntry extends Common {
  kind: 'effect';
}

/** One thing that a module's top level does. */
export type Entry = VariableEntry | PropertyEntry | EffectEntry;

/** That of an entry, or of a static field. */
export type Initialiser = Entry | { kind?: undefined; node: t.Node; value: t.Node };

const LABEL_LENGTH = 48;

export function shortened(statement: string): string {
  const text = statement.replace(/\s+/g, ' ');
  return text.length > LABEL_LENGTH ? `${text.slice(0, LABEL_LENGTH - 1)}…` : text.replace(/;$/, '');
}

export const isDefinition = ({ type }: t.Node): boolean => /^(?:Arrow)?(?:Function|Class)|^ObjectMethod$/.test(type);

/** TypeScript writes `decorate([…], Class.prototype, 'member', …)` for the decorators of a member. */
function decorated(node: t.Node | undefined): string | undefined {
  let call = node;
  while (call?.type === 'AssignmentExpression') call = call.right;
  if (call?.type !== 'CallExpression' || !/^_\w*decorate$/.test((call.callee as t.Identifier).name)) return undefined;
  const [, target, key] = call.arguments;
  return `the decorators of ${[memberPath(target)?.[0], key && staticKey(key, true)].filter(Boolean).join('.')}`;
}

/** TypeScript makes a namespace by `(function (A) { … })(A || (A = {}))`. */
export function namespaceMadeBy(call: t.Node | undefined): string | undefined {
  const [filled] = call?.type === 'CallExpression' && call.callee.type === 'FunctionExpression' ? call.arguments : [];
  const isNamespace = filled?.type === 'LogicalExpression' && filled.right.type === 'AssignmentExpression';
  return isNamespace ? `namespace ${memberPath(filled.left)?.at(-1)}` : undefined;
}

function readEntries(analysis: Analysis): Entry[] {
  const { code, program, scope } = analysis;
  const reassigned = reassignedNames(analysis);
  const purity = (value: t.Node | null | undefined): Purity | undefined =>
    purityOf(value, (name) => !scope.bindings?.has(name));

  function effect(node: t.Node): EffectEntry {
    const label = shortened(code.slice(node.start!, Math.min(node.end!, node.start! + 4 * LABEL_LENGTH)));
    const value = node.type === 'ExpressionStatement' ? node.expression : node;
    return {
      kind: 'effect',
      label: decorated(value) ?? namespaceMadeBy(value) ?? label,
      node,
      value,
      purity: undefined,
    };
  }

  function property(path: string[], node: t.Node, value: t.Node): PropertyEntry {
    const half = value.type === 'ObjectMethod' && value.kind !== 'method' ? value.kind : undefined;
    const shown = path
      .join('.')
      .replace(/^(?:module\.)?exports\.|\.prototype(?=\.)/g, '')
      .replace(DEFAULT_BINDING, 'default')
      .replace(/\.(?=\[)|(?<=\.\.\.)\./g, '');
    const isState = path.length === 2 && !isDefinition(value) && reassigned.has(path.join('.'));
    return {
      kind: 'property',
      isState,
      label: half ? `${half} ${shown}` : shown,
      node,
      value,
      path,
      half,
      purity: purity(value),
      parts: isState ? undefined : partsOf(path, value),
    };
  }

  function partsOf(path: string[], value: t.Node | null | undefined): PropertyEntry[] | undefined {
    if (value?.type !== 'ObjectExpression') return undefined;
    const parts: PropertyEntry[] = [];
    for (const node of value.properties) {
      const isSpread = node.type === 'SpreadElement';
      const key = isSpread ? undefined : staticKey(node.key, node.computed);
      const value = isSpread ? node.argument : node.type === 'ObjectProperty' ? node.value : node;
      // Two spreads at one place are taken for one that has changed.
      const spreads = parts.filter(({ openKey }) => openKey === 'spread').length;
      const step =
        key ??
        (isSpread
          ? `...${memberPath(value)?.join('.') ?? spreads}`
          : `[${memberPath(node.key)?.join('.') ?? code.slice(node.key.start!, node.key.end!)}]`);
      const openKey = isSpread ? 'spread' : key === undefined ? 'computed' : undefined;
      parts.push({ ...property([...path, step], node, value), openKey, ...(isSpread && { parts: undefined }) });
    }
    return [...groupBy(parts, ({ path, half }) => `${half} ${path.at(-1)}`).values()].map(
      (namesakes) => namesakes.at(-1)!,
    );
  }

  function variable(node: t.Node, names: string[], value: t.Node | null | undefined, keyword?: string): VariableEntry {
    const isState =
      keyword !== 'const' &&
      (keyword === 'let' || keyword?.endsWith('using') || names.some((name) => reassigned.has(name)));
    const isPlain = node.type !== 'VariableDeclarator' || node.id.type === 'Identifier';
    const parts = isPlain && !isState ? partsOf(names, value) : undefined;
    const label = names.join(', ').replace(DEFAULT_BINDING, 'default');
    return { kind: 'variable', label, node, names, value: value ?? undefined, isState, purity: purity(value), parts };
  }

  /** `Object.assign(A.prototype, { … })` declares methods as well as assignments do. */
  function assigned({ callee, arguments: [target, literal, ...more] }: t.CallExpression): Entry[] | undefined {
    const path =
      (memberPath(callee)?.join('.') === 'Object.assign' && !more.length && target && memberPath(target)) || [];
    const isDeclaration = scope.bindings?.has(path[0])
      ? path.at(-1) === 'prototype'
      : /^(?:module,)?exports$/.test(`${path}`);
    const parts = isDeclaration ? partsOf(path, literal) : undefined;
    return parts?.some(({ openKey, half }) => openKey || half) ? undefined : parts;
  }

  function statement(node: t.ExpressionStatement): Entry[] {
    const { expression } = node;
    // `0 && …` is a note for Node's scan of exports.
    if (
      expression.type === 'LogicalExpression' &&
      expression.operator === '&&' &&
      staticKey(expression.left, true) === '0'
    )
      return [];
    const getters = exportGettersIn(expression);
    if (getters)
      return [...getters].map(([name, getter]) => ({
        ...property(['exports', name], getter, getter),
        label: name,
        half: 'get',
        isExportGetter: true,
      }));
    return (expression.type === 'CallExpression' && assigned(expression)) || assignment(node);
  }

  function assignment(node: t.ExpressionStatement): Entry[] {
    const { expression } = node;
    if (expression.type !== 'AssignmentExpression' || expression.operator !== '=') return [effect(node)];
    const path = memberPath(expression.left) ?? [];
    const { right } = expression;
    const targets = right.type === 'AssignmentExpression' && [path, memberPath(right.left)].sort().join(' ');
    if (targets === 'exports module,exports' && (right as t.AssignmentExpression).right.type === 'ObjectExpression')
      return [property(['module', 'exports'], node, (right as t.AssignmentExpression).right)];
    const isExport = /^(?:exports\.|module\.exports(?:\.|$))/.test(path.join('.')) && !scope.bindings?.has(path[0]);
    let last: t.Node = expression.right;
    while (last.type === 'AssignmentExpression') last = last.right;
    // `exports.a = exports.b = void 0` only announces what follows.
    if (isExport && last.type === 'UnaryExpression' && last.operator === 'void') return [];
    const isMember =
      path.length > 1 && scope.bindings?.has(path[0]) && (path.includes('prototype') || isDefinition(last));
    return [(isExport || isMember) && last === expression.right ? property(path, node, last) : effect(node)];
  }

  function entriesIn(node: t.Node): Entry[] {
    switch (node.type) {
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
      case 'EmptyStatement':
        return [];
      case 'ExportNamedDeclaration':
        return node.declaration ? entriesIn(node.declaration) : [];
      case 'ExportDefaultDeclaration': {
        const value = node.declaration as t.Node;
        return 'id' in value && value.id && value.type.endsWith('Declaration')
          ? entriesIn(value)
          : [variable(node, [DEFAULT_BINDING], value, 'const')];
      }
      case 'FunctionDeclaration':
      case 'ClassDeclaration':
        return [variable(node, [node.id!.name], node)];
      case 'VariableDeclaration':
        return node.declarations.map((declarator) =>
          variable(declarator, boundNames(declarator.id), declarator.init, node.kind),
        );
      default:
        return node.type === 'ExpressionStatement' ? statement(node) : [effect(node)];
    }
  }

  // Where one thing is set twice, the order matters: those are statements like any other. The last function wins.
  const entries = program.body.flatMap(entriesIn);
  const keyOf = (entry: Entry): string =>
    entry.kind === 'variable' ? `${entry.names}` : entry.kind === 'property' ? entry.path.join('.') : '';
  const namesakes = groupBy(entries, keyOf);
  return entries.flatMap((entry) => {
    const group = namesakes.get(keyOf(entry))!;
    if (entry.kind === 'effect' || (group.length === 1 && keyOf(entry))) return entry;
    if (group.every(({ node }) => node.type === 'FunctionDeclaration')) return entry === group.at(-1) ? entry : [];
    return entry.value ? effect(entry.node) : [];
  });
}

const entriesByAnalysis = new WeakMap<Analysis, Entry[]>();

export function entriesOf(analysis: Analysis): Entry[] {
  if (!entriesByAnalysis.has(analysis)) entriesByAnalysis.set(analysis, readEntries(analysis));
  return entriesByAnalysis.get(analysis)!;
}

/** The functions that are part of an initialiser which can run again. */
export function inlineNodes(analysis: Analysis): Set<unknown> {
  const within = (entry: Entry): unknown[] =>
    entry.parts ? entry.parts.flatMap(within) : [...(entry.purity?.inline ?? [])];
  return new Set(entriesOf(analysis).flatMap(within));
}

/** The top-level entry that declares a variable. */
export function declarationOf({ analysis }: Version, name: string): VariableEntry | undefined {
  return entriesOf(analysis).find(
    (each): each is VariableEntry => each.kind === 'variable' && each.names.includes(name),
  );
}

/** The function or class that a top-level variable is declared as. */
export function definitionNamed(version: Version, name: string): Definition | undefined {
  const value = declarationOf(version, name)?.value;
  return value && isDefinition(value)
    ? definitionsWithin(version, value).find(({ node }) => node === value)
    : undefined;
}
