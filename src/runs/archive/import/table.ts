import { type Cell, type Column, findColumn, type Table } from '../../../db/dialects/schema';
import { type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import { type Token, tupleToken } from '../../../engine/cells/keys';
import { loosen } from '../../../engine/plan/keys/row-finder';
import { entry } from '../../../support/collections';
import { inSlices } from '../../../support/pace';
import { UNDECLARED_PREFIX } from '../format/manifest';
import type { RowFile } from '../format/row-file';

/** Rows are identified by line number, because the keys in an untrusted archive may not be unique. */
export const LINE: Column = {
  name: '_line',
  kind: 'integer',
  type: 'integer',
  baseType: 'integer',
  nullable: false,
  serial: false,
  pseudo: () => 'NULL',
};

/** Maps each value to a linked list of its lines: `first` is the head, and `next` gives each line's successor. */
interface Index {
  tokenOf(cells: readonly Cell[]): Token;
  first: Map<Token, number>;
  next: Int32Array;
}

/** An archive's rows of one table, mapped to the importer's columns. Each column keeps the archive's type. */
export class ArchiveTable {
  readonly table: Table;
  /** The archive's attributes that have no column here. */
  readonly unknown: string[] = [];
  private readonly places = new Map<Column, number>();
  private readonly indexes = new Map<string, Promise<Index>>();

  /** `classes` are the models of the importer's table `local`. */
  constructor(
    readonly file: RowFile | undefined,
    readonly local: Table,
    classes: readonly ModelClass[],
  ) {
    const declared = classes.flatMap(storedAttributes);
    const given = new Map<Column, number>();
    file?.model.attributes.forEach(({ name, undeclared }, place) => {
      const field = undeclared
        ? name.replace(UNDECLARED_PREFIX, '')
        : declared.find(({ fieldName }) => fieldName === name)?.field;
      const column = field === undefined ? undefined : findColumn(local.columns, field);
      if (column && !given.has(column)) given.set(column, place);
      else if (file.present[place] > 0) this.unknown.push(name);
    });

    const columns = new Map(local.columns.map((column) => [column, this.columnFor(column, given.get(column))]));
    const uniques = local.uniques.map((index) => ({
      ...index,
      parts: index.parts.map((part) => ({ ...part, column: part.column && columns.get(part.column) })),
    }));
    this.table = { ...local, columns: [...columns.values()], uniques, identity: [LINE], inheritance: undefined };
  }

  get inside(): number {
    return this.file?.inside ?? 0;
  }

  /** The cells of these lines, or of all; `undefined` where a line lacks the attribute. */
  async read(columns: readonly Column[], lines?: readonly number[]): Promise<(Cell | undefined)[][]> {
    const vectors =
      (await this.file?.read(
        columns.map((column) => this.places.get(column) ?? -1),
        lines,
      )) ?? columns.map(() => []);
    return vectors.map((cells, i) => (columns[i] === LINE ? [...(lines ?? cells.keys())] : cells));
  }

  /** Like `read`, but with `null` for a missing attribute. */
  async cells(columns: readonly Column[], lines: readonly number[]): Promise<Cell[][]> {
    const vectors = await this.read(columns, lines);
    for (const cells of vectors) for (let at = 0; at < cells.length; at++) cells[at] ??= null;
    return vectors as Cell[][];
  }

  /** Whether all the archive's rows have the column's attribute, some of them, or none. */
  presence(column: Column): 'all' | 'some' | 'none' {
    const count = this.file?.present[this.places.get(column) ?? -1] ?? 0;
    return count === this.inside ? 'all' : count > 0 ? 'some' : 'none';
  }

  isMasked(column: Column): boolean {
    return this.file?.model.attributes[this.places.get(column) ?? -1]?.masked === true;
  }

  /** Returns a function that finds the lines with given values in these columns, in ascending order. */
  async finder(columns: readonly Column[]): Promise<(cells: readonly Cell[]) => number[]> {
    if (columns[0] === LINE) return ([line]) => [Number(line)];
    const name = JSON.stringify(columns.map((column) => column.name));
    const { tokenOf, first, next } = await entry(this.indexes, name, () => this.index(columns));
    return (cells) => {
      const lines: number[] = [];
      for (let line = first.get(tokenOf(cells)) ?? -1; line >= 0; line = next[line]) lines.push(line);
      return lines;
    };
  }

  private async index(columns: readonly Column[]): Promise<Index> {
    const vectors = await this.read(columns);
    // The source database may have matched keys that are spelt differently, so compare those loosely.
    const isLoose = columns.map(({ loose, kind }) => loose || kind === 'uuid' || kind === 'decimal');
    const tokenOf = (cells: readonly Cell[]) =>
      tupleToken(cells.map((cell, i) => (isLoose[i] && cell !== null ? loosen(cell) : cell)));
    const size = vectors[0].length;
    const index = { tokenOf, first: new Map<Token, number>(), next: new Int32Array(size) };
    await inSlices(size, (step) => {
      const line = size - 1 - step;
      const cells = vectors.map((vector) => vector[line] ?? null);
      if (cells.includes(null)) return;
      const token = tokenOf(cells);
      index.next[line] = index.first.get(token) ?? -1;
      index.first.set(token, line);
    });
    return index;
  }

  private columnFor(local: Column, place: number | undefined): Column {
    if (place === undefined) return { ...local };
    const { kind, type, baseType, charset, loose } = this.file!.model.attributes[place];
    // These type names are untrusted. They are never put into SQL, but unsafe characters are stripped anyway.
    const plain = (text: string) =>
      text === local.type || text === local.baseType ? text : text.replace(/[^\w ,()[\]]/g, '');
    const column = {
      ...local,
      kind,
      type: plain(type),
      baseType: plain(baseType),
      charset: charset && plain(charset),
      loose,
    };
    this.places.set(column, place);
    return column;
  }
}
