import type * as t from '@babel/types';
import { type Definition, functionNode } from '../transform/scopes';
import { isTopLevel } from './needs';
import type { Version } from './slots';

const LAYOUT = new Set(['type', 'start', 'end', 'loc', 'range', 'extra', 'shorthand']);

/**
 * Prints code so that two prints are equal when the code means the same: without comments, layout, quotes or
 * parentheses, and with a renamed top-level variable under its first name.
 */
export class Printer {
  #definitions: Map<t.Node, Definition> | undefined;
  #topLevelUses: Set<t.Node> | undefined;

  constructor(
    private readonly version: Version,
    /** First names, by present name, where they differ. */
    readonly aliases = aliasesOf(version),
  ) {}

  /** With the functions inside it. */
  whole(node: t.Node): string {
    const parts: string[] = [];
    const definition = this.#definitionAt(node);
    this.#fields(definition ? { ...node, id: null, key: null } : node, parts, () => true);
    return parts.join('');
  }

  /** With each definition inside it as its slot's number, but for those that `isInline` picks. */
  outline(node: t.Node | null | undefined, isInline: (definition: Definition) => boolean = () => false): string {
    const parts: string[] = [];
    this.#value(node, parts, isInline);
    return parts.join('');
  }

  /** What a function or field does by itself. A class's members have prints of their own. */
  own(definition: Definition): string {
    const { kind, node } = definition;
    if (kind === 'field') return this.outline((node as t.ClassProperty).value);
    if (kind === 'class')
      return (node as t.Class).body.body
        .map((member) => (member.type === 'StaticBlock' ? this.outline(member) : ''))
        .join('');
    const isDerived = kind === 'constructor' && Boolean((definition.parent!.node as t.Class).superClass);
    const { async, generator, params = [], body } = functionNode(definition) ?? {};
    return `${kind === 'arrow'} ${isDerived} ${async} ${generator} ${params.map((parameter) => this.outline(parameter))} ${this.outline(body)}`;
  }

  #definitionAt(node: t.Node): Definition | undefined {
    this.#definitions ??= new Map(this.version.analysis.definitions.map((definition) => [definition.node, definition]));
    return node.type === 'ClassBody' ? undefined : this.#definitions.get(node);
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
      if (!definition || isInline(definition)) this.#fields(node, parts, isInline);
      else {
        const { key, computed, id } = node as t.ObjectMethod & { id?: t.Identifier };
        if (key || (node.type.endsWith('Declaration') && definition.parent))
          this.#value([key ?? id, computed, definition.kind], parts, isInline);
        parts.push(`§${this.version.slots[definition.index].id},`);
      }
    }
  }

  #fields(node: object, parts: string[], isInline: (definition: Definition) => boolean): void {
    const { type, name } = node as t.Identifier;
    if (type === 'Identifier') {
      parts.push(this.aliases.has(name) && this.#isTopLevelUse(node as t.Node) ? this.aliases.get(name)! : name, ',');
      return;
    }
    parts.push(type, '(');
    for (const key in node) if (!LAYOUT.has(key)) this.#value(node[key as never], parts, isInline);
    parts.push(')');
  }

  #isTopLevelUse(node: t.Node): boolean {
    this.#topLevelUses ??= new Set(
      this.version.analysis.references.flatMap(({ name, node: use, scope }) => {
        const home = scope.find(name);
        return home && isTopLevel(home) ? use : [];
      }),
    );
    return this.#topLevelUses.has(node);
  }
}

function aliasesOf({ cells }: Version): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const [name, { firstName }] of cells) if (name !== firstName) aliases.set(name, firstName);
  return aliases;
}

const printers = new WeakMap<Version, Printer>();

/** For a version whose cells are settled. */
export function printerOf(version: Version): Printer {
  if (!printers.has(version)) printers.set(version, new Printer(version));
  return printers.get(version)!;
}
