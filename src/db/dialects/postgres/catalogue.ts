import type { Constraint } from '../constraints';
import type { Executor } from '../contract';
import { findColumn, integerRange, naturalIdentity } from '../schema';
import type { Column, ColumnKind, Table, TableName, UniqueIndex } from '../schema';
import { markSetByTrigger } from '../triggers';
import { constraintsSql } from './constraints';
import { EXACT_VALUES, IDLE_LIMIT, idleLimitOf } from './settings';
import { tableSql, text } from './sql';

const KINDS: Record<string, ColumnKind> = {
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  float4: 'float',
  float8: 'float',
  bool: 'boolean',
  text: 'text',
  varchar: 'text',
  bpchar: 'text',
  citext: 'text',
  uuid: 'uuid',
  json: 'json',
  jsonb: 'json',
  bytea: 'binary',
  timestamp: 'datetime',
  timestamptz: 'datetime',
  date: 'date',
  time: 'time',
};

/** The bits of `pg_trigger.tgtype` for FOR EACH ROW, BEFORE and INSERT. */
const BEFORE_INSERT = 7;
const ON_INSERT = 4;

/** `ctid` alone repeats across the partitions of a table. */
const ROW_ADDRESS: Column[] = [
  { name: 'tableoid', baseType: 'oid' },
  { name: 'ctid', baseType: 'tid' },
].map(({ name, baseType }) => ({
  name,
  baseType,
  type: baseType,
  kind: 'other',
  nullable: false,
  serial: false,
  pseudo: (alias) => `${alias}.${name}`,
}));

interface Description {
  oid: string;
  schema: string;
  isView: boolean;
  hasRules: boolean;
  hasRowSecurity: boolean;
  hasAnyTrigger: boolean;
  /** The code of the table's row-level BEFORE INSERT triggers. */
  triggers: string[] | null;
  /** The code of all its insert triggers, including AFTER and statement-level ones. */
  insertTriggers: string[] | null;
  childTables: { id: string; name: string; addsColumns: boolean }[] | null;
  columns: {
    name: string;
    type: string;
    baseType: string;
    typeName: string;
    category: string;
    modifier: number;
    nullable: boolean;
    generated: boolean;
    expression: string | null;
    sequence: string | null;
    collation: string | null;
    loose: boolean | null;
    checked: boolean;
    unreservable: boolean | null;
    mayUpdate: boolean;
  }[];
  uniques:
    | {
        name: string;
        primary: boolean;
        predicate: string | null;
        nullsEqual: boolean | null;
        parts: { sql: string; column: string | null; collation: string | null; loose: boolean | null }[];
      }[]
    | null;
  foreignKeys: Constraint[];
}

/** The ids of a table, and of its partitions or child tables at any depth. */
function family(table: string): string {
  return `ARRAY(WITH RECURSIVE f(id) AS (SELECT ${table} UNION SELECT inhrelid FROM pg_catalog.pg_inherits JOIN f ON inhparent = f.id)
    SELECT id FROM f)`;
}

export async function revisions(executor: Executor, names: readonly TableName[]): Promise<(string | null)[]> {
  // Changing a catalogue row gives it a new xmin.
  const versions = (catalogue: string, owner: string, version = 'xmin') =>
    `ARRAY(SELECT ${version} FROM pg_catalog.${catalogue} WHERE ${owner} = ANY(t.ids))::text`;
  const withFunction = `concat(xmin, '/', (SELECT p.xmin FROM pg_catalog.pg_proc p WHERE p.oid = tgfoid AND NOT tgisinternal))`;
  const rows = await executor.select<{ revision: string | null; idle: string }>(
    `SELECT t.id::text || ${versions('pg_attribute', 'attrelid')} || ${versions('pg_index', 'indrelid')}
       || ${versions('pg_constraint', 'conrelid')} || ${versions('pg_attrdef', 'adrelid')}
       || ${versions('pg_trigger', 'tgrelid', withFunction)} || ${versions('pg_rewrite', 'ev_class')}
       || ${versions('pg_class', 'oid', 'relrowsecurity')} AS revision,
       ${IDLE_LIMIT} AS idle
     FROM (SELECT id, n, ${family('u.id')} AS ids
       FROM unnest(ARRAY[${names.map((name) => `to_regclass(${text(tableSql(name))})::oid`).join(', ')}])
       WITH ORDINALITY AS u(id, n) WHERE ${EXACT_VALUES} OFFSET 0) AS t ORDER BY n`,
  );
  executor.noteIdleLimit?.(idleLimitOf(rows[0].idle));
  return rows.map((row) => row.revision);
}

