import { isDeepStrictEqual } from 'node:util';
import { dataProperty } from '../../live/classes/added-fields';
import { DEEP, successorOf } from '../../live/values/same-data';
import type { Transaction } from '../../live/values/transaction';
import type { Body, JsonBody } from '../../module';
import { CHANGED_BY_PROGRAM } from '../prove/data';
import { mayBeOverridden } from '../prove/evidence/overrides';
import { cause, holds, never } from './causes';
import type { Changes } from './changes';
import type { Notes } from './history';
import { isPlainObject, putInOrder, putProperty } from './values';

/** Like an object literal, the value of a JSON module is updated property by property. */
export function swapJson(
  transaction: Transaction,
  body: JsonBody,
  text: string,
  changes: Changes,
  notes: Notes,
  bodies: Body[],
): void {
  const module = body.module!;

  function update(path: [object, PropertyKey][], before: unknown, after: unknown): void {
    if (isDeepStrictEqual(before, after) && JSON.stringify(before) === JSON.stringify(after)) return;
    const [container, key] = path.at(-1)!;
    const live = Object.getOwnPropertyDescriptor(container, key)?.value;
    if (isPlainObject(before) && isPlainObject(after) && isPlainObject(live)) {
      const own = (object: object, name: string): unknown => Object.getOwnPropertyDescriptor(object, name)?.value;
      for (const name of new Set([...Object.keys(before), ...Object.keys(after)]))
        update([...path, [live, name]], own(before, name), own(after, name));
      putInOrder(transaction, changes, path, live, Object.keys(after));
      return;
    }
    const name =
      path
        .slice(1)
        .map(([, step]) => String(step))
        .join('.') || 'default';
    const line = text.slice(0, Math.max(text.indexOf(`${JSON.stringify(key)}:`), 0)).split('\n').length;
    if (isDeepStrictEqual(live, after)) return;
    if (!isDeepStrictEqual(live, before) || (before !== undefined && mayBeOverridden(bodies, body, container, key))) {
      const keys = path.slice(1).map(([, step]) => step);
      const written = (): unknown =>
        keys.reduce((value, step) => (value as Record<PropertyKey, unknown>)?.[step], body.parse());
      notes.stale(
        `json ${name}`,
        name,
        line,
        CHANGED_BY_PROGRAM,
        cause(name, () => isDeepStrictEqual(written(), before)),
      );
      return;
    }
    if (container === module)
      changes.modules.set(
        module,
        holds(module, () => module.exports, live),
      );
    if (
      putProperty(
        transaction,
        changes,
        path,
        after === undefined ? undefined : dataProperty(successorOf(live, after, DEEP)),
      )
    ) {
      notes.list(before === undefined ? 'added' : after === undefined ? 'removed' : 'changed', name, line);
    } else notes.stale(`json ${name}`, name, line, 'the running program has frozen it', never);
  }

  update([[module, 'exports']], body.parse(), body.parse(text));
  transaction.assign(body, { text });
}
