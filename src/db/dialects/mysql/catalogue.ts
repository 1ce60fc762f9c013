import { escapeRegExp } from '../../../support/text';
import type { Constraint } from '../constraints';
import type { Executor } from '../contract';
import { columnsIn, findColumn, identityIndex, integerRange, isLarge, naturalIdentity } from '../schema';
import type { Column, ColumnKind, Table, TableName, UniqueIndex } from '../schema';
import { markSetByTrigger } from '../triggers';
import { constraints } from './constraints';
import { defaultSql, type Definition, expression, type Info, namePattern, restoreDefaults } from './expressions';
import { forEveryMode } from './literals';
import { idleSettings, shortestLimit } from './settings';
import { quote, read, tableSql, text } from './sql';

const NO_SUCH_TABLE = 1146;
const INTEGER_BITS: Record<string, number> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
const KINDS: [RegExp, ColumnKind][] = [
  [/^((tiny|small|medium|big)?int|bit|year)$/, 'integer'],
  [/^decimal$/, 'decimal'],
  [/^(float|double)$/, 'float'],
  [/char$|text$/, 'text'],
  [/^(enum|set|inet[46])$/, 'enum'],
  [/^uuid$/, 'uuid'],
  [/^json$/, 'json'],
  [/binary$|blob$/, 'binary'],
  [/^(datetime|timestamp)$/, 'datetime'],
  [/^date$/, 'date'],
  [/^time$/, 'time'],
];

/** A table's revision is its definition, which is far faster to read than anything in `information_schema`. */
export function revisions(executor: Executor, names: readonly TableName[]): Promise<(string | null)[]> {
  // The queries run concurrently, so that a driver can pipeline them.
  return Promise.all(
    names.map(async (name) => {
      try {
        const [row] = await executor.select(`SHOW CREATE TABLE ${tableSql(name)}`);
        return String(row['Create Table'] ?? row['Create View']).replace(/ AUTO_INCREMENT=\d+/, '');
      } catch (error) {
        if ((error as { original?: { errno?: number } }).original?.errno !== NO_SUCH_TABLE) throw error;
        return null;
      }
    }),
  );
}

export function toColumn(info: Info, definition: Definition): Column {
  const [name, baseType, type] = [info.COLUMN_NAME, info.DATA_TYPE, info.COLUMN_TYPE].map(String);
  // MariaDB's JSON is LONGTEXT with a check.
  const isJson = definition.isMariadb && new RegExp(`json_valid\\(${namePattern(name)}\\)`).test(definition.sql);
  const kind = isJson ? 'json' : (KINDS.find(([pattern]) => pattern.test(baseType))?.[1] ?? 'other');
  const collation = info.COLLATION_NAME === null ? undefined : String(info.COLLATION_NAME);
  return {
    name,
    kind: type === 'tinyint(1)' ? 'boolean' : kind,
    type,
    baseType,
    nullable: info.IS_NULLABLE === 'YES',
    serial: /auto_increment/i.test(String(info.EXTRA)),
    generated: info.GENERATION_EXPRESSION ? expression(info.GENERATION_EXPRESSION, definition) : undefined,
    defaultSql: defaultSql(info, definition),
    maxLength: kind === 'text' ? Number(info.CHARACTER_MAXIMUM_LENGTH) : undefined,
    bulky: kind !== 'json' && /^(medium|long)(text|blob)$/.test(baseType),
    range: INTEGER_BITS[baseType] ? integerRange(INTEGER_BITS[baseType], type.includes('unsigned')) : undefined,
    charset: collation && String(info.CHARACTER_SET_NAME),
    collation,
    loose: collation?.endsWith('_ci'),
    stampedOnUpdate: /on update/i.test(String(info.EXTRA)),
    insertOnly: !String(info.PRIVILEGES).includes('update'),
  };
}

