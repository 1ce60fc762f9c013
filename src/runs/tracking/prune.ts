import { type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import { writeAlone } from '../../db/sessions/transaction';
import { tablesHidingRows } from '../../db/sessions/visibility';
import { DatabaseSource } from '../../engine/plan/source/database';
import { groupBy } from '../../support/collections';
import { columnNamed, trackedModel } from './columns';
import { hasTrackTables, selectHeads, type StoredHead } from './heads';
import { originsOf } from './origins';
import { deleteTracks } from './store';

const TRACKS_PER_BATCH = 500;

/** The tracks whose copies are certainly gone. A soft-deleted copy can be restored, and a hidden one may exist. */
async function orphansAmong(session: Session, model: ModelClass, heads: StoredHead[]): Promise<StoredHead[]> {
  const name = tableNameOf(model);
  const table = await session.findTable(name);
  const names = model.primaryKeyAttributes;
  if (!table || names.length === 0 || !names.every((part) => columnNamed(model, table, part))) return [];
  if ((await tablesHidingRows(session, [name])).length > 0) return [];
  const keys = heads.map(({ copyKey }) => copyKey);
  const origins = await originsOf(new DatabaseSource(session), model, keys);
  return heads.filter((_, at) => origins[at] === undefined);
}

/** Deletes the tracks made by `cutOff` whose copies are gone. A track needs nothing of its run, so runs don't matter. */
export async function pruneTracks(database: Database, cutOff: number): Promise<void> {
  const session = new Session(database, null);
  if (!(await hasTrackTables(session))) return;
  for (let after = ''; ;) {
    const heads = await selectHeads(session, `created_at <= ${cutOff} ${after} ORDER BY id LIMIT ${TRACKS_PER_BATCH}`);
    for (const [model, ofModel] of groupBy(heads, (head) => trackedModel(database.sequelize, head))) {
      const orphans = model ? await orphansAmong(session, model, ofModel) : [];
      if (orphans.length > 0) await writeAlone(database, (writer) => deleteTracks(writer, orphans));
    }
    if (heads.length < TRACKS_PER_BATCH) return;
    after = `AND id > '${heads.at(-1)!.id}'`;
  }
}
