import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { Database } from '../../db/sessions/database';
import type { Session } from '../../db/sessions/session';
import { failure } from '../../support/errors';
import type { Key } from '../../support/terms';
import { indexed, keyText } from '../audit/entry';
import { selectRows } from '../audit/tables';
import { TRACK_VERSION } from './format';
import type { TrackHead } from './types';

export const TRACKS = 'sequelize_cloner_tracks';
export const PARTS = 'sequelize_cloner_track_parts';

/** A head with what the store needs to read the rest. */
export interface StoredHead extends TrackHead {
  version: number;
  parts: number;
}

type Details = Pick<TrackHead, 'model' | 'schema' | 'sourceKey' | 'copyKey' | 'isImported' | 'origins'>;

const migrated = new WeakSet<Database>();

/** Checks the catalogue, because querying a missing table would abort a PostgreSQL transaction. */
export async function hasTrackTables(session: Session): Promise<boolean> {
  const { database, dialect } = session;
  if (!migrated.has(database) && (await dialect.introspector.revisions(session, [{ name: TRACKS }]))[0])
    migrated.add(database);
  return migrated.has(database);
}

/** The prefix keeps an archive's key from matching a local row's. */
const sourceText = (key: Key, isImported: boolean) => indexed(`${isImported ? 'archive' : 'row'}:${keyText(key)}`);

/** The row of a new head. */
export function headRow(head: TrackHead, ofModel: ModelClass, parts: number) {
  const { model, schema, sourceKey, copyKey, isImported, origins } = head;
  const details: Details = { model, schema, sourceKey, copyKey, isImported, origins };
  return {
    id: head.id,
    run_id: head.runId,
    table_name: indexed(tableKey(ofModel)),
    source_key: sourceText(sourceKey, isImported),
    copy_key: indexed(keyText(copyKey)),
    version: TRACK_VERSION,
    parts,
    created_at: +head.createdAt,
    details: JSON.stringify(details),
  };
}

export async function selectHeads(session: Session, rest: string): Promise<StoredHead[]> {
  const dateOf = (at: unknown) => (at === null ? null : new Date(Number(at)));
  return (await selectRows(session, `SELECT * FROM ${TRACKS} WHERE ${rest}`)).map((row) => ({
    ...(JSON.parse(String(row.details)) as Details),
    id: String(row.id),
    runId: String(row.run_id),
    createdAt: new Date(Number(row.created_at)),
    refreshedAt: dateOf(row.refreshed_at),
    changedAt: dateOf(row.changed_at),
    version: Number(row.version),
    parts: Number(row.parts),
  }));
}

const inTable = ({ dialect }: Session, model: ModelClass) => `table_name = ${dialect.text(indexed(tableKey(model)))}`;

function copySql(session: Session, model: ModelClass, key: Key): string {
  return `${inTable(session, model)} AND copy_key = ${session.dialect.text(indexed(keyText(key)))}`;
}

export function sourceSql(session: Session, model: ModelClass, key: Key, isImported: boolean): string {
  return `${inTable(session, model)} AND source_key = ${session.dialect.text(sourceText(key, isImported))}`;
}

/** No later track has a copy with the same key. */
export const IS_NEWEST = `NOT EXISTS (SELECT 1 FROM ${TRACKS} AS later
  WHERE later.table_name = ${TRACKS}.table_name AND later.copy_key = ${TRACKS}.copy_key AND later.id > ${TRACKS}.id)`;

/** The newest track of a copy with this key. Older ones belong to deleted rows whose key was reused. */
export async function findHead(session: Session, model: ModelClass, key: Key): Promise<StoredHead | undefined> {
  if (!(await hasTrackTables(session))) return undefined;
  return (await selectHeads(session, `${copySql(session, model, key)} ORDER BY id DESC LIMIT 1`)).at(0);
}

export async function requireTrackTables(session: Session): Promise<void> {
  if (!(await hasTrackTables(session))) throw failure({ reason: 'tracking_not_migrated' });
}
