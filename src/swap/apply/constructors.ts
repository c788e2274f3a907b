import type * as t from '@babel/types';
import { analyze } from '../../transform/analyze';
import { type Analysis, type Definition, referencesIn } from '../../transform/scopes';
import { staticKey } from '../../transform/syntax';

/** What a constructor gives each instance: the `a` of `this.a = …`, and its class's fields and setters. */
export function propertiesSetBy(analysis: Analysis, definition: Definition): Set<string> {
  const assigned = referencesIn(analysis, definition).flatMap(({ name, scope, parent, grandparent }) => {
    if (name !== 'this' || scope.owner !== definition || parent.type !== 'MemberExpression') return [];
    const isSet = grandparent?.type === 'AssignmentExpression' && grandparent.left === parent;
    return (isSet && staticKey(parent.property, parent.computed)) || [];
  });
  return new Set([...assigned, ...declaredBeside(definition)]);
}

/** These reach old instances by themselves. */
export function declaredBeside({ kind, parent }: Definition): string[] {
  return (kind === 'constructor' ? parent!.children : []).flatMap(({ kind: sort, node }) => {
    const { key, computed, static: isStatic, value } = node as t.ClassProperty;
    return ((sort === 'set' || (sort === 'field' && value)) && !isStatic && staticKey(key, computed)) || [];
  });
}

/** What the constructors along one chain of superclasses set, and those along another do not. Only their text tells. */
export function propertiesGainedFrom(before: unknown, after: unknown): string[] {
  const known = propertiesAlong(before);
  return [...propertiesAlong(after)].filter((name) => !known.has(name));
}

function propertiesAlong(first: unknown): Set<string> {
  const names = new Set<string>();
  for (
    let each = first;
    typeof each === 'function' && each !== Function.prototype;
    each = Object.getPrototypeOf(each)
  ) {
    try {
      const analysis = analyze(`(${Function.prototype.toString.call(each)})`, 'commonjs', '');
      const [outermost] = analysis.definitions;
      const maker = outermost.children.find(({ kind }) => kind === 'constructor') ?? outermost;
      for (const name of propertiesSetBy(analysis, maker)) names.add(name);
    } catch {
      // A built-in keeps its state where no text shows it.
      if (each !== Object) names.add(`the state of a ${each.name}`);
    }
  }
  return names;
}
