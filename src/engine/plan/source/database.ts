import type { Model } from 'sequelize';
import { aliased } from '../../../db/dialects/common';
import type { Dialect, Vector } from '../../../db/dialects/contract';
import type { Cell, Column, Table } from '../../../db/dialects/schema';
import { quickToLoad } from '../../../db/sequelize/instances';
import { isDisplaced, type ModelClass, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import { asDefined } from '../../../db/sequelize/schemas';
import { columnSql, fromWhereKeys, readColumns } from '../../../db/sessions/columns';
import type { CellFormat } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { aliasOf, conditionSql, keptSql, relatedSql } from './conditions';
import type { FoundRoots, Search, Source } from './contract';
import { readDigests } from './digests';
import { readInstances } from './instances';
import { lookUp } from './look-up';
import { ReadAhead } from './read-ahead';
import { readRoots } from './roots';

/** A query that finds more than this is counted before the rest is read. */
const UNCOUNTED_ROWS = 100_000;

/** Source rows in a database, as one transaction sees them. */
export class DatabaseSource implements Source {
  readonly format: CellFormat;
  private readonly dialect: Dialect;
  private readonly ahead: ReadAhead;
  /** The tables that rows may be copied from. */
  private copied?: ReadonlySet<string>;

  constructor(private readonly session: Session) {
    this.format = session.database;
    this.dialect = session.dialect;
    this.ahead = new ReadAhead(session);
  }

  get databaseSession(): Session {
    return this.session;
  }

  isIn(session: Session): boolean {
    return session === this.session;
  }

  async prepare(models: readonly ModelClass[], linked: readonly ModelClass[] = []): Promise<void> {
    this.copied ??= new Set(models.map(tableKey));
    await this.session.checkTables([...models, ...linked].map(tableNameOf));
  }

  trust(models: readonly ModelClass[]): void {
    this.session.trustTables(models.map(tableNameOf));
  }

  async table(model: ModelClass): Promise<Table> {
    return (await this.findTable(model)) ?? this.session.table(model);
  }

  /** With a schema per tenant, a table such as tags may be shared. Its rows can be referenced, but not copied. */
  async findTable(model: ModelClass): Promise<Table | undefined> {
    const table = await this.session.findTable(tableNameOf(model));
    const mayBeShared = !table && isDisplaced(model) && !this.copied?.has(tableKey(model));
    return mayBeShared ? this.session.findTable(tableNameOf(asDefined(model))) : table;
  }

  findRoots(...args: Parameters<Source['findRoots']>): Promise<FoundRoots> {
    return readRoots(this.session, this.ahead, ...args);
  }

  async find(search: Search, values: Cell[], fields: readonly Field[], most: number): Promise<Cell[][] | undefined> {
    const early = this.ahead.take(search, values, fields);
    if (early) return early[0].length > most ? undefined : early;

    const rest = keptSql(this.dialect, search, values);
    const columns = fields.map((field) => field.source);
    const alias = aliasOf(this.dialect, search.model);
    const read = (limit: number) => readColumns(this.session, columns, `${rest} LIMIT ${limit + 1}`, { alias });

    const vectors = await read(Math.min(most, UNCOUNTED_ROWS));
    if (vectors[0].length > most) return undefined;
    if (vectors[0].length <= UNCOUNTED_ROWS) return vectors;
    return (await this.countRows(`${rest} LIMIT ${most + 1}`)) > most ? undefined : read(most);
  }

  count(search: Search, values: Cell[]): Promise<number> {
    return this.countRows(keptSql(this.dialect, search, values));
  }

  async countLeftOut(search: Search, values: Cell[]) {
    const { model, allowed, live, filter } = search;
    const failing = [allowed, [...allowed, ...live], [...allowed, ...live, ...filter], [...live, ...filter]].map(
      (conditions) => `sum(CASE WHEN ${conditionSql(this.dialect, model, conditions)} THEN 0 ELSE 1 END)`,
    );
    const [row] = await this.session.select(`SELECT ${aliased(failing)} ${relatedSql(this.dialect, search, values)}`);
    const [notAllowed, notLive, all, skipped] = [row.c0, row.c1, row.c2, row.c3].map(Number);
    const outside = all - skipped;
    return { outside, hidden: notAllowed - outside, deleted: notLive - notAllowed, filtered: all - notLive };
  }

  cells(rows: RowSet, ids: readonly number[], columns: readonly Column[]): Promise<Cell[][]> {
    return readColumns(this.session, [...rows.table.identity, ...columns], this.fromRows(rows, ids));
  }

  sizes(rows: RowSet, ids: readonly number[], columns: readonly Column[], least: number): Promise<Cell[][]> {
    const { dialect } = this;
    const sum = columns
      .map((column) => `coalesce(${dialect.size(column, columnSql(dialect, column), true)}, 0)`)
      .join(' + ');
    const rest = `${this.fromRows(rows, ids)} AND ${sum} > ${least}`;
    return readColumns(this.session, rows.table.identity, rest, { extra: [sum] });
  }

  lookUp(...args: Parameters<Source['lookUp']>): Promise<(Cell[] | undefined)[]> {
    return lookUp(this.session, ...args);
  }

  instances(model: ModelClass, table: Table, keys: readonly Vector[]): Promise<(Model | undefined)[]> {
    // The application code that receives the instances may write, which would make prefetched rows stale.
    this.ahead.forget();
    return readInstances(this.session, quickToLoad(model), table, keys);
  }

  digests(...args: Parameters<Source['digests']>): Promise<string[]> {
    return readDigests(this.session, ...args);
  }

  private fromRows(rows: RowSet, ids: readonly number[]): string {
    return fromWhereKeys(this.session, rows.table, rows.vectors(rows.identity, ids));
  }

  private async countRows(rest: string): Promise<number> {
    const [row] = await this.session.select(`SELECT count(*) AS n FROM (SELECT 1 AS one ${rest}) AS _counted`);
    return Number(row.n);
  }
}
