import { tableKey } from '../../db/sequelize/metadata';
import { readCopySums } from '../tracking/copy-sums';
import { KeyList } from '../tracking/keys';
import { pathsOf, type Recorded } from '../tracking/recorder';
import { joinRows, pickRows } from '../tracking/rows';
import type { Track, TrackedRows } from '../tracking/types';
import type { Comparison } from './compare';
import type { RowDifferences } from './differences';
import type { Refreshing } from './refreshing';
import { trashedAfter } from './removals/restored';
import { isEditedAtOwnPaths } from './updates/own-paths';

/** A value that is settled gets both new checksums, and one that the copy keeps gets only the source's. */
async function moveSumsOn({ ledger, walked, track }: Refreshing, of: RowDifferences): Promise<void> {
  const { tracked, model, sums } = of;
  const settled = [...(ledger.settled.get(of) ?? [])];
  for (const [name, ids] of [...settled, ...(ledger.kept.get(of) ?? [])]) {
    const [then, now] = [tracked.attributes.get(name)!, sums.get(name)!];
    for (const at of ids) then.source[at] = now.source[at];
  }
  for (const [name, ids] of ledger.owned.get(of) ?? []) for (const at of ids) tracked.attributes.get(name)!.own[at] = 1;
  const redirected = [...(ledger.redirected.get(of) ?? [])];
  const written = [...new Set([...settled, ...redirected].flatMap(([, ids]) => ids))];
  if (written.length === 0) return;
  const places = new Map(written.map((at, place) => [at, place]));
  const copy = await readCopySums(walked, track.salt, tracked, model, tracked.copyKeys.pick(written));
  for (const [name, ids] of settled) {
    const [then, now] = [tracked.attributes.get(name)!, copy.attributes.get(name)!];
    const followed = copy.followed.get(name);
    for (const at of ids) {
      // An edit at one of the copy's own paths has been kept, so the row still counts as edited.
      if (!isEditedAtOwnPaths(of, name, at)) then.copy[at] = now[places.get(at)!];
      if (followed && then.followed) then.followed[at] = followed[places.get(at)!];
    }
  }
  for (const [name, ids] of redirected) {
    const [then, before] = [tracked.attributes.get(name), sums.get(name)];
    if (!then || !before) continue;
    const [now, followed] = [copy.attributes.get(name)!, copy.followed.get(name)];
    // A value that the copy has edited keeps its old checksums, and so still counts as edited.
    for (const at of ids) {
      if (then.copy[at] === before.copy[at]) then.copy[at] = now[places.get(at)!];
      if (followed && then.followed && then.followed[at] === before.followed?.[at])
        then.followed[at] = followed[places.get(at)!];
    }
  }
}

/** A row that the copy has lost stays in the track. It gives up its key where another row could pass for it. */
function forgetLostKeys({ tracked, inCopy }: RowDifferences, exists: Uint8Array, added: readonly TrackedRows[]): void {
  if (inCopy.every(Boolean)) return;
  const taken = new Set(added.flatMap(({ copyKeys }) => copyKeys.tokens()));
  const isUndated = !tracked.born && tracked.keyNames.length === 1;
  const { copyKeys } = tracked;
  const isGivenUp = (at: number) => !inCopy[at] && ((isUndated && !exists[at]) || taken.has(copyKeys.tokenAt(at)));
  tracked.copyKeys = new KeyList(
    copyKeys.vectors.map((cells) => cells.map((cell, at) => (isGivenUp(at) ? null : cell))),
  );
}

/** The track as it is after the writes. It reuses the lists of the old one. `added` are the rows that join it. */
export async function newBaseline(
  refreshing: Refreshing,
  { exists }: Comparison,
  added: readonly Pick<Recorded, 'rows' | 'tracked'>[],
): Promise<Track> {
  const { track, differences, ledger, walked, trackedIn } = refreshing;
  const tables = new Map<string, TrackedRows[]>();
  const addedTo = (table: string) =>
    added.flatMap(({ rows, tracked }) => (tableKey(rows.model) === table ? tracked : []));
  for (const of of differences) {
    const [table, rows] = [tableKey(of.model), walked.plan.findRows(of.model)];
    await moveSumsOn(refreshing, of);
    of.tracked.trashed = trashedAfter(ledger, of);
    forgetLostKeys(of, exists.get(of)!, addedTo(table));
    if (rows) {
      // A row that has moved may now be reached by another relation.
      const trackedAt = trackedIn(rows);
      pathsOf(rows, rows.all()).forEach((path, row) => {
        const found = trackedAt(row);
        if (found) of.tracked.paths[found.at] = path;
      });
    }
    const released = new Set(ledger.released.get(of));
    const staying = [...of.inCopy.keys()].filter((at) => !released.has(at));
    tables.set(table, [released.size > 0 ? pickRows(of.tracked, staying) : of.tracked, ...addedTo(table)]);
  }
  for (const table of added.map(({ rows }) => tableKey(rows.model)))
    if (!tables.has(table)) tables.set(table, addedTo(table));
  const passedOver = track.rows.filter((tracked) => !differences.some((of) => of.tracked === tracked));
  const joined = [...tables.values()].map((parts) => (parts.length > 1 ? joinRows(parts) : parts[0]));
  return { ...track, rows: [...joined, ...passedOver] };
}
