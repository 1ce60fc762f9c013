import type { Model } from 'sequelize';
import type { CloneEvent } from '../rules/types';

/** What `committed` and `failed` listeners are told. The transaction has ended by then. */
export interface OutcomeEvent extends Omit<CloneEvent, 'transaction'> {
  transaction?: undefined;
  /** The run's id in the audit log, when that is on. */
  runId?: string;
}

/** `cloning` and `cloned` fire for every row; `committed` and `failed` for each record that the call was given. */
export interface ClonerEvents<M extends Model = Model> {
  cloning(clone: M, source: M, event: CloneEvent): unknown;
  cloned(clone: M, source: M, event: CloneEvent): unknown;
  committed(clone: M, source: M, event: OutcomeEvent): unknown;
  failed(error: unknown, source: M, event: OutcomeEvent): unknown;
}
