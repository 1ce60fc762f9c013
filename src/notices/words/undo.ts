import type { Subject } from '../../terms';
import { countOf, nameRow } from '../../text';
import { kind, one, quote } from '../kind';
import type { Quoting } from '../kind';

const NOT_UNDOABLE = {
  overwrote: 'it overwrote values, and the log keeps no values to put back',
  other_database: 'its rows went to another database',
  view: 'it wrote through a view, and what points at the rows of a view is not known',
  keyless: 'some of its rows have no key, and nothing tells them from other rows of their table',
  earlier_release: "it was made by an earlier release, which didn't record all that it made",
  later_release: 'it was made by a later release. Upgrade this process',
  unfinished: "it hasn't ended yet. Cancel it, or wait for it",
  failed: 'it failed, so nothing of it was kept',
  is_undo: 'it is an undo itself. Make the copy again',
};

export type NotUndoable = keyof typeof NOT_UNDOABLE;

const WAY_OUT = 'Delete it or point it elsewhere, and undo again.';

/** Undoing a run. Here a `key` is that of the row as it is now, and not of a source. */
export const UNDO_NOTICES = {
  no_such_run: kind(
    'not_found',
    () => 'The audit log has no run with that id. Take it from a result, or from history().',
  ),
  undo_not_migrated: kind(
    'not_migrated',
    () => "The audit log's tables are too old for undo. Run `await cloner.migrate()`, or `sequelize-cloner migrate`.",
  ),
  not_undoable: kind(
    'not_undoable',
    ({ why }: { why: NotUndoable }) => `This run can't be undone: ${NOT_UNDOABLE[why]}.`,
  ),
  schema_changed: kind(
    'not_undoable',
    ({ missing }: { missing: string }) =>
      `This run can't be undone: ${missing}, which it wrote, is not there any more.`,
  ),
  store_unknown: kind('not_undoable', ({ store }: { store?: string }) =>
    store
      ? `This run can't be undone here: its files are in the store that was set as "${store}", which this cloner doesn't have.`
      : 'This run can\'t be undone here: its files are in a store that only its call knew. Pass that store as "toStorage".',
  ),

  /** `target` is the model of the run's row. Without a `key`, the rows have no model, no key, or are outside the scope. */
  in_use: kind('in_use', (facts: Subject & { target: string; table?: string }) => {
    const row = facts.key === undefined ? `A row of ${facts.model ?? `the table "${facts.table}"`}` : nameRow(facts);
    return `${row} is not part of the run, and points at ${one(facts.target)} that is. ${WAY_OUT}`;
  }),
  same_as_other: kind(
    'in_use',
    ({ model }) =>
      `${one(model, 'A')} row that is not part of the run can't be told from one that is. Delete one of them, and undo again.`,
  ),
  edited: kind(
    'edited',
    (facts) =>
      `${facts.key === undefined ? `${one(facts.model, 'A')} row` : nameRow(facts)} has been edited since the copy. To delete it all the same, undo with "force".`,
  ),
  undo_outside_scope: kind('forbidden', ({ model }) => `${one(model, 'A')} row of the run is outside the scope.`),
  undo_refused: kind(
    'in_use',
    (facts: Quoting) =>
      `The database refused to delete ${facts.model ? `${one(facts.model)} row` : 'a row'}: ${quote(facts.values[0])}. Nothing was deleted.`,
  ),
  row_kept: kind(
    'database_failed',
    ({ model }) =>
      `A trigger, a rule or a policy of the database kept ${one(model)} row from being deleted. Nothing was deleted.`,
  ),
  undo_stopped: kind('aborted', () => 'The undo was stopped before it was complete, and nothing was deleted.'),
  undo_unanswered: kind(
    'database_failed',
    (facts: Quoting) =>
      `The commit failed with ${quote(facts.values[0])}, and the database can't be reached to ask whether the run was undone. Undo it again.`,
  ),

  edits_unknown: kind(
    'edits_unknown',
    ({ model }) =>
      `${model} has neither an updatedAt nor a version attribute, so an edit since the copy would not show.`,
  ),
  edits_lost: kind(
    'edited',
    ({ model, count = 0 }) => `The edits to ${countOf(count, `${model} row`)} since the copy go too.`,
  ),
  rows_replaced: kind(
    'kept',
    ({ model, count = 0 }) =>
      `Left alone: ${countOf(count, `${model} row`)} with a key of the run's, but not as the run made it. Another row may have taken the key.`,
  ),
  files_held: kind('kept', ({ count = 0 }) => `Left alone: ${countOf(count, 'file')} that another row holds.`),
  files_replaced: kind(
    'kept',
    ({ count = 0 }) => `Left alone: ${countOf(count, 'file')} written again since the copy.`,
  ),
  files_left: kind(
    'cleanup_failed',
    () => "The run is undone, but its files couldn't be removed yet. The next sweep removes them.",
  ),
  undone_listener_failed: kind(
    'listener_failed',
    ({ said }: { said: string }) => `The run is undone, but a listener failed: ${said}`,
  ),
};
