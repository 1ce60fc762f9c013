import { addCount } from '../../counts';
import { entry } from '../../database/batches';
import type { CellFormat } from '../../database/database';
import type { Table } from '../../dialects/schema';
import { tableKey } from '../../model/metadata';
import type { ModelClass } from '../../model/metadata';
import type { Counts } from '../../terms';
import { Adjustments } from './adjustments';
import { Branch } from './branch';
import type { Field } from './field';
import type { FileCopy, FileDecision } from './files';
import { Notices } from './notices';
import { RowSet } from './row-set';
import type { Position } from './row-set';

/** Which rows and files a copy consists of, and how each will differ from its source. It is data, and does no I/O. */
export class Plan {
  readonly notices = new Notices();
  readonly adjustments = new Adjustments();
  readonly tree: Branch;
  /** For each record given: its row, or `undefined` when the dictionary has its copy already. */
  readonly roots: (Position | undefined)[];
  readonly files: FileDecision[] = [];
  fileCopies: FileCopy[] = [];
  size = 0;
  /** No limit has cut the planning short. */
  isWhole = true;
  /** Whatever makes the run more than the rows and files that it adds says so here, and then it can't be undone. */
  irreversible?: 'overwrote';
  private readonly rowSets = new Map<string, RowSet>();
  private readonly byTableKey = new Map<string, RowSet>();

  constructor(rootModel: string, rootCount: number) {
    this.tree = new Branch(rootModel);
    this.roots = new Array(rootCount).fill(undefined);
  }

  /** The size of the files to copy. */
  get bytes(): number {
    return this.fileCopies.reduce((sum, { info }) => sum + info.size, 0);
  }

  /** The tables with rows to copy, in the order in which the walk came to them. */
  get tables(): RowSet[] {
    return [...this.rowSets.values()].filter((rows) => rows.size > 0);
  }

  /** The rows of a table, which are none when it is first asked for. */
  open(format: CellFormat, table: Table, model: ModelClass): RowSet {
    const rows = entry(this.rowSets, table.id, () => new RowSet(format, table, model));
    this.byTableKey.set(tableKey(model), rows);
    return rows;
  }

  /** By a model, or by a table's id. */
  findRows(table: ModelClass | string): RowSet | undefined {
    return typeof table === 'string' ? this.rowSets.get(table) : this.byTableKey.get(tableKey(table));
  }

  /** The rows that a field is a column of. */
  rowsWith(field: Field): RowSet {
    for (const rows of this.rowSets.values()) if (rows.fields.includes(field)) return rows;
    throw new Error(`"${field.source.name}" is no field of this plan`);
  }

  /** The rows by model: for each of the records given, those that it was the first to lead to. */
  countsByRoot(): Counts[] {
    const counts = Array.from(this.roots, (): Counts => ({}));
    for (const { visits, roots } of this.tables) {
      for (let start = 0, end = 0; start < visits.length; start = end) {
        while (end < visits.length && visits[end] === visits[start] && roots[end] === roots[start]) end++;
        addCount(counts[roots[start]], visits[start].rules.model.name, end - start);
      }
    }
    return counts;
  }
}
