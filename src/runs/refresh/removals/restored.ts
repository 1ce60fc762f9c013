// A row that a refresh soft-deleted stays in the track, so that the same row comes back when its source does.
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import type { RowDifferences } from '../differences';
import type { Ledger } from '../ledger';
import type { Paired } from '../pairing';

/** Fills in `restored`, and counts those rows as the copy's. One whose owner the copy has lost stays away. */
export function findRestored({ plan }: Context, all: readonly Paired[], exists: Map<RowDifferences, Uint8Array>): void {
  const waiting = all.flatMap(({ of, rows, trackedAt }) => {
    const isTrashed = (at: number) => at >= 0 && of.tracked.trashed?.[at] && !of.inCopy[at] && exists.get(of)![at];
    return of.tracked.trashed
      ? rows.where((row) => Boolean(isTrashed(trackedAt[row]))).map((row) => ({ of, rows, row, at: trackedAt[row] }))
      : [];
  });

  function hasOwners(rows: RowSet, row: number, seen: Set<string>): boolean {
    return rows.visits[row].ties.every((field) =>
      field.links.every((link) => {
        const [owners, owner] = [plan.rowsWith(link.targetField), link.rows[row]];
        const name = `${owners.table.id} ${owner}`;
        if (!(owner >= 0) || seen.has(name)) return true;
        const paired = all.find((each) => each.rows === owners);
        const at = paired?.trackedAt[owner] ?? -1;
        // A new owner is copied if its own owners are there.
        return at >= 0 ? paired!.of.inCopy[at] === 1 : hasOwners(owners, owner, seen.add(name));
      }),
    );
  }

  for (let isDone = false; !isDone;) {
    isDone = true;
    for (const { of, rows, row, at } of waiting) {
      if (of.inCopy[at] || !hasOwners(rows, row, new Set())) continue;
      of.inCopy[at] = 1;
      of.restored.push(at);
      isDone = false;
    }
  }
}

/** The new `trashed` of a table's tracked rows. */
export function trashedAfter(ledger: Ledger, of: RowDifferences): Uint8Array | undefined {
  const { tracked, inCopy, inSource } = of;
  // A row that an editor has restored keeps its mark while its source is lost, since deleting it again is a conflict.
  const trashed = inCopy.map((isThere, at) => (isThere && inSource[at] ? 0 : (tracked.trashed?.[at] ?? 0)));
  for (const at of ledger.trashed.get(of) ?? []) trashed[at] = 1;
  return trashed.includes(1) ? trashed : undefined;
}
