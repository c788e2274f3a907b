import type { Task } from '../../base/task';
import { LiveModule } from '../../live/live-module';
import { Version } from '../../live/slots';
import { Transaction } from '../../live/values/transaction';
import { type Body, EsmBody, type Module } from '../../module';
import { matchVersions } from '../compare/match';

/** Whether a module has nothing to keep: it has not run, or it failed. Then a new text simply takes its place. */
export function isReplaceable(body: Body): boolean {
  if (body instanceof EsmBody) return body.status === 'new' || body.status === 'linked' || body.failure !== undefined;
  return 'module' in body ? body.module === undefined : body.instrumented?.guards.opener === undefined;
}

export function replaceBody(transaction: Transaction, record: Module, fresh: Body): void {
  const old = LiveModule.existing(record.body!);
  transaction.assign(record, { body: fresh });
  if (!old || !fresh.instrumented) return;
  // Patches that wait for the first import go on waiting.
  const module = LiveModule.of(fresh);
  const { slots, analysis } = module.version;
  const twin = new Version(analysis);
  matchVersions(old.version, twin, {});
  module.updateSlots(() => {
    for (const [index, slot] of slots.entries()) slot.advice = twin.slots[index].advice;
  });
}

/** Lets a task find these modules with their new texts, since a new import may lead to one. The program finds the old. */
export function* withBodies<T>(replaced: { record: Module; body: Body }[], task: Task<T>): Task<T> {
  const transaction = new Transaction();
  for (const { record, body } of replaced) transaction.assign(record, { body });
  try {
    return yield* transaction.around(task);
  } finally {
    transaction.rollback();
  }
}

/** Modules that were linked to a body which has been replaced, and have not run, are linked again at their next import. */
export function dropDependents(transaction: Transaction, records: Module[]): void {
  const isOutdated = (body: Body | undefined): boolean => body !== undefined && body.record.body !== body;
  for (let hasDropped = true; hasDropped; ) {
    hasDropped = false;
    for (const record of records) {
      const { body } = record;
      if (!(body instanceof EsmBody) || !isReplaceable(body) || !body.dependencies.some(isOutdated)) continue;
      if (body.status === 'new') transaction.assign(body, { dependencies: [] });
      else transaction.assign(record, { body: undefined });
      hasDropped = true;
    }
  }
}
