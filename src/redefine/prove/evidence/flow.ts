// Follows a value from an expression to the places where it is stored, and to those with which it is compared.
import type * as t from '@babel/types';
import { isMember, keyOf, nameOf, rootOf } from '../../../guards/first-use/nodes';
import { isTransient } from '../../../guards/lifetime';
import type { LiveModule } from '../../../live/live-module';
import type { Code, Version } from '../../../live/slots';
import type { Body } from '../../../module';
import { ancestorsOf, contains, ownNodes } from '../../../syntax/ranges';
import { functionNode, referencesNamed } from '../../../syntax/scopes';
import { isFresh } from '../../compare/purity';
import { callsIn, modulesCalling, ownerAt, parametersFor } from './callers';
import { Escapes } from './escapes';
import { ADDS, isCall, isLocal, isOfRequest, LOOKS_UP, placeOf, sourceOf } from './places';

const NODES_FOLLOWED = 2000;

export class Flow {
  readonly stored = new Set<string>();
  readonly compared = new Set<string>();
  readonly #followed = new Set<t.Node>();

  constructor(
    /** The versions that may call a name or define it. */
    private readonly naming: (name: string) => Version[],
    /** Whether the object that an expression makes outlives the call. */
    private readonly isKept: (version: Version, node: t.Node) => boolean,
  ) {}

  /** `isInCallee`: the value has come as an argument, so the search goes on at that call, and not at every other. */
  from(code: Code, node: t.Node, isInCallee = false): this {
    if (this.#followed.has(node) || this.#followed.size > NODES_FOLLOWED) return this;
    this.#followed.add(node);
    const { definition } = code;
    const ancestors = ancestorsOf(definition.node, node);
    for (const [index, user] of ancestors.entries()) {
      const inner = ancestors[index - 1] ?? node;
      if (user.type === 'ObjectProperty' && !user.computed && ancestors[index + 1].type === 'ObjectExpression') {
        if (this.isKept(code.version, ancestors[index + 1])) this.stored.add(nameOf(user.key));
        break;
      }
      if (user.type === 'AssignmentExpression' || user.type === 'AssignmentPattern')
        this.#into(code, user.left, isInCallee);
      else if (user.type === 'ForOfStatement' && user.right === inner) this.#into(code, user.left, isInCallee);
      else if (user.type === 'UpdateExpression') this.#into(code, user.argument, isInCallee);
      else if (user.type === 'VariableDeclarator') this.#into(code, user.id, isInCallee);
      else if (user.type === 'BinaryExpression') this.#intoOperation(code, user, inner, ancestors);
      else if (
        isMember(user) &&
        user.property === inner &&
        (ancestors[index + 1] as t.AssignmentExpression).left !== user
      )
        this.#add(this.compared, code, user.object);
      else if (isCall(user)) this.#intoCall(code, user, inner);
      else if (definition.kind === 'field' && user === definition.node) this.stored.add(code.version.keyOf(definition));
      else if (user.type === 'ReturnStatement' || functionNode(definition)?.body === inner) {
        if (!isInCallee) this.#intoCallers(code);
        break;
      }
      if (/Statement$|Declaration$/.test(user.type)) break;
    }
    return this;
  }

  #add(places: Set<string>, code: Code, node: t.Node): void {
    const place = placeOf(code, node);
    if (place) places.add(place);
  }

  #store(code: Code, target: t.Node): void {
    const root = nameOf(rootOf(target));
    const source = isLocal(code, root) ? sourceOf(code, root) : undefined;
    if (!isOfRequest(code, target) && (!isFresh(source) || this.isKept(code.version, source!)))
      this.#add(this.stored, code, target);
  }

  #into(code: Code, target: t.Node, isInCallee: boolean): void {
    if (isMember(target) || (target.type === 'Identifier' && !isLocal(code, target.name))) {
      this.#store(code, target);
      return;
    }
    for (const name of ownNodes(target).flatMap((node) => (node.type === 'Identifier' ? node.name : [])))
      for (const { node, scope, isWrite } of referencesNamed(code.version.analysis, name, code.definition))
        if (!isWrite && !contains(target, node) && scope.find(name)?.owner === code.definition)
          this.from({ ...code, definition: scope.owner! }, node, isInCallee);
  }

  /** A factor may be the unit of what it is applied to, unless that is only being updated, as in `size = size * GROWTH`. */
  #intoOperation(
    code: Code,
    { left, right, operator }: t.BinaryExpression,
    operand: t.Node,
    ancestors: t.Node[],
  ): void {
    const other = left === operand ? right : left;
    const isUpdate = ancestors.some(
      (each) => each.type === 'AssignmentExpression' && placeOf(code, each.left) === placeOf(code, other),
    );
    if (/^[=!]=/.test(operator) || (/^[*/]$/.test(operator) && !isUpdate)) this.#add(this.compared, code, other);
  }

  #intoCall(code: Code, call: t.CallExpression, argument: t.Node): void {
    const [method, name] = [keyOf(call.callee), nameOf(call.callee)];
    const { object } = call.callee as t.MemberExpression;
    if (ADDS.test(method)) this.#store(code, object);
    if (call.callee === argument) {
      // An array's callback gets its entries.
      for (const definition of code.definition.children.filter(({ node }) => node === call.arguments[0]))
        for (const parameter of functionNode(definition)?.params ?? [])
          this.#into({ ...code, definition }, parameter, true);
      return;
    }
    if (LOOKS_UP.test(method) || /^(?:split|startsWith|endsWith)$/.test(method)) this.#add(this.compared, code, object);
    for (const other of /equal/i.test(name) ? call.arguments : [])
      if (other !== argument) this.#add(this.compared, code, other);
    for (const [callee, parameter] of name ? parametersFor(this.naming(name), call, argument) : [])
      this.#into(callee, parameter, true);
  }

  #intoCallers({ version, definition }: Code): void {
    if (isTransient(version.analysis, definition) && isCall(definition.ancestors[0])) {
      this.from({ version, definition: definition.parent! }, definition.node);
      return;
    }
    const name = version.keyOf(definition);
    for (const its of name ? this.naming(name) : [])
      for (const call of callsIn(its, name)) {
        const owner = ownerAt(its, call.start!);
        if (owner) this.from({ version: its, definition: owner }, call);
      }
  }
}

/** In the project's modules, each in the version that `versionOf` gives. */
export function flowIn(bodies: Body[], own: Version, versionOf = ({ version }: LiveModule): Version => version): Flow {
  return new Flow(
    (name) => [...new Set([own, ...modulesCalling(bodies, name).map(versionOf)])],
    (version, node) => new Escapes(bodies, false).from(version, node),
  );
}
