import { type Cell, qualified, type TableName } from '../../db/dialects/schema';
import type { Session } from '../../db/sessions/session';
import { tokensOf } from '../../engine/cells/distinct';
import type { Side } from '../../engine/cells/key-table';
import type { Token } from '../../engine/cells/keys';
import type { RootRow } from '../../engine/file-journal/manifest';
import { chunks } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import { type Asked, type Entry, indexed, plainActor } from './entry';
import { bounds, CHUNKS_PER_QUERY, deflated, deleteChunks, inflated, openChunk, placeSql } from './key-chunks';
import { indexedName } from './key-index';
import { KEYS, RUNS, selectRows, sqlOf } from './tables';

/** Marks a run as undone and frees its idempotency key. Returns the row by which a sweep can detect the commit. */
export async function markUndone(
  session: Session,
  id: string,
  token: string,
  at: Date,
  { actor, scope }: Pick<Asked, 'actor' | 'scope'>,
): Promise<RootRow> {
  const [by, mark] = [actor ? JSON.stringify({ ...plainActor(actor), scope }) : null, token].map((text) =>
    sqlOf(session.dialect, text),
  );
  await session.update(
    `UPDATE ${RUNS} SET undone_at = ${+at}, undone_by = ${by}, undo_token = ${mark}, idempotency_hash = NULL WHERE id = '${id}'`,
  );
  return { table: { name: RUNS }, columns: ['id', 'undo_token'], key: [id, token], unrepeatable: true };
}

export async function isUndoneBy(session: Session, id: string, token: string): Promise<boolean> {
  const mark = session.dialect.text(token);
  return (
    (await session.select(`SELECT 1 FROM ${RUNS} WHERE id = '${id}' AND undo_token = ${mark}${session.lock}`)).length >
    0
  );
}

/** The key chunks of the runs that ended after this one, and that may have one of these keys on that side. */
async function* laterChunks(session: Session, entry: Entry, table: TableName, side: Side, keys: Cell[][]) {
  if (keys[0].length === 0) return;
  const [low, high] = bounds(keys[0]);
  const names = [indexed, indexedName].map((nameOf) => session.dialect.text(nameOf(qualified(table))));
  const places = await selectRows(
    session,
    `SELECT k.run_id, k.part FROM ${KEYS} AS k JOIN ${RUNS} AS r ON r.id = k.run_id
     WHERE k.table_name IN (${names}) AND k.${side}_high >= ${low} AND k.${side}_low <= ${high}
       AND r.finished_at >= ${entry.finishedAt} AND r.id <> '${entry.id}'`,
  );
  for (const batch of chunks(places, CHUNKS_PER_QUERY)) {
    for (const chunk of await selectRows(
      session,
      `SELECT run_id, part, data FROM ${KEYS} WHERE ${batch.map(placeSql).join(' OR ')}`,
    )) {
      await letOthersRun();
      yield { place: placeSql(chunk), data: chunk.data, keys: openChunk(chunk.data) };
    }
  }
}

/** The keys of rows that later runs created. The set includes each of `keys` that was reused, and may hold others. */
export async function madeSince(session: Session, entry: Entry, table: TableName, keys: Cell[][]): Promise<Set<Token>> {
  const made = new Set<Token>();
  for await (const { keys: later } of laterChunks(session, entry, table, 'copy', keys)) {
    if (!later.elsewhere || later.imported) for (const token of tokensOf(later.copy.vectors)) made.add(token);
  }
  return made;
}

/** Marks these rows as deleted in the key maps of later runs that copied them, so that lineage skips them. */
export async function forgetSources(session: Session, entry: Entry, table: TableName, keys: Cell[][]): Promise<void> {
  let deleted: Set<Token> | undefined;
  for await (const { place, data, keys: later } of laterChunks(session, entry, table, 'source', keys)) {
    const gone = deleted ?? new Set(tokensOf(keys));
    deleted = gone;
    const places = tokensOf(later.source.vectors).flatMap((token, at) => (gone.has(token) ? at : []));
    if (places.length === 0) continue;
    const content = { ...(inflated(data) as object), undoneSources: [...(later.undoneSources ?? []), ...places] };
    await session.update(`UPDATE ${KEYS} SET data = '${deflated(content)}' WHERE ${place}`);
  }
}

/** Removes a run's lineage and its inventory. */
export async function forgetKeys(session: Session, runId: string): Promise<void> {
  await deleteChunks(session, [runId]);
}
