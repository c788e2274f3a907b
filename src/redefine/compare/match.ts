// Matches the functions and classes of two versions by their names.
import type * as t from '@babel/types';
import { lazy } from '../../base/lazy';
import { guardOf } from '../../guards/guard-plan';
import { isBorrowed } from '../../guards/lifetime';
import { isTopLevel } from '../../live/captures';
import { fingerprinterOf } from '../../live/fingerprint';
import { type Code, Slot, type Version } from '../../live/slots';
import type { Definition } from '../../syntax/scopes';
import { callSiteOf } from './call-sites';
import { exportedBy } from './export-getters';
import { nameLocals } from './locals';
import { groupBy, pairUp, type Unnamed } from './pairing';

export interface Matching {
  /** By the index of a new definition: what it was. */
  predecessors: (Code | undefined)[];
  /** The outermost of those that are gone. */
  removed: Code[];
  /** Old functions at like places whose texts now stand in the other order. */
  exchanged: [Code, Code][];
}

/** Definitions that were removed while something still used them, by parent: an undo brings them back. */
const removedSlots = new WeakMap<object, Map<string, WeakRef<Slot>>>();

export function isMember({ kind, parent }: Definition): boolean {
  return parent?.kind === 'class' && kind !== 'class' && kind !== 'arrow' && kind !== 'function';
}

export const isStaticField = ({ kind, node }: Definition): boolean =>
  kind === 'field' && (node as t.ClassProperty).static;

export const textOf = ({ version, definition }: Code): string =>
  version.analysis.code.slice(definition.start, definition.end);

export function withInner({ version, definition: { index, endIndex } }: Code): Code[] {
  return version.analysis.definitions.slice(index, endIndex).map((definition) => ({ version, definition }));
}

/** What a definition is known by among its siblings; empty for an anonymous one. */
function identityOf({ version, definition }: Code): string {
  const { own, modifiers } = version.nameOf(definition);
  const { kind, parent, node } = definition;
  const sort = kind === 'class' ? 'class' : 'function';
  const exported = exportedBy(definition);
  if (exported !== undefined) return `export ${exported}`;
  if (parent?.kind === 'field' && (parent.node as t.ClassProperty).value === node) return `value ${sort}`;
  if (!isMember(definition))
    return own && `${sort} ${modifiers}${own.replace(/^[^.]+/, (name) => firstNameOf({ version, definition }, name))}`;
  // swc decorates a class that has static fields inside the computed key of another, and an edit to it changes no key.
  const holdsClass = (node as t.ClassProperty).key?.type === 'ClassExpression';
  const key = holdsClass ? '[class]' : own.slice((version.nameOf(parent!).own || '<anonymous>').length);
  if (kind !== 'field' || (node as t.ClassProperty).static) return `${kind} ${modifiers}${key}`;
  // Only a field with a guard can be given another initialiser.
  return `${guardOf(version.plan, definition) ? 'guarded' : (node as t.ClassProperty).value?.type} field ${key}`;
}

function firstNameOf({ version, definition }: Code, name: string): string {
  const declaringScope = definition.outer.find(name);
  return declaringScope && !isTopLevel(declaringScope)
    ? version.firstNameOf(declaringScope.owner, name)
    : (version.cells.get(name)?.firstName ?? name);
}

function childrenOf(version: Version, parent: Definition | undefined): Code[] {
  const definitions = parent?.children ?? version.analysis.definitions.filter((definition) => !definition.parent);
  return definitions.map((definition) => ({ version, definition }));
}

function unnamed(code: Code, identity: string): Unnamed & Code {
  const { version, definition } = code;
  return {
    ...code,
    sort: identity || (definition.kind === 'class' ? 'class' : 'function'),
    site: callSiteOf(definition, version.analysis.code, (name) => firstNameOf(code, name)),
    text: textOf(code),
    fingerprint: lazy(() => fingerprinterOf(version).whole(definition.node)),
  };
}

