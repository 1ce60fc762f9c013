// Builds the SELECT part of an INSERT ... SELECT.
import type { Dialect, Patch, Vector } from '../../db/dialects/contract';
import type { Cell, Column } from '../../db/dialects/schema';
import { columnSql, COUNT, sourceJoin } from '../../db/sessions/columns';
import { positions } from '../../support/collections';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import type { Changes } from './cells';

/** One statement's worth of copies. */
export interface Batch {
  rows: RowSet;
  ids: readonly number[];
  fields: readonly Field[];
  changes: Changes;
}

type Value = (patch: Patch) => string;

/** A copy is its source row plus a patch. Unchanged values never leave the database. */
export function patchedRows(dialect: Dialect, { rows, ids, fields, changes }: Batch): [string, Patch] {
  const vectors: Vector[] = rows.vectors(rows.identity, ids);
  const send = (column: Column, cells: Cell[]): Value => {
    if (cells.every((cell) => cell === cells[0])) return () => dialect.literal(column, cells[0]);
    const at = vectors.push({ column, cells }) - 1;
    return (patch) => patch.values[at];
  };

  const replaced = (field: Field, cells: (Cell | undefined)[], stored: string): Value => {
    if (!cells.includes(undefined)) return send(field.target, cells as Cell[]);
    const value = send(
      field.target,
      cells.map((cell) => cell ?? null),
    );
    const isChanged = send(
      COUNT,
      cells.map((cell) => Number(cell !== undefined)),
    );
    return (patch) => `CASE WHEN ${isChanged(patch)} = 1 THEN ${value(patch)} ELSE ${stored} END`;
  };

  const values = fields.map((field, i): Value => {
    const [cells, stored] = [changes[i], columnSql(dialect, field.source)];
    if (!cells || cells.every((cell) => cell === undefined)) return () => stored;
    return replaced(field, cells, stored);
  });

  const patch = dialect.patch(vectors);
  const from = sourceJoin(dialect, rows.table, patch);
  return [`SELECT ${values.map((value) => value(patch)).join(', ')} FROM ${from}`, patch];
}

/** Sends whole rows, as a copy to another database must. New values that all rows share are sent once, as literals. */
export function wholeRows(dialect: Dialect, { ids, fields, changes }: Batch): [string, Patch] {
  const vectors = fields.map((field, i) => ({
    column: field.target,
    cells: ids.map((row, at) => (changes[i]?.[at] === undefined ? field.stored(row)! : changes[i][at])),
  }));
  // A single row may be megabytes long, so it is sent as literals. In a list, its values would be quoted twice.
  const varying = vectors.filter(({ cells }, i) => ids.length > 1 && !changes[i]?.every((cell) => cell === cells[0]));
  // A patch needs at least one column in order to have any rows.
  const patch = dialect.patch(varying.length > 0 ? varying : [{ column: COUNT, cells: positions(ids.length) }]);
  const values = vectors.map(
    (vector) => patch.values[varying.indexOf(vector)] ?? dialect.literal(vector.column, vector.cells[0]),
  );
  return [`SELECT ${values.join(', ')} FROM ${patch.from}`, patch];
}
