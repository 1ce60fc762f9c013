import type { Executor } from '../contract';
import { type ColumnOutline, outlineOf, type SchemaOutline, type TableOutline } from '../outline';
import { type RawColumn, toColumn } from './catalogue';
import { text } from './sql';

type RawType = Pick<RawColumn, 'baseType' | 'typeName' | 'category'>;
type Raw = RawColumn & { labels?: string[]; element?: RawType };

const typeSql = (type: string) =>
  `'baseType', format_type(${type}.oid, -1), 'typeName', ${type}.typname, 'category', ${type}.typcategory`;

/** An identity column is given the default of a serial one. */
const COLUMNS = `SELECT coalesce(json_agg(json_build_object('name', a.attname, ${typeSql('b')},
    'type', CASE WHEN t.typtype = 'd' THEN format_type(b.oid, t.typtypmod) ELSE format_type(b.oid, a.atttypmod) END,
    'modifier', greatest(a.atttypmod, t.typtypmod), 'nullable', NOT (a.attnotnull OR t.typnotnull),
    'generated', a.attgenerated <> '',
    'expression', CASE WHEN a.attidentity <> '' THEN 'nextval()' ELSE coalesce(pg_get_expr(d.adbin, d.adrelid), t.typdefault) END,
    'labels', CASE WHEN b.typtype = 'e' THEN
      (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = b.oid) END,
    'element', CASE WHEN b.typcategory = 'A' THEN
      (SELECT json_build_object(${typeSql('e')}) FROM pg_type e WHERE e.oid = b.typelem) END) ORDER BY a.attnum), '[]')
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
  JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
  LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

const UNIQUES = `SELECT coalesce(json_agg(json_build_object('primary', i.indisprimary,
    'columns', (SELECT json_agg(attname ORDER BY n) FROM unnest(i.indkey) WITH ORDINALITY AS u(number, n)
      JOIN pg_attribute ON attrelid = c.oid AND attnum = number WHERE n <= i.indnkeyatts))
    ORDER BY i.indexrelid::regclass::text), '[]')
  FROM pg_index i WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL`;

const TABLES = `SELECT coalesce(json_agg(json_build_object('id', c.oid::text, 'schema', s.nspname, 'name', c.relname,
    'inDefaultSchema', pg_table_is_visible(c.oid),
    'obstacle', CASE WHEN c.relkind = 'f' THEN 'virtual'
      WHEN NOT (has_schema_privilege(s.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')) THEN 'unreadable' END,
    'columns', (${COLUMNS}), 'uniques', (${UNIQUES}))), '[]')
  FROM pg_class c WHERE c.relnamespace = s.oid AND c.relkind IN ('r', 'p', 'f') AND NOT c.relispartition`;

function toOutline(raw: Raw): ColumnOutline {
  const element = raw.element && toColumn({ ...raw, ...raw.element });
  return { ...outlineOf(toColumn(raw)), labels: raw.labels, element };
}

export async function outline(executor: Executor, schemas?: readonly string[]): Promise<SchemaOutline[]> {
  const names = schemas ? `ARRAY[${schemas.map(text).join(', ')}]::text[]` : 'current_schemas(false)::text[]';
  const rows = await executor.select<{ name: string; tables: string }>(
    `SELECT s.nspname::text AS name, json_strip_nulls((${TABLES}))::text AS tables
     FROM unnest(${names}) WITH ORDINALITY AS asked(name, n) JOIN pg_namespace s ON s.nspname = asked.name ORDER BY n`,
  );
  return rows.map(({ name, tables }) => ({
    name,
    tables: (JSON.parse(tables) as (Omit<TableOutline, 'columns'> & { columns: Raw[] })[]).map((table) => ({
      ...table,
      columns: table.columns.map(toOutline),
    })),
  }));
}
