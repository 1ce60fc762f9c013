import type { Cell, Column } from '../../../db/dialects/schema';
import { tokenAt } from '../../../engine/cells/keys';
import type { Position, RowSet } from '../../../engine/plan/data/row-set';
import { applies, endOf, loadReference } from '../../../engine/plan/keys/redirect';
import { PlanReferences } from '../../../engine/plan/keys/references';
import { RowFinder } from '../../../engine/plan/keys/row-finder';
import { readNewest } from '../../../engine/plan/match/find';
import { load } from '../../../engine/plan/source/cells';
import { lookUp } from '../../../engine/plan/source/look-up';
import { referencedCells } from '../additions/copy-rows';
import type { RowDifferences, TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';

/** A value of the copy. For the key of a row that is still to be added, it is that of the row's source. */
export type Planned = Cell | { keyOfNew: Cell };

export const identityOf = ({ of, at }: TrackedRow): Cell[] => of.identity.map((cells) => cells[at]);
export const tokenOf = ({ of, at }: TrackedRow) => tokenAt(of.identity, at);

/** Whether one side's value differs from the one that the track knows. */
export function hasChanged(side: 'source' | 'copy', { of, at }: TrackedRow, attribute: string): boolean {
  const [now, then] = [of.sums.get(attribute), of.tracked.attributes.get(attribute)];
  return now !== undefined && then !== undefined && now[side][at] !== then[side][at];
}

/** The tracked rows that get, or already have, the source's new value of one of these attributes. */
export function settledRows({ ledger }: Refreshing, of: RowDifferences, attributes: readonly string[]): TrackedRow[] {
  const ids = attributes.flatMap((attribute) =>
    (ledger.settled.get(of)?.get(attribute) ?? []).filter((at) => hasChanged('source', { of, at }, attribute)),
  );
  return [...new Set(ids)].map((at) => ({ of, at }));
}

export function deletedRows({ ledger }: Refreshing, of: RowDifferences): TrackedRow[] {
  return [...of.inSource.keys()]
    .filter((at) => !of.inSource[at] && ledger.does('delete', of, at))
    .map((at) => ({ of, at }));
}

export const restoredRows = (of: RowDifferences): TrackedRow[] => of.restored.map((at) => ({ of, at }));

/** What the copy's rows, which must be of one table, hold now. A row that is gone has no cells. */
export async function presentCells(refreshing: Refreshing, rows: readonly TrackedRow[], columns: readonly Column[]) {
  if (rows.length === 0 || columns.length === 0) return rows.map((): Cell[] => []);
  const { table } = rows[0].of;
  const found = await readNewest(refreshing.walked, () =>
    lookUp(refreshing.session, table, table.identity, rows.map(identityOf), columns),
  );
  return found.map((cells) => cells ?? []);
}

/** Finds the source's row, in the walked plan, of each tracked row of these models. */
export function sourceFinder(refreshing: Refreshing, models: readonly RowDifferences[]) {
  const found = new Map(models.map((of) => [of, new Map<number, Position>()]));
  for (const rows of new Set(models.flatMap(({ model }) => refreshing.walked.plan.findRows(model) ?? []))) {
    const trackedAt = refreshing.trackedIn(rows);
    for (const row of rows.all()) {
      const tracked = trackedAt(row);
      if (tracked) found.get(tracked.of)?.set(tracked.at, { rows, row });
    }
  }
  return ({ of, at }: TrackedRow) => found.get(of)?.get(at);
}

/**
 * What the copies of some walked rows will hold in an attribute that places them, once it is updated. It is `undefined`
 * where only the update can tell, as for a transformed value or a parent that `match` finds.
 */
export async function plannedValues(refreshing: Refreshing, rows: RowSet, attribute: string, ids: readonly number[]) {
  const { walked } = refreshing;
  const field = rows.field(rows.modelAt(ids[0]), attribute);
  await load(walked.source, rows, [field], ids);
  const references = new PlanReferences(walked.request)
    .all(rows)
    .filter(({ fields, path, ambiguous }) => fields.includes(field) && !path?.length && !ambiguous);
  const mayBeReplaced = references.length > 0 && (walked.crossesDatabases || !walked.plan.parents.isEmpty);
  const values = new Map<number, Planned | undefined>(
    ids.map((row) => [row, mayBeReplaced && field.cells[row] !== null ? undefined : field.cells[row]]),
  );

  for (const reference of references) {
    const end = await endOf(walked, reference, false);
    if (!end?.rows.size) continue;
    await loadReference(walked, rows, reference, [...ids]);
    await load(walked.source, end.rows, end.fields);
    const [finder, vectors] = [new RowFinder(end.rows, end.fields), reference.fields.map(({ cells }) => cells)];
    const inside = ids.filter((row) => applies(reference, rows, row) && finder.find(vectors, row) >= 0);
    const targets = inside.map((row) => finder.find(vectors, row));
    const key = end.fields[reference.fields.indexOf(field)];
    const cells = await referencedCells(refreshing, walked, end.rows, key, targets);
    inside.forEach((row, at) => values.set(row, cells[at] ?? { keyOfNew: key.cells[targets[at]] ?? null }));
  }
  const isTransformed = (row: number) => rows.visits[row].rules.values.get(attribute)?.kind === 'transform';
  return ids.map((row) => (isTransformed(row) ? undefined : values.get(row)));
}

export const isExisting = (value: Planned | undefined): value is Cell =>
  value === null || typeof value === 'string' || typeof value === 'number';
