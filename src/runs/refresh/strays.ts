// Without `createdAt`, only its place shows whether a row with a reusable key is the copy's or a later one.
import { summer } from '../tracking/checksums';
import { columnNamed } from '../tracking/columns';
import type { RowDifferences } from './differences';
import type { Refreshing } from './refreshing';

type Comparing = Pick<Refreshing, 'session' | 'track' | 'walked'>;

/** For each table, 1 where the copy's row still exists, even if it is soft-deleted. */
export type Existing = Map<RowDifferences, Uint8Array>;

/** The attributes by which the walk attached a table's rows to their owners. Empty unless each can be followed. */
function tiesOf({ walked: { plan } }: Comparing, existing: Existing, of: RowDifferences) {
  const rows = plan.findRows(of.model);
  if (!rows) return [];
  const fields = new Set(rows.everyVisit.filter(({ isChild }) => isChild).map(({ ties }) => ties.at(0)));
  const ties = [...fields].flatMap((field) =>
    (field?.links ?? [undefined]).map((link) => {
      if (!link) return undefined;
      const [owners, name] = [plan.rowsWith(link.targetField), rows.nameOf(field!)];
      const owner = [...existing.keys()].find(({ model }) => plan.findRows(model) === owners);
      const isByKey = owner && String(owner.tracked.keyNames) === owners.nameOf(link.targetField);
      return isByKey && of.sums.has(name) ? { name, owner } : undefined;
    }),
  );
  return ties.every((tie) => tie !== undefined) ? ties : [];
}

/** Takes each such row that no longer belongs to a row of the copy for another record's. */
export function disownStrays(comparing: Comparing, existing: Existing): void {
  const { session, track, walked } = comparing;
  const undated = [...existing.keys()].filter(({ tracked }) => !tracked.born && !tracked.hasGeneratedKeys);
  const tied = undated.map((of) => ({ of, ties: tiesOf(comparing, existing, of) })).filter(({ ties }) => ties.length);
  for (let isDone = false; !isDone;) {
    isDone = true;
    for (const { of, ties } of tied) {
      const tests = ties.map(({ name, owner }) => {
        const sumOf = summer(track.salt, { format: session.database, column: columnNamed(of.model, of.table, name)! });
        const exists = existing.get(owner)!;
        const owners = new Set(owner.tracked.copyKeys.vectors[0].flatMap((key, at) => (exists[at] ? sumOf(key) : [])));
        const sums = of.sums.get(name)!.copy;
        return (at: number) => owners.has(sums[at]);
      });
      const exists = existing.get(of)!;
      // The ties are known only for the relations by which this walk has found rows.
      const visits = walked.plan.findRows(of.model)!.everyVisit.filter(({ isChild }) => isChild);
      const paths = new Set(visits.map(({ branch }) => branch.path.join('.')));
      for (const at of exists.keys()) {
        if (!exists[at] || !paths.has(of.tracked.paths[at]) || tests.some((belongs) => belongs(at))) continue;
        exists[at] = of.inCopy[at] = 0;
        isDone = false;
      }
    }
  }
}
