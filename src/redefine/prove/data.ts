// A value is built anew only while it is what loading left, so that none of the program's data is lost.

import type * as t from '@babel/types';
import { directReferences, evaluateNode } from '../../live/evaluate-node';
import { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import { ownTable } from '../../live/values/own-tables';
import { DEEP, isSameData } from '../../live/values/same-data';
import type { Transaction } from '../../live/values/transaction';
import { valueOrUndefined } from '../../module';
import { staticKey } from '../../syntax/parse';
import type { Reference } from '../../syntax/scopes';
import { DEFAULT_BINDING } from '../../transform/module-interface';
import { Reads } from '../apply/reads';
import type { Step } from '../apply/step';
import { isAddedBySwap, Values, wasAddedBySwap } from '../apply/values';
import { isFresh, mutates, onlyKeeps } from '../compare/purity';
import {
  type Entry,
  entriesOf,
  type Initialiser,
  isDefinition,
  type PropertyEntry,
} from '../compare/top-level-entries';
import { variableOf, wholeUse, writtenName } from '../compare/variable-uses';
import { bodyFor, importsOf } from './evidence/effects';
import { mayBeOverridden } from './evidence/overrides';
import { valueAt } from './evidence/running-values';

export const CHANGED_BY_PROGRAM = 'the program may have changed its value since it was made, so it keeps that value';

export const HOLDS_DATA = 'it may hold data of the program, and it cannot be told whether it was renamed or moved';

/** For one swap: whether each object, or one property of it, differs from what loading left. */
const differences = new WeakMap<Transaction, Map<object, Map<unknown, boolean>>>();
const pathsByVersion = new WeakMap<Version, Map<string, Entry>>();

function entryAt(version: Version, path: string[]): Entry | undefined {
  if (!pathsByVersion.has(version)) {
    const listed = (entry: Entry): [string, Entry][] => {
      const keys = entry.kind === 'variable' ? entry.names : entry.kind === 'property' ? [entry.path.join('\0')] : [];
      return [...keys.map((key): [string, Entry] => [key, entry]), ...(entry.parts ?? []).flatMap(listed)];
    };
    pathsByVersion.set(version, new Map(entriesOf(version.analysis).flatMap(listed)));
  }
  return pathsByVersion.get(version)!.get(path.join('\0'));
}

/** Finds out what loading left by running the old initialiser again, on the old values. */
export class LoadedData {
  readonly #previous: Version;

  static of(step: Step): LoadedData {
    const { module, changes, comparison, transaction } = step;
    return new LoadedData(step, new Reads(module, changes, comparison), new Values(module, transaction, changes));
  }

  constructor(
    private readonly step: Step,
    private readonly reads: Reads,
    private readonly values: Values,
  ) {
    this.#previous = step.comparison?.previous ?? step.module.version;
  }

  /** Whether a top-level variable of the previous version, by its name there, holds what it was given. */
  hasVariable(name: string): boolean {
    const entry = entryAt(this.#previous, [name]);
    const cell = this.#previous.cells.get(name);
    if (!entry || !cell || (entry.value && isDefinition(entry.value))) return true;
    const current = valueOrUndefined(cell.getter);
    if (Object(current) !== current && !entry.isState) return true;
    const isDeclarator = name !== DEFAULT_BINDING && entry.kind === 'variable';
    return this.#asBefore([entry], () => {
      const frame = isDeclarator && { open: '(()=>{var ', close: `;return ${name}})()`, declares: entry.names };
      return isSameData(
        current,
        this.#evaluate(entry, frame ? entry.node : entry.value!, frame || undefined),
        DEEP,
        true,
      );
    });
  }

  /** The same for a variable or a property of the newest version, which a swap is about to set or delete. */
  has([root, ...keys]: string[], key: PropertyKey | undefined = this.values.keyAt(keys.at(-1)!)): boolean {
    const path = [this.#oldNameOf(root), ...keys];
    if (!keys.length) return this.hasVariable(path[0]);
    const object = this.values.containers([root, ...keys])?.at(-1)?.[0];
    const descriptor = object && Object.getOwnPropertyDescriptor(object, key!);
    const own = entryAt(this.#previous, path) as PropertyEntry | undefined;
    const parts = entryAt(this.#previous, path.slice(0, -1))?.parts;
    const isPart = !own || parts?.includes(own);
    const givers = isPart ? (parts ?? []).filter((part) => part.openKey || part === own) : [own];
    if (!object || descriptor?.get || (typeof descriptor?.value === 'function' && own && isDefinition(own.value!)))
      return true;
    return this.#asBefore(givers, () => {
      for (const giver of givers.toReversed()) {
        if (giver.half) return true;
        const made =
          giver.node.type === 'ExpressionStatement'
            ? { [key!]: this.#evaluate(giver, giver.value!) }
            : (this.#evaluate(giver, giver.node, { open: '({', close: '})' }) as Record<PropertyKey, unknown>);
        if (Object.hasOwn(made, key!))
          return descriptor !== undefined && isSameData(descriptor.value, made[key!], DEEP, true);
      }
      return descriptor?.value === undefined;
    });
  }

  /** Whether a property can be set or deleted without a loss. */
  isExpendable(path: string[], key = this.values.keyAt(path.at(-1)!)): boolean {
    const object = this.values.containers(path)?.at(-1)?.[0];
    const { value } = (object && Object.getOwnPropertyDescriptor(object, key)) ?? {};
    return (
      value === undefined || isAddedBySwap(object!, key, value) || (this.has(path, key) && !this.mayBeOverridden(path))
    );
  }

  /** Whether the program may have set a property, or something in a value, to what it was anyway. */
  mayBeOverridden(path: string[]): boolean {
    const { module, bodies } = this.step;
    const [object, key] = (path.length > 1 && this.values.containers(path)?.at(-1)) || [];
    // It cannot be told whether a function that has run did so after an edit added this.
    if (object && wasAddedBySwap(object, key!)) return false;
    const isOwn = isFresh(entryAt(this.#previous, [this.#oldNameOf(path[0]), ...path.slice(1)])?.value);
    const held = isOwn && valueAt(module, path[0] === 'exports' ? path.slice(1) : path);
    return mayBeOverridden(bodies(), module.body, object, key) || mayBeOverridden(bodies(), module.body, held);
  }

  /** A variable that an initialiser would read, and would find other than a fresh start does. */
  movedOn(initialiser: Initialiser, references: Reference[], countsReassignment: boolean): string | undefined {
    return (
      this.reads.movedOn(initialiser, references, countsReassignment) ?? this.#changedInput(initialiser, references)
    );
  }

  #changedInput({ value }: Initialiser, references: Reference[]): string | undefined {
    const { version, body } = this.step.module;
    const imports = importsOf(version);
    const isChanged = ({ name, scope, node, parent, grandparent }: Reference): boolean => {
      const cell = scope.find(name) === version.analysis.scope ? version.cells.get(name) : undefined;
      const held =
        name === 'exports' && !scope.find(name)
          ? valueOrUndefined(() => this.step.module.outerValue(name))
          : cell && valueOrUndefined(cell.getter);
      if (typeof held !== 'object' || !held) return false;
      const isRead = parent.type === 'MemberExpression' && parent.object === node;
      const key =
        isRead && (grandparent as t.CallExpression)?.callee !== parent
          ? staticKey(parent.property, parent.computed)
          : undefined;
      const source = bodyFor(body, imports.get(name));
      const owner = source?.instrumented ? LoadedData.of(this.step.of(LiveModule.of(source))) : this;
      const answers = differences.get(this.step.transaction) ?? ownTable(new Map<object, Map<unknown, boolean>>());
      differences.set(this.step.transaction, answers.set(held, answers.get(held) ?? new Map()));
      const byKey = answers.get(held)!;
      // The answer is set beforehand, so that two values that read each other end the search.
      if (!byKey.has(key))
        byKey.set(key, false).set(
          key,
          this.step.transaction.undone(() => owner.#isKnownToDiffer(held, key)),
        );
      return byKey.get(key)!;
    };
    const isAlias =
      onlyKeeps(value) &&
      references.every(
        ({ parent }) =>
          parent.type !== 'MemberExpression' && (parent as t.VariableDeclarator).id?.type !== 'ObjectPattern',
      );
    const changed = isAlias ? undefined : references.find(isChanged);
    return changed && writtenName(changed);
  }

  #isKnownToDiffer(value: object, key: string | undefined): boolean {
    const [name] = [...this.#previous.cells].find(([, cell]) => valueOrUndefined(cell.getter) === value) ?? [];
    const entry = name === undefined ? undefined : entryAt(this.#previous, [name]);
    const part = key === undefined ? undefined : entry?.parts && entryAt(this.#previous, [name!, key]);
    const { references, scope: top } = this.#previous.analysis;
    const isMutated = (variable: string): boolean =>
      references.some((use) => use.scope.owner && variableOf(use, top) === variable && mutates(wholeUse(use)));
    if (!entry) {
      // The exports of CommonJS lead to a variable of the module, or are where TypeScript keeps one.
      const inner = key === undefined ? undefined : Object.getOwnPropertyDescriptor(value, key)?.value;
      if (typeof inner !== 'object' || !inner) return false;
      const exported = entryAt(this.#previous, ['exports', key!]);
      const differs = exported && (exported.purity ? !this.has(['exports', key!]) : isMutated(`exports.${key}`));
      return differs || this.#isKnownToDiffer(inner, undefined);
    }
    if (!(part ?? entry).purity) return isMutated(name!);
    return key !== undefined && entry.parts ? !this.has([name!, key]) : !this.hasVariable(name!);
  }

  #oldNameOf(name: string): string {
    const cell = this.step.module.version.cells.get(name);
    if (this.#previous.cells.get(name) === cell) return name;
    return [...this.#previous.cells].find(([, old]) => old === cell)?.[0] ?? name;
  }

  /** An initialiser that reads no variable gives the same at any time, and needs nothing taken back. */
  #asBefore(entries: Entry[], isSame: () => boolean): boolean {
    const attempt = (): boolean => valueOrUndefined(isSame) === true;
    const isLiteral = entries.every(
      (entry) =>
        !(entry as PropertyEntry).openKey && /^(?!Template)\w+Literal$/.test(entry.value?.type ?? 'NullLiteral'),
    );
    return isLiteral ? attempt() : this.step.transaction.undone(attempt);
  }

  #evaluate(entry: Entry, node: t.Node, frame?: Parameters<typeof evaluateNode>[3]): unknown {
    const references = directReferences(
      this.#previous,
      (entry as PropertyEntry).openKey || node.type === 'VariableDeclarator' ? node : (entry.value ?? node),
    );
    const hasNewInput = references.length && this.movedOn(entry, references, true);
    if (hasNewInput || !this.reads.isPure(entry.value)) throw new Error('What the initialiser gave cannot be known');
    return evaluateNode(this.values.setting, this.#previous, node, frame);
  }
}
