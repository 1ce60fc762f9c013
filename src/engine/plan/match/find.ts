import type { Cell, Column, Table } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { amongSql, columnSql, readColumns, subqueryKeySql } from '../../../db/sessions/columns';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { isTooLong, whyUnfit } from '../../cells/encode';
import { isSameType, translate } from '../../cells/translate';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { counterparts } from '../keys/earlier-copies';
import { inScope, notDeleted } from '../rows/search';
import { aliasOf, conditionSql } from '../source/conditions';
import type { Condition } from '../source/contract';

/** Rows to look for in the target, each described by the values that it must have in `columns`. */
export interface Described {
  /** The source's class. The call's `scope` is keyed by its name. */
  model: ModelClass;
  table: Table;
  columns: readonly Column[];
  rows: readonly (readonly Cell[])[];
  /** Further conditions that a match must meet. */
  conditions?: readonly Condition[];
}

/**
 * Returns, for each described row, the `wanted` cells of every matching row. The database compares with its own
 * collations, and NULL equals NULL. Rows that are soft-deleted or outside the scope never match.
 */
async function findMatches(context: Context, described: Described, wanted: readonly Column[]): Promise<Cell[][][]> {
  const { target } = context;
  const { dialect, database } = target;
  const { table, columns, rows, conditions = [] } = described;
  const model = context.targetModel(described.model);
  const alias = aliasOf(dialect, model);
  const allowed = conditionSql(dialect, model, [
    ...inScope(context, described.model),
    ...notDeleted(model),
    ...conditions,
  ]);
  if (columns.length === 0) {
    // The scope already fixes every compared column, as when each tenant has exactly one such row.
    const vectors = await readColumns(target, wanted, `FROM ${table.sql} AS ${alias} WHERE ${allowed}`, { alias });
    const all = vectors[0].map((_, at) => vectors.map((cells) => cells[at]));
    return rows.map(() => all);
  }
  const matches = rows.map((): Cell[][] => []);

  const fits = (cell: Cell, i: number) =>
    cell === null || (!whyUnfit(database, columns[i], cell) && !isTooLong(columns[i], cell));
  const possible = [...rows.keys()].filter((at) => rows[at].every(fits));
  // A NULL-safe comparison can't use an index, so rows are grouped by which of their columns are NULL.
  for (const group of groupBy(possible, (at) => rows[at].map((cell) => cell === null).join()).values()) {
    for (const batch of chunks(group, KEYS_PER_QUERY)) {
      const values = columns.map((column, i) => ({ column, cells: batch.map((at) => rows[at][i]) }));
      const patch = dialect.patch(values);
      // Only PostgreSQL joins unindexed columns in one pass. The others need a subquery, which LIMIT materialises.
      const isStored =
        dialect.subqueryKey && batch.length > 1 && [...columns, ...wanted].every(({ pseudo }) => !pseudo);
      const on = columns.map((column, i) => {
        const test = rows[batch[0]][i] === null ? 'IS NULL' : `= ${patch.values[i]}`;
        const sql = columnSql(dialect, column, alias);
        return `${isStored ? subqueryKeySql(dialect, sql) : sql} ${test}`;
      });
      const stored = () => {
        const names = [...new Set([...columns, ...wanted])].map((column) => columnSql(dialect, column, alias));
        const among = values.flatMap(({ column, cells }) =>
          cells[0] === null ? [] : amongSql(dialect, [{ column, cells: [...new Set(cells)] }], alias),
        );
        const where = [...among, allowed].join(' AND ');
        return `(SELECT ${names.join(', ')} FROM ${table.sql} AS ${alias} WHERE ${where} LIMIT ${Number.MAX_SAFE_INTEGER}${target.lock})`;
      };
      const from = dialect.join(patch, `${isStored ? stored() : table.sql} AS ${alias}`, on.join(' AND '));
      const rest = isStored ? `FROM ${from}` : `FROM ${from} WHERE ${allowed}`;
      const vectors = await readColumns(target, wanted, rest, { alias, extra: [patch.position] });
      const [positions] = vectors.splice(-1);
      for (const [at, position] of positions.entries()) {
        matches[batch[Number(position) - 1]].push(vectors.map((cells) => cells[at]));
      }
    }
  }
  return matches;
}

/** Returns the primary keys of the target rows that match source values, after converting those for the target. */
export async function findMatchingKeys(
  context: Context,
  rows: RowSet,
  fields: readonly Field[],
  /** A cell that is wrapped in an array is already in the target's format. */
  values: readonly (readonly (Cell | [Cell])[])[],
  conditions?: readonly Condition[],
): Promise<Cell[][][]> {
  const { model, keyFields } = rows;
  if (!context.hasTargetModel(model)) {
    const problem = `The other database has no model named ${model.name}, so "match" can't look for its rows. Define it on that Sequelize instance.`;
    throw invalidRules(problem, { model: model.name });
  }
  const asked = [...fields, ...keyFields.filter(({ source }) => !source.pseudo)];
  const { table, columns: found } = await counterparts(context, rows, asked);
  const columns = found.map((column, i) => {
    if (column) return column;
    const subject = { model: model.name, attribute: rows.nameOf(asked[i]) };
    const problem = `The other database has no column for ${model.name}.${subject.attribute}, which "match" needs. Add it, or match by other attributes.`;
    throw invalidRules(problem, subject);
  });

  const inTarget = (cell: Cell | [Cell], i: number): Cell | undefined => {
    if (Array.isArray(cell)) return cell[0];
    const from = { format: rows.format, column: fields[i].source };
    const to = { format: context.target.database, column: columns[i] };
    const translated = isSameType(from, to) ? { cell } : translate(from, to, cell);
    return 'cell' in translated ? translated.cell : undefined;
  };
  const cells = values.map((row) => row.map(inTarget));
  const holdable = cells.filter((row): row is Cell[] => !row.includes(undefined));
  const described = { model, table, columns: columns.slice(0, fields.length), rows: holdable, conditions };
  const matches = await findMatches(context, described, columns.slice(fields.length));
  const byRow = new Map<unknown, Cell[][]>(holdable.map((row, at) => [row, matches[at]]));
  return cells.map((row) => byRow.get(row) ?? []);
}

/**
 * Wraps a read that decides what a copy may add to an existing record. On databases whose locking reads see past the
 * snapshot, the read locks, so that it sees what the previous copy into that record has committed.
 */
export async function readNewest<T>({ target, purpose }: Context, read: () => Promise<T>): Promise<T> {
  const { locking } = target;
  target.locking ||= purpose === 'copy' && target.dialect.locksSource;
  try {
    return await read();
  } finally {
    target.locking = locking;
  }
}
