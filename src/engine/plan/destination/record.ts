import type { Cell } from '../../../db/dialects/schema';
import { failure, invalidRules } from '../../../support/errors';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { RowSet, type Visit } from '../data/row-set';
import { readNewest } from '../match/find';
import { type Root, rootKey } from '../request';
import { inScope, notDeleted } from '../rows/search';
import { load, type Weight } from '../source/cells';
import type { Source } from '../source/contract';
import { DatabaseSource } from '../source/database';

/** Reads the existing record that `under` or `into` names. It is loaded like a source row, but never copied. */
export async function findRecord(context: Context, root: Root, role: 'under' | 'into'): Promise<RowSet> {
  const { target, plan, request } = context;
  const model = context.targetModel(root.model);
  const subject = { model: model.name, key: rootKey(root) };
  if (!context.hasTargetModel(root.model)) {
    const problem = `The other database has no model named ${model.name}, which "${role}" needs. Define it on that Sequelize instance.`;
    throw invalidRules(problem, subject);
  }
  const reader = readerOf(context);
  await reader.prepare([model]);
  const rows = new RowSet(target.database, await reader.table(model), model);
  const fields = [...new Set([...rows.identity, ...rows.keyFields])];
  const search = { model, rows, allowed: inScope(context, root.model), live: notDeleted(model) };
  const { vectors, isLive } = await reader.findRoots(search, [root.key], fields);
  if (isLive.length > 1) {
    throw failure({ reason: 'key_ambiguous', ...subject, columns: rows.identity.map(({ source }) => source.name) });
  }
  const isScoped = search.allowed.length > 0;
  if (!isLive[0])
    throw failure({ reason: 'destination_gone', ...subject, role, isDeleted: isLive.length > 0, isScoped });

  const rules = request.book.rulesFor(root.model, []);
  rows.visits.push({ rules, branch: plan.tree, order: 0, isChild: false, isPivot: false, ties: [] });
  fields.forEach((field, i) => field.cells.push(vectors[i][0]));
  return rows;
}

/** Rows of the target, given as one list for each column of their table's identity. `visitAt` gives each its rules. */
export function existingRows(
  { target }: Context,
  { model, table }: Pick<RowSet, 'model' | 'table'>,
  identity: readonly Cell[][],
  visitAt: (row: number) => Visit,
): RowSet {
  const rows = new RowSet(target.database, table, model);
  rows.visits = identity[0].map((_, row) => visitAt(row));
  rows.identity.forEach((field, i) => (field.cells = identity[i]));
  return rows;
}

/** Reads the newest values of rows of the target, as far as they haven't been read yet. */
export function loadExisting(
  context: Context,
  rows: RowSet,
  fields: Iterable<Field>,
  ids?: readonly number[],
  weight?: Weight,
) {
  return readNewest(context, () => load(readerOf(context), rows, fields, ids, weight));
}

export function readerOf({ source, target, crossesDatabases }: Context): Source {
  return crossesDatabases ? new DatabaseSource(target) : source;
}

/** The record's values for these attributes or columns. A name that its table lacks yields `undefined`. */
export async function valuesOf(
  context: Context,
  record: RowSet,
  names: readonly string[],
): Promise<(Cell | undefined)[]> {
  const fields = names.map((name) => record.findField(record.model, name));
  await load(
    readerOf(context),
    record,
    fields.filter((field) => field !== undefined),
  );
  return fields.map((field) => field?.cells[0]);
}

/** The value that a foreign key must hold to reference the record. */
export async function keyFor(context: Context, record: RowSet, attribute: string): Promise<Cell> {
  const [cell] = await valuesOf(context, record, [attribute]);
  if (cell != null) return cell;
  throw failure({ reason: 'destination_keyless', ...record.subject(0), attribute });
}
