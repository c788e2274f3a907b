// A container may build a class on first use and keep the instance. It has no guards, so only the heap can tell.

import { escaped } from '../../../base/text';
import { instancesOf } from '../../../live/classes/instances';
import type { Body } from '../../../module';
import type { Caller } from '../evidence/callers';
import { classesOf } from '../identity';
import { isInStartUp } from '../member-uses';

/**
 * For a constructor that has run after start-up: its class, if a package may keep an instance. That is so if one is still
 * alive, and the program either hands the class to something in start-up or never constructs it by name.
 */
export function classKeptByPackage({ module, version, definition: maker }: Caller, bodies: Body[]): string | undefined {
  const definition = maker.kind === 'constructor' ? maker.parent! : maker;
  const classes = module.ranAtLoad(version.slots[maker.index]) ? [] : classesOf(module, { version, definition });
  if (!classes.length) return undefined;
  const path = `\\s*(?:[\\w$]+\\.)*${escaped(version.keyOf(definition))}(?![\\w$.])\\s*`;
  const isConstructed = (text: string | undefined): boolean => new RegExp(`\\bnew\\b${path}`).test(text ?? '');
  const isBuiltByOthers =
    ![version.analysis.code, ...bodies.map((body) => body.instrumented?.code)].some(isConstructed) ||
    isInStartUp(
      { module, comparison: { previous: version }, bodies: () => bodies },
      new RegExp(`[(:]${path}[,)}]|,${path}\\)`),
    );
  const isAlive = isBuiltByOthers && classes.some(({ prototype }) => instancesOf(prototype)?.length !== 0);
  return isAlive ? version.nameOf(definition).own : undefined;
}
