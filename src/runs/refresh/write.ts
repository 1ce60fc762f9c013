import type { KeyTable } from '../../engine/cells/key-table';
import { sumCounts } from '../../support/counts';
import type { Counts } from '../../support/terms';
import type { Details } from '../audit/entry';
import { keyTablesOf } from '../copy/key-map';
import { fileDetailsOf } from '../copy/results';
import { replaceTrack } from '../tracking/store';
import { newBaseline } from './baseline';
import type { RefreshPlan } from './plan';
import type { Writing } from './refreshing';

type Outcome = Pick<Details, 'files' | 'fileCount' | 'bytes'> & { keys: KeyTable[] };

/** Executes a plan that has no blockers, and stores the new track. Returns what the log keeps of its rows and files. */
export async function writeRefresh({ work }: RefreshPlan, writing: Writing): Promise<Outcome> {
  const { refreshing, comparison, steps } = work!;
  const { ledger, session, track } = refreshing;
  const sizeOf = (...counts: Counts[]) => Object.values(sumCounts(counts)).reduce((sum, count) => sum + count, 0);
  const size = sizeOf(ledger.added, ledger.updated, ledger.deleted);
  writing.progress.expect(sizeOf(ledger.added), 0);
  writing.progress.expectAlso(sizeOf(ledger.updated, ledger.deleted), 0);
  writing.progress.enter('rows');
  await session.dialect.expect?.(session, size);
  const { added, recorded, updated } = await steps.write(writing);
  await replaceTrack(session, await newBaseline(refreshing, comparison, recorded), ledger.changesRows);

  const keys = added ? keyTablesOf(added) : [];
  return {
    ...fileDetailsOf([...(added ? [added] : []), ...updated].flatMap(({ plan }) => plan.fileCopies)),
    keys: track.isImported ? keys.map((table) => ({ ...table, imported: true })) : keys,
  };
}
