import type { Column, ColumnKind } from './schema';

export interface TypeOutline extends Pick<Column, 'kind' | 'type' | 'baseType' | 'maxLength'> {
  /** The labels of an enum. */
  labels?: string[];
  /** The type of an array's elements. */
  element?: { kind: ColumnKind; baseType: string };
}

export interface ColumnOutline extends TypeOutline, Pick<Column, 'name' | 'nullable' | 'serial'> {
  isGenerated: boolean;
  hasDefault: boolean;
  /** For a time in a dynamically typed database: a stored value, which shows the form that the application writes. */
  sample?: string | number;
}

/** As much of a table as a model needs. Unlike a `Table`, it is read for a whole schema at once. */
export interface TableOutline {
  /** The table's `id`, as in the ends of a constraint. */
  id: string;
  schema: string;
  name: string;
  /** The table can be named without its schema. */
  inDefaultSchema: boolean;
  /** Why its rows can't be copied: the user may not read them, or the database itself doesn't store them. */
  obstacle?: 'unreadable' | 'virtual';
  columns: ColumnOutline[];
  /** The unique indexes that cover every row and consist of plain columns, in the order of their names. */
  uniques: { primary: boolean; columns: string[] }[];
}

export interface SchemaOutline {
  name: string;
  /** Without views and partitions. */
  tables: TableOutline[];
}

export function outlineOf(column: Column): ColumnOutline {
  const { name, kind, type, baseType, maxLength, nullable, serial, generated, defaultSql } = column;
  const [isGenerated, hasDefault] = [generated !== undefined, defaultSql !== undefined];
  return { name, kind, type, baseType, maxLength, nullable, serial, isGenerated, hasDefault };
}
