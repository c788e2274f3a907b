// Matches the top-level variables of two versions, through renames.

import { Fingerprinter } from '../../live/fingerprint';
import type { LiveModule } from '../../live/live-module';
import type { Version } from '../../live/slots';
import { AddedCell, type Cell, ImportCell, NativeCell } from '../../live/values/cells';
import { DEFAULT_BINDING, readInterface } from '../../transform/module-interface';
import { entriesOf, type VariableEntry } from './top-level-entries';

function kindsOf({ analysis }: Version): Map<string, string> {
  const kinds = new Map([...(analysis.scope.bindings?.values() ?? [])].map(({ name, kind }) => [name, kind as string]));
  if (entriesOf(analysis).some((entry) => entry.kind === 'variable' && entry.names[0] === DEFAULT_BINDING))
    kinds.set(DEFAULT_BINDING, 'const');
  return kinds;
}

/** Where each import comes from. Node binds a module of its own for good, so there another source is another cell. */
function sourcesOf({ analysis }: Version): Map<string, string> {
  const { imports, requests } = readInterface(analysis.program);
  return new Map(imports.map(({ local, request, name }) => [local, `${requests[request].specifier} ${name}`]));
}

/**
 * Gives each top-level name of `next` its cell: the one it had, the one that it was renamed from, one of `resting`
 * (removed earlier, with its value kept), or a new one. Returns the names whose meaning has changed.
 */
export function assignCells(
  module: LiveModule,
  previous: Version,
  next: Version,
  retired: Map<string, Cell>,
): Set<string> {
  const [before, after] = [kindsOf(previous), kindsOf(next)];
  const [oldSources, newSources] = [sourcesOf(previous), sourcesOf(next)];
  const renamed = new Map<string, string>();
  const isGone = (name: string): boolean => !after.has(name) && ![...renamed.values()].includes(name);
  const isNew = (name: string): boolean => !before.has(name) && !retired.has(name) && !renamed.has(name);
  for (const [name, source] of newSources) {
    const old = isNew(name) && [...oldSources].find(([other, its]) => its === source && isGone(other));
    if (old) renamed.set(name, old[0]);
  }
  // A variable that gets its first name back is the same one, however else it has been edited.
  for (const [old, { firstName }] of previous.cells)
    if (after.has(firstName) && isNew(firstName) && isGone(old)) renamed.set(firstName, old);
  // One renaming may show another, in a declaration that uses it.
  for (let size = -1; size !== renamed.size; ) {
    size = renamed.size;
    findRenames(previous, next, { isGone, isNew }, renamed);
  }
  const taken = new Set([...previous.cells.values(), ...retired.values()]);
  const firstNames = new Set([...taken].map(({ firstName }) => firstName));
  const rebound = new Set([...before.keys()].filter((name) => !after.has(name)));

  for (const [name, kind] of after) {
    const oldName = renamed.get(name) ?? name;
    const isImport = kind === 'import';
    const isSameSort =
      isImport === (before.get(oldName) === 'import') &&
      (module.isLowered || oldSources.get(oldName) === newSources.get(name));
    const resting = isImport ? undefined : retired.get(name);
    let cell = before.has(oldName) && isSameSort ? previous.cells.get(oldName) : resting;
    if (before.has(name) && !cell && isSameSort) continue;
    if (!cell || !isSameSort || (kind === 'const') !== (before.get(oldName) === 'const')) rebound.add(name);
    let firstName = name;
    while (!before.has(name) && firstNames.has(firstName)) firstName += "'";
    if (before.has(name)) firstName = previous.cells.get(name)?.firstName ?? name;
    // A variable of the first text that comes back is the one that the code of that text has.
    const first = module.nativeCells.get(name);
    const isAlike = isImport ? module.isLowered && first instanceof ImportCell : first instanceof NativeCell;
    if (isAlike && !taken.has(first!)) cell ??= first;
    cell ??= isImport ? new ImportCell(firstName, () => undefined) : new AddedCell(firstName);
    if (cell instanceof AddedCell && kind === 'var' && !before.has(oldName) && !retired.has(name))
      cell.isHoisted = true;
    next.cells.set(name, cell);
  }
  return rebound;
}

