import { type Cell, findColumn, isLarge } from '../../../db/dialects/schema';
import { type ModelClass, storedAttributes, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import { amongSql, columnSql, normalize, ROW } from '../../../db/sessions/columns';
import { isOurStatementError, type Session } from '../../../db/sessions/session';
import { groupBy } from '../../../support/collections';
import { whyUnfit } from '../../cells/encode';
import { cellToken, type Token } from '../../cells/keys';
import { Sample, Values } from './sample';

const SAMPLED_ROWS = 1000;
const LONGEST_VALUE = 200;
const SAVEPOINT = 'cloner_ownership';
const READ_KINDS = ['integer', 'uuid', 'text', 'enum', 'datetime', 'decimal', 'binary'];

/** Gives `undefined` if the database refuses the query. A savepoint keeps that from aborting the transaction. */
async function read(session: Session, { table }: Sample, columns: Values[], rest: string) {
  const { dialect } = session;
  const expressions = columns.map(({ column }) => {
    const sql = columnSql(dialect, column);
    const cell = dialect.read(column, sql);
    return isLarge(column) ? `CASE WHEN ${dialect.size(column, sql)} <= ${LONGEST_VALUE} THEN ${cell} END` : cell;
  });
  const isGuarded = dialect.rollsBackInSilence && session.transaction !== null;
  if (isGuarded) await session.run(`SAVEPOINT ${SAVEPOINT}`);
  let vectors: Cell[][] | undefined;
  try {
    vectors = await dialect.cells(session, expressions, `FROM ${table!.sql} AS ${ROW} ${rest}`);
  } catch (error) {
    const { original = error } = error as { original?: unknown };
    if (!isOurStatementError(error) || dialect.classify(Object(original)).kind === 'transient') throw error;
    if (isGuarded) await session.run(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}`);
  }
  if (isGuarded) await session.run(`RELEASE SAVEPOINT ${SAVEPOINT}`);
  return vectors?.map((cells, at) => normalize(columns[at].column, cells));
}

async function sampleOf(session: Session, model: ModelClass): Promise<Sample> {
  const table = await session.findTable(tableNameOf(model));
  const columns = storedAttributes(model).flatMap(({ fieldName, field }) => {
    const column = table && findColumn(table.columns, field);
    if (!column) return [];
    const isUnique = table.uniques.some(({ parts }) => parts.length === 1 && parts[0].column === column);
    return new Values(fieldName, column, isUnique);
  });
  const sample = new Sample(model, table, columns);
  if (!table) return Object.assign(sample, { unseen: 'missing' });
  const wanted = columns.filter(({ column }) => READ_KINDS.includes(column.kind));
  // A view's rows are never copied, and its query may be slow.
  if (table.isView || wanted.length === 0) return sample;

  // Only an index makes an order cheap.
  const keys = table.identity.filter(({ pseudo }) => !pseudo).map((key) => columnSql(session.dialect, key));
  const order = keys.length > 0 ? `ORDER BY ${keys.join(', ')}` : '';
  const vectors = await read(session, sample, wanted, `${order} LIMIT ${SAMPLED_ROWS}`);
  if (!vectors) return Object.assign(sample, { unseen: 'unreadable' });
  wanted.forEach((values, at) => (values.cells = vectors[at]));
  sample.size = vectors[0].length;
  sample.isWhole = sample.size < SAMPLED_ROWS;
  if (sample.size === 0) sample.unseen = 'empty';

  // A key of several columns sorts the rows by parent, so the first rows may all have the same parent.
  if (!sample.isWhole && keys.length > 1 && !columns.some(({ isUnique }) => isUnique)) {
    const half = SAMPLED_ROWS / 2;
    const last = await read(session, sample, wanted, `ORDER BY ${keys.join(' DESC, ')} DESC LIMIT ${half}`);
    if (last) wanted.forEach((values, at) => (values.cells = [...vectors[at].slice(0, half), ...last[at].reverse()]));
  }

  const { id } = sample;
  if (!sample.isWhole && id?.isUnique && id.column.kind === 'integer') {
    const last = await read(session, sample, [id], `ORDER BY ${columnSql(session.dialect, id.column)} DESC LIMIT 1`);
    id.last = last && Number(last[0][0]);
  }
  return sample;
}

/** One sample for each table, by `tableKey`. Where models share a table, the first stands for it. */
export async function samplesOf(session: Session, models: readonly ModelClass[]): Promise<Map<string, Sample>> {
  await session.checkTables(models.map(tableNameOf));
  const samples = new Map<string, Sample>();
  for (const [key, [model]] of groupBy(models, tableKey)) samples.set(key, await sampleOf(session, model));
  return samples;
}

/** Notes which of these values a unique column has beyond its sample. */
export async function lookUp(session: Session, sample: Sample, key: Values, tokens: readonly Token[]): Promise<void> {
  const { column } = key;
  const cells = tokens
    .filter((token) => !whyUnfit(session.database, column, token))
    .map((token) => (column.kind === 'text' ? String(token) : token));
  if (cells.length === 0) return;
  const found = await read(session, sample, [key], `WHERE ${amongSql(session.dialect, [{ column, cells }])}`);
  for (const cell of found?.[0] ?? []) key.found.add(cellToken(cell));
}
