import { createHash } from 'node:crypto';
import type { Model } from 'sequelize';
import { dialectNamed } from '../../../db/dialects';
import type { Vector } from '../../../db/dialects/contract';
import { type Cell, type Column, columnsIn, type Table } from '../../../db/dialects/schema';
import { managedAttributes, type ModelClass, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import type { CellFormat } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import { cellToken, keyCells } from '../../../engine/cells/keys';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import type { Condition, FoundRoots, Search, Source } from '../../../engine/plan/source/contract';
import { chunks, entry, KEYS_PER_QUERY } from '../../../support/collections';
import type { Archive } from '../format/archive';
import { damaged, MANIFEST } from '../format/manifest';
import { meetsWhere } from './conditions';
import { instancesOf } from './instances';
import { ArchiveTable, LINE } from './table';

/** Source rows in an archive, seen through the importer's models. */
export class ArchiveSource implements Source {
  readonly format: CellFormat;
  readonly isUntrusted = true;
  private readonly tables = new Map<string, ArchiveTable>();

  /** `session` and `models` belong to the target database. */
  constructor(
    private readonly archive: Archive,
    private readonly session: Session,
    private readonly models: Record<string, ModelClass>,
  ) {
    const { dialect, timezone } = archive.manifest.source;
    this.format = { dialect: dialectNamed(dialect), timezone };
  }

  isIn(): boolean {
    return false;
  }

  isMasked(table: Table, column: Column): boolean {
    return this.linesOf(table).isMasked(column);
  }

  prepare(models: readonly ModelClass[], linked: readonly ModelClass[] = []): Promise<void> {
    return this.session.checkTables([...models, ...linked].map(tableNameOf));
  }

  async table(model: ModelClass): Promise<Table> {
    return (await this.findTable(model)) ?? this.session.table(model);
  }

  async findTable(model: ModelClass): Promise<Table | undefined> {
    const local = await this.session.findTable(tableNameOf(model));
    if (!local) return undefined;
    return entry(this.tables, local.id, () => {
      const classes = Object.values(this.models).filter((other) => tableKey(other) === tableKey(model));
      const file = this.archive.models.find((each) => classes.some(({ name }) => name === each.model.name));
      return new ArchiveTable(file, local, [model, ...classes]);
    }).table;
  }

  /** The archived data behind a table that `table` or `findTable` returned. */
  linesOf({ id }: Table): ArchiveTable {
    return this.tables.get(id)!;
  }

  /** Ignores the call's `scope`, which applies only to written rows: archived rows belong to no local tenant. */
  async findRoots(...[{ model, rows, live }, keys, fields]: Parameters<Source['findRoots']>): Promise<FoundRoots> {
    const table = this.linesOf(rows.table);
    const names = model.primaryKeyAttributes;
    const find = await table.finder(names.map((name) => rows.field(model, name).source));
    const lines = keys.map((key) => {
      const [line = Infinity] = find(keyCells(names, key));
      if (line >= table.inside) throw damaged(MANIFEST, `its root is no ${model.name} row of the archive`);
      return line;
    });
    const isLive = new Set(await this.meeting(model, table, live, lines));
    const vectors = await table.cells(
      fields.map((field) => field.source),
      lines,
    );
    return { vectors, places: [...lines.keys()], isLive: lines.map((line) => isLive.has(line)) };
  }

  async find(search: Search, values: Cell[], fields: readonly Field[], most: number): Promise<Cell[][] | undefined> {
    const lines = await this.related(search, values, [...search.live, ...search.filter]);
    return lines.length > most
      ? undefined
      : this.linesOf(search.rows.table).cells(
          fields.map((field) => field.source),
          lines,
        );
  }

  async count(search: Search, values: Cell[]): Promise<number> {
    return (await this.related(search, values, [...search.live, ...search.filter])).length;
  }

  async countLeftOut(search: Search, values: Cell[]) {
    const { model, rows, live, filter } = search;
    const table = this.linesOf(rows.table);
    const all = await this.related(search, values, []);
    const living = await this.meeting(model, table, live, all);
    const kept = await this.meeting(model, table, filter, living);
    return { outside: 0, hidden: 0, deleted: all.length - living.length, filtered: living.length - kept.length };
  }

  cells(rows: RowSet, ids: readonly number[], columns: readonly Column[]): Promise<Cell[][]> {
    return this.linesOf(rows.table).cells([LINE, ...columns], linesAt(rows, ids));
  }

  async sizes(rows: RowSet, ids: readonly number[], _columns: readonly Column[], least: number): Promise<Cell[][]> {
    const { lengths } = this.linesOf(rows.table).file!;
    const lines = linesAt(rows, ids).filter((line) => lengths[line] > least);
    return [lines, lines.map((line) => lengths[line])];
  }

  /** Also finds outside rows. A row that lacks a wanted attribute counts as not found, since NULL is a real value. */
  async lookUp(...[table, keyColumns, keys, wanted]: Parameters<Source['lookUp']>): Promise<(Cell[] | undefined)[]> {
    const lines = this.linesOf(table);
    const found = await lines.finder(keyColumns).then((find) => keys.map((key) => find(key).at(0)));
    const vectors = await lines.read(
      wanted,
      found.filter((line) => line !== undefined),
    );
    let next = 0;
    return found.map((line) => {
      if (line === undefined) return undefined;
      const at = next++;
      const cells = vectors.map((vector) => vector[at]);
      return cells.every((cell) => cell !== undefined) ? cells : undefined;
    });
  }

  async knownToMeet(
    ...[{ model, table }, keyColumns, keys, condition, compared]: Parameters<Required<Source>['knownToMeet']>
  ) {
    const lines = this.linesOf(table);
    const found = await lines.finder(keyColumns).then((find) => keys.map((key) => find(key).at(0) ?? -1));
    const columns = columnsIn(condition, table.columns);
    if (columns.some((column) => lines.isMasked(column) && !compared.includes(column))) return keys.map(() => false);
    // Older archives don't say whether an outside row is soft-deleted. It then counts as live.
    const deletedAt = model.getAttributes()[managedAttributes(model).deletedAt ?? '']?.field;
    const needed = columns.filter(({ name }) => name !== deletedAt);
    const present = found.filter((line) => line >= 0);
    const vectors = needed.length > 0 ? await lines.read(needed, present) : [];
    const known = present.filter((_, at) => vectors.every((cells) => cells[at] !== undefined));
    const met = new Set(await this.meeting(model, lines, [{ where: model.sequelize!.literal(condition) }], known));
    return found.map((line) => met.has(line));
  }

  async instances(model: ModelClass, from: Table, keys: readonly Vector[]): Promise<(Model | undefined)[]> {
    const table = this.linesOf(from);
    const find = await table.finder(keys.map(({ column }) => column));
    const found = keys[0].cells.map((_, at) => find(keys.map(({ cells }) => cells[at])).at(0));
    const instances = await instancesOf(
      this.session,
      this.format,
      { model, table },
      found.filter((line) => line !== undefined),
    );
    let next = 0;
    return found.map((line) => (line === undefined ? undefined : instances[next++]));
  }

  async digests(rows: RowSet, ids: readonly number[]): Promise<string[]> {
    const hash = createHash('sha256').update(this.archive.checksum);
    for (const batch of chunks(ids, KEYS_PER_QUERY)) hash.update(`${linesAt(rows, batch)},`);
    return [hash.digest('hex')];
  }

  private async related({ model, rows, key, related }: Search, values: Cell[], more: readonly Condition[]) {
    const table = this.linesOf(rows.table);
    const find = await table.finder([key.source]);
    const lines: number[] = [];
    for (const value of values) for (const line of find([value])) if (line < table.inside) lines.push(line);
    return this.meeting(model, table, [...related, ...more], ascending(lines));
  }

  /** Those of the lines that meet all the conditions. */
  private async meeting(model: ModelClass, table: ArchiveTable, conditions: readonly Condition[], all: number[]) {
    let lines = all;
    for (const condition of conditions) {
      const meets = lines.length > 0 ? await this.meets(model, table, condition, lines) : [];
      lines = lines.filter((_, at) => meets[at]);
    }
    return lines;
  }

  private async meets(
    model: ModelClass,
    table: ArchiveTable,
    condition: Condition,
    lines: number[],
  ): Promise<boolean[]> {
    if ('where' in condition) return meetsWhere(this.session, this.format, { model, table, ...condition }, lines);
    if ('types' in condition) {
      const fields = condition.types.flat().map(([field]) => field);
      const vectors = await table.cells(
        fields.map((field) => field.source),
        lines,
      );
      return lines.map((_, at) =>
        condition.types.some((test) =>
          test.every(([field, values]) => values.has(cellToken(vectors[fields.indexOf(field)][at]))),
        ),
      );
    }
    // An outside row has too few values to evaluate the condition, so accept the link that the export chose.
    const { pointer, to, meets } = condition;
    const targets = this.linesOf(to.rows.table);
    const find = await targets.finder([to.key.source]);
    const [pointers] = await table.cells([pointer.source], lines);
    const pointedAt = pointers.map((cell) => find([cell]).at(0) ?? Infinity);
    const inside = [...new Set(pointedAt)].filter((line) => line < targets.inside);
    const met = new Set(await this.meeting(to.model, targets, meets, inside));
    return pointedAt.map((line) => line >= targets.inside || met.has(line));
  }
}

/** Sorts and deduplicates lines. They are usually sorted already, and then the list isn't copied. */
function ascending(lines: number[]): number[] {
  if (lines.every((line, at) => at === 0 || lines[at - 1] < line)) return lines;
  return Array.from(
    Int32Array.from(lines)
      .sort()
      .filter((line, at, all) => line !== all[at - 1]),
  );
}

export function linesAt({ identity: [{ cells }] }: RowSet, ids: readonly number[]): number[] {
  return ids.map((row) => cells[row] as number);
}
