import type { FileHandle } from 'node:fs/promises';
import { deserialize, serialize } from 'node:v8';
import { integerCell, isInteger } from '../../../db/dialects/common';
import type { Cell } from '../../../db/dialects/schema';
import { strayValue } from '../../../db/dialects/sqlite/sql';
import { chunks } from '../../../support/collections';
import { letOthersRun } from '../../../support/pace';
import { isHex } from '../../../support/text';
import { readLines } from './lines';
import { type ArchivedAttribute, type ArchivedModel, damaged, parsed } from './manifest';
import { ioFailure, openScratchFile, readAt } from './scratch-file';
import type { ZipReader } from './zip-reader';

/** Up to this many bytes of an archive's rows stay in memory. The rest is read again from a temporary file. */
const [BYTES_IN_MEMORY, LARGEST_BLOCK_IN_MEMORY] = [8 << 20, 1 << 20];
/** An attribute that a line omits takes no space in the archive but does take memory, so cells are counted too. */
const [INTEGERS_IN_MEMORY, CELLS_PER_BLOCK] = [8 << 20, 1 << 20];
const MIN_BYTES_PER_CELL = 4;

/** For each attribute, the cells of some lines; `undefined` where a line lacks it. */
type Columns = (Cell | undefined)[][];

/** Where a column's cells are in the temporary file. */
interface Place {
  offset: number;
  length: number;
  isText: boolean;
}

/** Lines that are parsed together. */
interface Block {
  first: number;
  end: number;
  /** For each attribute, its cells or their place in the temporary file. */
  columns: ({ cells: ArrayLike<Cell | undefined> } | Place)[];
}

/** A huge row is a block by itself. If it is ASCII, reading it as Latin-1 keeps the string off the V8 heap. */
function onlyText(cells: Columns[number]): string | undefined {
  const [cell] = cells;
  return cells.length === 1 && typeof cell === 'string' && Buffer.byteLength(cell) === cell.length ? cell : undefined;
}

/** Holds the rows of one archive, in memory or in a temporary file. */
export class RowSpace {
  private file?: FileHandle;
  private size = 0;
  private inMemory = 0;
  private integers = 0;

  /** Whether this many more cells of integer columns may stay in memory. */
  keepsIntegers(cells: number): boolean {
    this.integers += cells;
    return this.integers <= INTEGERS_IN_MEMORY;
  }

  /** Whether a block of this many bytes and cells may stay in memory. */
  keepsBlock(bytes: number, cells: number): boolean {
    this.inMemory += Math.max(bytes, cells * MIN_BYTES_PER_CELL);
    return this.inMemory <= BYTES_IN_MEMORY && bytes <= LARGEST_BLOCK_IN_MEMORY;
  }

  /** Spills columns to the file. They can be read back individually, and several times faster than JSON lines. */
  async put(columns: Columns): Promise<Place[]> {
    const texts = columns.map(onlyText);
    const parts = columns.map((cells, i) => (texts[i] ? Buffer.from(texts[i], 'latin1') : serialize(cells)));
    try {
      this.file ??= await openScratchFile();
      await this.file.appendFile(Buffer.concat(parts));
    } catch (error) {
      throw ioFailure('read', error);
    }
    return parts.map(({ length }, i) => {
      this.size += length;
      return { offset: this.size - length, length, isText: Boolean(texts[i]) };
    });
  }

