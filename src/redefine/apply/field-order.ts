// The order of a class's fields is that of its instances' keys, which `JSON.stringify` and a CSV's header show.
import { reorder } from '../../live/classes/added-fields';
import type { Evaluation } from '../../live/classes/class-evaluations';
import { instanceFields, layoutOf } from '../../live/classes/class-layout';
import { instancesOf } from '../../live/classes/instances';
import type { Code } from '../../live/slots';
import type { Step } from './step';

export const publicFieldsOf = (members: Evaluation['members']): string[] =>
  instanceFields(members).flatMap(([, { key }]) => ('name' in key ? key.name : []));

/** `old` is the class in the text before the edit. */
export function planFieldOrder({ transaction, atEnd }: Step, { layout, homeObject }: Evaluation, old: Code): void {
  const [before, after] = [publicFieldsOf(layoutOf(old).members), publicFieldsOf(layout.members)];
  if (`${before.filter((key) => after.includes(key))}` === `${after.filter((key) => before.includes(key))}`) return;
  atEnd(() => {
    for (const instance of instancesOf(homeObject.prototype) ?? []) {
      const keys = Reflect.ownKeys(instance);
      const fields = after.filter((key) => keys.includes(key));
      const wanted = keys.map((key) => (after.includes(key as string) ? fields.shift()! : key));
      // An instance that cannot be extended would lose the properties that are taken off it.
      if (Object.isExtensible(instance))
        transaction.do(
          () => reorder(instance, wanted),
          () => reorder(instance, keys),
        );
    }
  });
}