function describeSql(name: TableName): string {
  const isOwnKey = `k.conrelid = ANY(r.family) AND (k.conrelid = r.oid
    OR k.conparentid = 0 AND (SELECT relispartition FROM pg_class WHERE oid = k.conrelid))`;
  const collation = `'collation', CASE WHEN o.collname <> 'default' 
      THEN o.collnamespace::regnamespace::text || '.' || quote_ident(o.collname) END,
    'loose', NOT o.collisdeterministic`;
  return `SELECT json_build_object('oid', r.oid::text,
    'schema', (SELECT nspname FROM pg_class c JOIN pg_namespace s ON s.oid = c.relnamespace WHERE c.oid = r.oid),
    'isView', (SELECT relkind IN ('v', 'm') FROM pg_class WHERE oid = r.oid),
    'hasRowSecurity', (SELECT relrowsecurity FROM pg_class WHERE oid = r.oid),
    'hasRules', (SELECT relhasrules FROM pg_class WHERE oid = r.oid),
    'hasAnyTrigger', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY(r.family) AND NOT tgisinternal),
    'triggers', (SELECT json_agg(DISTINCT p.prosrc) FROM pg_trigger g JOIN pg_proc p ON p.oid = g.tgfoid
      WHERE g.tgrelid = ANY(r.family) AND g.tgtype & ${BEFORE_INSERT} = ${BEFORE_INSERT} AND g.tgenabled <> 'D'),
    'insertTriggers', (SELECT json_agg(DISTINCT p.prosrc) FROM pg_trigger g JOIN pg_proc p ON p.oid = g.tgfoid
      WHERE g.tgrelid = ANY(r.family) AND g.tgtype & ${ON_INSERT} > 0 AND NOT g.tgisinternal AND g.tgenabled <> 'D'),
    'childTables', (SELECT json_agg(json_build_object('id', h.oid::text, 'name', h.relname, 'addsColumns',
        (SELECT count(*) FILTER (WHERE attrelid = h.oid) > count(*) FILTER (WHERE attrelid = r.oid)
         FROM pg_attribute WHERE attrelid IN (h.oid, r.oid) AND attnum > 0 AND NOT attisdropped)))
      FROM pg_class h WHERE h.oid = ANY(r.family) AND h.oid <> r.oid AND NOT h.relispartition),
    'columns', (SELECT json_agg(json_build_object('name', a.attname, 'type', format_type(a.atttypid, a.atttypmod),
        'baseType', format_type(b.oid, -1), 'typeName', b.typname, 'category', b.typcategory,
        'modifier', greatest(a.atttypmod, t.typtypmod), 'nullable', NOT (a.attnotnull OR t.typnotnull),
        'generated', a.attgenerated <> '', 'expression', coalesce(pg_get_expr(d.adbin, d.adrelid), t.typdefault),
        'sequence', CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence(r.oid::regclass::text, a.attname) END,
        'unreservable', CASE WHEN a.attidentity <> '' THEN
          NOT has_sequence_privilege(pg_get_serial_sequence(r.oid::regclass::text, a.attname), 'USAGE, UPDATE') END,
        'mayUpdate', has_column_privilege(r.oid, a.attnum, 'UPDATE'),
        'checked', EXISTS (SELECT FROM pg_constraint WHERE conrelid = r.oid AND contype = 'c' AND a.attnum = ANY(conkey)),
        ${collation}) ORDER BY a.attnum)
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
      LEFT JOIN pg_attrdef d ON d.adrelid = r.oid AND d.adnum = a.attnum
      LEFT JOIN pg_collation o ON o.oid = a.attcollation
      WHERE a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped),
    'uniques', (SELECT json_agg(json_build_object('name', c.relname, 'primary', i.indisprimary,
        'predicate', pg_get_expr(i.indpred, i.indrelid), 'nullsEqual', to_jsonb(i) -> 'indnullsnotdistinct',
        'parts', (SELECT json_agg(json_build_object('sql', pg_get_indexdef(i.indexrelid, n, false), 'column', a.attname,
            ${collation}) ORDER BY n)
          FROM generate_series(1, i.indnkeyatts) AS n
          LEFT JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum = i.indkey[n - 1]
          LEFT JOIN pg_collation o ON o.oid = i.indcollation[n - 1])) ORDER BY c.oid)
      FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid WHERE i.indrelid = r.oid AND i.indisunique AND i.indisready),
    'foreignKeys', ${constraintsSql(isOwnKey)})::text AS description
    FROM (SELECT oid, ${family('o.oid')} AS family FROM (SELECT ${text(tableSql(name))}::regclass::oid AS oid) AS o) AS r`;
}

