import type { Model } from 'sequelize';
import { liveWhere } from '../../db/sequelize/where';
import type { Session } from '../../db/sessions/session';
import { RowSet } from '../../engine/plan/data/row-set';
import { type Root, rootKey } from '../../engine/plan/request';
import { conditions } from '../../engine/plan/rows/search';
import { DatabaseSource } from '../../engine/plan/source/database';
import { failure, invalidRules, isCloneError } from '../../support/errors';
import { nameRow } from '../../support/text';
import type { Archive } from '../archive/format/archive';
import { openArchive } from '../archive/import/call';
import { rootOf } from '../copy/root';
import { agreeing, checkSchemas } from '../copy/schemas';
import { type Databases, databasesOf, withSessions } from '../runner/sessions';
import type { Settings } from '../runner/settings';
import { findHead } from '../tracking/heads';
import type { TrackHead } from '../tracking/types';
import { checkRefreshOptions } from './options';
import type { RefreshOptions } from './types';

/** A call to refresh or to preview a refresh, once its copy is known to be tracked. */
export interface RefreshCall extends Databases {
  copy: Root;
  options: RefreshOptions;
  head: TrackHead;
  /** Another schema has a row with the same values as the given record. */
  isSchemaUncertain: boolean;
  /** The opened `from`. */
  archive?: Archive;
}

export const subjectOf = (copy: Root) => ({ model: copy.model.name, key: rootKey(copy) });

/** Throws unless the copy exists, inside the call's scope. */
export async function checkCopyIsThere({ copy, options }: Pick<RefreshCall, 'copy' | 'options'>, session: Session) {
  const { model } = copy;
  const { scope = {} } = options;
  const source = new DatabaseSource(session);
  const rows = new RowSet(source.format, await source.table(model), model);
  const allowed = conditions(Object.hasOwn(scope, model.name) ? scope[model.name] : undefined);
  const search = { model, rows, allowed, live: conditions(liveWhere(model)) };
  const { isLive } = await source.findRoots(search, [copy.key], rows.identity);
  if (!isLive.includes(true)) throw failure({ reason: 'refreshed_copy_gone', ...subjectOf(copy) });
}

/** Only the default search path has tracked copies. Throws unless the record can be its row, and says if another's fits too. */
async function checkSchema(session: Session, copy: Root): Promise<boolean> {
  const refusal = () => failure({ reason: 'refreshed_other_schema', ...subjectOf(copy) });
  const doubts = await checkSchemas(session, { request: { roots: [copy], options: {} } }).catch((error: unknown) => {
    throw isCloneError(error) && error.facts?.reason === 'other_schema' ? refusal() : error;
  });
  if (doubts.length === 0) return false;
  if ((await agreeing(session, copy.model, [copy])).size === 0) throw refusal();
  return true;
}

/** Checks a call, finds its track, and opens its archive. The caller closes the archive. */
export async function openRefresh(settings: Settings, record: Model, options: RefreshOptions): Promise<RefreshCall> {
  const copy = rootOf(settings.database, record);
  checkRefreshOptions(settings, options);
  const { from, limits, signal } = options;
  const databases = databasesOf(settings, options.transaction);
  // In the caller's transaction on SQLite, the write lock has to come before the first read.
  const { head, isSchemaUncertain } = await withSessions(
    databases,
    { readOnly: !databases.within.source, signal },
    async ({ source }) => {
      await checkCopyIsThere({ copy, options }, source);
      return {
        isSchemaUncertain: await checkSchema(source, copy),
        head: await findHead(source, copy.model, rootKey(copy)),
      };
    },
  );
  const subject = subjectOf(copy);
  if (!head) throw failure({ reason: 'not_tracked', ...subject });
  if (head.isImported && from === undefined) {
    throw invalidRules(`${nameRow(subject)} was imported. Pass a newer archive of its source as "from".`, subject);
  }
  if (!head.isImported && from !== undefined) {
    throw invalidRules(
      `${nameRow(subject)} was copied from a record of this database, so it takes no "from".`,
      subject,
    );
  }
  const archive = from === undefined ? undefined : await openArchive(settings, from, { limits, signal });
  return { ...databases, copy, options, head, isSchemaUncertain, archive };
}

export async function withRefresh<T>(
  settings: Settings,
  record: Model,
  options: RefreshOptions,
  use: (call: RefreshCall) => Promise<T>,
): Promise<T> {
  const call = await openRefresh(settings, record, options);
  try {
    return await use(call);
  } finally {
    await call.archive?.close();
  }
}
