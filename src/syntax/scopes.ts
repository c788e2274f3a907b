import type * as t from '@babel/types';

export type ScopeKind =
  | 'module'
  /** Holds the name of a function expression. */
  | 'self'
  | 'parameters'
  | 'body'
  | 'block'
  /** The parentheses of a loop. */
  | 'loop'
  | 'catch'
  | 'switch'
  /** Holds the name of a class; its heritage and computed keys are evaluated here. */
  | 'class'
  /** Holds the private names of a class. */
  | 'members'
  | 'field'
  | 'static'
  | 'with';

export interface Binding {
  name: string;
  kind: 'var' | 'let' | 'const' | 'using' | 'function' | 'class' | 'parameter' | 'import' | 'self' | 'private';
  scope: Scope;
}

/** A use of a variable, a private name, `this`, `super` or `new.target`. */
export interface Reference {
  name: string;
  node: t.Node;
  parent: t.Node;
  grandparent: t.Node | undefined;
  scope: Scope;
  isWrite: boolean;
}

export type DefinitionKind = 'function' | 'arrow' | 'method' | 'get' | 'set' | 'constructor' | 'field' | 'class';

/** Code that can be redefined by itself: a function of any kind, a field's initialiser, or a class. */
export interface Definition {
  kind: DefinitionKind;
  /** For the constructor of a class that declares none: the class's body. */
  node: t.Node;
  /** Without a member's key, which belongs to the code around it. */
  start: number;
  end: number;
  /** Its place among the module's definitions; those inside it follow, up to `endIndex`. */
  index: number;
  endIndex: number;
  parent: Definition | undefined;
  children: Definition[];
  /** The nearest nodes around it, innermost first. */
  ancestors: t.Node[];
  outer: Scope;
  /** The scope of its parameters, of a field's initialiser, or of a class's members. */
  inner: Scope;
  body?: Scope;
  /** Its range among the module's references; those of the parameters come first. */
  firstReference: number;
  firstBodyReference: number;
  endReference: number;
  callsEval: boolean;
  /** Where it has an `await` or `yield` of its own, if it has one. */
  suspends: 'in a loop' | 'outside loops' | undefined;
}

const LEXICAL = new Set(['this', 'super', 'new.target']);

export class Scope {
  bindings: Map<string, Binding> | undefined;
  isStrict: boolean;

  constructor(
    readonly id: number,
    readonly kind: ScopeKind,
    readonly node: t.Node,
    readonly parent: Scope | undefined,
    readonly owner: Definition | undefined,
  ) {
    this.isStrict = kind === 'class' || (parent?.isStrict ?? false);
  }

  declare(name: string, kind: Binding['kind']): void {
    this.bindings ??= new Map();
    if (kind !== 'var' || !this.bindings.has(name)) this.bindings.set(name, { name, kind, scope: this });
  }

  /** Where a `var` written here is declared. */
  get variables(): Scope {
    return this.kind === 'body' || this.kind === 'static' || !this.parent ? this : this.parent.variables;
  }

  /** The scope that gives a name its meaning; none for a global. */
  find(name: string): Scope | undefined {
    const isLexical = LEXICAL.has(name);
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) {
      if (scope.bindings?.has(name)) return scope;
      if ((isLexical || name === 'arguments') && scope.hasOwnThis) return scope;
    }
    return undefined;
  }

  lookup(name: string): Binding | undefined {
    return this.find(name)?.bindings?.get(name);
  }

  get hasOwnThis(): boolean {
    if (this.kind === 'parameters') return this.owner!.kind !== 'arrow';
    return this.kind === 'field' || this.kind === 'static' || this.kind === 'module';
  }
}

export interface Analysis {
  code: string;
  program: t.Program;
  scope: Scope;
  references: Reference[];
  definitions: Definition[];
  dynamicImports: t.ImportExpression[];
  importMetas: t.MetaProperty[];
  taggedTemplates: t.TaggedTemplateExpression[];
  regularExpressions: t.RegExpLiteral[];
  /** The leftmost parts of what `new` is applied to: a call put in their place needs parentheses. */
  constructed: Set<t.Node>;
  /** The nodes that make the module asynchronous. */
  topLevelAwaits: t.Node[];
  callsEval: boolean;
}

export function referencesIn(analysis: Analysis, definition: Definition): Reference[] {
  return analysis.references.slice(definition.firstReference, definition.endReference);
}

const indexes = new WeakMap<Analysis | Definition, Map<string, Reference[]>>();

/** In a module or in one function. They are indexed, since a bundle may hold thousands of functions that each ask. */
export function referencesNamed(analysis: Analysis, name: string, within?: Definition): Reference[] {
  if (!indexes.has(within ?? analysis)) {
    const index = new Map<string, Reference[]>();
    for (const use of within ? referencesIn(analysis, within) : analysis.references)
      if (!index.get(use.name)?.push(use)) index.set(use.name, [use]);
    indexes.set(within ?? analysis, index);
  }
  return indexes.get(within ?? analysis)!.get(name) ?? [];
}

/** Whether a function uses its own `this`, `arguments`, `super` or `new.target`, in its arrows too. */
export function uses(analysis: Analysis, definition: Definition, name: string): boolean {
  for (let index = definition.firstReference; index < definition.endReference; index++) {
    const reference = analysis.references[index];
    if (reference.name === name && reference.scope.find(name) === definition.inner) return true;
  }
  return false;
}

/** Every class has one, written or not. */
export function constructorOf({ children }: Definition): Definition {
  return children.findLast(({ kind }) => kind === 'constructor')!;
}

export function isDerived(member: Definition): boolean {
  return member.kind === 'constructor' && Boolean((member.parent!.node as t.Class).superClass);
}

/** The function's node, unless it is a class, a field or a constructor that nobody wrote. */
export function functionNode({ node }: Definition): t.Function | undefined {
  return 'params' in node ? (node as t.Function) : undefined;
}