  async get({ offset, length, isText }: Place): Promise<Columns[number]> {
    const bytes = await readAt(this.file!, offset, length);
    return isText ? [bytes.toString('latin1')] : (deserialize(bytes) as Columns[number]);
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

/** Whether an export could have written the value. */
function isCell({ kind }: ArchivedAttribute, value: unknown): boolean {
  if (typeof value !== 'string') return value === null || Number.isSafeInteger(value);
  return kind !== 'binary' || isHex(value) || strayValue(value) !== undefined;
}

/** Stores 32-bit integers outside the V8 heap, which grows to several times the size of its contents. */
function compact(cells: Columns[number]): ArrayLike<Cell | undefined> {
  for (const cell of cells) if (typeof cell !== 'number' || cell !== (cell | 0)) return cells;
  return new Int32Array(cells as number[]);
}

/** The lines of one model, numbered from 0: first its rows, and then the rows outside the archive. */
export class RowFile {
  /** The lines before this one are rows of the archive. */
  readonly inside: number;
  count = 0;
  /** The length of each line. The array has spare capacity. */
  lengths = new Uint32Array(0);
  /** For each attribute, how many of the archive's rows have it. */
  readonly present: number[];
  private readonly blocks: Block[] = [];

  private constructor(
    readonly model: ArchivedModel,
    private readonly space: RowSpace,
  ) {
    this.inside = model.rows?.count ?? 0;
    this.present = model.attributes.map(() => 0);
  }

  static async load(zip: ZipReader, model: ArchivedModel, space: RowSpace, signal?: AbortSignal): Promise<RowFile> {
    const file = new RowFile(model, space);
    for (const content of [model.rows, model.outside].filter((each) => each !== undefined)) {
      await readLines(zip, content, signal, (lines, block) => file.append(content.entry, lines, block.length));
    }
    return file;
  }

  /** The cells of these attributes, for the given lines or for all. Index -1 means an attribute that no line has. */
  async read(attributes: readonly number[], lines?: readonly number[]): Promise<Columns> {
    const { blocks } = this;
    const size = lines?.length ?? this.count;
    const result = attributes.map(() => new Array<Cell | undefined>(size));
    if (attributes.every((attribute) => attribute < 0)) return result;
    const isSorted = !lines || lines.every((line, at) => at === 0 || lines[at - 1] <= line);
    const order = isSorted ? undefined : [...lines.keys()].sort((a, b) => lines[a] - lines[b]);
    const placeOf = (step: number) => (order ? order[step] : step);
    const lineOf = (step: number) => (lines ? lines[placeOf(step)] : step);

    for (let step = 0, at = 0; step < size;) {
      while (blocks[at].end <= lineOf(step)) at++;
      const { first, end } = blocks[at];
      const columns = await Promise.all(attributes.map((attribute) => this.cellsOf(blocks[at], attribute)));
      const start = step;
      while (step < size && lineOf(step) < end) step++;
      columns.forEach((from, i) => {
        const to = result[i];
        if (from) for (let each = start; each < step; each++) to[placeOf(each)] = from[lineOf(each) - first];
      });
    }
    return result;
  }

  private async append(entry: string, lines: string[], bytes: number): Promise<void> {
    const cells = lines.length * this.model.attributes.length;
    if (cells > CELLS_PER_BLOCK && lines.length > 1) {
      for (const half of chunks(lines, Math.ceil(lines.length / 2))) {
        await letOthersRun();
        await this.append(entry, half, Buffer.byteLength(half.join('\n')));
      }
      return;
    }
    const first = this.count;
    const columns = this.parse(lines, entry);
    this.addLengths(lines);
    if (first < this.inside) {
      columns.forEach((cells, i) => {
        for (const cell of cells) if (cell !== undefined) this.present[i]++;
      });
    }
    const isKept = this.space.keepsBlock(bytes, cells);
    // Integer columns stay in memory if possible, because keys are read repeatedly and are small.
    const others = columns.filter(
      (_, i) => !isKept && !(this.model.attributes[i].kind === 'integer' && this.space.keepsIntegers(lines.length)),
    );
    const places = others.length > 0 ? await this.space.put(others) : [];
    const placeOf = new Map(others.map((each, i) => [each, places[i]]));
    const kept = columns.map((each) => placeOf.get(each) ?? { cells: compact(each) });
    this.blocks.push({ first, end: this.count, columns: kept });
  }

  private addLengths(lines: readonly string[]): void {
    const { lengths, count } = this;
    if (count + lines.length > lengths.length) {
      this.lengths = new Uint32Array(2 * count + lines.length);
      this.lengths.set(lengths);
    }
    for (const line of lines) this.lengths[this.count++] = line.length;
  }

  private async cellsOf({ columns }: Block, attribute: number): Promise<ArrayLike<Cell | undefined> | undefined> {
    if (attribute < 0) return undefined;
    const column = columns[attribute];
    return 'cells' in column ? column.cells : this.space.get(column);
  }

  private parse(lines: readonly string[], entry: string): Columns {
    const { attributes } = this.model;
    const columns = attributes.map(() => new Array<Cell | undefined>(lines.length));
    for (let at = 0; at < lines.length; at++) {
      const row = (lines[at][0] === '{' ? parsed(lines[at]) : undefined) as Record<string, unknown> | undefined;
      if (!row) throw damaged(entry, 'a line is not a JSON object');
      for (let i = 0; i < attributes.length; i++) {
        const { name, kind } = attributes[i];
        if (!Object.hasOwn(row, name)) continue;
        const cell = row[name] as Cell;
        if (!isCell(attributes[i], cell)) throw damaged(entry, `a value of "${name}" is not as the format has it`);
        columns[i][at] = kind === 'integer' && typeof cell === 'string' && isInteger(cell) ? integerCell(cell) : cell;
      }
    }
    return columns;
  }
}
