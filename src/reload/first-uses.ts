import { firstUsesIn } from '../guards/first-use/find';
import { LiveModule } from '../live/live-module';
import type { Module } from '../module';
import { filledFirstUses, readsArguments } from '../redefine/prove/first-use/first-uses';
import { isInAny } from '../syntax/ranges';
import type { Analysis, Reference } from '../syntax/scopes';

export function isInFirstUse(analysis: Analysis, { node, scope }: Reference): boolean {
  for (let owner = scope.owner; owner; owner = owner.parent)
    if (firstUsesIn(analysis, owner).some(({ nodes }) => isInAny(nodes, node))) return true;
  return false;
}

/** Whether the module has made such a value from a caller's arguments, which the next generation may give otherwise. */
export function holdsCallersValue({ body }: Module): boolean {
  if (!body?.instrumented) return false;
  const live = LiveModule.of(body);
  const { version } = live;
  return version.analysis.definitions.some((definition) =>
    filledFirstUses(live, { version, definition }).some((use) => readsArguments(version.analysis, definition, use)),
  );
}
