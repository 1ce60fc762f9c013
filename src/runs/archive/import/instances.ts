import type { Model } from 'sequelize';
import { type Cell, type Column, findColumn } from '../../../db/dialects/schema';
import { type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import type { CellFormat } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import { decode, isJson } from '../../../engine/cells/encode';
import { isJsonText } from '../../../engine/cells/translate';
import type { ArchiveTable } from './table';

/** Arrays, ranges and geometric types are sent through the database, because only the driver can parse them. */
async function parsedByDriver(session: Session, column: Column, cells: Cell[]): Promise<unknown[]> {
  const patch = session.dialect.patch([{ column, cells }]);
  const rows = await session.select(`SELECT ${patch.values[0]} AS c FROM ${patch.from} ORDER BY ${patch.position}`);
  return rows.map(({ c }) => c);
}

/** Lines of an archive as the instances that a query would give. */
export async function instancesOf(
  session: Session,
  format: CellFormat,
  { model, table }: { model: ModelClass; table: ArchiveTable },
  lines: readonly number[],
): Promise<Model[]> {
  const pairs = storedAttributes(model).flatMap((attribute) => {
    const column = findColumn(table.table.columns, attribute.field);
    return column ? { attribute, column } : [];
  });
  const vectors = await table.cells(
    pairs.map(({ column }) => column),
    lines,
  );
  const values: unknown[][] = [];
  for (const [i, { attribute, column }] of pairs.entries()) {
    const local = findColumn(table.local.columns, column.name)!;
    const isOpaque = ['array', 'other'].includes(local.kind) && format.dialect.types.parsesComposites;
    const valueOf = (cell: Cell) =>
      isJson(column, attribute) && !isJsonText(String(cell)) ? cell : decode(format, column, attribute, cell);
    const isParsed = isOpaque && session.dialect === format.dialect && lines.length > 0;
    values.push(isParsed ? await parsedByDriver(session, local, vectors[i]) : vectors[i].map(valueOf));
  }
  return lines.map((_, at) =>
    recordOf(model, Object.fromEntries(pairs.map(({ attribute }, i) => [attribute.fieldName, values[i][at]]))),
  );
}

export function recordOf(model: ModelClass, values: Record<string, unknown>): Model {
  return model.build(values, { raw: true, isNewRecord: false });
}
