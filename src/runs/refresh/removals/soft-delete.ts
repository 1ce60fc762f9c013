import type { Column } from '../../../db/dialects/schema';
import { deletionFlags, flagValue } from '../../../db/sequelize/deletion-flags';
import { attributeOf, managedAttributes } from '../../../db/sequelize/metadata';
import { columnSql, joinSql, ROW } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { columnOf } from '../../../engine/adjust/columns';
import { encode } from '../../../engine/cells/encode';
import { keysOf } from '../../../engine/references/row-queries';
import { failure } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import { batchesOf, type ModelRows, sizeOf } from '../../undo/data';
import { refusalOf } from '../../undo/delete';

/**
 * Marks the rows as deleted or as live, as `destroy` and `restore` do: `updatedAt` and the version move on too. So do
 * the `flags`, since the application may look only at those.
 */
export async function setDeleted(
  session: Session,
  rows: ModelRows,
  isDeleted: boolean,
  now: Date,
  flags = deletionFlags(rows.model),
): Promise<void> {
  const { dialect, database } = session;
  const { model, table } = rows;
  const { deletedAt, updatedAt, version } = managedAttributes(model);
  const stamps = [deletedAt!, ...(updatedAt ? [updatedAt] : [])].flatMap((name) => {
    const column = columnOf(table, model, name);
    const attribute = attributeOf(model, name);
    const value = name === deletedAt && !isDeleted ? (attribute?.defaultValue ?? null) : now;
    const encoded = encode(database, column, attribute, value);
    if ('cell' in encoded && !column.generated) return { column, cell: encoded.cell };
    if (name === deletedAt) throw failure({ reason: 'row_kept', model: model.name });
    return [];
  });
  const marks = flags.flatMap((name) => {
    const column = columnOf(table, model, name);
    const encoded = encode(database, column, attributeOf(model, name), flagValue(model, name, isDeleted));
    return 'cell' in encoded && !column.generated ? { column, cell: encoded.cell } : [];
  });
  const written = [...stamps, ...marks];
  // A number above 1 is no flag, but data such as a count of deleted lines.
  const unlessData = (column: Column, value: string) =>
    column.kind === 'integer' && marks.some((mark) => mark.column === column)
      ? `CASE WHEN ${columnSql(dialect, column)} > 1 THEN ${columnSql(dialect, column)} ELSE ${value} END`
      : value;
  const counted = version ? [columnOf(table, model, version)] : [];

  for (const batch of batchesOf(rows)) {
    await letOthersRun();
    const keys = keysOf(batch);
    const values = written.map(({ column, cell }) => ({ column, cells: keys[0].cells.map(() => cell) }));
    const patch = dialect.patch([...keys, ...values]);
    const assignments = [
      ...written.map(({ column }, i): [Column, string] => [column, unlessData(column, patch.values[keys.length + i])]),
      ...counted.map((column): [Column, string] => [column, `${columnSql(dialect, column)} + 1`]),
    ];
    const sql = dialect.update(table, ROW, patch, joinSql(dialect, table.identity, patch), assignments);
    const count = await session.update(sql).catch((error) => {
      throw refusalOf(session, error, model);
    });
    if (count < sizeOf(batch)) throw failure({ reason: isDeleted ? 'row_kept' : 'update_ignored', model: model.name });
  }
}
