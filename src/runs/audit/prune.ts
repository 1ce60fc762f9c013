import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import { inTransaction } from '../../db/sessions/transaction';
import { chunks } from '../../support/collections';
import type { Entry } from './entry';
import { deleteChunks } from './key-chunks';
import { IS_OPEN, RECORDS, RUNS, selectEntries, selectRows, UNDO } from './tables';
import type { PruneResult } from './types';

const RUNS_PER_SEARCH = 10_000;
const RUNS_PER_TRANSACTION = 100;
const MAX_ATTEMPTS = 5;

/** What the stores say about the files of undone runs. */
export interface Manifests {
  /** The ids of the runs that have a manifest in one of the stores. */
  runIds(): Promise<Set<string>>;
  /** Whether those stores include all that this run wrote files to. */
  covers(entry: Entry): boolean;
}

const listOf = (ids: readonly string[]) => ids.map((id) => `'${id}'`).join() || 'NULL';
const isUndoable = ({ status, undone, details }: Entry) =>
  status === 'succeeded' && !undone && !details.undoes && !details.refreshes;

/** The ids of the runs that ended by `cutOff`, in batches, oldest first. */
async function* endedRuns(session: Session, cutOff: number): AsyncGenerator<string[]> {
  for (let after = ''; ;) {
    const rows = await selectRows(
      session,
      `SELECT id, finished_at FROM ${RUNS} WHERE NOT (${IS_OPEN}) AND finished_at <= ${cutOff} ${after}
       ORDER BY finished_at, id LIMIT ${RUNS_PER_SEARCH}`,
    );
    yield* chunks(
      rows.map(({ id }) => String(id)),
      RUNS_PER_TRANSACTION,
    );
    if (rows.length < RUNS_PER_SEARCH) return;
    const { id, finished_at: at } = rows.at(-1)!;
    after = `AND (finished_at > ${at} OR finished_at = ${at} AND id > '${id}')`;
  }
}

/** The attempts to undo these runs. */
function undosOf(session: Session, ids: readonly string[], condition = '1 = 1') {
  return selectRows(
    session,
    `SELECT id, source_key FROM ${RUNS} WHERE model = '${UNDO}' AND source_key IN (${listOf(ids)}) AND ${condition}`,
  );
}

/** Deletes old runs, oldest first. */
export class Pruning {
  private readonly session: Session;
  /** An undo needs later runs' key maps to detect reused keys, so once one undoable run is kept, later ones are too. */
  private hasKeptUndoable = false;

  constructor(
    private readonly database: Database,
    private readonly cutOff: number,
    private readonly manifests: Manifests,
  ) {
    this.session = new Session(database, null);
  }

  async run(): Promise<PruneResult> {
    const result = { runs: 0, kept: 0 };
    for await (const ids of endedRuns(this.session, this.cutOff)) {
      const found = await selectEntries(this.session, `id IN (${listOf(ids)}) ORDER BY finished_at, id`);
      const entries = found.filter(({ undone }) => !undone || undone.at <= this.cutOff);
      const witnesses = await this.witnessesAmong(entries);
      const deleted = await this.deleteIdle(entries.filter(({ id }) => !witnesses.has(id)));
      result.runs += deleted;
      result.kept += entries.length - deleted;
    }
    return result;
  }

  /**
   * A sweep deletes an undo's files only if the undone run's entry shows that the undo was committed. That entry and
   * the undo's own must outlive the manifest. An undo writes its manifest before it commits, so listing the manifests
   * after reading the entries misses none.
   */
  private async witnessesAmong(entries: readonly Entry[]): Promise<Set<string>> {
    const withFiles = entries.filter(({ undone, details }) => (undone || details.undoes) && details.fileCount > 0);
    if (withFiles.length === 0) return new Set();
    const ids = withFiles.map(({ id, details }) => details.undoes ?? id);
    const pending = await this.manifests.runIds();
    const undos = await undosOf(this.session, ids);
    const runs = await selectEntries(this.session, `id IN (${listOf(ids)})`);
    const needed = new Set([
      ...runs.filter((run) => !this.manifests.covers(run)).map(({ id }) => id),
      ...undos.filter(({ id }) => pending.has(String(id))).map(({ source_key }) => String(source_key)),
    ]);
    return new Set(withFiles.filter((_, at) => needed.has(ids[at])).map(({ id }) => id));
  }

  private async deleteIdle(entries: readonly Entry[]): Promise<number> {
    if (entries.length === 0) return 0;
    for (let attempt = 1; ; attempt++) {
      try {
        return await inTransaction(this.database, { isolation: 'READ COMMITTED' }, (session) =>
          this.deleteWithin(session, entries),
        );
      } catch (error) {
        // An undo updates the key maps of later runs, and so may deadlock with their deletion.
        if (attempt === MAX_ATTEMPTS || this.database.classify(error).kind !== 'transient') throw error;
      }
    }
  }

  /** Skips the runs that an undo has locked, is waiting for, or has undone since they were read. */
  private async deleteWithin(session: Session, entries: readonly Entry[]): Promise<number> {
    const { dialect } = session;
    const ids = entries.map(({ id }) => id);
    if (dialect.singleWriter) await dialect.hold(session, '');
    const locked = await selectEntries(session, `id IN (${listOf(ids)}) ${dialect.lock('update-or-skip')}`);
    const current = new Map(locked.map((entry) => [entry.id, entry]));
    const awaited = new Set((await undosOf(session, ids, IS_OPEN)).map(({ source_key }) => source_key));

    const doomed: string[] = [];
    for (const entry of entries) {
      const now = current.get(entry.id);
      const isIdle = now !== undefined && now.undone?.at === entry.undone?.at && !awaited.has(entry.id);
      if (isUndoable(entry) && (!isIdle || this.hasKeptUndoable)) this.hasKeptUndoable = true;
      else if (isIdle) doomed.push(entry.id);
    }
    if (doomed.length === 0) return 0;
    await deleteChunks(session, doomed);
    await session.update(`DELETE FROM ${RECORDS} WHERE run_id IN (${listOf(doomed)})`);
    await session.update(`DELETE FROM ${RUNS} WHERE id IN (${listOf(doomed)})`);
    return doomed.length;
  }
}