/** Adds old names by new: a declaration that is the same but for its name, and is used in one of the same places. */
function findRenames(
  previous: Version,
  next: Version,
  { isGone, isNew }: Record<'isGone' | 'isNew', (name: string) => boolean>,
  renames: Map<string, string>,
): void {
  const declared = ({ analysis }: Version, isWanted: (name: string) => boolean): VariableEntry[] =>
    entriesOf(analysis).filter(
      (entry): entry is VariableEntry =>
        entry.kind === 'variable' && entry.names.length === 1 && isWanted(entry.names[0]),
    );
  const [gone, added] = [declared(previous, isGone), declared(next, isNew)];
  if (!gone.length || !added.length) return;
  // Among variables that are alike in all else, the order of their uses tells more than that of their declarations.
  sortByFirstUse(previous, gone);
  sortByFirstUse(next, added);

  const oldFingerprinter = new Fingerprinter(previous);
  const newFingerprinter = new Fingerprinter(
    next,
    new Map([...oldFingerprinter.aliases].filter(([name]) => !isGone(name))),
  );
  for (const [name, old] of renames) newFingerprinter.aliases.set(name, previous.cells.get(old)?.firstName ?? old);
  function signature(fingerprinter: Fingerprinter, { names: [name], node, value, isState }: VariableEntry): string {
    const alias = fingerprinter.aliases.get(name);
    fingerprinter.aliases.set(name, '§self');
    const isPattern = node.type === 'VariableDeclarator' && node.id.type !== 'Identifier';
    const fingerprint = `${isState} ${isPattern && fingerprinter.whole(node.id)} ${value && fingerprinter.whole(value)}`;
    if (alias) fingerprinter.aliases.set(name, alias);
    else fingerprinter.aliases.delete(name);
    return fingerprint;
  }

  const candidates = gone.map((entry) => ({
    name: entry.names[0],
    signature: signature(oldFingerprinter, entry),
    users: usersOf(previous, entry.names[0], isGone),
  }));
  for (const entry of added) {
    const [name] = entry.names;
    const fingerprint = signature(newFingerprinter, entry);
    const users = usersOf(next, name, isNew);
    const alike = candidates.filter((candidate) => candidate.signature === fingerprint);
    const overlap = (old: string[]): number =>
      `${old}` === `${users}` ? Number.POSITIVE_INFINITY : old.filter((user) => users.includes(user)).length;
    const [best] = alike.sort((a, b) => overlap(b.users) - overlap(a.users) || 0);
    // Two variables that start alike, as at 0, need not be one. Code is the same code wherever it is used.
    if (!best || !(overlap(best.users) > 0 || entry.value?.type.endsWith('Declaration') || !entry.purity)) continue;
    candidates.splice(candidates.indexOf(best), 1);
    renames.set(name, best.name);
    newFingerprinter.aliases.set(name, previous.cells.get(best.name)?.firstName ?? best.name);
  }
}

function sortByFirstUse({ analysis }: Version, entries: VariableEntry[]): void {
  const firstUses = new Map(analysis.references.toReversed().map(({ name, node }) => [name, node.start!]));
  entries.sort((a, b) => (firstUses.get(a.names[0]) ?? 0) - (firstUses.get(b.names[0]) ?? 0));
}

/** A user that may have been renamed as well is known by no name. */
function usersOf(version: Version, variable: string, isUnsettled: (name: string) => boolean): string[] {
  const { references, scope: top } = version.analysis;
  return references.flatMap(({ name, scope }) => {
    if (name !== variable || scope.find(name) !== top) return [];
    return scope.owner
      ? version.nameOf(scope.owner).path.replace(/^[^./]+/, (root) => (isUnsettled(root) ? '?' : root))
      : '';
  });
}
