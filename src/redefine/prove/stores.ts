// Data stays as the old code stored it. That is harmless while the code that reads it stays too, and so is a new reader
// of data that is stored as before. Where both change, the new reader would meet what no version ever gave it.
import type * as t from '@babel/types';
import { lazy } from '../../base/lazy';
import { nameOf, rootOf } from '../../guards/first-use/nodes';
import { isTransient } from '../../guards/lifetime';
import type { LiveModule } from '../../live/live-module';
import type { Code, Slot, Version } from '../../live/slots';
import type { Cut } from '../../live/splices';
import type { Body } from '../../module';
import { contains, isInAny } from '../../syntax/ranges';
import { constructorOf } from '../../syntax/scopes';
import { cause, readsAgainAs } from '../apply/causes';
import { hasNewName } from '../apply/instances';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { withInner } from '../compare/match';
import { groupBy } from '../compare/pairing';
import { modulesCalling } from './evidence/callers';
import { isProjectCode } from './evidence/effects';
import { Flow, flowIn } from './evidence/flow';
import { hasMade, madeSoFar, orGoneUnused } from './evidence/made';
import { isLocal, outputsOf, readsOf, type Site, sourceOf } from './evidence/places';
import { namesFor } from './evidence/readers';
import { cacheIn } from './first-use/caches';

/** An edit to how a function stores in a place, or to how it reads from one. The other half may come in any save. */
interface Half {
  module: LiveModule;
  slot: Slot;
  role: 'stores' | 'reads';
  place: string;
  /** For a store: the names under which its place is read, as of the last whole check. */
  names?: Set<string>;
  isUndone: () => boolean;
}

const halves = new WeakMap<Body, Half[]>();

const halvesIn = (bodies: Body[]): Half[] => bodies.flatMap((body) => halves.get(body) ?? []);

/** Those of a module, once it has the code of an edit that adds these. An undo brings back a reader, and changes none. */
function halvesAfter({ body, splices: { base: version } }: LiveModule, added: Half[]): Half[] {
  const slots = new Set(version.slots);
  const known = halvesIn([body]).filter(({ slot }) => slots.has(slot));
  const undone = new Set([...new Set(known.map(({ isUndone }) => isUndone))].filter((isUndone) => isUndone()));
  const back = new Set(known.flatMap(({ slot, isUndone }) => (undone.has(isUndone) ? slot : [])));
  const all = [
    ...known.filter(({ isUndone }) => !undone.has(isUndone)),
    ...added.filter(({ slot, role }) => role === 'stores' || !back.has(slot)),
  ];
  return [...groupBy(all, ({ slot, role, place }) => `${slot.id} ${role} ${place}`).values()].map(
    ([earliest]) => earliest,
  );
}

const fingerprintsOf = (sites: Site[]): Set<string> => new Set(sites.map(({ fingerprint }) => fingerprint));
const outputPrintsOf = (code: Code): Set<string> => fingerprintsOf(outputsOf(code));

/** What one text of some functions has. Code that has only moved from one to another is no change. */
class Sites {
  readonly #outputs: () => Set<string>;
  readonly #reads: () => Set<string>;

  constructor(codes: Code[]) {
    this.#outputs = lazy(() => fingerprintsOf(codes.flatMap(outputsOf)));
    this.#reads = lazy(() => fingerprintsOf(codes.flatMap(readsOf)));
  }

