import type { Cell, Column } from '../../../db/dialects/schema';
import { traitsOf } from './origins';
import type { Origin } from './origins';

/** How a value is made while copying. A preview never makes one, since that may use up a sequence. */
export type Maker = 'serial' | { sql: string } | (() => unknown);

/** A value of the copy that is not its source's. Rows may share one. */
export interface Edit {
  origin: Origin;
  cell?: Cell;
  make?: Maker;
  /** As the application gave it, when it did. */
  value?: unknown;
  /** The user chose this very value, so it is never altered. */
  chosen?: boolean;
  /** Why the column can't take it. */
  invalid?: string;
  /** Its rule sees to it that no other row holds the value by the time it is written. */
  isFree?: boolean;
  /** Each plan draws another value, and it may be a secret, so no preview or warning shows it. */
  isRandom?: boolean;
  /** The edit that a suffix was added to, or that a position took the place of. */
  replaced?: Edit;
}

/** A foreign key that leads from rows of the plan to rows of the plan. */
export interface Link {
  targetField: Field;
  /** For each row, the target's row or -1. */
  rows: number[];
  /** It is one column of several, and may hold the same value in the copy. */
  partial: boolean;
  /** The walk followed it. */
  walked: boolean;
}

/** A change inside a value that takes the new keys of other rows, so it is made while writing. */
export interface Rewrite {
  /** The fields whose new values it reads. */
  needs: readonly Field[];
  /** Gives the text itself where nothing changes. */
  apply(row: number, text: string): string;
}

/** One column of a table's rows. Values are kept by column, which is what lets a million rows fit in memory. */
export class Field {
  /** The column that is written: another one only in another database. */
  target: Column;
  /** What the source rows hold, as far as it has been read. */
  cells: (Cell | undefined)[] = [];
  edits: (Edit | undefined)[] = [];
  /** The results of the edits' makers. */
  made: (Cell | undefined)[] = [];
  readonly links: Link[] = [];
  readonly rewrites: Rewrite[] = [];
  /** It refers to other rows, or says what kind of row this or another is. Its value is never invented. */
  structural = false;
  /** It is a key that a trigger gives, where an insert brings none. */
  numberedByTrigger = false;
  /** The other database has no column for it. */
  dropped = false;
  /** Set when the other database's column is of another type. */
  translate?: (cell: Cell) => { cell: Cell } | { invalid: string };

  constructor(readonly source: Column) {
    this.target = source;
  }

  get written(): boolean {
    return !this.dropped && !this.source.pseudo && !this.target.generated;
  }

  /** Some row of the copy may differ from its source here. */
  get changes(): boolean {
    return this.edits.length > 0 || this.links.length > 0 || this.rewrites.length > 0;
  }

  /** Whether any row has such an edit. It is quick where rows share one, as most do. */
  hasEdit(test: (edit: Edit) => unknown): boolean {
    const { edits } = this;
    let last: Edit | undefined;
    for (let row = 0; row < edits.length; row++) {
      const edit = edits[row];
      if (edit === last) continue;
      if (edit && test(edit)) return true;
      last = edit;
    }
    return false;
  }

  /** The edit that gives all these rows one known value, as a timestamp's does. */
  sharedEdit(rows: readonly number[]): Edit | undefined {
    const { edits } = this;
    const first = edits[rows[0]];
    if (!first || first.make || this.rewrites.length > 0) return undefined;
    for (let at = 1; at < rows.length; at++) if (edits[rows[at]] !== first) return undefined;
    return first;
  }

  /** The row's edit as it was before a unique value had to be found. */
  unsuffixed(row: number): Edit | undefined {
    const edit = this.edits[row];
    return edit?.origin === 'suffix' ? edit.replaced : edit;
  }

  /** Whether the row, or without one any row, is still to get its serial key. */
  awaitsSerial(row?: number): boolean {
    if (row !== undefined) return this.edits[row]?.make === 'serial' && this.made[row] === undefined;
    const isNumbered = this.target.serial || this.numberedByTrigger;
    if (!isNumbered || !this.written) return false;
    const { edits, made } = this;
    for (let at = 0; at < edits.length; at++) if (made[at] === undefined && edits[at]?.make === 'serial') return true;
    return false;
  }

  /** Takes the values that were made for these rows. */
  fill(rows: readonly number[], cells: readonly Cell[]): void {
    // Without room, an array that is filled out of order turns into a slow dictionary.
    if (this.made.length < this.edits.length) this.made.length = this.edits.length;
    for (let at = 0; at < rows.length; at++) this.made[rows[at]] = cells[at];
  }

  /** The link that the row follows. An edit wins over it. */
  linkAt(row: number): Link | undefined {
    if (this.edits[row]) return undefined;
    for (const link of this.links) if (link.rows[row] >= 0) return link;
    return undefined;
  }

  /** Whether each of these rows follows a link. */
  isLinked(rows: readonly number[]): boolean {
    for (let at = 0; at < rows.length; at++) if (!this.linkAt(rows[at])) return false;
    return true;
  }

  /** The source's value, in the form that the target takes. */
  stored(row: number): Cell | undefined {
    const cell = this.cells[row];
    if (cell === undefined || !this.translate) return cell;
    const translated = this.translate(cell);
    return 'cell' in translated ? translated.cell : null;
  }

  /** The field and row that decide this one's value, at the end of a chain of links. */
  origin(row: number): [Field, number] {
    let at: [Field, number] = [this, row];
    // Keys that refer to each other in a ring have no end.
    for (let hops = 0; hops < 100; hops++) {
      const link = at[0].linkAt(at[1]);
      if (!link) break;
      at = [link.targetField, link.rows[at[1]]];
    }
    return at;
  }

  /** What the copy holds; `undefined` while that is not known. */
  value(row: number): Cell | undefined {
    const edit = this.edits[row];
    if (edit) return edit.make ? this.made[row] : edit.cell;
    const link = this.linkAt(row);
    if (!link) return this.stored(row);
    if (link.targetField.links.length === 0) return link.targetField.value(link.rows[row]);
    const [field, at] = this.origin(row);
    return field.edits[at] ? field.value(at) : field.stored(at);
  }

  /** Whether the row points at a row that is new, so that no existing row can hold the same value. */
  isRedirected(row: number): boolean {
    const link = this.linkAt(row);
    if (!link?.partial) return link !== undefined;
    const [field, at] = this.origin(row);
    return traitsOf(field.edits[at])?.existing === false && !field.structural;
  }
}
