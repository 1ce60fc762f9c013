import { absoluteName, findColumn } from '../../db/dialects/schema';
import { attributeOf, tableNameOf } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { ResolvedRules } from '../../rules/resolved';
import type { ManifestColumn, ManifestFile } from './manifest';
import { addressing, shapeOf } from './value';

/** `of` is the key of the file that this one is a variant of. */
export type NamedFile = Omit<ManifestFile, 'item'> & { of?: string };

/**
 * Every column in which the rules keep files, with these files as that column would spell them. The rule's store is not
 * compared: two store objects may share a folder, and `toStorage` puts a column's files into another store.
 */
export async function columnsThatMayHold(
  session: Session,
  rules: readonly ResolvedRules[],
  files: readonly NamedFile[],
): Promise<ManifestColumn[]> {
  const fileRules = rules.flatMap(({ model, files: all }) => [...all.values()].map((rule) => ({ model, rule })));
  await session.checkTables(fileRules.map(({ model }) => tableNameOf(model)));

  const columns: ManifestColumn[] = [];
  for (const { model, rule } of fileRules) {
    const [name, attribute] = [tableNameOf(model), attributeOf(model, rule.attribute)];
    const table = await session.findTable(name);
    const column = table && findColumn(table.columns, attribute?.field ?? rule.attribute);
    if (!table || !column) continue;
    const { fromKey } = addressing(rule);
    const items = files.map(({ of, ...file }) => ({ ...file, item: fromKey(of ?? file.key) }));
    columns.push({
      table: absoluteName(name, table),
      column: column.name,
      form: shapeOf(column, attribute, rule),
      files: items,
    });
  }
  return columns;
}