export type RawColumn = Description['columns'][number];

export function toColumn(raw: RawColumn): Column {
  const kind = KINDS[raw.typeName] ?? ({ A: 'array', E: 'enum' } as const)[raw.category] ?? 'other';
  const defaultSql = raw.sequence ? `nextval(${text(raw.sequence)}::regclass)` : (raw.expression ?? undefined);
  return {
    name: raw.name,
    kind,
    type: raw.type,
    baseType: raw.baseType,
    nullable: raw.nullable,
    serial: kind === 'integer' && /^nextval\([^()]*\)$/.test(defaultSql ?? ''),
    ...(raw.generated ? { generated: defaultSql } : { defaultSql }),
    maxLength: kind === 'text' && raw.modifier > 4 ? raw.modifier - 4 : undefined,
    range: kind === 'integer' ? integerRange(Number(raw.typeName.at(-1)) * 8) : undefined,
    collation: raw.collation ?? undefined,
    loose: raw.typeName === 'citext' || raw.loose === true,
    checked: raw.checked,
    unreservable: raw.unreservable === true,
    insertOnly: !raw.mayUpdate,
  };
}

export async function describe(executor: Executor, name: TableName): Promise<Table> {
  const [{ description }] = await executor.select<{ description: string }>(describeSql(name));
  const raw = JSON.parse(description) as Description;
  const columns = raw.columns.map(toColumn);
  markSetByTrigger(name, columns, raw.triggers ?? []);
  const uniques = (raw.uniques ?? []).map((index): UniqueIndex => ({
    name: index.name,
    primary: index.primary,
    predicate: index.predicate ?? undefined,
    nullsEqual: index.nullsEqual === true,
    parts: index.parts.map((part) => {
      const column = part.column === null ? undefined : findColumn(columns, part.column);
      return {
        sql: part.collation ? `(${part.sql} COLLATE ${part.collation})` : part.sql,
        column,
        loose: part.loose === true || column?.baseType.endsWith('citext'),
      };
    }),
  }));
  return {
    id: raw.oid,
    sql: tableSql(name),
    name: name.name,
    schema: raw.schema,
    columns,
    identity: naturalIdentity(uniques) ?? ROW_ADDRESS,
    uniques,
    foreignKeys: raw.foreignKeys,
    insertTriggers: raw.insertTriggers ?? [],
    hasTriggers: raw.triggers !== null || raw.hasRules,
    hasAnyTrigger: raw.hasAnyTrigger || raw.hasRules,
    inheritance: raw.childTables
      ? { home: { ...ROW_ADDRESS[0], kind: 'integer', baseType: 'bigint' }, childTables: raw.childTables }
      : undefined,
    hasRowSecurity: raw.hasRowSecurity,
    isView: raw.isView,
    transactional: true,
  };
}
