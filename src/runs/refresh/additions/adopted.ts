import { displacementOf } from '../../../db/sequelize/schemas';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { groupBy } from '../../../support/collections';
import { columnNamed, keyColumnsOf } from '../../tracking/columns';
import { readCopySums } from '../../tracking/copy-sums';
import { KeyList } from '../../tracking/keys';
import { pathsOf, type Recorded, summingOf } from '../../tracking/recorder';
import { joinRows, pickRows } from '../../tracking/rows';
import { readSourceSums } from '../../tracking/source-sums';
import type { Summing } from '../../tracking/sums';
import type { Track, TrackedAttribute } from '../../tracking/types';
import type { Refreshing } from '../refreshing';
import { adjustedIn } from '../values';
import type { AdoptedLink } from './links';

/** Whether the rules give the copy a value of its own here. */
function isOwnValue({ visits }: RowSet, row: number, name: string): boolean {
  const { values, unique } = visits[row].rules;
  return ['set', 'default'].includes(values.get(name)?.kind ?? '') || unique.get(name) === 'random';
}

async function trackLinks({ walked, track }: Refreshing, summing: Summing, rows: RowSet, links: AdoptedLink[]) {
  const { model, table } = rows;
  const ids = links.map(({ row }) => row);
  const keyColumns = keyColumnsOf(model, table, summing.keyNames);
  const copyKeys = new KeyList(keyColumns.map(({ name }) => links.map(({ cells }) => cells.get(name) ?? null)));
  const source = await readSourceSums(walked, track.salt, summing, rows, ids);
  const copy = await readCopySums(walked, track.salt, summing, model, copyKeys);
  const attributes = new Map<string, TrackedAttribute>();
  const { adjusted } = adjustedIn(walked, rows);
  for (const [name, sums] of source.attributes) {
    const [column, now] = [columnNamed(model, table, name)!.name, copy.attributes.get(name)!];
    const own = new Uint8Array(ids.length);
    links.forEach(({ row, cells, isPivot }, at) => {
      if (cells.has(column)) return;
      // A pivot row is tracked as if it had been given its source's values, so those which differ are the copy's edits.
      if (isPivot) now[at] = sums[at];
      else if (isOwnValue(rows, row, name)) own[at] = 1;
      // No value has the checksum 0. Both sides then count as changed, and are in conflict unless they agree.
      else if (!adjusted.has(name)) now[at] = sums[at] = 0;
    });
    const followed = copy.followed.get(name)?.fill(0);
    attributes.set(name, { source: sums, copy: now, own, ...(followed && { followed }) });
  }
  const { keyNames, withoutFiles } = summing;
  const named = { model: model.name, schema: displacementOf(model), keyNames, withoutFiles };
  const born = source.born && copy.born && { source: source.born, copy: copy.born };
  return {
    rows,
    ids,
    tracked: { ...named, sourceKeys: source.keys, copyKeys, paths: pathsOf(rows, ids), attributes, born },
  };
}

/** The track's entries for the adopted links. They take the form that the table's other rows have. */
export async function trackAdopted(
  refreshing: Refreshing,
  adopted: readonly AdoptedLink[],
  written: readonly Recorded[],
): Promise<Recorded[]> {
  const recorded: Recorded[] = [];
  for (const [rows, links] of groupBy(adopted, (link) => link.rows)) {
    const { id } = await refreshing.session.table(rows.model);
    const others =
      refreshing.differences.find(({ table }) => table.id === id)?.tracked ??
      written.find((each) => each.rows.table.id === rows.table.id)?.tracked;
    const found = await trackLinks(refreshing, others ?? (await summingOf(refreshing.walked, rows)), rows, links);
    if (!others?.born) found.tracked.born = undefined;
    recorded.push(found);
  }
  return recorded;
}

/** A track that also has these adopted rows. A row that the copy has lost gives up its key to one of them. */
export function withAdopted(track: Track, adopted: readonly Recorded[]): Track {
  const rows = [...track.rows];
  for (const { ids, tracked } of adopted) {
    const at = rows.findIndex(({ model }) => model === tracked.model);
    const others = rows[at] ?? pickRows(tracked, []);
    const taken = new Set(tracked.copyKeys.tokens());
    const copyKeys = new KeyList(
      others.copyKeys.vectors.map((cells) =>
        cells.map((cell, i) => (taken.has(others.copyKeys.tokenAt(i)) ? null : cell)),
      ),
    );
    const ranks = others.ranks && new Float64Array(ids.length);
    rows[at < 0 ? rows.length : at] = joinRows([
      { ...others, copyKeys },
      { ...tracked, ranks },
    ]);
  }
  return { ...track, rows };
}
