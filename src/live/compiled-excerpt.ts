import { type Excerpt, writeExcerpt } from '../guards/excerpt-writer';
import { type Getter, type Opener, undiverted } from '../module';
import { isDerived, type Reference, type Scope } from '../syntax/scopes';
import { uncached } from '../transform/v8-compile';
import { isTopLevel, oldNameOf, ownerId } from './captures';
import { GuardTable, type LiveContext, shapeFinder } from './guard-tables';
import { noteCopy } from './running-text';
import { privateSignature, type ScopeShape } from './scope-shape';
import type { Slot, Version } from './slots';
import { copyUrlOf } from './stack-frames';

/** Each opener compiles the text anew. V8's cache makes that cheap but keeps the text for good, so it must pay. */
const UNCACHED_EVALUATIONS = 16;

const privateKeys = new WeakMap<Slot, Map<string, symbol>>();

/** The key that stands for a private member where a class was evaluated without it. */
export function privateKey(owner: Slot, signature: string): symbol {
  if (!privateKeys.has(owner)) privateKeys.set(owner, new Map());
  const keys = privateKeys.get(owner)!;
  if (!keys.has(signature)) keys.set(signature, Symbol(signature.split(' ')[0]));
  return keys.get(signature)!;
}

/** An excerpt, and how to make an expression of it. */
export interface ExcerptRequest extends Excerpt {
  version: Version;
  /** The scope of the version that the opener stands for, and the shape that it really has. */
  host: Scope;
  shape: ScopeShape;
  /** The scope just around the excerpt, if that is not the host. */
  boundary?: Scope;
  parameters?: string[];
  open: string;
  close: string;
  /** Top-level names that the excerpt itself declares, and that its closures must still find at the top level. */
  declares?: string[];
}

/** Part of a version, ready for any opener of one shape to compile. It keeps no tree. */
export class CompiledExcerpt {
  readonly #text: string;
  readonly #bound: unknown[];
  #evaluations = 0;

  constructor(context: LiveContext, request: ExcerptRequest) {
    const { names, isLowered } = context;
    const { version, host, shape, boundary = host, parameters = [] } = request;
    const getters = new Map<string, Getter>();
    const { text, edits, tools, classOpeners } = writeExcerpt(version, names, request, {
      isLowered,
      cellFor: (reference, declaringScope) => cellFor(context, request, reference, declaringScope),
      bindGetter(name) {
        const isFree = shape.ownerOf(name) === undefined && !request.declares?.includes(name) && context.takeName(name);
        return isFree && Boolean(getters.set(name, version.cells.get(name)!.getter));
      },
      nameFor: (reference) =>
        reference.scope.find(reference.name)!.id <= boundary.id ? oldNameOf(shape, version, reference) : undefined,
      keyFor(name, members) {
        const signature = privateSignature(name, members);
        const isNative = shape.ownerOf(signature) === ownerId(version, members);
        return isNative ? undefined : privateKey(version.slots[members.owner!.index], signature);
      },
      newTargetOf: (owner) => (isDerived(owner) ? undefined : names.newTarget(version.slots[owner.index].id)),
    });
    const guardTable = new GuardTable(context, version, request.definitions, shapeFinder(version, boundary, shape));
    const [flags, enter, registerClass] = guardTable.connect(request.replaces && version.slots[request.replaces.index]);
    this.#bound = [flags, enter, registerClass, tools, [...getters.values()]];

    const { line, column } = version.positionOf(request.start);
    const bound = [names.flags, names.enter, names.registerClass, names.tools, names.opener(host.id)];
    if (getters.size) bound.push(`{${[...getters.keys()].map((name, index) => `${index}:${name}`)}}`);
    // A class's head is strict, and has no opener of its own.
    const directive = boundary.isStrict && !host.isStrict ? "'use strict';" : '';
    const head = `(${bound})=>(${parameters})=>{${directive}${classOpeners.length ? `let ${classOpeners};` : ''}return(${request.open}`;
    // A breakpoint on an earlier line would slide into this text. It comes to rest in a function that is never called,
    // and that has to be named once for V8 to keep it.
    const padding =
      line > 1
        ? `function ${names.source}(){${'\n'.repeat(line - 2)}}${names.source};${head}\n${' '.repeat(Math.min(column - 1, 1000))}`
        : head;
    this.#text = `${padding}${text}${request.close})}//# sourceURL=${copyUrlOf(context)}`;
    noteCopy(context, guardTable, flags, {
      text: this.#text,
      code: version.analysis.code,
      edits,
      bodyEnd: padding.length + text.length,
    });
  }

  /** A function from the request's parameters to its expression, in the opener's scope. */
  open(opener: Opener): (...parameters: unknown[]) => unknown {
    const compile = (): Function => opener(this.#text) as Function;
    const outer = this.#evaluations++ < UNCACHED_EVALUATIONS ? undiverted(() => uncached(compile)) : compile();
    const bound = this.#bound;
    return outer(bound[0], bound[1], bound[2], bound[3], opener, bound[4]);
  }
}

function cellFor(
  context: LiveContext,
  { version, shape, declares }: ExcerptRequest,
  { name, scope }: Reference,
  declaringScope: Scope | undefined,
): object | undefined {
  const owner = shape.ownerOf(name);
  if (!declaringScope) return context.outerCell(name, owner !== undefined);
  if (!isTopLevel(declaringScope)) return undefined;
  const cell = version.cells.get(name)!;
  if (declaringScope.kind === 'class')
    return declares?.includes(name) || owner === ownerId(version, declaringScope) ? undefined : cell;
  if (declares?.includes(name)) return scope.owner ? cell : undefined;
  return cell.nativeName !== name || owner !== undefined ? cell : undefined;
}
