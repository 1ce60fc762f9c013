import { displacementOf } from '../../../db/sequelize/schemas';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { groupBy } from '../../../support/collections';
import { columnNamed, keyColumnsOf } from '../../tracking/columns';
import { readCopySums } from '../../tracking/copy-sums';
import { KeyList } from '../../tracking/keys';
import { pathsOf, type Recorded, summingOf } from '../../tracking/recorder';
import { readSourceSums } from '../../tracking/source-sums';
import type { Summing } from '../../tracking/sums';
import type { TrackedAttribute } from '../../tracking/types';
import type { Refreshing } from '../refreshing';
import type { AdoptedLink } from './links';

async function trackLinks({ walked, track }: Refreshing, summing: Summing, rows: RowSet, links: AdoptedLink[]) {
  const { model, table } = rows;
  const ids = links.map(({ row }) => row);
  const keyColumns = keyColumnsOf(model, table, summing.keyNames);
  const copyKeys = new KeyList(keyColumns.map(({ name }) => links.map(({ cells }) => cells.get(name) ?? null)));
  const source = await readSourceSums(walked, track.salt, summing, rows, ids);
  const copy = await readCopySums(walked, track.salt, summing, model, copyKeys);
  const attributes = new Map<string, TrackedAttribute>();
  for (const [name, sums] of source.attributes) {
    // The link is tracked as if it had been given its source's values, so that those which differ are the copy's edits.
    const isEnd = links[0].cells.has(columnNamed(model, table, name)!.name);
    const given = isEnd ? copy.attributes.get(name)! : sums.slice();
    attributes.set(name, { source: sums, copy: given, own: new Uint8Array(ids.length) });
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
