import { type Cell, type Column, findColumn, isLarge, type Table } from '../../db/dialects/schema';
import { attributeOf, type ModelClass, storedAttributes, tableNameOf } from '../../db/sequelize/metadata';
import { amongSql, columnSql, normalize } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { entry } from '../../support/collections';
import type { Key } from '../../support/terms';
import { whyUnfit } from '../cells/encode';
import { cellToken, type Token, tokenAt, toKey } from '../cells/keys';
import type { Context } from '../plan/context';
import { inScope, notDeleted } from '../plan/rows/search';
import { aliasOf, conditionSql } from '../plan/source/conditions';
import type { Condition } from '../plan/source/contract';
import type { Copied } from './copied';

const COPIED_ROWS = 100;
const TABLE_ROWS = 200;
/** Longer values are not read. The first limit is for the copied rows, and the second for other rows. */
const [LONGEST_COPIED, LONGEST_OTHER] = [200_000, 2000];

/** A row's cells by attribute. */
export type Values = Record<string, Cell>;

export interface Sampled {
  row: number;
  values: Values;
}

/** The live rows of a model, within the call's scope. */
export interface Query {
  model: ModelClass;
  /** Only the rows whose attribute has one of these values. */
  among?: [attribute: string, cells: readonly Cell[]];
  where?: readonly Condition[];
}

const isTelling = ({ kind, type }: Column) =>
  !['binary', 'float', 'decimal', 'time', 'other'].includes(kind) || /ltree/.test(type);

function valuesAt(attributes: readonly string[], vectors: readonly Cell[][], at: number): Values {
  const values: Values = {};
  for (let i = 0; i < attributes.length; i++) values[attributes[i]] = vectors[i][at];
  return values;
}

export function keyIn({ primaryKeyAttributes: names }: ModelClass, values: Values): Key | undefined {
  const cells = names.map((name) => values[name]);
  return cells.length > 0 && cells.every((cell) => cell !== undefined) ? toKey(names, cells) : undefined;
}

/** The distinct values of an attribute, without null. */
export function distinct(rows: readonly Values[], attribute: string): Cell[] {
  return [...new Set(rows.map((values) => values[attribute]))].filter((cell) => cell !== null && cell !== undefined);
}

/** Samples the first rows, which are nearest the roots, and evenly spaced rows from the rest. */
function spread(ids: readonly number[]): readonly number[] {
  if (ids.length <= COPIED_ROWS) return ids;
  const half = COPIED_ROWS / 2;
  const step = (ids.length - half) / half;
  return Array.from({ length: COPIED_ROWS }, (_, at) => ids[at < half ? at : half + Math.floor((at - half) * step)]);
}

/** A preview must stay cheap. A check reads more records and longer values, and asks more questions. */
export type Depth = 'preview' | 'check';

/** Queries of bounded size on the source's data. They take no locks, and don't change the plan. */
export class Survey {
  private readonly samples = new Map<Copied, Promise<Sampled[]>>();
  private readonly tables = new Map<ModelClass, Promise<Values[]>>();

  constructor(
    private readonly context: Context,
    readonly session: Session,
    readonly depth: Depth,
  ) {}

  /** Some of the rows that are being copied. */
  sample(copied: Copied): Promise<Sampled[]> {
    return entry(this.samples, copied, async () => {
      const { rows, model } = copied;
      const { dialect } = this.session;
      const [ids, alias] = [spread(copied.ids), aliasOf(dialect, model)];
      const places = copied.places.filter(
        (place) =>
          isTelling(place.column) && (!isLarge(place.column) || place.field.structural || copied.open.includes(place)),
      );
      const among = amongSql(dialect, rows.vectors(rows.identity, ids), alias);
      const columns = [...rows.table.identity, ...places.map(({ column }) => column)];
      const vectors = await this.read(
        model,
        columns,
        `FROM ${rows.table.sql} AS ${alias} WHERE ${among}`,
        LONGEST_COPIED,
      );
      const identity = vectors.splice(0, rows.identity.length);
      const found = new Map(identity[0].map((_, at) => [tokenAt(identity, at), at]));
      const [own, names] = [rows.identity.map(({ cells }) => cells), places.map(({ name }) => name)];
      return ids.flatMap((row) => {
        const at = found.get(tokenAt(own, row));
        if (at === undefined) return [];
        return { row, values: valuesAt(names, vectors, at) };
      });
    });
  }

  /** The first rows of the model's table, as a sample of its typical values. */
  usual(model: ModelClass): Promise<Values[]> {
    return entry(this.tables, model, async () => {
      const table = await this.tableOf(model);
      const names = storedAttributes(model).flatMap(({ fieldName }) => {
        const column = table && this.columnOf(table, model, fieldName);
        return column && isTelling(column) && !['json', 'array'].includes(column.kind) ? fieldName : [];
      });
      return this.rows({ model }, names, TABLE_ROWS);
    });
  }

