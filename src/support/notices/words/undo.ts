import type { Subject } from '../../terms';
import { countOf, nameRow } from '../../text';
import { aside, kind, one, type Quoting } from '../kind';

const NOT_UNDOABLE = {
  overwrote: 'it overwrote values, and the log keeps no values to put back',
  other_database: 'its rows went to another database',
  view: 'it wrote through a view, and what points at the rows of a view is not known',
  keyless: 'some of its rows have no key, and nothing tells them from other rows of their table',
  earlier_release: "it was made by an earlier release, which didn't record all that it made",
  later_release: 'it was made by a later release. Upgrade this process',
  unfinished: "it hasn't ended yet. Cancel it, or wait for it",
  failed: 'it failed, so nothing of it was kept',
  is_refresh: 'it is a refresh, and the log keeps no values to put back',
  refreshed: 'a refresh has changed its copy since. Delete the copy instead',
  is_undo: 'it is an undo itself. Make the copy again',
};

export type NotUndoable = keyof typeof NOT_UNDOABLE;

const WAY_OUT = 'Delete it or point it elsewhere, and undo again.';

const rowOf = (facts: Subject) => (facts.key === undefined ? `${one(facts.model, 'A')} row` : nameRow(facts));
const TO_FORCE = 'To delete it all the same, undo with "force".';

/** Notices about undoing a run. Here `key` identifies the row to be deleted, and not its source. */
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

  /** `target` is the referenced model. `key` is absent if the referring row has no model or key, or is out of scope. */
  in_use: kind('in_use', (facts: Subject & { target: string; table?: string; columns?: readonly string[] }) => {
    const row = facts.key === undefined ? `A row of ${facts.model ?? `the table "${facts.table}"`}` : nameRow(facts);
    const by =
      facts.key === undefined && facts.columns ? ` Look for the copy's key in its ${facts.columns.join(' and ')}.` : '';
    return `${row} is not part of the run, and points at ${one(facts.target)} that is.${by} ${WAY_OUT}`;
  }),
  same_as_other: kind(
    'in_use',
    ({ model }) =>
      `${one(model, 'A')} row that is not part of the run can't be told from one that is. Delete one of them, and undo again.`,
  ),
  edited: kind('edited', (facts) => `${rowOf(facts)} has been edited since the copy. ${TO_FORCE}`),
  /** `parent` has no `key` when it is outside the scope. */
  moved: kind('edited', (facts: { parent: Subject & { model: string } } & Subject) => {
    const { parent } = facts;
    const place = parent.key === undefined ? `another ${parent.model}` : nameRow(parent);
    return `${rowOf(facts)} has been edited since the copy, and now belongs to ${place}. ${TO_FORCE}`;
  }),
  edited_or_replaced: kind(
    'edited',
    (facts) =>
      `${rowOf(facts)} has been edited since the copy, or is another row that has taken its key. If it is the copy's, undo with "force" and the "fingerprint" of a preview, or delete it yourself first.`,
  ),
  edits_uncheckable: kind(
    'edited',
    ({ model, column }: { column: string } & Subject) =>
      `The column "${column}" of ${model} was dropped or renamed, so nothing shows whether the copy's rows have been edited. To delete them all the same, undo with "force".`,
  ),
  stale_undo_preview: kind(
    'stale_preview',
    () => 'The undo would delete more than its preview showed. Look at a new preview, and confirm that one.',
  ),
  other_search_path: kind(
    'not_undoable',
    ({ model, schema }: { schema: string } & Subject) =>
      `This run can't be undone here: its ${model} rows are in the schema "${schema}". Undo it in a transaction whose search_path finds that schema.`,
  ),
  other_time_zone: kind(
    'not_undoable',
    ({ model, keyZone }: { keyZone: string } & Subject) =>
      `This run can't be undone here: the key of ${model} holds a TIMESTAMP. Undo it with Sequelize's "timezone" set to "${keyZone}", as it was for the copy.`,
  ),
  rows_hidden: kind(
    'not_undoable',
    ({ model }) =>
      `This run can't be undone here: some of its ${model} rows were not found, and row security may be hiding them. Undo it in a transaction with the settings that the copy had, or as a database user who bypasses row security.`,
  ),
  undo_outside_scope: kind('forbidden', ({ model }) => `${one(model, 'A')} row of the run is outside the scope.`),
  undo_refused: kind(
    'in_use',
    (facts: Quoting) =>
      `The database refused to delete ${facts.model ? `${one(facts.model)} row` : 'a row'}${aside(facts.values[0], ': ')}. Nothing was deleted.`,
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
      `The commit failed${aside(facts.values[0], ' with ')}, and the database can't be reached to ask whether the run was undone. Undo it again.`,
  ),

  edits_unknown: kind(
    'edits_unknown',
    ({ model }) =>
      `${model} has neither an updatedAt nor a version attribute, so an edit since the copy would not show.`,
  ),
  edits_unchecked: kind(
    'edits_unknown',
    ({ model, column }: { column: string } & Subject) =>
      `The column "${column}" of ${model} was dropped or renamed, so an edit since the copy would not show.`,
  ),
  rows_unseen: kind(
    'hidden_rows',
    ({ table }: { table: string }) =>
      `Row security may hide rows of "${table}" that reference the copy. Those would be deleted with it, or lose their reference. To be sure, connect as a database user who bypasses row security.`,
  ),
  tables_unseen: kind(
    'hidden_rows',
    () =>
      "This database user can't see every table. Rows of another table that reference the copy would be deleted with it, or lose their reference. To be sure, grant the user SELECT on the whole database.",
  ),
  edits_lost: kind(
    'edited',
    ({ model, count = 0 }) => `The edits to ${countOf(count, `${model} row`)} since the copy go too.`,
  ),
  rows_replaced: kind(
    'kept',
    ({ model, count = 0 }) =>
      `Left alone: ${countOf(count, `${model} row`)} that took a key of the run's after the run's own row was deleted.`,
  ),
  files_held: kind('kept', ({ count = 0 }) => `Left alone: ${countOf(count, 'file')} that another row holds.`),
  files_replaced: kind(
    'kept',
    ({ count = 0 }) => `Left alone: ${countOf(count, 'file')} written again since the copy.`,
  ),
  files_spared: kind(
    'kept',
    ({ count = 0 }) => `Left alone: ${countOf(count, 'file')} that was put to use, or written again, during the run.`,
  ),
  files_holders_hidden: kind(
    'kept',
    ({ count = 0 }) =>
      `Left for a sweep: ${countOf(count, 'file')}, since row security may hide a row that holds one. Sweep as a database user who bypasses row security.`,
  ),
  files_holders_unknown: kind(
    'kept',
    ({ count = 0 }) =>
      `Left alone: ${countOf(count, 'file')}, since a model whose rules can't be read may hold one. Correct those rules first.`,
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
