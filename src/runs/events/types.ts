import type { Model } from 'sequelize';
import type { CloneEvent } from '../../rules/types';
import type { Conflict, Counts } from '../../support/terms';
import type { Run } from '../audit/types';

/** What `committed` and `failed` listeners are told. The transaction has ended by then. */
export interface OutcomeEvent extends Omit<CloneEvent, 'transaction'> {
  transaction?: undefined;
  /** The run's id in the audit log, when that is on. */
  runId?: string;
}

/** What `undone` listeners are told, after the commit. `actor` and `context` are the undo's. */
export interface UndoneEvent extends Pick<CloneEvent, 'actor' | 'context'> {
  runId: string;
}

/** What `refreshed` listeners are told, after the commit. */
export interface RefreshedEvent extends Pick<CloneEvent, 'actor' | 'context'> {
  runId: string;
  added: Counts;
  updated: Counts;
  deleted: Counts;
  conflicts: Conflict[];
}

/** `cloning` and `cloned` fire for every row; `committed` and `failed` for each record that the call was given. */
export interface ClonerEvents<M extends Model = Model> {
  cloning(clone: M, source: M, event: CloneEvent): unknown;
  cloned(clone: M, source: M, event: CloneEvent): unknown;
  committed(clone: M, source: M, event: OutcomeEvent): unknown;
  failed(error: unknown, source: M, event: OutcomeEvent): unknown;
  /** Once for each run that is undone. With a model, only for the runs that copied a record of it. */
  undone(run: Run, event: UndoneEvent): unknown;
  /** Once for each refresh that is committed, with the copy as it is afterwards. */
  refreshed(clone: M, event: RefreshedEvent): unknown;
}
