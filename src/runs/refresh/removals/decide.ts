import type { Conflict } from '../types';
import type { LostRow } from './holders';

export interface Decision {
  /** Why each of the other rows is a conflict. An edited row that is resolved for the source is in both. */
  conflicts: Map<LostRow, Conflict['reason']>;
  /** The rows to delete before any update. */
  first: LostRow[];
  /** The rows to delete after the updates, which move references away from them or from their children. */
  last: LostRow[];
}

interface Facts {
  /** Whether the refresh writes one of these values. */
  isMoved(holder: LostRow['movable'][number]): boolean;
  /** Whether the call gives up the edits of this row. */
  isGivenUp(row: LostRow): boolean;
  /** Whether the call names this row as one to keep. It then stays even if the rows that use it are given up. */
  isWanted(row: LostRow): boolean;
}

/** The rows, and all lost rows that they reference, at any depth. */
function withTargets(rows: Iterable<LostRow>): Set<LostRow> {
  const reached = new Set(rows);
  for (const { targets } of reached) for (const target of targets) reached.add(target);
  return reached;
}

/** A row that stays keeps every row that it references, so nothing is left for a cascade to do. */
export function decide(lost: readonly LostRow[], { isMoved, isGivenUp, isWanted }: Facts): Decision {
  const underTrash = lost.flatMap(({ isSoft, targets }) => (isSoft ? targets.filter((target) => !target.isSoft) : []));
  const inUse = withTargets([
    ...lost.filter(({ isHeld, movable }) => isHeld || !movable.every(isMoved)),
    ...underTrash,
  ]);
  // To restore a row that an earlier refresh deleted is an edit too.
  const isEdited = ({ of, at }: LostRow) => of.isEdited[at] === 1 || of.tracked.trashed?.[at] === 1;
  const kept = lost.filter((row) => !inUse.has(row) && isEdited(row) && !isGivenUp(row));
  const staying = withTargets([...inUse, ...kept, ...lost.filter(isWanted)]);

  const conflicts: Decision['conflicts'] = new Map();
  for (const row of kept) conflicts.set(row, 'edited');
  for (const row of lost) {
    if (conflicts.has(row)) continue;
    if (staying.has(row)) conflicts.set(row, 'in_use');
    else if (isEdited(row)) conflicts.set(row, 'edited');
  }
  const going = lost.filter((row) => !staying.has(row));
  const waiting = withTargets(going.filter(({ movable }) => movable.length > 0));
  return { conflicts, first: going.filter((row) => !waiting.has(row)), last: going.filter((row) => waiting.has(row)) };
}
