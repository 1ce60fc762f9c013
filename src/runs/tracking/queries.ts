import type { Model } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import { DatabaseSource } from '../../engine/plan/source/database';
import type { Key } from '../../support/terms';
import { findHead, hasTrackTables, IS_NEWEST, selectHeads, sourceSql } from './heads';
import { isSameOrigin, originsOf } from './origins';
import type { TrackHead } from './types';

const HEADS_PER_QUERY = 500;

export interface Page {
  limit: number;
  offset?: number;
}

/** The origins of the root records of the archives that are open. A record's own values have lost precision. */
export const archivedOrigins = new WeakMap<Model, string | null | undefined>();

/** For each track, whether its copy still has a row, soft-deleted or not. A later row with the same key doesn't count. */
export async function haveCopies(session: Session, model: ModelClass, heads: readonly TrackHead[]): Promise<boolean[]> {
  const keys = heads.map(({ copyKey }) => copyKey);
  const origins = keys.length > 0 ? await originsOf(new DatabaseSource(session), model, keys) : [];
  return heads.map((head, at) => isSameOrigin(head.origins.copy, origins[at]));
}

/** The track of the record with this key, if it is a tracked copy. */
export async function headOfCopy(session: Session, model: ModelClass, key: Key): Promise<TrackHead | null> {
  const head = await findHead(session, model, key);
  return head && (await haveCopies(session, model, [head]))[0] ? head : null;
}

/** The tracks of the existing copies of a source, newest first. `archived` is given for a record of an archive. */
export async function headsOfSource(
  session: Session,
  { model, key, archived }: { model: ModelClass; key: Key; archived?: Model },
  { limit, offset = 0 }: Page,
): Promise<TrackHead[]> {
  if (!(await hasTrackTables(session))) return [];
  const where = `${sourceSql(session, model, key, archived !== undefined)} AND ${IS_NEWEST}`;
  const [origin] = archived
    ? [archivedOrigins.get(archived)]
    : await originsOf(new DatabaseSource(session), model, [key]);
  const found: TrackHead[] = [];
  for (let after = ''; found.length < offset + limit;) {
    const heads = await selectHeads(session, `${where} ${after} ORDER BY id DESC LIMIT ${HEADS_PER_QUERY}`);
    const alike = heads.filter(({ origins }) => isSameOrigin(origins.source, origin));
    const exists = await haveCopies(session, model, alike);
    found.push(...alike.filter((_, at) => exists[at]));
    if (heads.length < HEADS_PER_QUERY) break;
    after = `AND id < '${heads.at(-1)!.id}'`;
  }
  return found.slice(offset, offset + limit);
}
