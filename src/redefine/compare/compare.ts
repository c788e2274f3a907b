import type * as t from '@babel/types';
import { diagnosticAt, syntaxError } from '../../base/diagnostic';
import { guardOf } from '../../guards/guard-plan';
import { hasSameCaptures, isTopLevel } from '../../live/captures';
import { hasSameLayout } from '../../live/classes/class-layout';
import { fingerprinterOf } from '../../live/fingerprint';
import type { LiveModule } from '../../live/live-module';
import { type Code, newRevision, revisionOf, Version } from '../../live/slots';
import type { Cell } from '../../live/values/cells';
import { type Analysis, constructorOf, type Definition, functionNode, isDerived } from '../../syntax/scopes';
import { assignCells } from './bindings';
import { type Matching, matchVersions, textOf } from './match';

/** The difference between two versions of a module, as data. Working it out changes nothing. */
export interface Comparison extends Matching {
  module: LiveModule;
  previous: Version;
  next: Version;
  /** Those whose own code does something else. */
  changed: Set<Definition>;
  /** Classes whose members or superclass differ. */
  reshaped: Set<Definition>;
  /** Those that existing function objects may have to be diverted to, or may no longer fit. */
  touched: Set<Definition>;
  /** Top-level names that mean another binding than they did. */
  rebound: Set<string>;
}

export function compare(module: LiveModule, analysis: Analysis, retired: Map<string, Cell>): Comparison {
  checkText(module, analysis);
  const previous = module.version;
  const next = new Version(analysis);
  const rebound = assignCells(module, previous, next, retired);
  const matching = matchVersions(previous, next, module);
  const comparison: Comparison = {
    ...matching,
    module,
    previous,
    next,
    rebound,
    changed: new Set(),
    reshaped: new Set(),
    touched: new Set(),
  };
  // Code that was compiled while a variable was gone has taken its name for a global's.
  const revised = usersOf(next, new Set([...rebound, ...[...retired.keys()].filter((name) => next.cells.has(name))]));
  const belowChange = new Set<Definition | undefined>();

  for (const definition of analysis.definitions) {
    const old = matching.predecessors[definition.index];
    const code = { version: next, definition };
    if (!old) continue;
    const difference = differenceOf(old, code);
    // A function that reads the same may mean another variable, once a function around it declares others.
    const isRescoped = belowChange.has(definition.parent) && definition.kind !== 'class' && !hasSameCaptures(old, code);
    if (difference === 'code' || isRescoped) comparison.changed.add(definition);
    if (difference || isRescoped || old.version !== previous) revised.add(definition);
    if ((difference && textOf(old) !== textOf(code)) || belowChange.has(definition.parent)) belowChange.add(definition);
    // What a diverted call cannot change about a function, the function around it must get right from now on.
    if (difference && definition.parent && traitsOf(old) !== traitsOf(code)) revised.add(definition.parent);
    if (definition.kind !== 'class' || (!difference && !revised.has(definition)) || hasSameLayout(old, code)) continue;
    comparison.reshaped.add(definition);
    // Its constructor adds the new fields, and the function around it should make the class whole from now on.
    revised.add(constructorOf(definition));
    if (definition.parent) revised.add(definition.parent);
  }

  for (const definition of revised) {
    const old = matching.predecessors[definition.index];
    // Without a guard of its own, it gets its new code when the function around it makes it again.
    const isUnguarded = !guardOf(next.plan, definition) || (old && !guardOf(old.version.plan, old.definition));
    if (definition.parent && (isUnguarded || definition.kind === 'class')) revised.add(definition.parent);
    for (
      let around: Definition | undefined = definition;
      around && !comparison.touched.has(around);
      around = around.parent
    )
      comparison.touched.add(around);
  }
  for (const definition of analysis.definitions) {
    const old = matching.predecessors[definition.index];
    next.revisions.push(old && !revised.has(definition) ? revisionOf(old) : newRevision());
  }
  return comparison;
}

/** What V8 would refuse only at the first call of the new code. */
export function checkText({ names, instrumented }: LiveModule, { code, regularExpressions }: Analysis): void {
  const refuse = (start: number, message: string): never => {
    throw syntaxError([diagnosticAt({ file: instrumented.original.file, text: code, start }, 'SyntaxError', message)]);
  };
  for (const { pattern, flags, start } of regularExpressions) {
    try {
      new RegExp(pattern, flags);
    } catch (error) {
      refuse(start!, (error as Error).message);
    }
  }
  const clash = new RegExp(`(?<![\\w$])\\${names.prefix}[a-z]\\d*(?![\\w$])`).exec(code);
  if (clash) refuse(clash.index, `Names that start with ${names.prefix} are taken by the guards of this module`);
}

function usersOf({ analysis }: Version, names: Set<string>): Set<Definition> {
  const users = new Set<Definition>();
  for (const { name, scope } of names.size ? analysis.references : []) {
    const declaringScope = names.has(name) && scope.owner && (scope.find(name) ?? analysis.scope);
    if (declaringScope && isTopLevel(declaringScope)) users.add(scope.owner!);
  }
  return users;
}

/** A definition's text between those inside it, each piece with its line. */
function piecesOf({ version, definition }: Code): { text: string; line: number }[] {
  const ends = [...definition.children.map(({ start }) => start), definition.end];
  return [definition.start, ...definition.children.map(({ end }) => end)].map((start, index) => ({
    text: version.analysis.code.slice(start, Math.max(start, ends[index])),
    line: version.positionOf(start).line,
  }));
}

export function lengthOf(definition: Definition): number {
  const parameters = functionNode(definition)?.params ?? [];
  const length = parameters.findIndex(({ type }) => type === 'AssignmentPattern' || type === 'RestElement');
  return length < 0 ? parameters.length : length;
}

/** What a function object has from the text that made it. A class decides what its constructor is. */
export function traitsOf({ version, definition }: Code): string {
  const { async, generator, id } = definition.node as t.FunctionExpression;
  const self = definition.node.type === 'FunctionExpression' && id?.name;
  const { passesSuper } = guardOf(version.plan, definition) ?? {};
  return `${[definition.kind, async, generator, self, passesSuper, isDerived(definition), lengthOf(definition), definition.inner.isStrict]}`;
}

/** `layout`: it does the same, but its stack frames would name other lines. */
function differenceOf(old: Code, code: Code): 'code' | 'layout' | undefined {
  const slotsIn = ({ version, definition }: Code): string =>
    `${definition.children.map(({ index }) => version.slots[index].id)}`;
  const lineOf = ({ version, definition }: Code): number => version.positionOf(definition.start).line;
  if (traitsOf(old) === traitsOf(code) && slotsIn(old) === slotsIn(code)) {
    if (textOf(old) === textOf(code))
      return lineOf(old) === lineOf(code) || old.definition.start === old.definition.end ? undefined : 'layout';
    const [before, after] = [piecesOf(old), piecesOf(code)];
    if (before.every(({ text }, index) => text === after[index].text)) {
      return before.every(({ line, text }, index) => line === after[index].line || !/\w/.test(text)) &&
        code.definition.kind !== 'class'
        ? undefined
        : 'layout';
    }
  }
  return fingerprinterOf(old.version).own(old.definition) === fingerprinterOf(code.version).own(code.definition)
    ? 'layout'
    : 'code';
}
