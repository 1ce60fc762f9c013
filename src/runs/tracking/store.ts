import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import { chunks, positions } from '../../support/collections';
import { failure } from '../../support/errors';
import type { Key } from '../../support/terms';
import type { Entry } from '../audit/entry';
import { insertRows, selectRows } from '../audit/tables';
import { trackedModel } from './columns';
import { bodyOf, partsOf, TRACK_VERSION } from './format';
import { findHead, headRow, PARTS, requireTrackTables, selectHeads, type StoredHead, TRACKS } from './heads';
import type { Track } from './types';

const PARTS_PER_STATEMENT = 4;
const CHARACTERS_PER_INSERT = 1 << 20;

/** Inserts the parts as they are made, so that few are in memory at once. Returns each track's number of parts. */
async function insertParts(session: Session, tracks: readonly Track[]): Promise<number[]> {
  const waiting: { track_id: string; part: number; data: string }[] = [];
  const counts = tracks.map(() => 0);
  let size = 0;
  for (const [at, track] of tracks.entries()) {
    for await (const data of partsOf(track)) {
      waiting.push({ track_id: track.id, part: counts[at]++, data });
      size += data.length;
      if (size < CHARACTERS_PER_INSERT) continue;
      await insertRows(session, PARTS, waiting.splice(0));
      size = 0;
    }
  }
  await insertRows(session, PARTS, waiting);
  return counts;
}

/** Stores the new tracks of a run, in its transaction. */
export async function saveTracks(session: Session, tracks: readonly Track[]): Promise<void> {
  const counts = await insertParts(session, tracks);
  const { sequelize } = session.database;
  const rows = tracks.map((track, at) => headRow(track, trackedModel(sequelize, track)!, counts[at]));
  await insertRows(session, TRACKS, rows);
}

/** Names each part by its whole key, because InnoDB would lock the gaps around a range. */
const partsSql = (id: string, parts: readonly number[]) => `track_id = '${id}' AND part IN (${parts})`;

async function* readParts(session: Session, head: StoredHead, lock: string): AsyncGenerator<unknown> {
  for (const parts of chunks(positions(head.parts), PARTS_PER_STATEMENT)) {
    const where = partsSql(head.id, parts);
    const rows = await selectRows(session, `SELECT data FROM ${PARTS} WHERE ${where} ORDER BY part ${lock}`);
    if (rows.length < parts.length) throw failure({ reason: 'track_damaged', model: head.model, key: head.copyKey });
    yield* rows.map(({ data }) => data);
  }
}

const headById = async (session: Session, id: string, lock: string) =>
  (await selectHeads(session, `id = '${id}' ${lock}`)).at(0);

/** The track of the copy with this key. With `locks`, other refreshes and undos of it wait for this transaction. */
export async function loadTrack(
  session: Session,
  model: ModelClass,
  key: Key,
  locks: boolean,
): Promise<Track | undefined> {
  const { dialect } = session;
  await requireTrackTables(session);
  const seen = await findHead(session, model, key);
  const head = seen && locks ? await headById(session, seen.id, dialect.lock('update')) : seen;
  if (!head) return undefined;
  const { version, parts: _parts, ...known } = head;
  if (version !== TRACK_VERSION) throw failure({ reason: 'track_newer', model: head.model, key });
  // On InnoDB only a locking read sees what the refresh that we waited for has written.
  const lock = locks && dialect.locksSource ? dialect.lock('share') : '';
  return { ...known, ...(await bodyOf(readParts(session, head, lock))) };
}

/** Stores the state after a refresh, which has locked the track. `hasChanged` says that it wrote to any row. */
export async function replaceTrack(session: Session, track: Track, hasChanged: boolean): Promise<void> {
  const before = await headById(session, track.id, session.dialect.lock('update'));
  await session.update(`DELETE FROM ${PARTS} WHERE ${partsSql(track.id, positions(before!.parts))}`);
  const [parts] = await insertParts(session, [track]);
  const now = Date.now();
  const times = `refreshed_at = ${now}${hasChanged ? `, changed_at = ${now}` : ''}`;
  await session.update(
    `UPDATE ${TRACKS} SET version = ${TRACK_VERSION}, parts = ${parts}, ${times} WHERE id = '${track.id}'`,
  );
}

/** The tracks of the copies that one run made. An untracked run costs no statement. */
export async function headsOfRun(session: Session, { id, details }: Entry, locks: boolean): Promise<StoredHead[]> {
  if (!details.options.track) return [];
  return selectHeads(session, `run_id = '${id}' ORDER BY id ${locks ? session.dialect.lock('update') : ''}`);
}

export async function deleteTracks(session: Session, heads: readonly StoredHead[]): Promise<void> {
  for (const batch of chunks(heads, 1000)) {
    const ids = batch.map(({ id }) => `'${id}'`);
    await session.update(`DELETE FROM ${TRACKS} WHERE id IN (${ids})`);
    await session.update(`DELETE FROM ${PARTS} WHERE track_id IN (${ids})`);
  }
}
