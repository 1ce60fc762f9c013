import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import { inTransaction } from '../../db/sessions/transaction';
import { findPairs, keyAt, type Side } from '../../engine/cells/key-table';
import { keyCells, keyToken } from '../../engine/cells/keys';
import { chunks } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import { indexed } from './entry';
import { CHUNKS_PER_QUERY, MIN_TEXT_RANK, openChunk, placeSql, rank } from './key-chunks';
import { hasKeyIndex, INDEXED_PREFIX, indexedName, indexRows, indexSearches, MAX_EXACT_KEYS } from './key-index';
import { insertRows, KEY_INDEX, KEYS, selectRows } from './tables';
import type { Lineage } from './types';

/** A row's copies (when `side` is 'source') or its source (when `side` is 'copy'), newest first. */
export async function lineageOf(session: Session, model: ModelClass, key: unknown, side: Side, limit: number) {
  const [table, names] = [tableKey(model), model.primaryKeyAttributes];
  const place = rank(keyCells(names, key)[0]);
  const searches = [
    `FROM ${KEYS} WHERE table_name = ${session.dialect.text(indexed(table))} AND ${side}_high >= ${place} AND ${side}_low <= ${place}`,
    ...((await hasKeyIndex(session)) ? indexSearches(table, side, keyToken(names, key)) : []),
  ];
  const page = `ORDER BY run_id DESC, part DESC LIMIT ${CHUNKS_PER_QUERY}`;
  const found: Lineage[] = [];
  for (let after = ''; found.length < limit;) {
    const places = searches.map(
      (search, at) => `SELECT * FROM (SELECT run_id, part ${search} ${after} ${page}) AS s${at}`,
    );
    // The outer join keeps the page full if chunks were deleted by hand but their index rows were not.
    const rows = await selectRows(
      session,
      `SELECT p.run_id, p.part, k.data FROM (${places.join(' UNION ')} ${page}) AS p
       LEFT JOIN ${KEYS} AS k ON k.run_id = p.run_id AND k.part = p.part ORDER BY p.run_id DESC, p.part DESC`,
    );
    for (const { run_id, part, data } of rows) {
      after = `AND (run_id < '${run_id}' OR run_id = '${run_id}' AND part < ${part})`;
      const keys = data === null ? undefined : openChunk(data);
      // Skip copies between databases: their keys don't identify rows of this one.
      if (!keys || keys.elsewhere || keys.table !== table) continue;
      const pairs = findPairs(keys, side, key).filter((at) => !keys.undoneSources?.includes(at));
      for (const at of pairs.reverse().slice(0, limit - found.length))
        found.push({
          model: model.name,
          key: keyAt(keys, side === 'copy' ? 'source' : 'copy', at),
          runId: String(run_id),
        });
      if (found.length === limit) break;
      await letOthersRun();
    }
    if (rows.length < CHUNKS_PER_QUERY) break;
  }
  return found;
}

/**
 * Indexes the chunks with text keys that were stored before the index existed. Each batch has its own transaction, so
 * copies can continue meanwhile. A chunk is found by its range until it has been indexed.
 */
export async function indexOldChunks(database: Database): Promise<void> {
  const { dialect } = database;
  const reader = new Session(database, null);
  if (!(await hasKeyIndex(reader))) return;
  const isWaiting = `table_name NOT LIKE '${INDEXED_PREFIX}%' AND (source_high >= ${MIN_TEXT_RANK} OR copy_high >= ${MIN_TEXT_RANK})`;
  const places = await selectRows(reader, `SELECT run_id, part FROM ${KEYS} WHERE ${isWaiting} ORDER BY run_id, part`);
  for (const batch of chunks(places, CHUNKS_PER_QUERY)) {
    await inTransaction(database, { isolation: 'READ COMMITTED' }, async (session) => {
      if (dialect.singleWriter) await dialect.hold(session, '');
      const rows = await selectRows(
        session,
        `SELECT run_id, part, data FROM ${KEYS} WHERE (${batch.map(placeSql).join(' OR ')}) AND ${isWaiting}
         ORDER BY run_id, part ${dialect.lock('update')}`,
      );
      const [entries, names] = [[] as Record<string, string | number | null>[], [] as string[]];
      for (const row of rows) {
        const { run_id, part } = row;
        const chunk = openChunk(row.data);
        const isExact = chunk.source.vectors[0].length <= MAX_EXACT_KEYS;
        entries.push(...indexRows(chunk, isExact).map((entry) => ({ run_id, part, ...entry })));
        names.push(`WHEN ${placeSql(row)} THEN '${indexedName(chunk.table)}'`);
        await letOthersRun();
      }
      if (rows.length === 0) return;
      await insertRows(session, KEY_INDEX, entries);
      await session.update(
        `UPDATE ${KEYS} SET table_name = CASE ${names.join(' ')} END WHERE ${rows.map(placeSql).join(' OR ')}`,
      );
    });
  }
}