function toUniques(infos: Info[], columns: Column[], definition: Definition): UniqueIndex[] {
  const indexes = new Map<string, UniqueIndex>();
  for (const info of infos.filter((row) => Number(row.Non_unique) === 0)) {
    const name = String(info.Key_name);
    if (!indexes.has(name)) indexes.set(name, { name, primary: name === 'PRIMARY', parts: [] });
    const column = info.Column_name === null ? undefined : findColumn(columns, String(info.Column_name));
    // MariaDB ends each unique index of a versioned table with this column, which is equal in all current rows.
    if (column?.generated === 'ROW END') continue;
    const prefix = Number(info.Sub_part) || undefined;
    const sql = column ? quote(column.name) : expression(info.Expression, definition);
    indexes.get(name)!.parts.push({ sql: prefix ? `LEFT(${sql}, ${prefix})` : sql, column, prefix });
  }
  // A multi-valued JSON index has an expression that is invalid in a query, so only the insert can detect a conflict.
  return [...indexes.values()].filter(({ parts }) => !parts.some(({ sql }) => /^cast\(.* array\)$/s.test(sql)));
}

/** There is no row id, so a keyless row is identified by its contents. Its foreign keys let a search use an index. */
function contentIdentity(columns: Column[], foreignKeys: Constraint[]): Column[] {
  const stored = columns.filter((column) => !column.generated);
  const content: Column = {
    name: '(content)',
    kind: 'text',
    type: 'char(32)',
    baseType: 'char',
    nullable: false,
    serial: false,
    charset: 'utf8mb4',
    collation: 'utf8mb4_bin',
    shared: true,
    pseudo: (alias) => `LEFT(SHA2(${contents(stored, alias)}, 256), 32)`,
  };
  const pointers = stored.filter(
    ({ name, nullable }) => !nullable && foreignKeys.some((key) => key.from.columns[0] === name),
  );
  return [...pointers, content];
}

/** A short text that differs when any of the columns does. */
function contents(columns: readonly Column[], alias: string): string {
  const parts = columns.map((column) => {
    const sql = `${alias}.${quote(column.name)}`;
    return `QUOTE(${isLarge(column) ? `CRC32(${sql})` : read(column, sql)})`;
  });
  return `CONCAT_WS(',', ${parts.join(', ')})`;
}

/** The rows of SHOW INDEX, in the same order. SHOW INDEX itself obeys `sql_select_limit`, and no hint overrides it. */
async function readIndexes(executor: Executor, where: string, { sql, isMariadb }: Definition): Promise<Info[]> {
  const rows = await executor.select<Info>(
    `SELECT s.*, INDEX_NAME AS Key_name, NON_UNIQUE AS Non_unique, COLUMN_NAME AS Column_name, SUB_PART AS Sub_part
     ${isMariadb ? '' : ', EXPRESSION AS Expression'} FROM information_schema.STATISTICS AS s WHERE ${where}`,
  );
  const placeOf = ({ Key_name: name }: Info) =>
    name === 'PRIMARY' ? -1 : sql.search(new RegExp(`^  (\\w+ )?KEY ${namePattern(String(name))} `, 'm'));
  return rows.sort((a, b) => placeOf(a) - placeOf(b) || Number(a.SEQ_IN_INDEX) - Number(b.SEQ_IN_INDEX));
}

/** Marks the columns whose values may exceed the connection's packet size or character set. */
function markLimits(columns: readonly Column[], packetBytes: number, resultCharset: unknown): void {
  const isNarrow = ![null, '', 'utf8mb4', 'binary'].includes(resultCharset as string | null);
  for (const column of columns) {
    if (column.bulky || column.kind === 'json' || column.kind === 'other') column.packetBytes = packetBytes;
    const isText = column.charset !== undefined || column.kind === 'json';
    if (isNarrow && isText) column.widerThanConnection = true;
  }
}

