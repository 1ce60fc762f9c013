import type { Cell, Column } from '../../db/dialects/schema';
import type { Session } from '../../db/sessions/session';
import { parseInstant } from '../../support/instants';
import { fractionDigits } from '../../engine/cells/time';
import type { Entry } from '../audit/entry';

/** The clock of another machine, or of a store, may be this far from ours. */
export const CLOCK_SLACK_MS = 2000;

function secondsOf({ database }: Session, cell: Cell) {
  const instant = parseInstant(String(cell), database.timezone);
  return instant && { whole: instant.seconds, part: Number(`0.${instant.fraction}`) };
}

/**
 * Whether a row still has its timestamp or version. An inventory of version 1 holds the planned value, which the column
 * may have rounded, also if a migration has widened the column since.
 */
export function isSameStamp(session: Session, column: Column, then: Cell, now: Cell): boolean {
  if (then === now) return true;
  const [a, b] = [secondsOf(session, then), secondsOf(session, now)];
  if (!a || !b) return String(then) === String(now);
  const digits = b.part === 0 ? 0 : Math.min(fractionDigits(session.database, column), 6);
  return Math.abs(a.whole - b.whole + a.part - b.part) < 10 ** -digits - 1e-7;
}

/** Whether these are the timestamps of a row that was inserted after the run began, and has not been updated. */
export function looksInsertedSince(session: Session, run: Entry, createdAt: Cell, updatedAt?: Cell): boolean {
  const created = secondsOf(session, createdAt);
  if (!created || (updatedAt !== undefined && updatedAt !== createdAt)) return false;
  return created.whole >= Math.floor(run.createdAt / 1000) && created.whole * 1000 <= Date.now() + CLOCK_SLACK_MS;
}
