import { tableKey } from '../../db/sequelize/metadata';
import { displacementOf } from '../../db/sequelize/schemas';
import type { Context } from '../../engine/plan/context';
import type { Branch } from '../../engine/plan/data/branch';
import type { Field } from '../../engine/plan/data/field';
import type { RowSet } from '../../engine/plan/data/row-set';
import { entry } from '../../support/collections';
import { failure } from '../../support/errors';
import { columnNamed, keyColumnsOf, trackedColumns, trackedModel } from './columns';
import { type CopySums, readCopySums } from './copy-sums';
import { fileRulesOf } from './file-versions';
import { isGeneratedKey, keyNamesOf, trackedIds, trackingKeyOf } from './identity';
import { KeyList } from './keys';
import { ownMarks } from './own-values';
import { sourceRanks } from './ranks';
import { readSourceSums, type SourceSums } from './source-sums';
import type { Summing } from './sums';
import type { TrackedAttribute, TrackedRows } from './types';

/** The rows of one table that a plan wrote. `tracked` has them in the order of `ids`. */
export interface Recorded {
  rows: RowSet;
  ids: readonly number[];
  tracked: TrackedRows;
}

interface Pending extends Omit<Recorded, 'tracked'> {
  summing: Summing;
  source: SourceSums;
  ranks?: Float64Array;
  beforeHooks?: CopySums;
}

export async function summingOf(context: Context, rows: RowSet): Promise<Summing> {
  const fields = await trackingKeyOf(context, rows);
  if (!fields) throw failure({ reason: 'untrackable_rows', model: rows.model.name });
  const keyNames = keyNamesOf(rows, fields);
  const names = [...trackedColumns(rows.model, rows.target.table, keyNames).keys()];
  return {
    keyNames,
    withoutFiles: names.filter((name) => fileRulesOf(context.request, rows.model, name).length === 0),
  };
}

function keyFieldsOf({ rows, summing }: Pending): Field[] {
  return keyColumnsOf(rows.model, rows.table, summing.keyNames).map(({ name }) => rows.column(name)!);
}

function copyKeysOf(table: Pending): KeyList {
  const fields = keyFieldsOf(table);
  return new KeyList(fields.map((field) => table.ids.map((row) => field.value(row) ?? null)));
}

/** For each of the rows, the relations that led to it. Rows of one branch share the text. */
export function pathsOf({ visits }: RowSet, ids: readonly number[]): string[] {
  const paths = new Map<Branch, string>();
  return ids.map((row) => entry(paths, visits[row].branch, () => visits[row].branch.path.join('.')));
}

function trackedRowsOf(context: Context, table: Pending, copy: CopySums): TrackedRows {
  const { rows, ids, summing, source, ranks, beforeHooks } = table;
  const attributes = new Map<string, TrackedAttribute>();
  for (const [name, sums] of source.attributes) {
    const field = rows.column(columnNamed(rows.model, rows.table, name)!.name)!;
    const [now, before] = [copy.attributes.get(name)!, beforeHooks?.attributes.get(name)];
    const isCounter = rows.everyRules.some(({ counters }) => counters.has(name));
    const own = ownMarks(context, rows, field, ids);
    if (before && !isCounter) for (let at = 0; at < own.length; at++) if (before[at] !== now[at]) own[at] = 1;
    const followed = copy.followed.get(name);
    attributes.set(name, { source: sums, copy: now, own, ...(followed && { followed }) });
  }
  const born = source.born && copy.born && { source: source.born, copy: copy.born };
  return {
    model: rows.model.name,
    schema: displacementOf(rows.model),
    keyNames: summing.keyNames,
    withoutFiles: summing.withoutFiles,
    sourceKeys: source.keys,
    copyKeys: copyKeysOf(table),
    attributes,
    ranks: ranks && Float64Array.from(ids, (row) => ranks[row]),
    paths: pathsOf(rows, ids),
    hasGeneratedKeys: keyFieldsOf(table).some((field) => ids.every((row) => isGeneratedKey(context, rows, field, row))),
    // A link that is added again is the same link.
    born: rows.everyVisit.every(({ isPivot }) => isPivot) ? undefined : born,
  };
}

/**
 * Tracks the rows that `write` writes for a plan. `write` must call its argument before the hooks that see written
 * rows, so that what they change becomes the copy's own. A table of `earlier` is tracked in the same way as there.
 */
export async function recordWrite(
  context: Context,
  { salt, rows: earlierRows }: { salt: string; rows: readonly TrackedRows[] },
  write: (beforeHooks: () => Promise<void>) => Promise<void>,
): Promise<Recorded[]> {
  const { plan, hooks, target } = context;
  const byTable = new Map(
    earlierRows.map((tracked) => {
      const model = trackedModel(target.database.sequelize, tracked);
      return [model && tableKey(model), tracked];
    }),
  );
  // The source is summed first. If a file or a row then changes during the write, the next refresh still notices.
  const tables: Pending[] = [];
  for (const rows of plan.tables) {
    const ids = trackedIds(rows);
    if (ids.length === 0) continue;
    const earlier = byTable.get(tableKey(rows.model));
    const summing = earlier ?? (await summingOf(context, rows));
    const source = await readSourceSums(context, salt, summing, rows, ids);
    tables.push({ rows, ids, summing, source, ranks: await sourceRanks(context, rows) });
  }

  const readCopy = (table: Pending) => readCopySums(context, salt, table.summing, table.rows.model, copyKeysOf(table));
  await write(async () => {
    if (!plan.tables.some(({ everyRules }) => everyRules.some((rules) => hooks.stepsAfter(rules).length > 0))) return;
    for (const table of tables) table.beforeHooks = await readCopy(table);
  });

  const recorded: Recorded[] = [];
  for (const table of tables)
    recorded.push({ rows: table.rows, ids: table.ids, tracked: trackedRowsOf(context, table, await readCopy(table)) });
  return recorded;
}
