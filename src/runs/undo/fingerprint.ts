import { createHash } from 'node:crypto';
import { tokenAt } from '../../engine/cells/keys';
import { type Planning, rowsWhere, type RunRows, sizeOf } from './data';
import type { FileRemoval } from './files';

/** A stored format, since a queued undo keeps its fingerprint. */
const VERSION = 'u1';

/** The fingerprint of a preview that shows nothing to delete. */
export const NO_LOSSES = `${VERSION}.0`;

const digest = (texts: string[]) =>
  createHash('sha256').update(JSON.stringify(texts.sort())).digest('base64url').slice(0, 16);

/** What an undo would destroy, beyond rows that are as the run left them. */
export interface Losses {
  groups: readonly RunRows[];
  removals: readonly FileRemoval[];
  /** The tables whose hidden rows a cascade may reach. */
  unseen: readonly string[];
}

function editsOf(rows: RunRows): string[] {
  const changed = rowsWhere(rows, (row) => rows.verdicts[row] !== 'intact');
  return changed.map((row) => JSON.stringify([rows.model.name, tokenAt(rows.identity, row), rows.states[row]]));
}

/**
 * The plan's fingerprint: the run, the number of its rows, and a digest of each kind of loss. If the call passes a
 * fingerprint that doesn't cover all of these, the plan is blocked.
 */
export function takeFingerprint({ call, notices }: Planning, { groups, removals, unseen }: Losses): string {
  const size = groups.reduce((sum, rows) => sum + sizeOf(rows), 0);
  const files = removals.flatMap((removal) => removal.files.map(({ key }) => key));
  const digests = [[call.runId], ...groups.map(editsOf), files, [...unseen]].filter(({ length }) => length).map(digest);

  const given = call.options.fingerprint?.split('.');
  if (given && !(given[0] === VERSION && size <= Number(given[1]) && digests.every((each) => given.includes(each)))) {
    notices.blockFirst({ reason: 'stale_undo_preview' });
  }
  return [VERSION, size, ...digests].join('.');
}
