import type { Constraint } from './constraints';

/**
 * A stored value in a form that loses nothing: a number for a safe integer or a boolean, hexadecimal digits for
 * bytes, and otherwise the database's own text for it.
 */
export type Cell = string | number | null;

export type ColumnKind =
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'text'
  | 'enum'
  | 'uuid'
  | 'json'
  | 'binary'
  | 'datetime'
  | 'date'
  | 'time'
  | 'array'
  | 'other';

export interface Column {
  name: string;
  kind: ColumnKind;
  /** As the catalogue spells it, with its length or precision. */
  type: string;
  /** The type without its length, so that a cast to it never truncates a value. */
  baseType: string;
  nullable: boolean;
  /** The database generates its values: serial, identity or auto-increment. */
  serial: boolean;
  /** Only an insert can generate its value, because the user has no grant on its sequence. */
  unreservable?: boolean;
  /** An insert trigger gives it a value. */
  setByTrigger?: boolean;
  /** The expression of a generated column. */
  generated?: string;
  defaultSql?: string;
  /** In characters. */
  maxLength?: number;
  /** The type can hold megabytes, and INSERT … SELECT would first buffer all such values in a temporary table. */
  bulky?: boolean;
  /** The most bytes that the server accepts in one value, whatever the type could hold. */
  packetBytes?: number;
  /** The connection's character set can't carry all of the column's characters. */
  widerThanConnection?: boolean;
  /** The smallest and the largest integer that it holds. */
  range?: readonly [bigint, bigint];
  charset?: string;
  collation?: string;
  /** The database may treat different spellings as equal, as a case-insensitive collation does. */
  loose?: boolean;
  /** A CHECK constraint mentions it. */
  checked?: boolean;
  /** The database sets it to the current time on every UPDATE. */
  stampedOnUpdate?: boolean;
  /** The database user may not UPDATE it. */
  insertOnly?: boolean;
  /** For a pseudo-column that identifies the rows of a keyless table: its expression, given the table's alias. */
  pseudo?: (alias: string) => string;
  /** Identical rows have the same value in this pseudo-column. */
  shared?: boolean;
}

export interface IndexPart {
  /** An expression over unqualified column names. */
  sql: string;
  /** Set when the part is a column, or a prefix of one. */
  column?: Column;
  prefix?: number;
  collation?: string;
  loose?: boolean;
}

export interface UniqueIndex {
  name: string;
  primary: boolean;
  parts: IndexPart[];
  /** The condition of a partial index. */
  predicate?: string;
  nullsEqual?: boolean;
}

export interface TableName {
  schema?: string;
  name: string;
}

export interface Table {
  /** Equal for all the names of one table. */
  id: string;
  /** The quoted name. */
  sql: string;
  name: string;
  /** On dialects with a search path: the schema in which the table was found. */
  schema?: string;
  columns: Column[];
  /** The columns that identify a row: the primary key, if there is one. */
  identity: Column[];
  /** An index hint for joins on `identity`, on dialects where a scan would lock other transactions' rows. */
  identityHint?: string;
  uniques: UniqueIndex[];
  /** The table's own constraints. A renamed target keeps its old name here, so compare ends by `id`. */
  foreignKeys: Constraint[];
  /** SQLite's AUTOINCREMENT: the keys of deleted rows are never reused. */
  remembersKeys?: boolean;
  /** A trigger may change the rows that are inserted, or add others. */
  hasTriggers?: boolean;
  /** The code of the triggers that run before or after an insert. */
  insertTriggers?: string[];
  /** It has a trigger of any kind, which may write to this table or to others. */
  hasAnyTrigger?: boolean;
  /** Row security is enabled on it, though it may not apply to this user. */
  hasRowSecurity?: boolean;
  /** The serial keys of one insert may alternate with those of other transactions. */
  interleavesKeys?: boolean;
  /** Queries on the table also return the rows of its child tables. `home` reads the id of a row's own table. */
  inheritance?: { home: Column; childTables: { id: string; name: string; addsColumns: boolean }[] };
  isView: boolean;
  /** The catalogue was read in a snapshot from before the table's latest change. */
  isOutdated?: boolean;
  /** A rollback undoes writes to it. */
  transactional: boolean;
}

