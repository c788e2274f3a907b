import type * as t from '@babel/types';
import type { Editor } from '../syntax/editor';
import type { HiddenNames } from '../syntax/hidden-names';
import { findToken, outerStart } from '../syntax/parse';
import { contains, nodesOf } from '../syntax/ranges';
import { constantTarget, replaceReference } from '../syntax/rewrite-references';
import { type Analysis, type Definition, functionNode, isDerived, type Scope } from '../syntax/scopes';
import { type Marks, marksIn } from './first-use/marks';
import { countsCalls, type Guard, type GuardPlan, guardOf, leavesObjects } from './guard-plan';
import { ParameterList } from './parameters';

/**
 * Writes guards and openers. A guard is a function's first statement, and hands the call to its diverter when its
 * flag is set. An opener is a direct `eval` in the scope around a function: what it compiles sees the same variables.
 */
export class GuardWriter {
  constructor(
    readonly editor: Editor,
    readonly analysis: Analysis,
    readonly plan: GuardPlan,
    readonly names: HiddenNames,
    /** The index of the definition whose guard has the number 0. */
    readonly base = 0,
  ) {}

  /** The statements that open a scope and hold its classes' openers. */
  prelude(scope: Scope): string {
    const { names, plan } = this;
    const opener =
      plan.hosts.has(scope) && scope.kind !== 'module' ? `const ${names.opener(scope.id)}=${this.#opener};` : '';
    const classOpeners = plan.classOpeners.get(scope)?.map(({ inner }) => names.opener(inner.id));
    return classOpeners ? `${opener}let ${classOpeners};` : opener;
  }

  /** `link` is an expression for the module's `ModuleLink`. */
  modulePrelude(keyword: 'const' | 'var', link: string): string {
    const { flags, enter, registerClass } = this.names;
    const tools = `{0:${flags},1:${enter},2:${registerClass}}`;
    const opener = this.names.opener(0);
    return `${keyword} ${opener}=${this.#opener},${tools}=${link}.guard(${opener});${this.prelude(this.analysis.scope)}`;
  }

