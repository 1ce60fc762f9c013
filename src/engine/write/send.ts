import type { Inserted } from '../../db/dialects/contract';
import type { Column, Table } from '../../db/dialects/schema';
import { columnSql, readColumns, ROW } from '../../db/sessions/columns';
import { concurrentChange } from '../../db/sessions/concurrent-change';
import type { Session } from '../../db/sessions/session';
import { type CloneError, failure } from '../../support/errors';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { originalsOf } from '../plan/source/cells';
import { lookUp } from '../plan/source/look-up';
import { explainRefusal, keysReplaced } from './refusals';

/** One statement's worth of copies. */
export interface Insert {
  rows: RowSet;
  batch: readonly number[];
  sql: string;
  /** The field whose keys the database generates during the insert. */
  serial?: Field;
}

/** Runs an insert, and verifies that each copy exists under its planned key. */
export async function sendInsert(context: Context, insert: Insert): Promise<void> {
  const { rows, batch, sql, serial } = insert;
  const { target } = context;
  const explain = (error: unknown): never => {
    throw explainRefusal(context, rows, batch, error);
  };
  const send = () => target.insert(sql).catch(explain);

  if (!serial) {
    const { count } = await send();
    const isWhole = count === batch.length;
    const mayBeReplaced = rows.locator.some(({ edits }) => edits.length > 0);
    const mayHaveTriggers = rows.target.table.hasTriggers || target.dialect.introspector.hidesTriggers;
    if (isWhole && !(mayHaveTriggers && mayBeReplaced)) return;
    // A trigger may have redirected the rows to a child table, and then the row count leaves them out.
    if (await areAllThere(context, insert)) return;
    throw isWhole ? keysReplaced(rows) : await whyFewer(context, insert);
  }

  if (target.dialect.insertReturning) {
    const returned = await target.dialect.insertReturning(target, sql, serial.target).catch(explain);
    if (returned.length < batch.length) throw await whyFewer(context, insert);
    return serial.fill(batch, returned);
  }
  const sendAll = async () => {
    const written = await send();
    if (written.count !== batch.length) throw await whyFewer(context, insert);
    return written;
  };
  const keys = await assignedKeys(context, insert, serial, sendAll);
  if (keys.length < batch.length) throw keysReplaced(rows);
  serial.fill(batch, keys);
}

/** Whether rows must be inserted one by one, because there is no other way to match trigger-assigned keys to rows. */
export function insertsSingly({ target }: Context, serial: Field): boolean {
  return !serial.target.serial && !target.dialect.insertReturning;
}

async function assignedKeys(context: Context, { rows }: Insert, serial: Field, send: () => Promise<Inserted>) {
  const { target } = context;
  const { table } = rows.target;
  const keys = insertsSingly(context, serial)
    ? await nextKey(target, table, serial.target, send)
    : await target.dialect.assigned?.(target, table, serial.target, send);
  if (!keys) throw concurrentChange(rows.model, 'added');
  return keys;
}

/** Finds the inserted key above the previous maximum. Returns `undefined` if another transaction added one too. */
async function nextKey(session: Session, table: Table, column: Column, send: () => Promise<Inserted>) {
  const { dialect } = session;
  const key = columnSql(dialect, column);
  const highest = async (where: string) =>
    (
      await readColumns(session, [column], `FROM ${table.sql} AS ${ROW} WHERE ${where} ORDER BY ${key} DESC LIMIT 2`)
    )[0];
  const [before] = await highest(`${key} IS NOT NULL`);
  await send();
  const added = await highest(
    before === undefined ? `${key} IS NOT NULL` : `${key} > ${dialect.literal(column, before)}`,
  );
  return added.length > 1 ? undefined : added;
}

async function areAllThere({ target }: Context, { rows, batch }: Insert): Promise<boolean> {
  const { locator } = rows;
  if (locator.length === 0) return false;
  const keys = batch
    .map((row) => locator.map((field) => field.value(row) ?? null))
    .filter((key) => !key.includes(null));
  const columns = locator.map((field) => field.target);
  return !(await lookUp(target, rows.target.table, columns, keys)).includes(undefined);
}

/** Explains missing rows. A retry helps if a source row was deleted, but not if a trigger discarded its copy. */
async function whyFewer({ source }: Context, { rows, batch }: Insert): Promise<CloneError> {
  const sources = originalsOf(rows, batch);
  const isDropped =
    rows.target.table.hasTriggers && (await source.cells(rows, sources, []))[0].length >= sources.length;
  return isDropped
    ? failure({ reason: 'row_dropped', model: rows.model.name })
    : concurrentChange(rows.model, 'removed');
}
