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
import { type Depth, isTelling, longestCopied, longestOther, spread, TABLE_ROWS, type Unread } from './sampling';

export type { Depth, Unread };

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
  /** Soft-deleted rows count too. */
  withDeleted?: boolean;
}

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

/** Queries of bounded size on the source's data. They take no locks, and don't change the plan. */
export class Survey {
  private readonly samples = new Map<readonly Copied[], Promise<Sampled[][]>>();
  private readonly tables = new Map<ModelClass, Promise<Values[]>>();
  private readonly cohorts = new Map<Copied, readonly Copied[]>();
  private readonly gaps = new Map<string, Unread>();

  constructor(
    private readonly context: Context,
    readonly session: Session,
    readonly depth: Depth,
  ) {}

  /** What the advisers could not judge, so that a pass can say so. */
  get unread(): Unread[] {
    return [...this.gaps.values()];
  }

  noteUnread(unread: Unread): void {
    this.gaps.set(JSON.stringify([unread.model, unread.attribute, unread.reason]), unread);
  }

  /** Has `sample` read these groups, which must be of one model, in a single statement. */
  readTogether(groups: readonly Copied[]): void {
    for (const copied of groups) this.cohorts.set(copied, groups);
  }

  /** Some of the rows that are being copied. */
  async sample(copied: Copied): Promise<Sampled[]> {
    const groups = entry(this.cohorts, copied, () => [copied]);
    return (await entry(this.samples, groups, () => this.sampleAll(groups)))[groups.indexOf(copied)];
  }

  /** A sample of the table's typical values, in key order: its first rows and, in a check, its last rows too. */
  usual(model: ModelClass): Promise<Values[]> {
    return entry(this.tables, model, async () => {
      const table = await this.tableOf(model);
      const names = storedAttributes(model).flatMap(({ fieldName }) => {
        const column = table && this.columnOf(table, model, fieldName);
        return column && isTelling(column, this.depth) ? fieldName : [];
      });
      const first = await this.rows({ model }, names, TABLE_ROWS);
      if (this.depth === 'preview' || first.length < TABLE_ROWS) return first;
      const last = await this.rows({ model }, names, TABLE_ROWS, 'DESC');
      const identify = (values: Values) => JSON.stringify(keyIn(model, values) ?? values);
      const seen = new Set(first.map(identify));
      return [...first, ...last.filter((values) => !seen.has(identify(values))).reverse()];
    });
  }

  /** Returns no rows if the table or one of the columns is missing. */
  async rows(
    query: Query,
    attributes: readonly string[],
    most: number,
    way: 'ASC' | 'DESC' = 'ASC',
  ): Promise<Values[]> {
    const { model, among } = query;
    const found = await this.from(query);
    const columns = attributes.flatMap((name) => (found && this.columnOf(found.table, model, name)) ?? []);
    if (!found || columns.length === 0 || columns.length < attributes.length) return [];
    // Order the rows so that a preview and its copy see the same sample. With `among`, that would cost a sort.
    const keys = among ? [] : found.table.identity.filter(({ pseudo }) => !pseudo);
    const order = keys.length > 0 ? `ORDER BY ${keys.map((key) => `${this.sqlOf(model, key)} ${way}`)}` : '';
    const rest = `${found.sql} ${order} LIMIT ${most}`;
    const vectors = await this.read(model, columns, rest, (column) => longestOther(column, this.depth));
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
    const identity = await this.read(model, rows.table.identity, rest);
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

  private async sampleAll(groups: readonly Copied[]): Promise<Sampled[][]> {
    const [
      {
        model,
        rows: { table },
        places: all,
      },
    ] = groups;
    const { dialect } = this.session;
    const alias = aliasOf(dialect, model);
    const ids = groups.map((copied) => spread(copied.ids));
    const keys = groups.map(({ rows }, at) => rows.vectors(rows.identity, ids[at]));
    const vectors = keys[0].map((vector, at) => ({ ...vector, cells: keys.flatMap((each) => each[at].cells) }));
    const isOpen = (name: string) => groups.some(({ unruled }) => unruled.some((place) => place.name === name));
    const places = all.filter(
      ({ name, column, field }) => this.depth === 'check' || !isLarge(column) || field.structural || isOpen(name),
    );
    const large = places.filter(({ column }) => isLarge(column) && !column.pseudo);
    const longest = (column: Column) => longestCopied(column, this.depth, large.length * vectors[0].cells.length);
    const read = await this.read(
      model,
      [...table.identity, ...places.map(({ column }) => column)],
      `FROM ${table.sql} AS ${alias} WHERE ${amongSql(dialect, vectors, alias)}`,
      longest,
      large.map(({ column }) => `CASE WHEN ${this.sqlOf(model, column)} IS NULL THEN 0 ELSE 1 END`),
    );
    const identity = read.splice(0, table.identity.length);
    for (const [at, hasValue] of read.splice(places.length).entries()) {
      const { name } = large[at];
      const isSkipped = read[places.indexOf(large[at])].some((cell, row) => cell === null && Number(hasValue[row]));
      if (isSkipped && isOpen(name)) this.noteUnread({ model: model.name, attribute: name, reason: 'too_long' });
    }
    const found = new Map(identity[0].map((_, at) => [tokenAt(identity, at), at]));
    const names = places.map(({ name }) => name);
    return groups.map(({ rows }, group) => {
      const own = rows.identity.map(({ cells }) => cells);
      return ids[group].flatMap((row) => {
        const at = found.get(tokenAt(own, row));
        return at === undefined ? [] : { row, values: valuesAt(names, read, at) };
      });
    });
  }

  private sqlOf(model: ModelClass, column: Column): string {
    return columnSql(this.session.dialect, column, aliasOf(this.session.dialect, model));
  }

  /** The query's FROM and WHERE, unless its table or its `among` column is missing. */
  async from({ model, among, where = [], withDeleted }: Query): Promise<{ table: Table; sql: string } | undefined> {
    const { dialect, database } = this.session;
    const table = await this.tableOf(model);
    if (!table) return undefined;
    const alias = aliasOf(dialect, model);
    const tests = [
      conditionSql(dialect, model, [
        ...inScope(this.context, model),
        ...(withDeleted ? [] : notDeleted(model)),
        ...where,
      ]),
    ];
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

  /** A value that is longer than `longest` is read as null. The cells of the `extra` expressions come last. */
  private async read(
    model: ModelClass,
    columns: readonly Column[],
    rest: string,
    longest?: (column: Column) => number,
    extra: string[] = [],
  ): Promise<Cell[][]> {
    const { dialect } = this.session;
    const expressions = columns.map((column) => {
      const sql = this.sqlOf(model, column);
      const cell = dialect.read(column, sql);
      return longest && isLarge(column) && !column.pseudo
        ? `CASE WHEN ${dialect.size(column, sql)} <= ${longest(column)} THEN ${cell} END`
        : cell;
    });
    const vectors = await dialect.cells(this.session, [...expressions, ...extra], rest);
    return vectors.map((cells, at) => (at < columns.length ? normalize(columns[at], cells) : cells));
  }
}
