import { LoadchainError } from '../base/errors';
import { nearest, printable } from '../base/text';
import type { Loader } from '../loader';
import type { Body } from '../module';
import { textOf } from '../transform/prepare';
import { type Definition, functionNode } from '../transform/scopes';
import { LiveModule } from './live-module';
import { fullName } from './naming';
import type { Candidate, Selector } from './selectors';
import type { Slot, Version } from './slots';
import { hasStarted, searchedBodies } from './targets';

export interface FunctionInfo {
  /** A selector for it. */
  name: string;
  kind: string;
  line: number;
  column: number;
}

export interface Target extends Candidate {
  module: LiveModule;
  slot: Slot;
  kind: string;
}

const KINDS: Record<string, string | undefined> = { get: 'getter', set: 'setter' };
const SUGGESTIONS = 5;

/** Where people would say that a definition stands: at a member's key, or at the class of an unwritten constructor. */
export function placeOf(version: Version, definition: Definition): { line: number; column: number } {
  const isImplicit = definition.kind === 'constructor' && !functionNode(definition);
  return version.positionOf((isImplicit ? definition.parent! : definition).node.start!);
}

/** A helper that the TypeScript transformer wrote, or something inside one. */
export function isGenerated(version: Version, definition: Definition, source: () => string | undefined): boolean {
  let top = definition;
  while (top.parent) top = top.parent;
  const { own } = version.nameOf(top);
  return own.startsWith('_') && source()?.includes(own) === false;
}

function targetsIn(body: Body): Target[] {
  const module = LiveModule.of(body);
  const { version, instrumented } = module;
  const { original } = instrumented;
  const source = original.compilerOptions && textOf({ ...original, content: module.content });
  return version.analysis.definitions.flatMap((definition) => {
    const { kind, index } = definition;
    if (kind === 'class' || kind === 'field' || isGenerated(version, definition, () => source)) return [];
    const name = version.nameOf(definition);
    const isImplicit = !functionNode(definition);
    return {
      module,
      slot: version.slots[index],
      kind: KINDS[kind] ?? kind,
      name,
      isImplicit,
      ...placeOf(version, definition),
    };
  });
}

/** The functions of a module or package, each under the selector that `patch` takes. Nothing is evaluated. */
export function functionsOf(loader: Loader, module: string): FunctionInfo[] {
  const builds = searchedBodies(loader, module);
  // Before either build of a dual package is loaded, one of them stands for both.
  const bodies = builds.flat().some(hasStarted) ? [...new Set(builds.flat())] : builds.find((group) => group.length)!;
  return bodies
    .flatMap(targetsIn)
    .filter(({ isImplicit }) => !isImplicit)
    .map(({ name, kind, line, column }) => ({ name: fullName(name), kind, line, column }));
}

/** What a selector means: any number of functions for a glob, otherwise one in each build. */
export function selectTargets(loader: Loader, module: string, selector: Selector): Target[] {
  const builds = searchedBodies(loader, module);
  const where = `${printable(module)} of loader "${printable(loader.name)}"`;
  const mayMatch = (body: Body): boolean =>
    (LiveModule.existing(body)?.version.analysis.code ?? body.instrumented!.code).includes(selector.clue);
  const selected = new Map<Slot, Target>();
  for (const bodies of builds) {
    const matches = selector.select(bodies.filter(mayMatch).flatMap(targetsIn));
    if (matches.length > 1 && !selector.isGlob) {
      const lines = matches.map(
        ({ name, module, line, column }) =>
          `\n  ${printable(`${fullName(name)}:${line}:${column} in ${module.body.record.name}`)}`,
      );
      const message = `"${printable(selector.text)}" fits several functions in ${where}. Name one of them, or its module:`;
      throw new LoadchainError('ERR_AMBIGUOUS_FUNCTION', message + lines.join(''));
    }
    for (const target of matches) selected.set(target.slot, target);
  }
  if (selected.size) return [...selected.values()];

  const names = builds
    .flat()
    .flatMap(targetsIn)
    .filter(({ isImplicit }) => !isImplicit)
    .map(({ name }) => fullName(name));
  const tailOf = (name: string): string =>
    name
      .split(/(?<=[./ ])/)
      .slice(-selector.text.split(/[./ ]/).length)
      .join('');
  const closest = nearest(selector.text, names.map(tailOf), SUGGESTIONS).map(
    (tail) => names.find((name) => tailOf(name) === tail)!,
  );
  const hint = closest.length ? `The nearest are: ${closest.map(printable).join(', ')}.` : 'It has no functions.';
  throw new LoadchainError(
    'ERR_NO_SUCH_FUNCTION',
    `No function fits "${printable(selector.text)}" in ${where}. ${hint}`,
  );
}
