import { type Cell, findColumn } from '../../../db/dialects/schema';
import { attributeOf, type ModelClass } from '../../../db/sequelize/metadata';
import { cellToken, type Token, tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { KeyPair } from '../data/replacements';
import type { RowSet } from '../data/row-set';
import { lookUp } from '../source/look-up';

/** The target's table for these rows, and its column for each of the fields. */
export async function counterparts(context: Context, rows: RowSet, fields: readonly Field[]) {
  if (!context.crossesDatabases) return { table: rows.table, columns: fields.map(({ source }) => source) };
  const model = context.targetModel(rows.model);
  const table = await context.target.table(model);
  const columns = fields.map((field) => {
    const name = rows.attributesFor(rows.model).get(field)?.fieldName;
    return findColumn(table.columns, (name && attributeOf(model, name)?.field) || field.source.name);
  });
  return { table, columns };
}

function knownPairs({ plan, request }: Context, model: ModelClass): ReadonlyMap<Token, KeyPair>[] {
  return [plan.matched, request.known, plan.parents, plan.earlier].flatMap((known) => known.of(model) ?? []);
}

/** Whether existing rows replace any of the model's rows: through the dictionary, `match`, an earlier run, or as a parent. */
export function hasEarlierCopies(context: Context, model: ModelClass | string): boolean {
  const { request, plan } = context;
  if (typeof model !== 'string') return knownPairs(context, model).length > 0;
  return request.known.isGiven || [plan.matched, plan.parents, plan.earlier].some(({ isEmpty }) => !isEmpty);
}

/** For each source row that an existing row replaces, returns both rows' values in these fields. */
export async function earlierCopies(
  context: Context,
  rows: RowSet,
  fields: readonly Field[],
  replacements = knownPairs(context, rows.model),
): Promise<[Cell[], Cell[]][]> {
  const known = [...new Map(replacements.flatMap((pairs) => [...pairs])).values()];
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

/** `earlierCopies` as a map from the source's values, or `undefined` if no row of the model is replaced. */
export async function earlierCopiesBy(context: Context, rows: RowSet, fields: readonly Field[]) {
  if (!hasEarlierCopies(context, rows.model)) return undefined;
  const pairs = new Map<Token, Cell[]>();
  for (const [source, copy] of await earlierCopies(context, rows, fields)) pairs.set(tupleToken(source), copy);
  return pairs;
}
