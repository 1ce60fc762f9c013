// Which rows of the two sides are the tracked ones, and which have only reused a tracked key.
import type { Cell } from '../../db/dialects/schema';
import { managedAttributes, type ModelClass } from '../../db/sequelize/metadata';
import type { Side } from '../../engine/cells/key-table';
import { type Token, tokenAt, tupleToken } from '../../engine/cells/keys';
import type { Field } from '../../engine/plan/data/field';
import type { RowSet } from '../../engine/plan/data/row-set';
import { DatabaseSource } from '../../engine/plan/source/database';
import { parseInstant } from '../../support/instants';
import { columnNamed, keyColumnsOf } from '../tracking/columns';
import type { CopySums } from '../tracking/copy-sums';
import type { SourceSums } from '../tracking/source-sums';
import { isSameRow, UNDATED } from '../tracking/sums';
import type { TrackedRows } from '../tracking/types';
import { CLOCK_SLACK_MS } from '../undo/timestamps';
import type { RowDifferences, TrackedRow } from './differences';
import type { Refreshing } from './refreshing';

type Pairing = Pick<Refreshing, 'session' | 'track' | 'walked'>;

/** One table's tracked rows, and its rows in the walked plan. */
export interface Paired {
  of: RowDifferences;
  rows: RowSet;
  /** For each row of the walk, its index in the track, or -1. */
  trackedAt: Int32Array;
}

/**
 * Those of the rows with another `createdAt` that are other rows. A generated key is reused only after a restore or a
 * restart of its sequence, so there a time from before the copy is an edit. An archive's times prove no such thing.
 */
async function othersAmong(
  { session, track }: Pairing,
  model: ModelClass,
  tracked: TrackedRows,
  side: Side,
  suspects: number[],
): Promise<number[]> {
  if (suspects.length === 0 || !tracked.hasGeneratedKeys || (side === 'source' && track.isImported)) return suspects;
  const table = await session.table(model);
  const found = await new DatabaseSource(session).lookUp(
    table,
    keyColumnsOf(model, table, tracked.keyNames),
    suspects.map((at) => tracked[`${side}Keys`].at(at)),
    [columnNamed(model, table, managedAttributes(model).createdAt)!],
  );
  const seconds = (cell: Cell | undefined) => parseInstant(String(cell), session.database.timezone)?.seconds ?? 0;
  return suspects.filter((_, i) => seconds(found[i]?.[0]) * 1000 >= +track.createdAt - CLOCK_SLACK_MS);
}

/** For each row of the walk, its index in the track, or -1. An undated row takes the first time that an archive shows. */
export async function pairSources(pairing: Pairing, { model, tracked }: RowDifferences, source: SourceSums) {
  // A key that was reused is in the track once for each row that had it, and the last is the present one.
  const places = new Map<Token, number>();
  for (let at = 0; at < tracked.sourceKeys.length; at++) places.set(tracked.sourceKeys.tokenAt(at), at);
  const trackedAt = new Int32Array(source.keys.length);
  const suspects = new Map<number, number>();
  trackedAt.forEach((_, row) => {
    const token = source.keys.tokenAt(row);
    const at = places.get(token) ?? -1;
    places.delete(token);
    trackedAt[row] = at;
    if (at >= 0 && !isSameRow(tracked, at, 'source', source, row)) suspects.set(at, row);
    if (source.born && tracked.born?.source[at] === UNDATED) tracked.born.source[at] = source.born[row];
  });
  for (const at of await othersAmong(pairing, model, tracked, 'source', [...suspects.keys()]))
    trackedAt[suspects.get(at)!] = -1;
  return trackedAt;
}

/** 1 for each tracked row that the copy's table still has, even if it is soft-deleted. */
export async function pairCopies(pairing: Pairing, model: ModelClass, tracked: TrackedRows, copy: CopySums) {
  const exists = copy.found.slice();
  const suspects: number[] = [];
  for (const at of exists.keys()) if (exists[at] && !isSameRow(tracked, at, 'copy', copy, at)) suspects.push(at);
  for (const at of await othersAmong(pairing, model, tracked, 'copy', suspects)) exists[at] = 0;
  return exists;
}

/** The tracked rows that reference, by this field, a row of the walk that is not tracked. */
export function referencingNewRows({ walked }: Pairing, all: readonly Paired[], { trackedAt }: Paired, field: Field) {
  const found: number[] = [];
  for (const link of field.links) {
    const targets = all.find(({ rows }) => rows === walked.plan.rowsWith(link.targetField))?.trackedAt;
    link.rows.forEach((to, row) => {
      if (to >= 0 && trackedAt[row] >= 0 && !(targets && targets[to] >= 0)) found.push(row);
    });
  }
  return found;
}

/** A row whose key holds the key of a new row is new too, however familiar that key is. */
export function unpairDependents(pairing: Pairing, all: readonly Paired[]): void {
  for (let isDone = false; !isDone;) {
    isDone = true;
    for (const paired of all) {
      const { of, rows, trackedAt } = paired;
      for (const { name } of keyColumnsOf(of.model, rows.table, of.tracked.keyNames)) {
        for (const row of referencingNewRows(pairing, all, paired, rows.column(name)!)) {
          trackedAt[row] = -1;
          isDone = false;
        }
      }
    }
  }
}

export function trackedFinder(all: readonly Paired[]): Refreshing['trackedIn'] {
  return (rows) => {
    const paired = all.find((each) => each.rows.table.id === rows.table.id);
    if (!paired) return () => undefined;
    const identityAt = ({ identity }: RowSet, row: number) =>
      identity.length === 1
        ? identity[0].cells[row]
        : tokenAt(
            identity.map(({ cells }) => cells),
            row,
          );
    return (row): TrackedRow | undefined => {
      // Two walks usually find the rows in the same order, which saves building an index.
      const isSame = rows === paired.rows || identityAt(rows, row) === identityAt(paired.rows, row);
      const token = () => tupleToken(rows.identity.map(({ cells }) => cells[row] as Cell));
      const at = paired.trackedAt[isSame ? row : (paired.rows.byIdentity.get(token()) ?? -1)] ?? -1;
      return at < 0 ? undefined : { of: paired.of, at };
    };
  };
}
