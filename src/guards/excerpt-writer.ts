// Writes the text of one part of a module, for an opener to compile.
import type * as t from '@babel/types';
import { Editor } from '../syntax/editor';
import type { HiddenNames } from '../syntax/hidden-names';
import { findToken } from '../syntax/parse';
import {
  constantTarget,
  replaceReference,
  rewriteDynamicImports,
  rewriteImportMeta,
} from '../syntax/rewrite-references';
import type { Analysis, Definition, Reference, Scope } from '../syntax/scopes';
import { type GuardPlan, guardOf } from './guard-plan';
import { GuardWriter } from './guard-writer';

/** A stretch of a module to be compiled by an opener. */
export interface Excerpt {
  start: number;
  end: number;
  /** The definitions in it that get guards. They follow one another in the module. */
  definitions: Definition[];
  references: Reference[];
  /** The function whose replacement this is. It gets no guard: the original's has already been passed. */
  replaces?: Definition;
}

/** How an excerpt reaches what the scope of its opener lacks. */
export interface Surroundings {
  /** Whether `import()` has to go through the module's link. */
  isLowered: boolean;
  /** An object with `get()`, `peek()` and `value`, for a top-level or global name that cannot be used as it is. */
  cellFor(reference: Reference, declaringScope: Scope | undefined): object | undefined;
  /** Binds a name to the getter of its cell around the excerpt, if that hides nothing. V8's messages then quote the name. */
  bindGetter(name: string): boolean;
  /** What the opener calls a local that has been renamed since. */
  nameFor(reference: Reference): string | undefined;
  /** The key of a private member that the class did not have when it was evaluated. */
  keyFor(name: string, members: Scope): symbol | undefined;
  /** The variable for a function's `new.target`, unless the real one is sure to be right. */
  newTargetOf(owner: Definition): string | undefined;
}

/** The excerpt's text, line for line, and the array that it knows as `names.tools`. */
export function writeExcerpt(
  { analysis, plan }: { analysis: Analysis; plan: GuardPlan },
  names: HiddenNames,
  excerpt: Excerpt,
  surroundings: Surroundings,
): { text: string; edits: string; tools: unknown[]; classOpeners: string[] } {
  const { definitions, replaces } = excerpt;
  const editor = new Editor(analysis.code, excerpt.start, excerpt.end);
  const indexes = new Map<unknown, number>();
  const tool = (value: unknown): string => {
    if (!indexes.has(value)) indexes.set(value, indexes.size);
    return `${names.tools}[${indexes.get(value)}]`;
  };

  const first = definitions[0]?.index ?? (replaces ? replaces.index + 1 : 0);
  const writer = new GuardWriter(editor, analysis, plan, names, first);
  if (replaces) writer.writeUnguarded(replaces);
  writer.write(first, first + definitions.length);
  rewriteImportMeta(editor, analysis, names);
  if (surroundings.isLowered) rewriteDynamicImports(editor, analysis, names);
  for (const node of analysis.taggedTemplates) {
    if (editor.covers(node) && !analysis.constructed.has(node)) keepStrings(editor, node.quasi, tool);
  }

  for (const reference of excerpt.references) {
    const { name, parent, isWrite } = reference;
    const declaringScope = reference.scope.find(name);
    const replace = (text: string): void => replaceReference(editor, analysis, reference, text);
    if (name.startsWith('#')) {
      const key = declaringScope && !editor.covers(declaringScope.node) && surroundings.keyFor(name, declaringScope);
      if (key) replacePrivate(editor, reference, tool(key));
    } else if (name === 'new.target') {
      const owner =
        declaringScope?.kind === 'parameters' && !definitions.includes(declaringScope.owner!)
          ? declaringScope.owner
          : undefined;
      const variable = owner && surroundings.newTargetOf(owner);
      // An arrow may have been made by the original function or by a replacement.
      if (variable)
        replace(
          owner === replaces && parent.type !== 'UnaryExpression'
            ? variable
            : `${tool(identity)}(typeof ${variable}==='undefined'?new.target:${variable})`,
        );
    } else if (name !== 'this' && name !== 'super' && name !== 'arguments') {
      const cell = surroundings.cellFor(reference, declaringScope);
      const oldName = declaringScope && !editor.covers(declaringScope.node) && surroundings.nameFor(reference);
      const isConstant =
        declaringScope === analysis.scope && /^(const|import)$/.test(declaringScope.bindings!.get(name)!.kind);
      const isTypeof = parent.type === 'UnaryExpression' && parent.operator === 'typeof';
      const isBound = cell && !isTypeof && declaringScope === analysis.scope && surroundings.bindGetter(name);
      const read = isBound ? `${name}()` : cell ? `${tool(cell)}.${isTypeof ? 'peek' : 'get'}()` : name;
      const isOwnName = declaringScope?.kind === 'self';
      const hasDeadZone = /^(let|const|class|using)$/.test(declaringScope?.bindings?.get(name)?.kind ?? '');
      if (isWrite && (isConstant || (isOwnName && reference.scope.isStrict))) replace(constantTarget(read, names));
      // Sloppy code ignores a write to a function's own name, which is a parameter of a replacement.
      else if (isWrite && isOwnName) replace(`new class{get v(){return ${name}}set v(${names.source}){}}().v`);
      else if (cell) replace(isWrite ? `${tool(cell)}.value` : read);
      else if (oldName) replace(oldName);
      // In sloppy text that `eval` compiled, V8's `typeof` overlooks a dead zone.
      else if (isTypeof && hasDeadZone && !reference.scope.isStrict) replace(`(0,${name})`);
    }
  }

  const classOpeners = definitions.flatMap((definition) => {
    const host = definition.kind === 'class' ? guardOf(plan, definition)?.host : undefined;
    const isOutside = host && (host.kind === 'module' || !editor.covers(host.node));
    return isOutside ? names.opener(definition.inner.id) : [];
  });
  return { text: editor.toString(), edits: editor.table(), tools: [...indexes.keys()], classOpeners };
}

const identity = (value: unknown): unknown => value;

/** `a.#x` → `a[key]`, `a?.#x` → `a?.[key]`, `#x in a` → `key in a`. */
function replacePrivate(editor: Editor, { node, parent }: Reference, key: string): void {
  if (parent.type === 'BinaryExpression') editor.replace(node.start!, node.end!, key);
  else if ((parent as t.OptionalMemberExpression).optional) editor.replace(node.start!, node.end!, `[${key}]`);
  else editor.replace(findToken(editor.code, (parent as t.MemberExpression).object.end!, '.'), node.end!, `[${key}]`);
}

/** ``tag`a${x}` `` → `tag(strings, (x))`. Each `eval` would make a strings object of its own, and tags cache by it. */
function keepStrings(
  editor: Editor,
  { quasis, start, end }: t.TemplateLiteral,
  tool: (value: unknown) => string,
): void {
  const raw = Object.freeze(quasis.map(({ value }) => value.raw));
  const cooked = quasis.map(({ value }) => value.cooked ?? undefined);
  const strings = tool(Object.freeze(Object.defineProperty(cooked, 'raw', { value: raw })));
  for (const [index, quasi] of quasis.entries()) {
    const from = index === 0 ? start! : quasi.start! - 1;
    const to = quasi.tail ? end! : quasi.end! + '${'.length;
    editor.replace(from, to, `${index === 0 ? `(${strings}` : ')'}${quasi.tail ? ')' : ',('}`);
  }
}