/** Gives every definition of `next` a slot: that of what it was in `previous`, or a new one. `root` is their module. */
export function matchVersions(previous: Version, next: Version, root: object): Matching {
  const matching: Matching = { predecessors: [], removed: [], exchanged: [] };

  function adopt(definition: Definition, old: Code | undefined): void {
    const code = { version: next, definition };
    const slot = old ? old.version.slots[old.definition.index] : new Slot(code);
    next.slots[definition.index] = slot;
    matching.predecessors[definition.index] = old;
    const isSameText = old !== undefined && textOf(old) === textOf(code);
    if (old) nameLocals(old, code, isSameText);
    if (!definition.children.length && !old?.definition.children.length) return;
    const olds = old ? childrenOf(old.version, old.definition) : [];
    const isUntouched = isSameText && olds.length === definition.children.length;
    if (isUntouched) for (const [index, child] of definition.children.entries()) adopt(child, olds[index]);
    else matchChildren(olds, childrenOf(next, definition), slot);
  }

  function matchChildren(olds: Code[], news: Code[], parent: object): void {
    const [oldsByName, newsByName] = [groupBy(olds, identityOf), groupBy(news, identityOf)];
    const settled = new Map<Definition, Code>();
    const pools: [(Unnamed & Code)[], (Unnamed & Code)[]] = [[], []];
    for (const identity of new Set([...oldsByName.keys(), ...newsByName.keys()])) {
      const [before = [], after = []] = [oldsByName.get(identity), newsByName.get(identity)];
      const last = after.at(-1)?.definition;
      // Of two members or declarations with one name, the last is the one that the program has.
      const lastWins =
        last && (isMember(last) || (last.node.type === 'FunctionDeclaration' && last.outer.kind !== 'block'));
      const earlier = removedSlots.get(parent)?.get(identity)?.deref()?.code;
      // A callback of a promise may gain or lose a name while it waits, and its name tells nobody anything.
      const [only, ...others] = [...before, ...after];
      if (identity && !earlier && !others.length && isBorrowed(only.definition.node, only.definition.ancestors[0]))
        pools[before.length ? 0 : 1].push(unnamed(only, ''));
      else if (identity && (lastWins || (before.length <= 1 && after.length <= 1))) {
        const alike = before.findLast(({ definition }) => definition.node.type === last?.node.type);
        const old = alike ?? before.at(-1) ?? earlier;
        if (old && last) settled.set(last, old);
      } else
        for (const [side, codes] of [before, after].entries())
          pools[side] = pools[side].concat(codes.map((code) => unnamed(code, identity)));
    }
    const { pairs, exchanged } = pairUp(...pools);
    for (const [{ definition }, { version, definition: old }] of pairs)
      settled.set(definition, { version, definition: old });
    matching.exchanged.push(...exchanged);

    const kept = new Set([...settled.values()].map(({ definition }) => definition));
    const known = removedSlots.get(parent);
    const keyOf = ({ sort, site, fingerprint }: Unnamed): string => sort + site.key + fingerprint();
    for (const item of known ? pools[1].filter(({ definition }) => !settled.has(definition)) : []) {
      const old = known!.get(keyOf(item))?.deref()?.code;
      if (old && old.version !== previous && !kept.has(old.definition)) settled.set(item.definition, old);
      if (old) kept.add(old.definition);
    }
    const gone = olds.filter(({ definition }) => !kept.has(definition));
    const keys = new Map(
      pools[0].flatMap((item) => (kept.has(item.definition) ? [] : [[item.definition, keyOf(item)]])),
    );
    if (gone.length) removedSlots.set(parent, new Map([...(known ?? [])].filter(([, slot]) => slot.deref())));
    for (const old of gone) {
      matching.removed.push(old);
      const key = keys.get(old.definition) ?? (newsByName.has(identityOf(old)) ? undefined : identityOf(old));
      if (key) removedSlots.get(parent)!.set(key, new WeakRef(old.version.slots[old.definition.index]));
    }
    for (const { definition } of news) adopt(definition, settled.get(definition));
  }

  matchChildren(childrenOf(previous, undefined), childrenOf(next, undefined), root);
  return matching;
}
