import type * as t from '@babel/types';
import { valueOrUndefined } from '../../module';
import type { Reference } from '../../transform/scopes';
import { staticKey } from '../../transform/syntax';
import type { Comparison } from '../compare/compare';
import { type Entry, entriesOf, reassignedNames } from '../compare/entries';
import type { LiveModule } from '../live-module';
import { memberPath } from '../naming';
import { isTopLevel } from '../needs';
import { type Changes, type Hit, never } from './changes';
import { requiredBy } from './imports';

const MUTATORS = /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear)$/;

/** Answers what the top level of a module, and the functions that it ran, took from values that a swap changes. */
export class Reads {
  readonly #earlierCells: Set<unknown> | undefined;

  constructor(
    private readonly module: LiveModule,
    private readonly changes: Changes,
    private readonly comparison: Comparison | undefined,
  ) {
    this.#earlierCells = comparison && new Set(comparison.previous.cells.values());
  }

  /** Whether there is anything for a reference to hit. */
  get mayHit(): boolean {
    return !this.changes.isEmpty || Boolean(this.comparison?.rebound.size);
  }

  /** The first reference that sees something else than it did, one that means another value before one that looks inside. */
  firstHit(references: Reference[]): (Hit & { name: string }) | undefined {
    const hits = references.flatMap((reference) => {
      const hit = this.#hit(reference);
      return hit ? { ...hit, name: reference.name } : [];
    });
    return hits.find(({ isInside }) => !isInside) ?? hits[0];
  }

  #hit({ name, scope, node, parent, grandparent }: Reference): Hit | undefined {
    const { module, changes } = this;
    const home = scope.find(name);
    const cell = home && isTopLevel(home) ? module.version.cells.get(name) : undefined;
    if (home && !cell) return undefined;
    const isRebound = this.comparison?.rebound.has(name) && !this.#earlierCells!.has(cell);
    const isRestored = (cell && changes.cells.get(cell)) ?? (isRebound ? never : undefined);
    if (isRestored) return { isRestored, isInside: false };
    if (cell)
      return changes.hitOn(
        valueOrUndefined(() => cell.peek()),
        node,
        parent,
        grandparent,
      );
    if (module.instrumented.format !== 'commonjs') return undefined;

    if (name === 'require' && parent.type === 'CallExpression' && parent.arguments[0]?.type === 'StringLiteral') {
      const required = requiredBy(module, parent.arguments[0].value);
      const isReplaced = required && changes.modules.get(required);
      return isReplaced
        ? { isRestored: isReplaced, isInside: false }
        : changes.hitOn(required?.exports, parent, grandparent);
    }
    const isLong = name === 'module' && memberPath(parent)?.join('.') === 'module.exports';
    if (name !== 'exports' && !isLong) return undefined;
    // A module hands its own `exports` around all the time, to define more on it.
    const { exports } = module.outerValue('module') as NodeJS.Module;
    const hit = isLong
      ? changes.hitOn(exports, parent, grandparent)
      : changes.hitOn(module.outerValue(name), node, parent);
    return hit?.isInside ? undefined : hit;
  }

  /** A variable that an initialiser reads, and that does not hold now what it held at the initialiser's turn. */
  movedOn(entry: Entry, references: Reference[], countsReassignment: boolean): string | undefined {
    const { analysis } = this.module.version;
    const names = new Set(references.flatMap(({ name, scope }) => (scope.find(name) === analysis.scope ? name : [])));
    if (!names.size) return undefined;
    const reassigned = countsReassignment ? [...reassignedNames(analysis)].find((name) => names.has(name)) : undefined;
    return reassigned ?? this.builtUpAfter(entry, names);
  }

  /** One of `names` whose value the top level goes on to change after an entry, itself or through a function. */
  builtUpAfter({ node }: Entry, names: Set<string>): string | undefined {
    const { version } = this.module;
    const { references, scope: top } = version.analysis;
    if (!entriesOf(version.analysis).some((later) => !later.purity && later.node.start! >= node.end!)) return undefined;
    return references.find((reference) => {
      const { name, scope } = reference;
      if (!names.has(name) || scope.find(name) !== top || !mutates(reference)) return false;
      return scope.owner ? this.module.ranAtLoad(version.slots[scope.owner.index]) : reference.node.start! >= node.end!;
    })?.name;
  }
}

function mutates({ isWrite, node, parent, grandparent: user }: Reference): boolean {
  if (parent.type === 'CallExpression')
    return (
      parent.arguments[0] === node && /^Object\.(?:assign|define)/.test(memberPath(parent.callee)?.join('.') ?? '')
    );
  if (parent.type !== 'MemberExpression' || parent.object !== node) return isWrite;
  if (user?.type === 'CallExpression')
    return user.callee === parent && MUTATORS.test(staticKey(parent.property, parent.computed) ?? '');
  return isAssigned(parent, user) && !(user?.type === 'AssignmentExpression' && /Function|Class/.test(user.right.type));
}

export function isAssigned(member: t.Node, user: t.Node | undefined): boolean {
  if (user?.type === 'AssignmentExpression') return user.left === member;
  return user?.type === 'UpdateExpression' || (user?.type === 'UnaryExpression' && user.operator === 'delete');
}

/** Whether an initialiser only keeps the objects that it names, and reads nothing out of them. */
export function onlyKeeps(node: t.Node | null | undefined): boolean {
  if (node?.type === 'ArrayExpression') return node.elements.every(onlyKeeps);
  if (node?.type === 'ObjectExpression') return node.properties.every(onlyKeeps);
  if (node?.type === 'ObjectProperty') return onlyKeeps(node.value);
  if (node?.type === 'NewExpression')
    return node.arguments.every((argument) => argument.type === 'ArrayExpression' && onlyKeeps(argument));
  if (node?.type === 'CallExpression')
    return /^(?:require|Object,freeze)$/.test(`${memberPath(node.callee)}`) && node.arguments.every(onlyKeeps);
  return (
    !node ||
    /^(?:Identifier|(?!Template)\w+Literal|\w*FunctionExpression|ObjectMethod|MemberExpression)$/.test(node.type)
  );
}
