import { absoluteName } from '../../../db/dialects/schema';
import { attributeOf, tableNameOf } from '../../../db/sequelize/metadata';
import { columnOf } from '../../../engine/adjust/columns';
import { nameOfStore } from '../../../engine/file-journal/store-names';
import { addressing, parseValue, shapeOf } from '../../../engine/file-journal/value';
import { variantKeys } from '../../../engine/file-journal/variants';
import type { ReferenceGraph } from '../../../engine/references';
import type { ResolvedFile } from '../../../rules/resolved';
import { groupBy } from '../../../support/collections';
import { type Deleting, readCells } from '../../undo/data';
import { type FileRemoval, planFiles, type RemovableFiles } from '../../undo/files';
import type { RowDifferences } from '../differences';
import type { Refreshing } from '../refreshing';
import { rowsOf, tablesOf } from './holders';

/** Values that the copy won't hold after the refresh. Without an attribute, the whole rows are deleted. */
export interface GivenUp {
  of: RowDifferences;
  ids: readonly number[];
  attribute?: string;
}

/** The model's file rules, by attribute. An attribute is left out if any rule may have shared its files. */
export function copiedFiles({ copying }: Refreshing, { model }: RowDifferences): [string, ResolvedFile[]][] {
  const all = [...copying.request.book.reached].flatMap((rules) =>
    rules.model.name === model.name ? [...rules.files.values()] : [],
  );
  return [...groupBy(new Set(all), ({ attribute }) => attribute)].filter(([, rules]) =>
    rules.every(({ mode }) => mode !== 'share'),
  );
}

/** Whether the value still names the files that we wrote for it. Its checksum covers their versions. */
function isOurs({ tracked, sums }: RowDifferences, attribute: string, at: number): boolean {
  const [then, now] = [tracked.attributes.get(attribute), sums.get(attribute)];
  if (!then || !now || then.own[at]) return false;
  return then.copy[at] === now.copy[at] && then.copy[at] !== then.source[at];
}

async function filesIn(refreshing: Refreshing, { of, ids, attribute: only }: GivenUp): Promise<RemovableFiles[]> {
  const { session, copying, call } = refreshing;
  const { model, table } = of;
  const found: RemovableFiles[] = [];
  for (const [attribute, rules] of copiedFiles(refreshing, of)) {
    const ours = (only ?? attribute) === attribute ? ids.filter((at) => isOurs(of, attribute, at)) : [];
    if (ours.length === 0) continue;
    const column = columnOf(table, model, attribute);
    const [cells] = await readCells(session, rowsOf(of, ours), [column]);
    for (const rule of rules.filter(({ mode }) => mode !== 'clear')) {
      const form = shapeOf(column, attributeOf(model, attribute), rule);
      const { toKey } = addressing(rule);
      const chosen = rule.key !== undefined;
      const items = cells.flatMap((cell) => parseValue(form, cell)?.items.filter((item) => item !== null) ?? []);
      const files = items.flatMap((item) => {
        const key = toKey(item);
        if (!key) return [];
        return [{ key, item, chosen }, ...variantKeys(rule, key).map((each) => ({ key: each, item, chosen, of: key }))];
      });
      if (files.length === 0) continue;
      const { target } = copying.request.stores.pair(rule, { model: model.name, attribute });
      const place = { table: absoluteName(tableNameOf(model), table), column: column.name, form };
      found.push({ store: nameOfStore(call.settings, target), model: model.name, attribute, ...place, files });
    }
  }
  return found;
}

/**
 * The files that the copy or a refresh wrote for these values, that are unchanged, and that no other row references.
 * The journal looks again after the commit, so a file that its row turns out to keep is safe.
 */
export async function planFileRemovals(
  refreshing: Refreshing,
  deleting: Deleting,
  keys: ReferenceGraph,
  givenUp: readonly GivenUp[],
): Promise<FileRemoval[]> {
  const made: RemovableFiles[] = [];
  const holders = [];
  for (const each of givenUp) {
    const files = await filesIn(refreshing, each);
    made.push(...files);
    if (files.length > 0) holders.push(each.ids.map((at) => ({ of: each.of, at })));
  }
  return planFiles(deleting, +refreshing.walked.now, made, keys, tablesOf(holders.flat()));
}
