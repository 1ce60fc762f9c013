import { type Cell, type Column, isLarge, type Table } from '../../../db/dialects/schema';
import { managedAttributes, type ModelClass } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import { cellToken, type Token } from '../../cells/keys';
import { parseInstant } from '../../../support/instants';
import type { Unseen } from './types';

/** Schemas without foreign keys often write "no row" as 0, -1 or an empty text. */
const NO_ROW = new Set<Cell>([null, 0, -1, '', '0']);

const YEAR = 365 * 86_400;

const secondsOf = (count: number) => (count > 1e11 ? count / 1000 : count);

/** The sampled values of one column. */
export class Values {
  cells: Cell[] = [];
  /** Keys beyond the sample that a look-up has found. */
  readonly found = new Set<Token>();
  /** For an integer key of a table that is larger than its sample: the last key. */
  last?: number;
  private rows?: Map<Token, number>;

  constructor(
    readonly attribute: string,
    readonly column: Column,
    readonly isUnique: boolean,
  ) {}

  /** The row's value as a key, if it has one. */
  keyAt(row: number): Token | undefined {
    const cell = this.cells[row] ?? null;
    return NO_ROW.has(cell) ? undefined : cellToken(cell);
  }

  /** The first row of each distinct value. */
  get index(): Map<Token, number> {
    if (this.rows) return this.rows;
    const rows = new Map<Token, number>();
    for (let row = 0; row < this.cells.length; row++) {
      const key = this.keyAt(row);
      if (key !== undefined) entry(rows, key, () => row);
    }
    return (this.rows = rows);
  }

  get canBeKey(): boolean {
    const { kind } = this.column;
    return ['integer', 'uuid', 'text', 'decimal'].includes(kind) || (kind === 'binary' && !this.column.bulky);
  }

  /** The share of the texts that match. Without any text it is 0. */
  shareMatching(pattern: RegExp): number {
    const texts = this.cells.slice(0, 100).filter((cell) => typeof cell === 'string' && cell !== '');
    return texts.filter((text) => pattern.test(String(text))).length / Math.max(texts.length, 1);
  }

  /** The column holds seconds or milliseconds since 1970, going by numbers that fall between 2001 and next year. */
  get isEpoch(): boolean {
    if (this.column.kind !== 'integer' || this.isUnique || /id$/i.test(this.attribute)) return false;
    const latest = Date.now() / 1000 + YEAR;
    const seconds = this.cells.slice(0, 50).flatMap((cell) => (NO_ROW.has(cell) ? [] : secondsOf(Number(cell))));
    return seconds.length >= 3 && seconds.every((each) => each >= 1e9 && each <= latest);
  }

  get isEmail(): boolean {
    return this.shareMatching(/^\S+@\S+\.\w+$/) >= 0.8;
  }

  get isProse(): boolean {
    return this.column.kind === 'text' && isLarge(this.column) && this.shareMatching(/\S \S+ \S/) > 0.5;
  }
}

export const isNamedCreated = ({ column }: Values) =>
  /^(date_?)?(created|creation|timestamp)(_?(at|on|time))?$/i.test(column.name);

/** A table, and its first rows. */
export class Sample {
  size = 0;
  /** The sample has all of the table's rows. */
  isWhole = true;
  unseen?: Unseen['why'];

  constructor(
    readonly model: ModelClass,
    readonly table: Table | undefined,
    readonly columns: Values[],
  ) {}

  get name(): string {
    return this.model.name;
  }

  /** The primary key, if it is one column. */
  get id(): Values | undefined {
    const [name, ...others] = this.model.primaryKeyAttributes;
    return others.length === 0 ? this.columns.find(({ attribute }) => attribute === name) : undefined;
  }

  column(name: string): Values | undefined {
    return this.columns.find(({ column }) => column.name.toLowerCase() === name.toLowerCase());
  }

  get times(): Values[] {
    const isTime = (values: Values) => values.column.kind === 'datetime' || isNamedCreated(values) || values.isEpoch;
    const { deletedAt } = managedAttributes(this.model);
    return this.columns.filter((values) => isTime(values) && values.attribute !== deletedAt);
  }

  /** When the row was made. Without the usual names, that is the first time that every row has. */
  get created(): Values | undefined {
    const { times, updated } = this;
    const { createdAt } = managedAttributes(this.model);
    const named = times.find((values) => values.attribute === createdAt) ?? times.find(isNamedCreated);
    return named ?? times.find((values) => values !== updated && !values.cells.some((cell) => NO_ROW.has(cell)));
  }

  get updated(): Values | undefined {
    const { updatedAt } = managedAttributes(this.model);
    return this.columns.find(({ attribute }) => attribute === updatedAt || /updat|modif|edited/i.test(attribute));
  }
}

/** A time in seconds. A number counts seconds or milliseconds since 1970. */
export function secondsAt(values: Values | undefined, row: number | undefined): number | undefined {
  const cell = row === undefined ? undefined : values?.cells[row];
  if (typeof cell === 'number') return cell > 0 ? secondsOf(cell) : undefined;
  return cell ? parseInstant(cell, '+00:00')?.seconds : undefined;
}
