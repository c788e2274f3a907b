import type * as t from '@babel/types';
import { staticKey } from '../syntax/parse';
import { type Definition, functionNode, type Scope } from '../syntax/scopes';
import { isTopLevel } from './captures';
import type { Version } from './slots';

const LAYOUT = new Set(['type', 'start', 'end', 'loc', 'range', 'extra', 'shorthand', 'computed']);
/** Where an identifier is no variable. */
const NAMES = new Set(['key', 'property', 'label', 'meta']);

const uses = new WeakMap<Version, Map<t.Node, Scope>>();
const definitions = new WeakMap<Version, Map<t.Node, Definition>>();

/**
 * Gives code a fingerprint. Two are equal when the code means the same: without comments, layout, quotes or
 * parentheses, and with a renamed variable under its first name.
 */
export class Fingerprinter {
  /** The function that is being printed. */
  #owner: Definition | undefined;
  #isNameless = false;

  constructor(
    private readonly version: Version,
    /** First names, by present name, where they differ. */
    readonly aliases = aliasesOf(version),
  ) {}

  /** With the functions inside it. */
  whole(node: t.Node): string {
    const parts: string[] = [];
    const definition = this.#definitionAt(node);
    this.#within(definition, () =>
      this.#fields(definition ? { ...node, id: null, key: null } : node, parts, () => true),
    );
    return parts.join('');
  }

  /** The same for part of a function, and without the names of local variables. */
  nameless(node: t.Node): string {
    this.#isNameless = true;
    const fingerprint = this.whole(node);
    this.#isNameless = false;
    return fingerprint;
  }

  /** With each definition inside it as its slot's number, but for those that `isInline` picks. */
  outline(node: t.Node | null | undefined, isInline: (definition: Definition) => boolean = () => false): string {
    const parts: string[] = [];
    this.#value(node, parts, isInline);
    return parts.join('');
  }

  /** What a function or field does by itself. A class's members have fingerprints of their own. */
  own(definition: Definition): string {
    const { kind, node } = definition;
    if (kind === 'field') return this.outline((node as t.ClassProperty).value);
    if (kind === 'class')
      return (node as t.Class).body.body
        .map((member) => (member.type === 'StaticBlock' ? this.outline(member) : ''))
        .join('');
    const isDerived = kind === 'constructor' && Boolean((definition.parent!.node as t.Class).superClass);
    const { async, generator, params = [], body } = functionNode(definition) ?? {};
    const [only, ...others] = body?.type === 'BlockStatement' && !body.directives.length ? body.body : [];
    const result = only?.type === 'ReturnStatement' && !others.length ? only.argument : body;
    const parts = this.#within(definition, () => [...params, result].map((part) => this.outline(part)));
    return `${kind === 'arrow'} ${isDerived} ${async} ${generator} ${parts}`;
  }

  #within<T>(definition: Definition | undefined, fingerprint: () => T): T {
    const outer = this.#owner;
    this.#owner = definition ?? outer;
    const result = fingerprint();
    this.#owner = outer;
    return result;
  }

  #definitionAt(node: t.Node): Definition | undefined {
    const { version } = this;
    if (!definitions.has(version))
      definitions.set(version, new Map(version.analysis.definitions.map((each) => [each.node, each])));
    return node.type === 'ClassBody' ? undefined : definitions.get(version)!.get(node);
  }

  #value(value: unknown, parts: string[], isInline: (definition: Definition) => boolean): void {
    if (typeof value !== 'object' || value === null)
      parts.push(typeof value === 'string' ? JSON.stringify(value) : String(value ?? ''), ',');
    else if (Array.isArray(value)) {
      parts.push('[');
      for (const item of value) if (item?.type !== 'EmptyStatement') this.#value(item, parts, isInline);
      parts.push(']');
    } else {
      const node = value as t.Node;
      const definition = this.#definitionAt(node);
      if (!definition || isInline(definition)) this.#within(definition, () => this.#fields(node, parts, isInline));
      else {
        const { key, computed, id } = node as t.ObjectMethod & { id?: t.Identifier };
        if (key || (node.type.endsWith('Declaration') && definition.parent))
          this.#value([key ? (staticKey(key, computed) ?? key) : id, definition.kind], parts, isInline);
        parts.push(`§${this.version.slots[definition.index].id},`);
      }
    }
  }

  #fields(node: object, parts: string[], isInline: (definition: Definition) => boolean): void {
    const { type, name } = node as t.Identifier;
    if (type === 'Identifier') {
      parts.push(this.#variable(node as t.Node, name), ',');
      return;
    }
    parts.push(type, '(');
    for (const key in node) {
      const value = Reflect.get(node, key) as t.Node | null;
      const name = value && NAMES.has(key) ? staticKey(value, (node as t.ObjectProperty).computed) : undefined;
      if (!LAYOUT.has(key)) this.#value(name ?? value, parts, isInline);
    }
    parts.push(')');
  }

  /** An identifier that is no use declares something, in the function that is being printed. */
  #variable(node: t.Node, name: string): string {
    const { version, aliases } = this;
    if (!this.#isNameless && !aliases.has(name) && !version.renamedLocals.size) return name;
    if (!uses.has(version)) uses.set(version, new Map(version.analysis.references.map((use) => [use.node, use.scope])));
    const scope = uses.get(version)!.get(node);
    const declaringScope = scope?.find(name);
    if (scope && !declaringScope) return name;
    if (declaringScope ? isTopLevel(declaringScope) : !this.#owner && !this.#isNameless)
      return aliases.get(name) ?? name;
    return this.#isNameless ? '' : version.firstNameOf(declaringScope ? declaringScope.owner : this.#owner, name);
  }
}

function aliasesOf({ cells }: Version): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const [name, { firstName }] of cells) if (name !== firstName) aliases.set(name, firstName);
  return aliases;
}

const fingerprinters = new WeakMap<Version, Fingerprinter>();

/** For a version whose cells are settled. */
export function fingerprinterOf(version: Version): Fingerprinter {
  if (!fingerprinters.has(version)) fingerprinters.set(version, new Fingerprinter(version));
  return fingerprinters.get(version)!;
}
