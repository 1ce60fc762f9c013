import { absoluteName, findColumn, qualified } from '../../db/dialects/schema';
import { attributeOf, tableNameOf } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { ResolvedFile, ResolvedRules } from '../../rules/resolved';
import type { ManifestColumn, ManifestFile } from './manifest';
import { addressing, shapeOf } from './value';

/** `of` is the key of the file that this one is a variant of. */
export type NamedFile = Omit<ManifestFile, 'item'> & { of?: string };

const hasCustomUrls = ({ url }: ResolvedFile) => typeof url === 'object';

function readingOf(rule: ResolvedFile): Pick<ManifestColumn, 'hasCustomUrls' | 'keysOf'> {
  if (!hasCustomUrls(rule)) return {};
  const { toKey } = addressing(rule);
  const keysOf = (item: string) => {
    try {
      return [toKey(item) ?? []].flat();
    } catch {
      // The application can't reach a file by this value either. The value is still compared as text.
      return [];
    }
  };
  return { hasCustomUrls: true, keysOf };
}

/** The custom addresses of several entries for one column, as one. */
export function joinedReading(columns: readonly ManifestColumn[]): Pick<ManifestColumn, 'hasCustomUrls' | 'keysOf'> {
  const readers = columns.flatMap(({ keysOf }) => keysOf ?? []);
  if (readers.length === 0) return {};
  return { hasCustomUrls: true, keysOf: (item) => readers.flatMap((keysOf) => keysOf(item)) };
}

/** A stored manifest's columns with the `toKey` of their rules. `undefined` if a column needs a rule that is unknown. */
export async function withCustomUrls(
  session: Session,
  rules: readonly ResolvedRules[],
  columns: readonly ManifestColumn[],
): Promise<ManifestColumn[] | undefined> {
  const isNeeded = columns.some((column) => column.hasCustomUrls);
  const relevant = rules.filter(({ files }) => isNeeded || [...files.values()].some(hasCustomUrls));
  const known = relevant.length > 0 ? await columnsThatMayHold(session, relevant, []) : [];
  const ruled = ({ table, column }: ManifestColumn) =>
    known.filter((other) => other.column === column && qualified(other.table) === qualified(table));
  if (columns.some((column) => column.hasCustomUrls && ruled(column).length === 0)) return undefined;
  return columns.map((column) => ({ ...column, ...joinedReading(ruled(column)) }));
}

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
      ...readingOf(rule),
    });
  }
  return columns;
}
