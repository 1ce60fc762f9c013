import type { Dialect, Lock } from '../../db/dialects/contract';
import type { ScopeDigest } from '../../db/sequelize/scope-digest';
import type { Session } from '../../db/sessions/session';
import { weighedChunks } from '../../support/collections';
import { failure } from '../../support/errors';
import type { Actor } from '../../support/terms';
import { type Entry, indexed, keyText } from './entry';

export const RUNS = 'sequelize_cloner_runs';
/** The second and further records of a run, so that the history finds it by any of them. */
export const RECORDS = 'sequelize_cloner_records';
export const KEYS = 'sequelize_cloner_keys';
/** Finds the chunks of `KEYS` that hold a random key. It comes with the third migration. */
export const KEY_INDEX = 'sequelize_cloner_key_index';
/** The model or table name in rows that belong to undo. `indexed` never returns it, so it can't clash with a name. */
export const UNDO = ' undo';
export const IS_OPEN = "status IN ('queued', 'running')";

type Values = Record<string, string | number | null>;

export function sqlOf(dialect: Dialect, value: Values[string]): string {
  return typeof value === 'string' ? dialect.text(value) : String(value);
}

async function migrated<T>({ database }: Session, statement: Promise<T>): Promise<T> {
  try {
    return await statement;
  } catch (cause) {
    if (database.classify(cause).kind !== 'missing_table') throw cause;
    throw failure({ reason: 'not_migrated' }, cause);
  }
}

export function selectRows(session: Session, sql: string): Promise<Values[]> {
  return migrated(session, session.select<Values>(sql));
}

export async function insertRows(session: Session, table: string, rows: readonly Values[]): Promise<void> {
  if (rows.length === 0) return;
  const tuples = rows.map((row) => `(${Object.values(row).map((value) => sqlOf(session.dialect, value))})`);
  for (const batch of weighedChunks(tuples, 5000, await session.statementBytes(), (tuple) => tuple.length)) {
    await migrated(session, session.insert(`INSERT INTO ${table} (${Object.keys(rows[0])}) VALUES ${batch}`));
  }
}

function changing(entry: Entry): Values {
  return {
    status: entry.status,
    idempotency_hash: entry.idempotencyHash,
    alive_at: Date.now(),
    finished_at: entry.finishedAt,
    details: JSON.stringify(entry.details),
  };
}

export async function insertEntry(session: Session, entry: Entry): Promise<void> {
  const { id, queue, owner, details } = entry;
  const [first, ...further] = details.undoes
    ? [{ model: UNDO, source_key: details.undoes }]
    : details.records.map(({ model, sourceKey }) => ({
        model: indexed(model),
        source_key: indexed(keyText(sourceKey)),
      }));
  const actor_id = details.actor && indexed(String(details.actor.id));
  const fixed = {
    id,
    ...first,
    actor_id,
    arguments_hash: entry.argumentsHash,
    queue,
    owner,
    created_at: entry.createdAt,
  };
  await insertRows(session, RUNS, [{ ...fixed, ...changing(entry) }]);
  await insertRows(
    session,
    RECORDS,
    further.map((record, at) => ({ run_id: id, part: at + 1, ...record })),
  );
}

/** Resolves to `false` when no row meets the condition. */
export async function updateEntry(session: Session, entry: Entry, condition = IS_OPEN): Promise<boolean> {
  const set = Object.entries(changing(entry)).map(([name, value]) => `${name} = ${sqlOf(session.dialect, value)}`);
  return (
    (await migrated(session, session.update(`UPDATE ${RUNS} SET ${set} WHERE id = '${entry.id}' AND ${condition}`))) > 0
  );
}

export async function deleteEntry(session: Session, id: string): Promise<void> {
  await session.update(`DELETE FROM ${RECORDS} WHERE run_id = '${id}'`);
  await session.update(`DELETE FROM ${RUNS} WHERE id = '${id}'`);
}

function undoneOf({ undo_token: token, undone_at: at, undone_by: by }: Values): Entry['undone'] {
  if (token === undefined || token === null) return token;
  if (by === null) return { at: Number(at), by };
  const { scope, ...actor } = JSON.parse(String(by)) as Actor & { scope?: ScopeDigest };
  return { at: Number(at), by: actor, scope };
}

export async function selectEntries(session: Session, rest: string): Promise<Entry[]> {
  return (await selectRows(session, `SELECT * FROM ${RUNS} WHERE ${rest}`)).map(
    (row) =>
      ({
        id: row.id,
        status: row.status,
        queue: row.queue,
        owner: row.owner,
        idempotencyHash: row.idempotency_hash,
        argumentsHash: row.arguments_hash,
        createdAt: Number(row.created_at),
        aliveAt: Number(row.alive_at),
        finishedAt: row.finished_at === null ? null : Number(row.finished_at),
        details: JSON.parse(String(row.details)),
        undone: undoneOf(row),
      }) as Entry,
  );
}

export async function findEntry(session: Session, column: 'id' | 'idempotency_hash', value: string, lock?: Lock) {
  const { dialect } = session;
  return (await selectEntries(session, `${column} = ${dialect.text(value)} ${lock ? dialect.lock(lock) : ''}`)).at(0);
}
