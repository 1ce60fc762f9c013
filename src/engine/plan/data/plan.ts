import type { Cell, Table } from '../../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import type { CellFormat } from '../../../db/sessions/database';
import { entry } from '../../../support/collections';
import { addCount } from '../../../support/counts';
import type { Counts } from '../../../support/terms';
import type { Token } from '../../cells/keys';
import { Adjustments } from './adjustments';
import { Branch } from './branch';
import type { Field } from './field';
import type { FileCopy, FileDecision } from './files';
import { Notices } from './notices';
import { Replacements } from './replacements';
import { type Position, RowSet } from './row-set';
import type { AwaitedRow } from '../../../support/notices/words/archives';

/** With `into`: the root records are walked, but they are not in the plan's tables and are not copied. */
export interface Receiver {
  sources: RowSet;
  /** The existing row in the target that receives their children. */
  record: RowSet;
  /** The source's fields whose values overwrite those of `record`. */
  overwritten: Field[];
}

/** Which rows and files a copy consists of, and how each will differ from its source. It is data, and does no I/O. */
export class Plan {
  readonly notices = new Notices();
  readonly adjustments = new Adjustments();
  /** Maps old parents to new parents, and the source records to the `into` record. */
  readonly parents = new Replacements();
  readonly matched = new Replacements();
  /** The walked rows that have left the plan, because an earlier run has copied them. */
  readonly earlier = new Replacements();
  /** Like `earlier`, for rows whose copies have been deleted since. */
  readonly lost = new Replacements();
  /** `match` creates only the first of equal rows. For each referenced field, maps the others' values to its key. */
  readonly merged = new Map<Field, Map<Token, Cell[]>>();
  /** For each referenced field, the values whose rows can't be matched, and the unknown row that their match needs. */
  readonly awaiting = new Map<Field, Map<Token, AwaitedRow>>();
  /** The ids inside values that `match` drops, keyed by the field that they reference. */
  readonly unmatched = new Map<Field, Set<string>>();
  /** The part of `unmatched` that was settled before `match`, because the copy has lost those rows or never had them. */
  readonly absent = new Map<Field, Set<string>>();
  /** Foreign keys that still reference rows of an old parent. They are collected for advice. */
  readonly keysToOldParents: { model: string; attribute: string; target: string }[] = [];
  readonly tree: Branch;
  /** For each result: the root record's row, or `undefined` if the dictionary already has its copy. */
  roots: (Position | undefined)[];
  receiver?: Receiver;
  /** Source rows whose values overwrite those of existing copies. `tables` then only resolves their references. */
  revised?: RowSet[];
  readonly files: FileDecision[] = [];
  fileCopies: FileCopy[] = [];
  /** The files of the call's `uploads`, which are in their store already. */
  uploads: FileCopy[] = [];
  size = 0;
  /** False if a limit ended the planning early. */
  isWhole = true;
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

  /** The tables with rows to copy, in the order in which the walk reached them. */
  get tables(): RowSet[] {
    return [...this.rowSets.values()].filter((rows) => rows.size > 0);
  }

  /** Every row set that is written: `tables`, plus the source row of `overwrite`. */
  get written(): RowSet[] {
    if (this.revised) return this.revised;
    return this.receiver?.overwritten.length ? [...this.tables, this.receiver.sources] : this.tables;
  }

  /** Some rows are created by `match`. */
  get createsMatches(): boolean {
    return [...this.tree.children.values()].some(({ isMatched }) => isMatched);
  }

  /** A new row whose existence proves that the transaction committed. With `into` there may be none. */
  get firstCopy(): Position | undefined {
    if (!this.receiver) return this.roots.find((root) => root !== undefined);
    const found = this.tables.filter(({ locator }) => locator.length > 0);
    const rows = found.find(({ locator }) => locator.some(({ edits }) => edits[0]?.origin === 'key')) ?? found.at(0);
    return rows && { rows, row: 0 };
  }

  /** Returns a table's row set, and creates an empty one on first use. */
  open(format: CellFormat, table: Table, model: ModelClass): RowSet {
    const rows = entry(this.rowSets, table.id, () => new RowSet(format, table, model));
    this.byTableKey.set(tableKey(model), rows);
    return rows;
  }

  /** Finds a row set by model or by table id. */
  findRows(table: ModelClass | string): RowSet | undefined {
    return typeof table === 'string' ? this.rowSets.get(table) : this.byTableKey.get(tableKey(table));
  }

  /** The rows that a field is a column of. */
  rowsWith(field: Field): RowSet {
    for (const rows of this.rowSets.values()) if (rows.fields.includes(field)) return rows;
    throw new Error(`"${field.source.name}" is no field of this plan`);
  }

  /** Row counts by model, for each root record. A row counts for the first root from which it was reached. */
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