  get #opener(): string {
    return `${this.names.source}=>eval(${this.names.source})`;
  }

  /** Guards the definitions from `first` up to `end`, and opens the scopes within the editor's range. */
  write(first = 0, end = this.analysis.definitions.length): void {
    const definitions = this.analysis.definitions.slice(first, end);
    for (const definition of definitions) this.#definition(definition);
    for (const host of new Set(definitions.map((definition) => guardOf(this.plan, definition)?.host))) {
      if (host && this.editor.covers(host.node)) this.#openBlock(host);
    }
  }

  /** The function that is being recompiled: it has no guard, but the closures in it need their opener. */
  writeUnguarded(definition: Definition): void {
    const node = functionNode(definition);
    const marks = this.#marksIn(definition);
    if (node) {
      const [prelude, end] = this.#around(definition, marks);
      if (guardOf(this.plan, definition)?.form !== 'moved' || !prelude) this.#prepend(node, prelude, end);
      else new ParameterList(this.editor, node, this.names, 'moved').move(prelude, definition.inner.isStrict, end);
    }
    this.#mark(definition, marks);
  }

  /** What comes before a function's own statements, behind its guard, and what comes after them. */
  #around(definition: Definition, marks: Marks): [string, string] {
    const { openCalls, enter, markEnd, markValue } = this.names;
    const prelude = `${marks.size ? `var ${markEnd},${markValue};` : ''}${this.prelude(definition.body!)}`;
    if (!guardOf(this.plan, definition) || !countsCalls(this.analysis, definition)) return [prelude, ''];
    const open = `const ${openCalls}=${this.#isConnected}&&${enter}.open(${definition.index - this.base});`;
    return [`${open}try{${prelude}`, `}finally{if(${openCalls})${openCalls}.end()}`];
  }

  #marksIn(definition: Definition): Marks {
    return guardOf(this.plan, definition) ? marksIn(this.analysis, definition) : new Map();
  }

  /**
   * `client ??= connect()` → `client ??= enter.firstUse(id)(connect())`, so that what it calls counts as start-up. Two calls
   * would slow a hot function down. So in a body, which can have variables, they are made only while a flag is set.
   */
  #mark(definition: Definition, marks: Marks): void {
    if (!marks.size) return;
    const { editor } = this;
    const starts = new Set([...marks.keys()].map(({ start }) => start));
    // A statement that starts with a parenthesis would continue the one before it.
    for (const { type, start, end } of nodesOf(definition))
      if (type === 'ExpressionStatement' && starts.has(start)) editor.wrap(start!, end!, '{', '}');
    const { enter, source, markEnd, markValue } = this.names;
    const id = definition.index - this.base;
    const body = functionNode(definition)?.body;
    for (const [node, method] of marks) {
      const call = `${enter}.${method}(${id})`;
      const [open, close] =
        method === 'firstUse' && body && contains(body, node)
          ? [
              `((${markEnd}=${this.#isConnected}&&${enter}.marks[${id + 1}]&&${call},${markValue}=`,
              `,${markEnd})?${markEnd}(${markValue}):${markValue})`,
            ]
          : [`(${this.#isConnected}?${call}:${source}=>${source})(`, ')'];
      editor.wrap(node.start!, node.end!, open, close);
    }
  }

  #definition(definition: Definition): void {
    const { editor, names } = this;
    const guard = guardOf(this.plan, definition);
    const node = functionNode(definition);
    if (!guard) this.writeUnguarded(definition);
    else if (node) this.#function(definition, node, guard);
    else if (definition.kind === 'class') {
      const register = `${names.registerClass}(${definition.index - this.base},this,${this.#opener})`;
      const block = `static{if(${this.#isConnected})${names.opener(definition.inner.id)}=${register}}`;
      editor.insert(definition.inner.node.start! + 1, block);
    } else if (definition.kind === 'field') {
      const value = (definition.node as t.ClassProperty).value!;
      editor.insert(outerStart(value), `${this.#test(definition)}?${this.#divert(definition, guard, '[]')}:`);
      this.#mark(definition, this.#marksIn(definition));
    } else {
      const call = `if(${this.#test(definition)})return ${this.#divert(definition, guard, 'arguments')};`;
      const text = isDerived(definition) ? `(...${names.rest}){${call}super(...${names.rest})}` : `(){${call}}`;
      editor.insert(definition.node.start! + 1, `constructor${text}`);
    }
  }

  #function(definition: Definition, node: t.Function, guard: Guard): void {
    const { diverted } = this.names;
    const parameters = new ParameterList(this.editor, node, this.names, guard.form);
    const test = this.#test(definition);
    const divert = this.#divert(
      definition,
      guard,
      definition.kind === 'arrow' ? parameters.arrowArguments : 'arguments',
    );
    const statement = `if(${test})return ${node.generator ? 'yield*' : ''}${divert};`;
    const marks = this.#marksIn(definition);
    const [prelude, end] = this.#around(definition, marks);
    if (guard.form === 'moved') parameters.move(statement + prelude, definition.inner.isStrict, end);
    else if (guard.form === 'wrapped') {
      parameters.wrap(statement);
      this.#prepend(node, prelude, end);
    } else if (guard.form === 'deferred') {
      parameters.defer(node.generator ? `${test}&&${divert}` : test);
      this.#prepend(node, `if(${diverted})return ${node.generator ? `yield*${diverted}` : divert};${prelude}`, end);
    } else {
      parameters.extend(this.analysis, definition);
      this.#prepend(node, statement + prelude, end);
    }
    this.#mark(definition, marks);
  }

  /** `typeof` keeps a function working when its text is run in another realm. */
  get #isConnected(): string {
    return `typeof ${this.names.enter}==='function'`;
  }

  #test(definition: Definition): string {
    const { flags, enter } = this.names;
    const id = definition.index - this.base;
    // Either way, an idle guard reads only one variable.
    const start = leavesObjects(this.analysis, definition)
      ? `typeof ${flags}==='object'`
      : `${this.#isConnected}&&${enter}.on`;
    return `${start}&&${flags}[${id}]&&${enter}(${id})`;
  }

  /**
   * See `Divert` for the arguments. V8 optimises away all that follows a property load which has never run. On Node 26
   * a call does not have that effect, so with `divert` in a variable each call would allocate its `arguments`.
   */
  #divert(definition: Definition, guard: Guard, passed: string): string {
    const { names } = this;
    const { kind } = definition;
    const { source: key, rest } = names;
    const derived = isDerived(definition);
    const opener = names.opener(guard.host.id);
    const thisArg = derived || (kind === 'arrow' && !guard.field) ? 'void 0' : 'this';
    const list = [definition.index - this.base, opener, thisArg, passed];
    if (kind === 'function' || kind === 'constructor') list.push('new.target');
    if (guard.self) list.push(guard.self);
    if (derived) list.push(`(...${key})=>super(...${key})`);
    if (guard.passesSuper) list.push(`void 0,[${key}=>super[${key}],(${key},${rest})=>{super[${key}]=${rest}}]`);
    return `${names.enter}.divert(${list})()`;
  }

  /** Puts statements at the start of a function's body. `=> x` becomes `=> { …; return (x) }`. */
  #prepend(node: t.Function, statements: string, end: string): void {
    if (!statements) return;
    const { body } = node;
    if (end && body.type === 'BlockStatement') this.editor.insert(body.end! - 1, end);
    if (body.type !== 'BlockStatement')
      this.editor.wrap(outerStart(body), node.end!, `{${statements}return(`, `)${end}}`);
    else if (body.directives.length) this.editor.insert(body.directives.at(-1)!.end!, `;${statements}`);
    else this.editor.insert(body.start! + 1, statements);
  }

  #openBlock(scope: Scope): void {
    const { editor, names } = this;
    const { kind, node } = scope;
    if (kind === 'switch') {
      // Nothing in a switch runs before its first test, so a case that never matches opens it.
      const opener = names.opener(scope.id);
      const variables = [scope, ...(this.plan.classOpeners.get(scope) ?? []).map(({ inner }) => inner)];
      editor.wrap(node.start!, node.end!, `{let ${variables.map(({ id }) => names.opener(id))};`, '}');
      const brace = findToken(editor.code, (node as t.SwitchStatement).discriminant.end!, '{');
      editor.insert(brace + 1, `case ${opener}=${this.#opener}:`);
    } else if (kind === 'static' || (kind === 'block' && node.type === 'BlockStatement')) {
      editor.insert(findToken(editor.code, node.start!, '{') + 1, this.prelude(scope));
    } else if (kind === 'block') editor.wrap(node.start!, node.end!, `{${this.prelude(scope)}`, '}');
  }
}

/** Text given to `eval` is not rewritten, so there a constant has to stay one. */
export function constantsCanChange(analysis: Analysis): boolean {
  return !analysis.callsEval;
}

/** What instrumenting does to a module's top level, beside its guards. */
export function prepareTopLevel(editor: Editor, analysis: Analysis, names: HiddenNames): void {
  if (!constantsCanChange(analysis)) return;
  // `const` → `let`, so that a swap can set it. The program's own writes go on throwing.
  for (const statement of analysis.program.body) {
    const node = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
    if (node?.type === 'VariableDeclaration' && node.kind === 'const')
      editor.replace(node.start!, node.start! + 5, 'let  ');
  }
  for (const reference of analysis.references) {
    const binding = reference.isWrite ? reference.scope.lookup(reference.name) : undefined;
    if (binding?.kind === 'const' && binding.scope === analysis.scope) {
      replaceReference(editor, analysis, reference, constantTarget(reference.name, names));
    }
  }
}
