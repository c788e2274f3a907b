import type * as t from '@babel/types';
import { isTopLevel } from '../../live/captures';
import { memberPath } from '../../live/function-names';
import type { LiveModule } from '../../live/live-module';
import { valueOrUndefined } from '../../module';
import type { Reference } from '../../syntax/scopes';
import type { Comparison } from '../compare/compare';
import { isAssigned, mutates, purityOf } from '../compare/purity';
import { entriesOf, type Initialiser } from '../compare/top-level-entries';
import { reassignedNames, variableOf, wholeUse, writtenName } from '../compare/variable-uses';
import { areBuiltIns, ownNameOf, valueAt, valuesOf } from '../prove/evidence/running-values';
import { setLater } from '../prove/statement-order';
import { allOf, isDeclared } from './causes';
import { type Changes, type Hit, merged } from './changes';
import { allRequiredBy, requiredBy } from './imports';

const KEEPERS = new Set<unknown>([Array.prototype.push, Array.prototype.unshift, Map.prototype.set, Set.prototype.add]);

export type NamedHit = Hit & { name: string };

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

  /** Every change that some references see, under the name of one: one that means another value, if there is any. */
  firstHit(references: Reference[]): NamedHit | undefined {
    return merged(
      references.map((reference) => {
        const hit = this.#hit(reference);
        return hit && { ...hit, name: this.#nameOf(reference) };
      }),
    );
  }

  /** A bare `this` goes by the name of its class or object. */
  #nameOf(reference: Reference): string {
    const [name, { owner }] = [writtenName(reference), reference.scope];
    return (name === 'this' && owner && this.module.version.nameOf(owner).path.split(/[./]/)[0]) || name;
  }

  /** The same for code of which only the fingerprint is left. */
  hitByName(fingerprint: string): NamedHit | undefined {
    const words = new Set(fingerprint.match(/[\p{ID_Continue}$]+/gu));
    const hitIn = (value: unknown): Hit | undefined => {
      const marks = [...this.changes.marksOn(value)];
      return merged(
        (this.changes.exportObjects.has(value) ? marks.filter(([key]) => words.has(key as string)) : marks).map(
          ([, hit]) => hit,
        ),
      );
    };
    const own = words.has('exports') && hitIn(valueAt(this.module, []));
    const present = new Set(this.module.version.cells.values());
    const gone = [...(this.comparison?.previous.cells ?? [])].filter(
      ([, cell]) => !present.has(cell) && words.has(cell.firstName),
    );
    return merged([
      ...gone.map(([name, cell]) => ({ name, causes: isDeclared(this.module, cell, true), isInside: false })),
      own ? { ...own, name: 'exports' } : undefined,
      ...[...this.module.version.cells].map(([name, cell]) => {
        const causes = this.changes.cells.get(cell);
        const hit =
          words.has(cell.firstName) && (causes ? { causes, isInside: false } : hitIn(valueOrUndefined(cell.getter)));
        return hit ? { ...hit, name } : undefined;
      }),
    ]);
  }

  /** Whether an initialiser can run again and do nothing but give a value. */
  isPure(
    node: t.Node | null | undefined,
    isGlobal = (name: string): boolean => !this.module.version.cells.has(name),
  ): boolean {
    return areBuiltIns(this.module, purityOf(node, isGlobal)?.callees);
  }

  /** `list.push(object)` reads nothing of the object. The list then holds what has changed. */
  #unlessKept(hit: Hit | undefined, { node, parent }: Reference): Hit | undefined {
    const path =
      hit?.isInside &&
      parent.type === 'CallExpression' &&
      parent.arguments.includes(node as t.Expression) &&
      memberPath(parent.callee);
    if (!path || !KEEPERS.has(valueAt(this.module, path))) return hit;
    for (let length = 1; length < path.length; length++)
      this.changes.markContainer(valueAt(this.module, path.slice(0, length)), hit);
    return undefined;
  }

  #hitOnRequire({ node, parent, grandparent }: Reference): Hit | undefined {
    const { module, changes } = this;
    const { callee, arguments: [specifier] = [] } = parent as t.CallExpression;
    if (callee !== node || specifier?.type !== 'StringLiteral') {
      // A computed name may have meant any module that this one has required.
      const hitOn = (required: { exports: unknown }): Hit | undefined => {
        const causes = changes.modules.get(required);
        return causes ? { causes, isInside: false } : changes.within(required.exports);
      };
      return parent.type === 'MemberExpression' ? undefined : merged(allRequiredBy(module).map(hitOn));
    }
    const required = requiredBy(module, specifier.value);
    const isReplaced = required && changes.modules.get(required);
    if (isReplaced) return { causes: isReplaced, isInside: false };
    return changes.hitOn(required?.exports, parent, grandparent);
  }

  #hit(reference: Reference): Hit | undefined {
    const { name, scope, node, parent, grandparent } = reference;
    const { module, changes } = this;
    const declaringScope = scope.find(name);
    if (name === 'this' || name === 'super' || ownNameOf(module.version, name, scope)) {
      const isRead = !isAssigned(parent, grandparent);
      return merged(
        (isRead ? valuesOf(module, reference) : []).map((each) => changes.hitOn(each, node, parent, grandparent)),
      );
    }
    const cell = declaringScope && isTopLevel(declaringScope) ? module.version.cells.get(name) : undefined;
    if (declaringScope && !cell) return undefined;
    // A variable of the first text that is back is the one that start-up saw.
    const isKnown = cell && (this.#earlierCells?.has(cell) || cell === module.nativeCells.get(name));
    const isRebound = this.comparison?.rebound.has(name) && !isKnown;
    const causes = cell && changes.cells.get(cell);
    if (isRebound || causes) {
      const old = isRebound ? this.comparison!.previous.cells.get(name) : undefined;
      const declared = isRebound ? [cell && isDeclared(module, cell, false), old && isDeclared(module, old, true)] : [];
      return { causes: allOf([causes, ...declared]), isInside: false };
    }
    // What was computed while the name meant something else has to follow it back. What start-up made is right again.
    const between = this.comparison?.rebound.has(name) ? this.comparison.previous.cells.get(name) : undefined;
    if (cell && between && between !== cell) return { causes: isDeclared(module, cell, true), isInside: false };
    if (name === 'require' && (cell || module.instrumented.format === 'commonjs')) return this.#hitOnRequire(reference);
    const [, step, member] = (cell && grandparent?.type === 'MemberExpression' && memberPath(grandparent)) || [];
    if (step === 'prototype') return changes.at(valueAt(this.module, [name, step]), member);
    if (cell)
      return this.#unlessKept(
        changes.hitOn(
          valueOrUndefined(() => cell.peek()),
          node,
          parent,
          grandparent,
        ),
        reference,
      );
    if (module.instrumented.format !== 'commonjs') return undefined;

    const isLong = name === 'module' && memberPath(parent)?.join('.') === 'module.exports';
    if ((name !== 'exports' && !isLong) || isAssigned(parent, grandparent)) return undefined;
    // A module hands its own `exports` around all the time, to define more on it.
    const { exports } = module.outerValue('module') as NodeJS.Module;
    const hit = isLong
      ? changes.hitOn(exports, parent, grandparent)
      : changes.hitOn(module.outerValue(name), node, parent, grandparent);
    return hit?.isInside && (isLong || (parent as t.MemberExpression).object !== node) ? undefined : hit;
  }

  /** A variable that an initialiser reads, and that does not hold now what it held at the initialiser's turn. */
  movedOn(entry: Initialiser, references: Reference[], countsReassignment: boolean): string | undefined {
    const { analysis } = this.module.version;
    const names = new Set(references.flatMap((reference) => variableOf(reference, analysis.scope) ?? []));
    const reassigned = countsReassignment ? [...reassignedNames(analysis)].find((name) => names.has(name)) : undefined;
    return reassigned ?? this.builtUpAfter(entry, names) ?? setLater(this.module.version, entry, references);
  }

  /** One of `names` whose value the top level goes on to change after an entry, itself or through a function. */
  builtUpAfter({ node }: Initialiser, names: Set<string>): string | undefined {
    const { version } = this.module;
    const { references, scope: top } = version.analysis;
    if (!entriesOf(version.analysis).some((later) => !later.purity && later.node.start! >= node.end!)) return undefined;
    const found = references.find((reference) => {
      const { scope } = reference;
      if (!names.has(variableOf(reference, top) ?? '') || !mutates(wholeUse(reference))) return false;
      return scope.owner ? this.module.ranAtLoad(version.slots[scope.owner.index]) : reference.node.start! >= node.end!;
    });
    return found && variableOf(found, top);
  }
}
