// A container may build a class on first use and keep the instance. It has no guards, so only the heap can tell.

import { lazy } from '../../../base/lazy';
import { escaped } from '../../../base/text';
import { instancesOf } from '../../../live/classes/instances';
import type { LiveModule } from '../../../live/live-module';
import type { Code, Version } from '../../../live/slots';
import type { Body } from '../../../module';
import type { Definition } from '../../../syntax/scopes';
import type { Step } from '../../apply/step';
import { callersIn, modulesCalling } from '../evidence/callers';
import { runToConstruct } from '../evidence/constructors';
import { isProjectCode, usesPackages } from '../evidence/effects';
import { classesOf } from '../identity';
import { isInStartUp } from '../member-uses';

const constructions = new WeakMap<Definition, Set<Definition>>();

const textOf = (body: Body): string => body.instrumented?.code ?? '';
const isMaker = (version: Version, each: Definition): boolean =>
  each.kind === 'constructor' || (each.kind === 'function' && /^[A-Z]/.test(version.nameOf(each).own));
const nameToCall = (version: Version, each: Definition): string =>
  version.keyOf(each.kind === 'constructor' ? each.parent! : each);

const SETS_UP = /[cC]onstruct|[iI]nit(?:iali[sz]e|(?![a-z]))|[sS]et[uU]p|[aA]ctivat/;

/** The methods that a container may call on a new instance, by their own names or those of their decorators. */
function hooksOf(version: Version, { kind, parent }: Definition): Definition[] {
  return (kind === 'constructor' ? parent!.children : []).filter((member) => {
    const name = version.keyOf(member);
    const decorators = new RegExp(`decorate\\(\\[([^;]*)\\.prototype, ["']${escaped(name)}["']`);
    return member.kind === 'method' && SETS_UP.test(`${name} ${decorators.exec(version.analysis.code)?.[1]}`);
  });
}

/** Following calls means parsing their modules, which is of no use if the program builds all its classes itself. */
function handsOutAClass(text: string): boolean {
  const namesAt = (pattern: RegExp): Set<string> => new Set([...text.matchAll(pattern)].map(([, name]) => name));
  const constructed = namesAt(/\bnew\s+(?:[\w$]+\.)*([\w$]+)/g);
  const handed = namesAt(/[(:,]\s*(?:[\w$]+\.)*([A-Z][\w$]*)\s*(?=[,)}])/g);
  return [...namesAt(/\bclass\s+([\w$]+)/g)].some((name) => !constructed.has(name) || handed.has(name));
}

/** Of a module's constructors, methods and top-level functions, those that have run and may have run one of `callees`. */
function runnersIn(module: LiveModule, version: Version, callees: Definition[]): Definition[] {
  return version.analysis.definitions.filter((each) => {
    const isCallable =
      isMaker(version, each) || ((!each.parent || each.kind === 'method') && isProjectCode(module.body));
    if (!isCallable || !module.hasRun(version.slots[each.index])) return false;
    if (!constructions.has(each))
      constructions.set(each, runToConstruct({ version, definition: each }, hooksOf(version, each)));
    return callees.some((callee) => constructions.get(each)!.has(callee));
  });
}

/** The constructors that have run after start-up and may have run this code. Calls are followed by name. */
export function constructorsRunning(module: LiveModule, code: Code, bodies: Body[]): [LiveModule, Code][] {
  const makers: [LiveModule, Code][] = [];
  const others = bodies.filter((body) => body !== module.body && isProjectCode(body) && body.instrumented);
  const isWorthFollowing = lazy(() => handsOutAClass([module.body, ...others].map(textOf).join('\n')));
  const followed = new Set<string>();
  const pending: [LiveModule, Version, Definition[]][] = [[module, code.version, [code.definition]]];
  for (const [holder, version, callees] of pending) {
    for (const definition of runnersIn(holder, version, callees)) {
      if (isMaker(version, definition) && !holder.ranAtLoad(version.slots[definition.index]))
        makers.push([holder, { version, definition }]);
      const name = nameToCall(version, definition);
      if (followed.has(name) || !/^[\w$]+$/.test(name) || !isWorthFollowing()) continue;
      followed.add(name);
      const holders = [module, ...modulesCalling(others, name)];
      // A method may be called on any object, in its own module too.
      for (const other of holders.filter((each) => each !== holder || definition.kind === 'method')) {
        const its = other === module ? code.version : other.version;
        pending.push([other, its, callersIn(its, name)]);
      }
    }
  }
  return makers;
}

/**
 * A class whose construction ran this code, and of which a package may keep an instance. That is so if one is still
 * alive, and the program either hands the class to something in start-up or never constructs it by name.
 */
export function classKeptByPackage(step: Step, code: Code): string | undefined {
  const bodies = step.bodies();
  for (const [module, { version, definition: maker }] of constructorsRunning(step.module, code, bodies)) {
    const definition = maker.kind === 'constructor' ? maker.parent! : maker;
    const path = `\\s*(?:[\\w$]+\\.)*${escaped(nameToCall(version, maker))}(?![\\w$.])\\s*`;
    const isConstructed = (text: string): boolean => new RegExp(`\\bnew\\b${path}`).test(text);
    const texts = bodies.map(textOf);
    const isBuiltByOthers =
      usesPackages(bodies) &&
      (![version.analysis.code, ...texts].some(isConstructed) ||
        isInStartUp(step, new RegExp(`[(:]${path}[,)}]|,${path}\\)`)));
    const classes = isBuiltByOthers ? classesOf(module, { version, definition }) : [];
    if (classes.some(({ prototype }) => instancesOf(prototype)?.length !== 0)) return version.nameOf(definition).own;
  }
  return undefined;
}
