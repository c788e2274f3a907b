import type { LiveModule } from '../../live/live-module';
import type { Transaction } from '../../live/values/transaction';
import type { Body } from '../../module';
import type { Comparison } from '../compare/compare';
import type { Changes } from './changes';
import type { Notes } from './history';

/** What the steps of one module's swap share. */
export interface Step {
  module: LiveModule;
  /** Absent where only something that the module imports has changed. */
  comparison: Comparison | undefined;
  /** Those of all the modules that the swap edits. */
  edited: Comparison[];
  transaction: Transaction;
  changes: Changes;
  notes: Notes;
  /** The same for another module. */
  of(module: LiveModule): Step;
  /** Runs something once every module has its new values. */
  atEnd(action: () => unknown): void;
  /** Every module that the swap may affect. */
  bodies(): Body[];
}