  /** The innermost of a function's outputs that this text lacks. */
  outputsLacking(code: Code): Site[] {
    const sites = outputsOf(code).filter(({ fingerprint }) => !this.#outputs().has(fingerprint));
    sites.sort(({ node: a }, { node: b }) => a.start! - b.start! || b.end! - a.end!);
    return sites.filter(({ node }, index) => !sites[index + 1] || !contains(node, sites[index + 1].node));
  }

  /** The places that a function reads as this text does not. What it reads of its input, or to make what it stores, is left out. */
  placesReadBy(code: Code, stored: Set<string>): string[] {
    const outputs = stored.size
      ? outputsOf(code)
          .filter(({ fingerprint }) => !fingerprint.startsWith('result'))
          .map(({ node }) => node)
      : [];
    const isInput = (node: t.Node): boolean =>
      isLocal(code, nameOf(rootOf(node))) && !sourceOf(code, nameOf(rootOf(node)));
    return readsOf(code).flatMap(({ node, place, fingerprint }) =>
      this.#reads().has(fingerprint) || (stored.has(place) && (isInput(node) || isInAny(outputs, node))) ? [] : place,
    );
  }
}

interface Texts {
  before: Sites;
  after: Sites;
  flowBefore: () => Flow;
  flowAfter: () => Flow;
}

/** For a function that has changed: its halves, and the places that it reads in a new way. */
function editOf(module: LiveModule, old: Code, code: Code, texts: Texts): { halves: Half[]; read: string[] } {
  const { slots } = old.version;
  const { kind, parent, index } = old.definition;
  const follow = (flow: Flow, its: Code, sites: Site[]): Flow =>
    sites.reduce((each, { node }) => each.from(its, node), flow);
  const maker = slots[kind === 'field' ? constructorOf(parent!).index : index];
  // What start-up has stored is judged by other conditions.
  const hasRun = hasMade(module, maker) && !module.ranAtLoad(maker);
  const made = hasRun && madeSoFar(module, old, outputPrintsOf);
  const lacking = texts.after.outputsLacking(old);
  const gone = follow(texts.flowBefore(), old, lacking);
  const hasStored = made && gone.stored.size > 0 && lacking.some(({ fingerprint }) => made.has(fingerprint));
  // A store that has only been taken out has no successor to disagree with.
  const come = follow(texts.flowAfter(), code, hasStored ? texts.before.outputsLacking(code) : []);
  const stored = come.stored.size ? [...gone.stored] : [];
  const own = new Set(stored.filter((place) => come.stored.has(place)));
  const formerlyRead = [...texts.after.placesReadBy(old, own), ...gone.compared];
  const isUndone = lazy(() => readsAgainAs(old));
  const halfOf =
    (role: Half['role']) =>
    (place: string): Half => ({ module, slot: slots[index], role, place, isUndone: isUndone() });
  return {
    halves: [...stored.map(halfOf('stores')), ...formerlyRead.map(halfOf('reads'))],
    read: texts.before.placesReadBy(code, own),
  };
}

const isWorked = ({ definition }: Code): boolean => definition.kind !== 'class';

/** A variable or a field that has only been renamed has kept its value. These are the old names. */
function renamedIn(step: Step, { previous, next, removed }: Comparison): string[] {
  const present = new Set(next.cells.values());
  const fields = removed.filter((code) => code.definition.kind === 'field' && hasNewName(step, code));
  return [
    ...[...previous.cells].flatMap(([name, cell]) => (present.has(cell) && !next.cells.has(name) ? name : [])),
    ...fields.map(({ version, definition }) => version.keyOf(definition)),
  ];
}

/** Once for all the modules of a swap, when they have their new code. */
export function checkStores(step: Step): void {
  const bodies = step.bodies();
  const edited = step.edited.filter(({ module }) => isProjectCode(module.body));
  const pairs = edited.flatMap(({ module, previous, next, changed, predecessors }) =>
    next.analysis.definitions.flatMap((definition) => {
      const old = predecessors[definition.index];
      const code = { version: next, definition };
      const isNew = old?.version !== previous;
      return (isNew || changed.has(definition)) && isWorked(code) ? { module, old: isNew ? undefined : old, code } : [];
    }),
  );
  const removed = edited.flatMap((comparison) => comparison.removed.flatMap(withInner)).filter(isWorked);
  const before = new Sites([...removed, ...pairs.flatMap(({ old }) => old ?? [])]);
  const after = new Sites(pairs.map(({ code }) => code));
  const previousOf = (module: LiveModule): Version =>
    edited.find((each) => each.module === module)?.previous ?? module.version;
  const [read, added] = [new Set<string>(), [] as Half[]];
  for (const { module, old, code } of pairs) {
    const flowBefore = (): Flow => flowIn(bodies, old!.version, previousOf);
    const edit =
      old && editOf(module, old, code, { before, after, flowBefore, flowAfter: () => flowIn(bodies, code.version) });
    added.push(...(edit?.halves ?? []));
    for (const place of edit?.read ?? before.placesReadBy(code, new Set())) read.add(place);
  }
  const renamed = edited.flatMap((comparison) => renamedIn(step.of(comparison.module), comparison));
  for (const { module } of edited) {
    const earlier = halvesIn([module.body]);
    const own = added.filter((half) => half.module === module && !renamed.includes(half.place));
    step.transaction.do(
      () => halves.set(module.body, halvesAfter(module, own)),
      () => halves.set(module.body, earlier),
    );
  }
  const [known, isAdded] = [halvesIn(bodies), new Set(added.map(({ slot }) => slot))];
  for (const { role, place } of [...known, ...added]) if (role === 'reads') read.add(place);
  for (const half of known.filter(({ role }) => role === 'stores')) {
    const { module, slot, place, isUndone } = half;
    half.names = namesFor(place, bodies);
    const isRead = [...half.names].some((name) => read.has(name));
    const cache = !isRead && isAdded.has(slot) && cacheIn(place, bodies);
    if (!isRead && !cache) continue;
    const outcome = cache
      ? `\`${cache}\` gives that instead of making it again`
      : 'the code that reads it has changed too';
    const reason = `\`${place}\` holds what the old code stored, and ${outcome}`;
    step
      .of(module)
      .notes.stale(
        `stored ${slot.id}`,
        ...nameAndLine(slot.code),
        reason,
        cause(slot, orGoneUnused(module, slot, isUndone)),
      );
  }
}

/** For an edit that is applied without a parse of its module: what notes it down, unless the whole check has to judge it. */
export function planStores(
  module: LiveModule,
  { base, old, next: code }: Cut,
  bodies: Body[],
): (() => void) | undefined {
  if (!isProjectCode(module.body)) return () => {};
  // What a callback is given stands outside its text.
  if (isTransient(module.splices.base.analysis, base)) return undefined;
  const others = bodies.filter((body) => body !== module.body);
  const flow = (): Flow =>
    new Flow(
      (name) => [module.splices.base, ...modulesCalling(others, name).map(({ version }) => version)],
      () => true,
    );
  const edit = editOf(module, old, code, {
    before: new Sites([old]),
    after: new Sites([code]),
    flowBefore: flow,
    flowAfter: flow,
  });
  const read = [...edit.read, ...edit.halves.map(({ place }) => place)];
  const mayMatter =
    edit.halves.some(({ role }) => role === 'stores') ||
    halvesIn(bodies).some(({ names }) => read.some((place) => names?.has(place)));
  return mayMatter ? undefined : () => halves.set(module.body, halvesAfter(module, edit.halves));
}
