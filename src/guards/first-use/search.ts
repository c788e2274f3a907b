// Finds the branches of one function that fill a place, and that run only until they have.
import type * as t from '@babel/types';
import { boundNames, childNodes, staticKey } from '../../syntax/parse';
import { contains, isInAny, nodesOf, ownNodes, partsOf } from '../../syntax/ranges';
import { type Analysis, type Definition, functionNode, type Reference, referencesIn } from '../../syntax/scopes';
import { definedOn, isMember, keyOf, NOTHING, nameOf, textOf } from './nodes';

/** Like start-up code, it runs once, and what it made stays. */
export interface FirstUse {
  /** Where the value is kept: `client`, `Pool.instance`, `this.cache`. */
  place: string;
  /** What runs only while the place is empty, and the initialisers of the local variables and parameters that this reads. */
  nodes: t.Node[];
  /**
   * Absent where the place holds the value. A `flag` only tells that this has run, and may do so by being empty. For
   * `package` the place is a package's function, which is presumed to keep something. For `set-up` it is the function itself.
   * For `members` it is the instance that a constructor gives properties by computed names.
   */
  kind?: 'flag' | 'package' | 'set-up' | 'members';
}

const BOOLEAN = /^(?:true|false|![01])$/;
const CONSTANT = /^(?:true|false|['"])/;
const FILLERS = /^(?:set|add|push)$/;
const TAKERS = /^(?:pop|shift|dequeue)$/;
/** A variable that holds one of these tells that something is scheduled, and is emptied again. */
const TIMERS = /^(?:set(?:Timeout|Interval|Immediate)|requestAnimationFrame)$/;

const assignments = new WeakMap<Analysis, Map<string, string[]>>();

/** For each place in a module that gives a value to the last name of `place`: the `=` or `:`, and how the value begins. */
function assignmentsTo(analysis: Analysis, place: string): string[] {
  if (!assignments.has(analysis)) {
    const byName = new Map<string, string[]>();
    for (const [, name, sign, value] of analysis.code.matchAll(/(?<![\w$])(#?[\w$]+)\s*([=:])(?!=)\s*(?=(\S{1,5}))/g))
      if (!byName.get(name)?.push(sign + value)) byName.set(name, [sign + value]);
    assignments.set(analysis, byName);
  }
  return assignments.get(analysis)!.get(place.split('.').at(-1)!) ?? [];
}

/** The parts of a node that may not run though it does. */
export function branchesOf(node: t.Node): t.Node[] {
  if ('consequent' in node) return [node.consequent, (node as t.IfStatement).alternate ?? []].flat();
  if (node.type === 'LogicalExpression') return [node.right];
  return /^(?:(?:While|For)Statement|CatchClause)$/.test(node.type) ? [(node as t.WhileStatement).body] : [];
}

/** The statement by which an `if` leaves its block, other than by an exception. */
export function exitOf({ consequent }: t.IfStatement): { argument?: t.Node | null } | undefined {
  const last = consequent.type === 'BlockStatement' ? consequent.body.at(-1) : consequent;
  return /^(?:Return|Continue|Break)Statement$/.test(last?.type ?? '') ? (last as t.ReturnStatement) : undefined;
}

export class Search {
  readonly found: FirstUse[] = [];
  readonly #initialisers = new Map<string, t.Node>();

  constructor(
    private readonly analysis: Analysis,
    private readonly definition: Definition,
    private readonly roots: Set<string>,
    /** For a call: the nodes of the functions that it runs or is handed. */
    private readonly helpers: Map<t.Node, readonly t.Node[]>,
  ) {
    const nodes = nodesOf(definition);
    for (const node of nodes) {
      if (node.type !== 'VariableDeclarator' || !node.init) continue;
      const { id, init } = node;
      if (id.type === 'Identifier') this.#initialisers.set(id.name, init);
      for (const part of id.type === 'ObjectPattern' ? id.properties : []) {
        // `const { a } = state` reads `state.a`.
        const read = 'key' in part && { ...part, type: 'MemberExpression', object: init, property: part.key };
        if (read && read.value.type === 'Identifier') this.#initialisers.set(read.value.name, read as t.Node);
      }
    }
    for (const node of nodes) this.#visit(node);
    const conditional = new Set(nodes.flatMap(branchesOf));
    for (const node of conditional) {
      this.#addIfWithoutInput(node);
      if (!('params' in node) && !node.type.startsWith('Class'))
        for (const child of childNodes(node)) conditional.add(child);
    }
  }

  /**
   * Whatever its condition, an outer variable that only some calls fill, with a value that owes nothing to the call
   * or to the variable itself, holds no data of the program: it holds what the code made.
   */
  #addIfWithoutInput(node: t.Node): void {
    const { analysis, definition } = this;
    const target = node.type === 'AssignmentExpression' && node.operator === '=' ? node.left : undefined;
    const place = target
      ? this.#placeOf(target)
      : node.type === 'CallExpression' && this.#placeOf(node.callee)?.replace(/\.\w+$/, '');
    const root = place ? place.split('.')[0] : '';
    if (!place || !this.roots.has(root)) return;
    // A wrapper keeps, in a variable of its own, what the function gives that it was handed.
    const { right } = node as t.AssignmentExpression;
    const isWrapper =
      right?.type === 'CallExpression' && definition.outer.lookup(nameOf(right.callee))?.kind === 'parameter';
    if (definition.outer.find(root) !== analysis.scope && !isWrapper) return;
    if (!this.#fills(node, place) || this.found.some(({ nodes }) => isInAny(nodes, node))) return;
    const isInput = ({ name, node: use, scope }: Reference): boolean =>
      use.start !== node.start && (name === root || name === 'this' || scope.find(name)?.owner === definition);
    if (!referencesIn(analysis, definition).some((use) => contains(node, use.node) && isInput(use)))
      this.found.push({ place, nodes: [node] });
  }

  #visit(node: t.Node): void {
    if (node.type === 'AssignmentExpression') {
      const place = this.#placeOf(node.left);
      const { operator, right } = node;
      const choices =
        right.type === 'ConditionalExpression'
          ? [right.consequent, right.alternate]
          : right.type === 'LogicalExpression' && right.operator !== '&&'
            ? [right.left]
            : [];
      if (operator === '??=' || operator === '||=' || choices.some((each) => this.#placeOf(each) === place))
        this.#add(place, [node]);
    } else if (node.type === 'LogicalExpression') {
      this.#choice(node.left, node.operator === '&&', [node.right]);
      if (node.operator !== '&&') this.#fallback(node.left, node.right);
    } else if (node.type === 'IfStatement' || node.type === 'ConditionalExpression') {
      this.#choice(node.test, true, [node.consequent]);
      if (node.alternate) this.#choice(node.test, false, [node.alternate]);
      if (node.consequent.type === 'CallExpression' && TAKERS.test(keyOf(node.consequent.callee)))
        this.#fallback(node.consequent, node.alternate!);
    } else if (node.type === 'BlockStatement') {
      for (const [index, statement] of node.body.entries()) {
        if (statement.type !== 'IfStatement') continue;
        const last = exitOf(statement);
        if (!last) continue;
        const rest = node.body.slice(index + 1);
        // One that returns something else refuses a request, as for a name that is taken.
        const isKept = (each: t.Node): boolean =>
          this.#isFilled(this.#placeOf(each), rest) ||
          (each === last.argument &&
            /^(?:Identifier|MemberExpression)$/.test(statement.test.type) &&
            this.roots.has(this.#placeOf(each) ?? ''));
        if (!last.argument || ownNodes(last.argument).some(isKept)) this.#choice(statement.test, false, rest);
      }
    }
  }

  /** `const it = cache.get(key) ?? make()`, where the function goes on to fill the cache. A pool is filled by any. */
  #fallback(lookup: t.Node, value: t.Node): void {
    if (!/^(?:Call|New|Object|Await)Expression$/.test(value.type)) return;
    const pool = lookup.type === 'CallExpression' && TAKERS.test(keyOf(lookup.callee)) && lookup.callee;
    const place = this.#placeOf(pool ? (pool as t.MemberExpression).object : lookup);
    const isKnown = this.found.some(({ nodes }) => isInAny(nodes, value));
    if (!place || isKnown) return;
    if (!pool) this.#add(place, [value], undefined, partsOf(this.definition));
    else if (this.roots.has(place.split('.')[0])) this.found.push({ place, nodes: [value], kind: 'flag' });
  }

  /** `region` runs where `test` gives `outcome`. It is a first use if it changes what the test asks about. */
  #choice(test: t.Node, outcome: boolean, region: t.Node[]): void {
    const { place, isEmpty } = this.#testOf(test);
    if (isEmpty === outcome && this.#add(place, region)) return;
    // A flag is asked for itself, and not for its length or an element.
    const named = ownNodes(test, isMember).filter(
      (node) =>
        !this.#initialisers.has((node as t.Identifier).name) && !(isMember(node) && /^(?:length)?$/.test(keyOf(node))),
    );
    const asked = named.flatMap((node) => this.#placeOf(node) ?? []);
    if (!asked.some((each) => this.roots.has(each.split('.')[0]))) return;
    const writes = new Map<string, (t.Node | undefined)[]>();
    for (const node of this.#reached(region)) {
      const target =
        node.type === 'AssignmentExpression' ? node.left : node.type === 'UpdateExpression' && node.argument;
      const written = target && this.#placeOf(target);
      const isPlain =
        node.type === 'AssignmentExpression' && node.operator === '=' && !(target as t.MemberExpression).computed;
      // A helper that moves a parser on sets what was asked about too, but to no constant.
      const isOwn = contains(this.definition, node);
      if (written && (isOwn || !asked.includes(written) || (isPlain && node.right.type.endsWith('Literal'))))
        writes.set(written, [...(writes.get(written) ?? []), isPlain ? node.right : undefined]);
    }
    // A record that holds the last key beside its value: `if (last.key !== key) last = { key, value }`.
    for (const [each, values] of writes) {
      const isRecord = values.some((value) => value?.type === 'ObjectExpression');
      if (isRecord && asked.some((part) => part.startsWith(`${each}.`)) && this.#add(each, region)) return;
    }
    // A counter is no flag, and nor is a lock, which is set and set back.
    const isFlag = (values: (t.Node | undefined)[] | undefined): boolean =>
      Boolean(values?.every(Boolean)) &&
      values!.filter((value) => BOOLEAN.test(textOf(this.analysis, value!))).length < 2;
    const flag = asked.find((each) => isFlag(writes.get(each)));
    // A flag beside a value: `if (isDirty) { total = sum(); isDirty = false; }`.
    const isValue = ([each, values]: [string, (t.Node | undefined)[]]): boolean =>
      each !== flag &&
      values.some((value) => value && !NOTHING.test(textOf(this.analysis, value))) &&
      this.#add(each, region);
    if (flag && ![...writes].some(isValue) && this.#isSetOnce(flag)) this.#add(flag, region, 'flag');
  }

  /** The variable or property that an expression reads, without the key of a lookup in it. */
  #placeOf(node: t.Node, depth = 0): string | undefined {
    const of = (inner: t.Node): string | undefined => (depth < 8 ? this.#placeOf(inner, depth + 1) : undefined);
    if (node.type === 'ThisExpression') return 'this';
    if (node.type === 'Identifier') {
      const initialiser = this.#initialisers.get(node.name);
      const source = initialiser && of(initialiser);
      const isOwnPlace = this.roots.has(node.name) && !this.roots.has(source?.split('.')[0] ?? '');
      return !initialiser || isOwnPlace ? node.name : source;
    }
    if (node.type === 'AssignmentExpression') return of(node.right);
    if (node.type === 'AwaitExpression') return of(node.argument);
    if (node.type === 'BinaryExpression') {
      const object = node.operator === 'in' ? of(node.right) : undefined;
      return object && node.left.type === 'StringLiteral' ? `${object}.${node.left.value}` : object;
    }
    if (node.type === 'CallExpression' || node.type === 'OptionalCallExpression') {
      const { callee, arguments: given } = node;
      if (/^(?:get|has|includes|find|some|deref)$/.test(keyOf(callee)) && given.length < 2)
        return of((callee as t.MemberExpression).object);
      if (textOf(this.analysis, callee) === 'Object.keys' && given[0]) return of(given[0]);
      if (!/\b(?:hasOwn(?:Property(?:\.call)?)?|Reflect\.has)$/.test(textOf(this.analysis, callee))) return undefined;
      const [object, key] = given.length > 1 ? given : [(callee as t.MemberExpression).object, given[0]];
      const [owner, name] = [object && of(object), key && staticKey(key, true)];
      return owner && name ? `${owner}.${name}` : owner;
    }
    if (!isMember(node)) return undefined;
    const object = of(node.object);
    return node.computed || /^(?:length|size)$/.test(keyOf(node)) ? object : object && `${object}.${keyOf(node)}`;
  }

  /** The place that a condition asks about, and whether it is true where that is empty. */
  #testOf(node: t.Node): { place: string | undefined; isEmpty: boolean } {
    if (node.type === 'LogicalExpression') {
      const left = this.#testOf(node.left);
      return this.roots.has(left.place?.split('.')[0] ?? '') ? left : this.#testOf(node.right);
    }
    if (node.type === 'UnaryExpression') {
      const { place, isEmpty } = this.#testOf(node.argument);
      return { place, isEmpty: node.operator === '!' ? !isEmpty : isEmpty };
    }
    if (node.type !== 'BinaryExpression' || !/^[=!]==?$/.test(node.operator))
      return { place: this.#placeOf(node), isEmpty: false };
    const isNothing = (side: t.Node): boolean => NOTHING.test(textOf(this.analysis, side));
    const other = isNothing(node.right) ? node.left : isNothing(node.left) ? node.right : undefined;
    return { place: other && this.#testOf(other).place, isEmpty: node.operator.startsWith('=') };
  }

  /** Whether only one assignment ever changes a flag, as with `first` in `if (first)`, or `state` in `state !== 'ready'`. */
  #isSetOnce(place: string): boolean {
    const values = assignmentsTo(this.analysis, place);
    return values.length === 2 && values.every((value) => CONSTANT.test(value.slice(1)));
  }

  /** The nodes of a region, and those of the helpers that it calls. */
  #reached(region: t.Node[]): t.Node[] {
    return region.flatMap((each) => ownNodes(each)).flatMap((node) => [node, ...(this.helpers.get(node) ?? [])]);
  }

  #isFilled(place: string | undefined, region: t.Node[]): place is string {
    if (place === undefined || !this.roots.has(place.split('.')[0])) return false;
    return this.#reached(region).some((node) => this.#fills(node, place));
  }

  /** Adds the region if `filler` fills the place, and tells whether it does. */
  #add(place: string | undefined, region: t.Node[], kind?: 'flag', filler = region): boolean {
    if (!this.#isFilled(place, filler)) return false;
    const inside = region.flatMap((node) => ownNodes(node));
    const nodes = new Set(region);
    for (const node of inside) {
      const initialiser =
        node.type === 'Identifier' && (this.#initialisers.get(node.name) ?? this.#withDefault(node.name));
      if (!initialiser || nodes.has(initialiser)) continue;
      nodes.add(initialiser);
      inside.push(...ownNodes(initialiser));
    }
    this.found.push({ place, nodes: [...nodes], kind });
    return true;
  }

  /** The parameter that declares a name, if it may have a default. */
  #withDefault(name: string): t.Node | undefined {
    return functionNode(this.definition)?.params.find(
      (each) => each.type !== 'Identifier' && boundNames(each).includes(name),
    );
  }

  #fills(node: t.Node, place: string): boolean {
    const target = definedOn(node);
    if (target) return `${place}.`.startsWith(`${this.#placeOf(target)}.`);
    if (node.type === 'CallExpression')
      return FILLERS.test(keyOf(node.callee)) && this.#placeOf((node.callee as t.MemberExpression).object) === place;
    if (node.type !== 'AssignmentExpression' || this.#initialisers.has((node.left as t.Identifier).name)) return false;
    const { left, right } = node;
    if (this.#placeOf(left) !== place) return false;
    if (right.type === 'CallExpression') return !TIMERS.test(nameOf(right.callee));
    // A flag that is also set back, apart from its declaration, is a lock.
    const isCleared = (value: string): boolean => /^=(?:false|!1)/.test(value);
    return (
      !BOOLEAN.test(textOf(this.analysis, right)) || assignmentsTo(this.analysis, place).filter(isCleared).length < 2
    );
  }
}
