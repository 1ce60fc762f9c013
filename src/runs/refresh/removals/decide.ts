import type { Conflict } from '../types';
import type { LostRow } from './holders';

export interface Decision {
  /** Why a row is a conflict. An edited row that is resolved for the source is in both. */
  conflicts: Map<LostRow, Conflict['reason']>;
  /** The rows that stay only as part of an owner that stays. They are no conflicts, and share their owner's fate. */
  parts: Set<LostRow>;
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

/** The rows, and all that `next` leads to from them, at any depth. */
export function reach(rows: Iterable<LostRow>, next: (row: LostRow) => readonly LostRow[]): Set<LostRow> {
  const reached = new Set(rows);
  for (const row of reached) for (const other of next(row)) reached.add(other);
  return reached;
}

const withReferenced = (rows: Iterable<LostRow>) => reach(rows, ({ owners, targets }) => [...owners, ...targets]);

/**
 * A row that stays keeps every row that it references, so nothing is left for a cascade to do. It also stays whole, with
 * its links and children, unless it is only there as the owner of a row that stays.
 */
export function decide(lost: readonly LostRow[], { isMoved, isGivenUp, isWanted }: Facts): Decision {
  // A soft-deleted row stays in its table, and so still needs the rows that would be deleted for good.
  const underTrash = (kind: 'owners' | 'targets') =>
    lost.flatMap((row) => (row.isSoft ? row[kind].filter(({ isSoft }) => !isSoft) : []));
  const used = [...lost.filter(({ isHeld, movable }) => isHeld || !movable.every(isMoved)), ...underTrash('targets')];
  const inUse = withReferenced([...used, ...lost.filter(({ hasTrash }) => hasTrash), ...underTrash('owners')]);
  // To restore a row that an earlier refresh deleted is an edit too.
  const isEdited = ({ of, at }: LostRow) => of.isEdited[at] === 1 || of.tracked.trashed?.[at] === 1;
  const kept = new Set(lost.filter((row) => isEdited(row) && !isGivenUp(row)));
  const wanted = lost.filter(isWanted);
  const needed = withReferenced([...inUse, ...kept, ...wanted]);

  // An edited child is a conflict of its own, so resolving that for the source deletes it even if its owner stays.
  const partsOf = ({ children }: LostRow) => children.filter((child) => !isEdited(child) || !isGivenUp(child));
  const whole = new Set([...used, ...kept, ...wanted]);
  const staying = new Set(needed);
  for (let size = -1; size < whole.size + staying.size;) {
    size = whole.size + staying.size;
    for (const { targets } of staying) for (const target of targets) whole.add(target);
    for (const row of whole) for (const child of partsOf(row)) whole.add(child);
    for (const row of withReferenced(whole)) staying.add(row);
  }

  const conflicts: Decision['conflicts'] = new Map();
  const parts = new Set<LostRow>();
  const owned = new Set([...whole].flatMap(partsOf));
  for (const row of lost) {
    if (kept.has(row) && !inUse.has(row)) conflicts.set(row, 'edited');
    else if (owned.has(row) && !needed.has(row) && !isEdited(row)) parts.add(row);
    else if (staying.has(row)) conflicts.set(row, 'in_use');
    else if (isEdited(row)) conflicts.set(row, 'edited');
  }
  const going = lost.filter((row) => !staying.has(row));
  const waiting = withReferenced(going.filter(({ movable }) => movable.length > 0));
  const [first, last] = [false, true].map((waits) => going.filter((row) => waiting.has(row) === waits));
  return { conflicts, parts, first, last };
}