/** MySQL shows `information_schema` as of the transaction's snapshot, but a table's definition as it is now. */
function differ(
  definition: string,
  columns: readonly Column[],
  indexes: readonly Info[],
  foreignKeys: readonly Constraint[],
): boolean {
  const count = (pattern: RegExp) => definition.match(pattern)?.length ?? 0;
  const isDefined = ({ name, type }: Column) =>
    new RegExp(`^  ${namePattern(name)} ${escapeRegExp(/^enum|^set|^geom/.exec(type)?.[0] ?? type)}`, 'm').test(
      definition,
    );
  return (
    !columns.every(isDefined) ||
    count(/^ {2}(?!(\w+ )?KEY |CONSTRAINT )\S/gm) !== columns.length ||
    count(/^ {2}(\w+ )?KEY /gm) !== new Set(indexes.map((row) => row.Key_name)).size ||
    count(/^ {2}CONSTRAINT .* FOREIGN KEY /gm) !== foreignKeys.length
  );
}

export async function describe(executor: Executor, name: TableName, revision: string): Promise<Table> {
  const schema = name.schema ? text(name.schema) : 'DATABASE()';
  const where = `TABLE_SCHEMA = ${schema} AND TABLE_NAME = ${text(name.name)}`;
  const infos = await executor.select<Info>(
    `SELECT * FROM information_schema.COLUMNS WHERE ${where} ORDER BY ORDINAL_POSITION`,
  );
  const definition = { sql: revision, isMariadb: 'IS_GENERATED' in infos[0] };
  const columns = infos.map((info) => toColumn(info, definition));
  await restoreDefaults(executor, tableSql(name), columns, definition);
  for (const [check] of revision.matchAll(/ CHECK \(.*/g)) {
    for (const column of columnsIn(forEveryMode(check), columns)) column.checked = true;
  }
  const indexes = await readIndexes(executor, where, definition);
  const uniques = toUniques(indexes, columns, definition);
  const [foreignKeys] = await constraints(executor, 'from', [name]);
  const allTriggers = await executor.select(
    `SELECT ACTION_STATEMENT AS code, EVENT_MANIPULATION AS event, ACTION_TIMING AS timing
     FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = ${schema}
     AND EVENT_OBJECT_TABLE = ${text(name.name)}`,
  );
  const triggers = allTriggers.filter(({ event, timing }) => event === 'INSERT' && timing === 'BEFORE');
  markSetByTrigger(
    name,
    columns,
    triggers.map(({ code }) => String(code)),
  );
  // Some SQL modes leave the engine out of the definition.
  const idle = idleSettings(definition.isMariadb);
  const variables = ['innodb_autoinc_lock_mode', 'max_allowed_packet', 'character_set_results', ...idle];
  const [{ engine, ...settings }] = await executor.select<Info>(
    `SELECT ENGINE AS engine, ${variables.map((variable) => `@@${variable} AS ${variable}`).join(', ')}
     FROM information_schema.TABLES WHERE ${where}`,
  );
  executor.noteIdleLimit?.(shortestLimit(idle, settings));
  markLimits(columns, Number(settings.max_allowed_packet), settings.character_set_results);
  const index = identityIndex(uniques);
  const isHidden = indexes.some(
    (row) => row.Key_name === index?.name && (row.IS_VISIBLE === 'NO' || row.IGNORED === 'YES'),
  );
  const isView = !/^CREATE (\w+ )?TABLE /.test(revision);
  const serial = columns.filter((column) => column.serial);
  return {
    id: `${infos[0].TABLE_SCHEMA}.${infos[0].TABLE_NAME}`,
    sql: tableSql(name),
    name: name.name,
    columns,
    identity: naturalIdentity(uniques) ?? (serial.length > 0 ? serial : contentIdentity(columns, foreignKeys)),
    identityHint: index && !isHidden ? `FORCE INDEX (${quote(index.name)})` : undefined,
    uniques,
    foreignKeys,
    hasTriggers: triggers.length > 0,
    insertTriggers: allTriggers.flatMap(({ event, code }) => (event === 'INSERT' ? String(code) : [])),
    hasAnyTrigger: allTriggers.length > 0,
    interleavesKeys: Number(settings.innodb_autoinc_lock_mode) === 2,
    isView,
    isOutdated: !definition.isMariadb && !isView && differ(revision, columns, indexes, foreignKeys),
    transactional: !/^(MyISAM|MEMORY|Aria|CSV|ARCHIVE|BLACKHOLE|MRG_MyISAM)$/i.test(String(engine)),
  };
}
