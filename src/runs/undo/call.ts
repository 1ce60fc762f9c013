import type { Lock } from '../../db/dialects/contract';
import type { Session } from '../../db/sessions/session';
import { Stores } from '../../engine/file-journal/stores';
import { checkShape, FLAG, type Shapes } from '../../rules/shapes';
import type { Storage } from '../../storage/contract';
import { failure, invalidRules } from '../../support/errors';
import { type Entry, isRunId } from '../audit/entry';
import { findEntry } from '../audit/tables';
import { CALL_OPTIONS, checkScope } from '../copy/call';
import { type Databases, databasesOf, withSessions } from '../runner/sessions';
import type { Settings } from '../runner/settings';
import type { UndoOptions } from './types';

const { actor, fingerprint, transaction, signal, onProgress, context, scope, toStorage } = CALL_OPTIONS;
const OPTIONS: Shapes = { actor, force: FLAG, fingerprint, transaction, signal, onProgress, context, scope, toStorage };

/** A call to undo or to preview an undo, after all the checks that need no database. */
export interface UndoCall extends Databases {
  runId: string;
  options: UndoOptions;
  /** The resolved `toStorage` option. */
  givenStore: Storage | undefined;
}

export function prepareUndo(settings: Settings, runId: unknown, options: UndoOptions): UndoCall {
  if (typeof runId !== 'string') throw invalidRules("Expected a run's id, as the result of a copy has it in runId.");
  checkShape(options, OPTIONS, 'the options');
  checkScope(settings, options.scope);
  if (!isRunId(runId)) throw failure({ reason: 'no_such_run' });
  const givenStore = options.toStorage ? new Stores(settings).find({ storage: options.toStorage }) : undefined;
  return { ...databasesOf(settings, options.transaction), runId, options, givenStore };
}

/** The entry of the run to undo. */
export async function entryToUndo(session: Session, runId: string, lock?: Lock): Promise<Entry> {
  const entry = await findEntry(session, 'id', runId, lock);
  if (!entry) throw failure({ reason: 'no_such_run' });
  if (entry.undone === undefined) throw failure({ reason: 'undo_not_migrated' });
  return entry;
}

/** Reads the entry of the run to undo, before the undo itself is logged. */
export function lookAtRun(call: UndoCall): Promise<Entry> {
  // In the caller's transaction on SQLite, the write lock has to come before the first read.
  const purpose = { readOnly: !call.within.source, signal: call.options.signal };
  return withSessions(call, purpose, ({ source }) => entryToUndo(source, call.runId));
}
