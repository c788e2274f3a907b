// Matches the anonymous functions of two versions, by their call sites and their text.
import type { CallSite } from './call-sites';

/** A function without a name that tells it from its neighbours. */
export interface Unnamed {
  /** Only equal sorts can be the same function. */
  sort: string;
  site: CallSite;
  fingerprint(): string;
  text: string;
}

const LIKE = 0.6;
const MARGIN = 0.15;
/** How many places a function is compared across, so that a long table takes linear time. */
const REACH = 12;

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

const characterPairs = new WeakMap<Unnamed, Uint32Array>();

function pairsIn(item: Unnamed): Uint32Array {
  if (!characterPairs.has(item)) {
    const text = item.text.replace(/\s+/g, '');
    const codes = Uint32Array.from(
      { length: text.length - 1 },
      (_, at) => text.charCodeAt(at) * 0x10000 + text.charCodeAt(at + 1),
    );
    characterPairs.set(item, codes.sort());
  }
  return characterPairs.get(item)!;
}

/** The share of character pairs that two texts have in common. */
function similarity(a: Unnamed, b: Unnamed): number {
  const [first, second] = [pairsIn(a), pairsIn(b)];
  let shared = 0;
  for (let [i, j] = [0, 0]; i < first.length && j < second.length; ) {
    const difference = first[i] - second[j];
    if (difference === 0) shared++;
    if (difference <= 0) i++;
    if (difference >= 0) j++;
  }
  return (2 * shared) / (first.length + second.length);
}

/**
 * Tells which of the new functions is which of the old: by text and place, then by a place that marks one, by text
 * alone, and at last by where it stands among those already known. A closure must never get another's body, so a
 * function that none of these settles stays alone.
 */
export function pairUp<T extends Unnamed>(before: T[], after: T[]): { pairs: Map<T, T>; exchanged: [T, T][] } {
  const pairs = new Map<T, T>();
  const taken = new Set<T>();
  const isFree = (item: T): boolean => !pairs.has(item) && !taken.has(item);
  const places = new Map(before.map((item, index) => [item, index]));
  const siteKeys = new Map([...before, ...after].map((item) => [item, item.sort + item.site.key]));
  const siteKey = (item: T): string => siteKeys.get(item)!;

  function pair(olds: T[], news: T[]): void {
    for (const [index, old] of olds.slice(0, news.length).entries()) {
      pairs.set(news[index], old);
      taken.add(old);
    }
  }

  function eachGroup(keyOf: (item: T) => string, settle: (olds: T[], news: T[]) => void): void {
    if (!before.some(isFree) || !after.some(isFree)) return;
    const newGroups = groupBy(after.filter(isFree), keyOf);
    for (const [key, olds] of groupBy(before.filter(isFree), keyOf))
      if (newGroups.has(key)) settle(olds, newGroups.get(key)!);
  }

  /** Names each free function by the last known one before it, among those with the same key. */
  function gapsBy(keyOf: (item: T) => string): (item: T) => string {
    const gaps = new Map<T, string>();
    for (const list of [before, after]) {
      const last = new Map<string, number>();
      for (const item of list) {
        if (isFree(item)) gaps.set(item, `${keyOf(item)} ${last.get(keyOf(item))}`);
        else last.set(keyOf(item), places.get(pairs.get(item) ?? item)!);
      }
    }
    return (item) => gaps.get(item)!;
  }

  function settleGap(olds: T[], news: T[]): void {
    const near = (list: T[], index: number): T[] => list.slice(Math.max(index - REACH, 0), index + REACH + 1);
    const keepsOrder = (old: T, i: number): boolean =>
      olds.slice(i + 1, i + REACH).every((other, offset) => {
        const [next, nextOther] = [news[i], news[i + 1 + offset]];
        return (
          similarity(old, next) + similarity(other, nextOther) >= similarity(old, nextOther) + similarity(other, next)
        );
      });
    if (olds.length === news.length && olds.every(keepsOrder)) pair(olds, news);
    for (const [i, old] of olds.entries()) {
      const isClear = (next: T): boolean => {
        const score = similarity(old, next);
        const isBeaten = (a: T, b: T): boolean => (a === old && b === next) || similarity(a, b) <= score - MARGIN;
        return (
          score >= LIKE &&
          near(news, i).every((rival) => isBeaten(old, rival)) &&
          near(olds, i).every((rival) => isBeaten(rival, next))
        );
      };
      const partner =
        isFree(old) &&
        near(news, i).find((next) => isFree(next) && (old.fingerprint() === next.fingerprint() || isClear(next)));
      if (partner) pair([old], [partner]);
    }
  }

  const ifAsMany = (olds: T[], news: T[]): void => pair(olds, olds.length === news.length ? news : []);
  const ifAlone = (olds: T[], news: T[]): void => ifAsMany(olds, olds.length === 1 ? news : []);
  const [sitesBefore, sitesAfter] = [groupBy(before, siteKey), groupBy(after, siteKey)];
  const isMarked = (item: T): boolean =>
    item.site.isStrong && [sitesBefore, sitesAfter].every((sites) => (sites.get(siteKey(item))?.length ?? 0) <= 1);

  // Most parents have one function at each place, and then no text needs printing.
  const hasSameSites =
    before.length === after.length &&
    [...sitesBefore].every(([key, { length }]) => length === 1 && sitesAfter.has(key));
  const byDetail = (detail: 'lead' | 'branch'): void =>
    eachGroup(
      (item) => `${siteKey(item)} ${item.site.lead} ${item.site[detail]}`,
      (olds, news) => ifAlone(olds[0].site[detail] ? olds : [], news),
    );
  byDetail('lead');
  byDetail('branch');
  eachGroup((item) => siteKey(item) + item.text, ifAsMany);
  if (hasSameSites && before.filter(isFree).length === 1) eachGroup(siteKey, ifAlone);
  eachGroup((item) => siteKey(item) + item.fingerprint(), ifAsMany);
  eachGroup(siteKey, (olds, news) => ifAlone(olds.filter(isMarked), news));
  eachGroup(
    (item) => item.sort + item.fingerprint(),
    (olds, news) => ifAlone(siteKey(olds[0]) === siteKey(news[0]) ? [] : olds, news),
  );
  eachGroup(gapsBy(siteKey), settleGap);
  eachGroup(
    gapsBy(({ sort }) => sort),
    (olds, news) => {
      const isElsewhere = siteKey(olds[0]) !== siteKey(news[0]) && !(olds[0].site.isStrong && news[0].site.isStrong);
      if (isElsewhere && similarity(olds[0], news[0]) >= LIKE) ifAlone(olds, news);
    },
  );

  // Callers tell these apart by their order alone.
  const alike = groupBy(
    after.filter((item) => pairs.has(item)),
    (item) => `${siteKey(item)} ${item.site.lead} ${item.site.branch}`,
  );
  const exchanged = [...alike.values()].flatMap((items) => {
    const olds = items.map((item) => pairs.get(item)!);
    return olds.flatMap((old, at): [T, T][] =>
      at > 0 && places.get(old)! < places.get(olds[at - 1])! ? [[old, olds[at - 1]]] : [],
    );
  });
  return { pairs, exchanged };
}
