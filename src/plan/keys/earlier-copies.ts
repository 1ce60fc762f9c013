import { findColumn } from '../../dialects/schema';
import type { Cell } from '../../dialects/schema';
import { attributeOf } from '../../model/metadata';
import { cellToken, tokenAt } from '../../values/keys';
import type { Token } from '../../values/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { lookUp } from '../source/look-up';

/** The target's table for these rows, and its column for each of the fields. */
export async function counterparts(context: Context, rows: RowSet, fields: readonly Field[]) {
  const model = context.targetModel(rows.model);
  const table = await context.target.table(model);
  const columns = fields.map((field) => {
    const name = rows.attributesFor(rows.model).get(field)?.fieldName;
    return findColumn(table.columns, (name && attributeOf(model, name)?.field) || field.source.name);
  });
  return { table, columns };
}

/** What each of the dictionary's source rows holds in these fields, and what its copy holds. */
export async function earlierCopies(
  context: Context,
  rows: RowSet,
  fields: readonly Field[],
): Promise<[Cell[], Cell[]][]> {
  const known = [...(context.request.known.of(rows.model)?.values() ?? [])];
  if (known.length === 0) return [];
  let [sources, copies]: (Cell[] | undefined)[][] = [known.map(({ source }) => source), known.map(({ copy }) => copy)];

  if (fields.length !== rows.keyFields.length || fields.some((field, i) => field !== rows.keyFields[i])) {
    const [keys, wanted] = [rows.keyFields, fields].map((list) => list.map((field) => field.source));
    sources = await context.source.lookUp(rows.table, keys, sources as Cell[][], wanted);
    const { table, columns } = await counterparts(context, rows, [...rows.keyFields, ...fields]);
    const there = columns.filter((column) => column !== undefined);
    copies = await lookUp(
      context.target,
      table,
      there.slice(0, keys.length),
      copies as Cell[][],
      there.slice(keys.length),
    );
  }
  return sources.flatMap((source, at): [Cell[], Cell[]][] => {
    const copy = copies[at]?.map((cell, i) =>
      cell !== null && fields[i].source.kind === 'integer' ? cellToken(cell) : cell,
    );
    return source && copy ? [[source, copy]] : [];
  });
}

/** The same by the source's values; `undefined` when the dictionary has no such rows. */
export async function earlierCopiesBy(context: Context, rows: RowSet, fields: readonly Field[]) {
  if (!context.request.known.of(rows.model)) return undefined;
  const pairs = new Map<Token, Cell[]>();
  for (const [source, copy] of await earlierCopies(context, rows, fields)) {
    const vectors = source.map((cell) => [cell]);
    pairs.set(tokenAt(vectors, 0), copy);
  }
  return pairs;
}