  /** Returns no rows if the table or one of the columns is missing. */
  async rows(query: Query, attributes: readonly string[], most: number): Promise<Values[]> {
    const { model, among } = query;
    const found = await this.from(query);
    const columns = attributes.flatMap((name) => (found && this.columnOf(found.table, model, name)) ?? []);
    if (!found || columns.length === 0 || columns.length < attributes.length) return [];
    // Order the rows so that a preview and its copy see the same sample. With `among`, that would cost a sort.
    const keys = among ? [] : found.table.identity.filter(({ pseudo }) => !pseudo);
    const order = keys.length > 0 ? `ORDER BY ${keys.map((key) => this.sqlOf(model, key))}` : '';
    const vectors = await this.read(model, columns, `${found.sql} ${order} LIMIT ${most}`, LONGEST_OTHER);
    return vectors[0].map((_, at) => valuesAt(attributes, vectors, at));
  }

  /** The number of rows for each of the cells; `undefined` when there are more than `most` in all. */
  async count(query: Query & Required<Pick<Query, 'among'>>, most: number): Promise<Map<Token, number> | undefined> {
    const found = await this.from(query);
    const column = found && this.columnOf(found.table, query.model, query.among[0]);
    if (!column) return undefined;
    const { dialect } = this.session;
    const rows = `SELECT ${this.sqlOf(query.model, column)} AS k ${found.sql} LIMIT ${most + 1}`;
    const grouped = `FROM (SELECT k, count(*) AS n FROM (${rows}) AS _rows GROUP BY k) AS _counts`;
    const [keys, counts] = await dialect.cells(this.session, [dialect.read(column, '_counts.k'), '_counts.n'], grouped);
    const total = counts.reduce((sum: number, count) => sum + Number(count), 0);
    return total > most ? undefined : new Map(keys.map((key, at) => [cellToken(key), Number(counts[at])]));
  }

  /** Those of the sampled rows that meet the conditions. */
  async meeting(copied: Copied, sampled: Sampled[], where: readonly Condition[]): Promise<Sampled[]> {
    if (where.length === 0 || sampled.length === 0) return sampled;
    const { rows, model } = copied;
    const { dialect } = this.session;
    const alias = aliasOf(dialect, model);
    const ids = sampled.map(({ row }) => row);
    const among = amongSql(dialect, rows.vectors(rows.identity, ids), alias);
    const rest = `FROM ${rows.table.sql} AS ${alias} WHERE ${among} AND ${conditionSql(dialect, model, where)}`;
    const identity = await this.read(model, rows.table.identity, rest, LONGEST_COPIED);
    const found = new Set(identity[0].map((_, at) => tokenAt(identity, at)));
    const own = rows.identity.map(({ cells }) => cells);
    return sampled.filter(({ row }) => found.has(tokenAt(own, row)));
  }

  tableOf(model: ModelClass): Promise<Table | undefined> {
    return this.session.findTable(tableNameOf(model));
  }

  columnOf(table: Table, model: ModelClass, attribute: string): Column | undefined {
    return findColumn(table.columns, attributeOf(model, attribute)?.field ?? attribute);
  }

  private sqlOf(model: ModelClass, column: Column): string {
    return columnSql(this.session.dialect, column, aliasOf(this.session.dialect, model));
  }

  private async from({ model, among, where = [] }: Query): Promise<{ table: Table; sql: string } | undefined> {
    const { dialect, database } = this.session;
    const table = await this.tableOf(model);
    if (!table) return undefined;
    const alias = aliasOf(dialect, model);
    const tests = [conditionSql(dialect, model, [...inScope(this.context, model), ...notDeleted(model), ...where])];
    if (among) {
      const column = this.columnOf(table, model, among[0]);
      if (!column) return undefined;
      // The cells may come from a column of another type, as those of a polymorphic key do.
      const cells = among[1]
        .filter((cell) => cell !== null && !whyUnfit(database, column, cell))
        .map((cell) => (column.kind === 'text' ? String(cell) : cell));
      const some = cells.length > 0 ? amongSql(dialect, [{ column, cells }], alias) : '1 = 0';
      tests.push(among[1].includes(null) ? `(${some} OR ${this.sqlOf(model, column)} IS NULL)` : some);
    }
    return { table, sql: `FROM ${table.sql} AS ${alias} WHERE ${tests.join(' AND ')}` };
  }

  private async read(model: ModelClass, columns: readonly Column[], rest: string, longest: number): Promise<Cell[][]> {
    const { dialect } = this.session;
    const expressions = columns.map((column) => {
      const sql = this.sqlOf(model, column);
      const cell = dialect.read(column, sql);
      return isLarge(column) && !column.pseudo
        ? `CASE WHEN ${dialect.size(column, sql)} <= ${longest} THEN ${cell} END`
        : cell;
    });
    const vectors = await dialect.cells(this.session, expressions, rest);
    return vectors.map((cells, at) => normalize(columns[at], cells));
  }
}
