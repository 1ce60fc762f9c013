import type { Cell } from '../../../db/dialects/schema';
import { groupBy } from '../../../support/collections';
import { cellToken, tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { removeRows } from '../data/remove-rows';
import type { RowSet } from '../data/row-set';
import { redirectKeys } from '../keys/redirect';
import type { BoundReference, PlanReferences } from '../keys/references';
import { load } from '../source/cells';
import { findMatchingKeys, readNewest } from './find';
import { pivotKeys } from './index';

/** Sees the pivot rows that are about to leave the plan, with their keys already replaced. */
export type BeforeDropping = (rows: RowSet, ids: number[], references: readonly BoundReference[]) => Promise<void>;

/** Removes pivot rows that the `into` record already has, or that became duplicates when their keys were replaced. */
export async function dropDoubledLinks(
  context: Context,
  references: PlanReferences,
  beforeDropping?: BeforeDropping,
): Promise<void> {
  const { plan } = context;
  const hasStandIns = !plan.matched.isEmpty || context.request.known.isGiven;
  if (!plan.receiver && plan.parents.isEmpty && !hasStandIns) return;
  const doubled = new Map<RowSet, number[]>();
  for (const rows of plan.tables) {
    const pivots = pivotKeys(context, rows);
    if (pivots.length === 0) continue;
    const keys = references.all(rows).filter(({ path, ambiguous }) => !path?.length && !ambiguous);
    await redirectKeys(context, rows, keys);
    const ids = new Set<number>();
    for (const fields of pivots)
      for (const row of await doubledIn(context, rows, withTypes(fields, keys))) ids.add(row);
    doubled.set(rows, [...ids]);
    if (ids.size > 0) await beforeDropping?.(rows, [...ids], keys);
    plan.notices.tally({ reason: 'already_linked', model: rows.model.name, count: ids.size });
  }
  removeRows(plan, doubled);
}

/** A pivot's fields, followed by the types of its polymorphic keys. */
export function withTypes(fields: readonly Field[], keys: readonly BoundReference[]): Field[] {
  const types = keys.flatMap(({ fields: [key], when }) => (fields.includes(key) ? when.map(([type]) => type) : []));
  return [...new Set([...fields, ...types])];
}

/** The pivot rows whose two ends are known, in the order of their keys. */
async function comparableLinks(context: Context, rows: RowSet, fields: readonly Field[]): Promise<readonly number[]> {
  await load(context.source, rows, fields);
  const isWhole = (row: number) => fields.slice(0, 2).every((field) => field.linkAt(row) || field.value(row) !== null);
  // An untrusted key that wasn't replaced must not be compared with the target's keys. The import reports it.
  const isOurs = (row: number) =>
    !context.source.isUntrusted || fields.slice(0, 2).every((field) => field.linkAt(row) || field.edits[row]);
  return rows.inKeyOrder(rows.where((row) => rows.visits[row].isChild && isWhole(row) && isOurs(row)));
}

async function doubledIn(context: Context, rows: RowSet, fields: readonly Field[]): Promise<number[]> {
  if (context.plan.merged.size === 0 && !fields.some(({ edits }) => edits.length > 0)) return [];
  const ids = await comparableLinks(context, rows, fields);
  const sources = fields.map(({ cells }) => cells);
  const endsOf = (row: number) =>
    JSON.stringify(fields.map((field) => [field.linkAt(row)?.rows[row], cellToken(field.value(row) ?? null)]));

  // Pivot rows that are already duplicates in the source are intended, and are kept.
  const merged = [...groupBy(ids, endsOf).values()].flatMap(([first, ...rest]) =>
    rest.filter((row) => tokenAt(sources, row) !== tokenAt(sources, first)),
  );
  return context.plan.receiver ? [...merged, ...(await existingLinks(context, rows, fields)).keys()] : merged;
}

/** For each pivot row that would link two existing rows which are linked already, the keys of those links. */
export async function existingLinks(context: Context, rows: RowSet, fields: readonly Field[]) {
  const between = (await comparableLinks(context, rows, fields)).filter(
    (row) => fields.every((field) => !field.linkAt(row)) && fields.some(({ edits }) => edits[row]),
  );
  if (between.length === 0) return new Map<number, Cell[][]>();
  const values = between.map((row) =>
    fields.map(({ edits, cells }): Cell | [Cell] => (edits[row] ? [edits[row].cell ?? null] : (cells[row] as Cell))),
  );
  const existing = await readNewest(context, () => findMatchingKeys(context, rows, fields, values));
  return new Map(between.flatMap((row, at) => (existing[at].length > 0 ? [[row, existing[at]] as const] : [])));
}