export function qualified({ schema, name }: TableName): string {
  return schema ? `${schema}.${name}` : name;
}

/** The table's name in a form that means the same table under any search path, for another connection to use. */
export function absoluteName(name: TableName, { schema }: Table): TableName {
  return schema ? { ...name, schema } : name;
}

export function findColumn(columns: readonly Column[], name: string): Column | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

/** The columns that an expression from the catalogue names. */
export function columnsIn(sql: string, columns: readonly Column[]): Column[] {
  const tokens =
    /'(?:[^']|'')*'|::\s*\w+|"((?:[^"]|"")+)"|`((?:[^`]|``)+)`|\[([^\]']+)\]|([\p{L}_][\p{L}\d_$]*)(\s*\()?/gu;
  const found = new Set<Column>();
  for (const [, double, tick, bracket, bare, call] of sql.matchAll(tokens)) {
    const name = double?.replaceAll('""', '"') ?? tick?.replaceAll('``', '`') ?? bracket ?? (call ? undefined : bare);
    const column = name === undefined ? undefined : findColumn(columns, name);
    if (column) found.add(column);
  }
  return [...found];
}

/** The primary key, or else a unique index that covers every row: not partial, and over NOT NULL columns. */
export function identityIndex(uniques: readonly UniqueIndex[]): UniqueIndex | undefined {
  const isTotal = ({ predicate, parts }: UniqueIndex) =>
    !predicate && parts.every(({ column }) => column?.nullable === false);
  return uniques.find(({ primary }) => primary) ?? uniques.find(isTotal);
}

export function naturalIdentity(uniques: readonly UniqueIndex[]): Column[] | undefined {
  return identityIndex(uniques)?.parts.map((part) => part.column!);
}

export function integerRange(bits: number, unsigned = false): [bigint, bigint] {
  const size = 1n << BigInt(bits);
  return unsigned ? [0n, size - 1n] : [-size / 2n, size / 2n - 1n];
}

/** A value of this column can be far longer than a key or a title. */
export function isLarge(column: Column): boolean {
  if (column.kind === 'text') return (column.maxLength ?? Infinity) > 1024;
  return ['json', 'binary', 'array', 'other'].includes(column.kind);
}

/** Whether an expression may return a different value on each call. Date and time functions don't count. */
export function isVolatile(sql: string): boolean {
  const calls = sql.replace(/'(?:[^']|'')*'|::[\w\s]+(\([\d,\s]+\))?/g, '').match(/\w+(?=\s*\()/g) ?? [];
  const steady =
    /^(now|current_\w+|cur(date|time)|(date|strf|local)?time(zone|stamp)?|date|utc_\w+|json\w*|cast|array)$/i;
  return calls.some((name) => !steady.test(name));
}

/** The columns that an index reads, with generated columns traced to those that they are made from. */
export function columnsUnder(sql: string, table: Table): Column[] {
  return columnsIn(sql, table.columns).flatMap((column) =>
    column.generated ? columnsUnder(column.generated, table) : column,
  );
}

/** `columnsUnder` for all the parts of an index. */
export function columnsOfIndex({ parts }: UniqueIndex, table: Table): Column[] {
  return parts.flatMap(({ sql }) => columnsUnder(sql, table));
}

/** The unique indexes that read the column. */
export function uniquesOver(table: Table, column: Column): UniqueIndex[] {
  const reads = (sql = '') => columnsUnder(sql, table).includes(column);
  return table.uniques.filter(({ parts, predicate }) => reads(predicate) || parts.some(({ sql }) => reads(sql)));
}

/** Whether any number of rows can hold NULL in the column without violating a constraint. */
export function takesNull(table: Table, column: Column): boolean {
  const allowsIt = ({ parts, nullsEqual }: UniqueIndex) => !nullsEqual && parts.some((part) => part.column === column);
  return column.nullable && !column.checked && uniquesOver(table, column).every(allowsIt);
}
