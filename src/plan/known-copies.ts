import { chunks, KEYS_PER_QUERY } from '../database/batches';
import { joinSql, readColumns, ROW } from '../database/columns';
import type { Session } from '../database/session';
import { findColumn } from '../dialects/schema';
import type { Cell, Column, Table } from '../dialects/schema';
import { attributeOf } from '../model/metadata';
import { whyUnfit } from '../values/encode';
import { cellToken, tokenAt } from '../values/keys';
import type { Token } from '../values/keys';
import type { Field } from './field';
import type { Plan } from './plan';
import type { RowSet } from './row-set';

/** For each key, the wanted cells of the row that holds it, if there is one. */
export async function lookUp(
  session: Session,
  table: Table,
  keyColumns: readonly Column[],
  keys: readonly (readonly Cell[])[],
  wanted: readonly Column[] = [],
): Promise<(Cell[] | undefined)[]> {
  const { dialect, database } = session;
  const found = new Array<Cell[] | undefined>(keys.length).fill(undefined);
  const fits = (cell: Cell, i: number) => cell !== null && !whyUnfit(database, keyColumns[i], cell);
  for (const batch of chunks(
    [...keys.keys()].filter((at) => keys[at].every(fits)),
    KEYS_PER_QUERY,
  )) {
    const patch = dialect.patch(keyColumns.map((column, i) => ({ column, cells: batch.map((at) => keys[at][i]) })));
    const rest = `FROM ${dialect.join(patch, `${table.sql} AS ${ROW}`, joinSql(dialect, keyColumns, patch))}`;
    const vectors = await readColumns(session, wanted, rest, { extra: [patch.position] });
    vectors.pop()!.forEach((position, at) => (found[batch[Number(position) - 1]] = vectors.map((cells) => cells[at])));
  }
  return found;
}

/** The target's table for these rows, and its column for each of the fields. */
export async function counterparts(plan: Plan, rows: RowSet, fields: readonly Field[]) {
  const model = plan.targetModel(rows.model);
  const table = await plan.target.table(model);
  const columns = fields.map((field) => {
    const name = rows.attributesFor(rows.model).get(field)?.fieldName;
    return findColumn(table.columns, (name && attributeOf(model, name)?.field) || field.source.name);
  });
  return { table, columns };
}

/** From what the dictionary's source rows hold in these fields to what their copies hold. */
export async function knownCopiesBy(plan: Plan, rows: RowSet, fields: readonly Field[]) {
  const known = [...(plan.request.known.of(rows.model)?.values() ?? [])];
  if (known.length === 0) return undefined;
  let [sources, copies]: (Cell[] | undefined)[][] = [known.map(({ source }) => source), known.map(({ copy }) => copy)];

  if (fields.length !== rows.keyFields.length || fields.some((field, i) => field !== rows.keyFields[i])) {
    const [keys, wanted] = [rows.keyFields, fields].map((list) => list.map((field) => field.source));
    sources = await lookUp(plan.source, rows.table, keys, sources as Cell[][], wanted);
    const { table, columns } = await counterparts(plan, rows, [...rows.keyFields, ...fields]);
    const there = columns.filter((column) => column !== undefined);
    copies = await lookUp(
      plan.target,
      table,
      there.slice(0, keys.length),
      copies as Cell[][],
      there.slice(keys.length),
    );
  }
  const pairs = new Map<Token, Cell[]>();
  sources.forEach((source, at) => {
    const vectors = source?.map((cell) => [cell]);
    const copy = copies[at]?.map((cell, i) =>
      cell !== null && fields[i].source.kind === 'integer' ? cellToken(cell) : cell,
    );
    if (vectors && copy) pairs.set(tokenAt(vectors, 0), copy);
  });
  return pairs;
}
