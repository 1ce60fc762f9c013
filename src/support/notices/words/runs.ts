import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { aside, BLANK, kind, one, type Quoting } from '../kind';

/** The database's error text may contain stored values, so it is kept in `values`, which the log redacts. */
const answer = ({ values }: Quoting, before = ': ') => aside(values[0], before);

function refused({ model, key }: Subject): string {
  if (model === undefined) return 'The database refused the copy';
  return `The database refused ${key === undefined ? `${one(model)} row` : `the copy of ${nameRow({ model, key })}`}`;
}

const CHANGES = {
  changed: (model?: string) => `${one(model, 'A')} row was changed or removed`,
  removed: (model?: string) => `${one(model, 'A')} row was removed`,
  added: (model?: string) => `Another transaction added ${model} rows`,
};

/** The call, the database, the log and the queue. */
export const RUN_NOTICES = {
  misuse: kind('invalid_rules', ({ problem }: { problem: string }) => problem),
  ignored_rule: kind('ignored_rule', ({ problem }: { problem: string }) => problem),
  advice_incomplete: kind(
    'advice_incomplete',
    ({ model, values = [] }) =>
      `Some advice on ${model} may be missing, since the database refused a query for it${values[0] === BLANK ? '.' : `: ${values[0]}`}`,
  ),
  stale_preview: kind(
    'stale_preview',
    () => 'What would be copied has changed since the preview. Look at a new preview, and confirm that one.',
  ),

  database_failed: kind(
    'database_failed',
    (facts: Quoting & { setting?: string }) =>
      `The database failed${facts.model ? ` while it wrote ${facts.model}` : ''}${answer(facts)}.` +
      (facts.setting ? ` Check the connection's ${facts.setting}.` : ''),
  ),
  idle_too_long: kind(
    'database_failed',
    ({ setting, ms }: { setting: string; ms: number }) =>
      `The database closed the connection after the transaction was idle for more than its ${setting} of ${ms} ms. Move slow work from hooks to a "committed" listener, or raise that setting.`,
  ),
  over_packet: kind(
    'database_failed',
    ({ bytes, packet }: { bytes: number; packet: number }) =>
      `${bytes} bytes must reach the database at once, and its max_allowed_packet is ${packet}. Raise that setting, and restart the application.`,
  ),
  row_refused: kind(
    'validation_failed',
    (facts: Quoting & { constraint?: string }) =>
      `${refused(facts)}${answer(facts)}. Give the copy values that it accepts, with "set", "transform" or a hook.`,
  ),
  duplicate_refused: kind(
    'unique_conflict',
    (facts: Quoting & { constraint?: string }) =>
      `${refused(facts)}, because ${facts.attribute ?? 'a value'} must be unique${answer(facts)}. Give the copy another value.`,
  ),
  concurrent_change: kind(
    'database_failed',
    ({ model, change }: Subject & { change: keyof typeof CHANGES }) =>
      `${CHANGES[change](model)} while it was being copied. Try again, or copy in a REPEATABLE READ transaction.`,
  ),
  key_replaced: kind(
    'not_cloneable',
    ({ model }) =>
      `The copy of ${one(model)} row doesn't have the key that it was written with, so a trigger must have replaced it. Make the trigger leave a key alone that is given, or that the column numbers itself.`,
  ),
  copy_gone: kind(
    'not_cloneable',
    (facts) =>
      `The copy of ${nameRow(facts)} is gone from its key. A trigger or a hook has changed the key, or deleted the row.`,
  ),
  connection_busy: kind(
    'database_failed',
    () =>
      'An in-memory SQLite database has one connection, and another transaction is open on it. Pass that one as `transaction`, or end it first.',
  ),
  commit_unanswered: kind(
    'database_failed',
    (facts: Quoting) =>
      `The commit failed${answer(facts, ' with ')}, and the database can't be reached to ask whether the copy was kept. If it was, it is whole.`,
  ),

  cancelled: kind('aborted', () => 'The copy was cancelled, and nothing of it was kept.'),
  not_committed: kind('aborted', () => 'The transaction that the copy was made in was not committed.'),
  process_lost: kind(
    'aborted',
    () => 'The process that had this run stopped before the copy was complete. Nothing of it was kept.',
  ),
  entry_removed: kind('aborted', () => 'The run was removed from the audit log.'),
  /** `said` is the message in the log. */
  failed_earlier: kind('aborted', ({ said }: { said: string }) => said),
  listener_failed: kind(
    'listener_failed',
    ({ listener, said }: { listener: 'committed' | 'afterCommit'; said: string }) => {
      const who = listener === 'committed' ? 'a "committed" listener' : 'an afterCommit callback';
      return `The copy is complete, but ${who} failed: ${said}`;
    },
  ),

  not_migrated: kind(
    'not_migrated',
    () => "The audit log's tables don't exist yet. Run `await cloner.migrate()`, or `sequelize-cloner migrate`.",
  ),
  idempotency_mismatch: kind(
    'idempotency_mismatch',
    () => 'This idempotency key was used for a copy with other arguments. Use a new key for a new copy.',
  ),
  earlier_copy_outside_scope: kind(
    'not_found',
    () => 'This idempotency key was used for a copy that is not within this scope. Use a new key for a new copy.',
  ),
  queue_full: kind('queue_full', ({ waiting, durable }: { waiting: number; durable: boolean }) => {
    const state = durable ? `${waiting} copies are waiting already` : `The queue is full, with ${waiting} waiting`;
    return `${state}. Try again later.`;
  }),
  queue_closed: kind('aborted', ({ durable }: { durable: boolean }) =>
    durable ? 'The queue is closed.' : 'The cloner is closed, and takes no more runs.',
  ),
  queue_failed: kind('database_failed', ({ said }: { said: string }) => `The queue's Redis failed: ${said}`),
};
