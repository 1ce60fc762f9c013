import type { Model } from 'sequelize';
import type { Cell } from '../../../../db/dialects/schema';
import { attributeOf } from '../../../../db/sequelize/metadata';
import { concurrentChange } from '../../../../db/sessions/concurrent-change';
import { decode, encode, isJson, isTooLong } from '../../../../engine/cells/encode';
import { keepNumbers } from '../../../../engine/cells/json';
import { detach, isSame } from '../../../../engine/cells/snapshot';
import type { Context } from '../../../../engine/plan/context';
import { forEachSource } from '../../../../engine/plan/source-records';
import { load } from '../../../../engine/plan/source/cells';
import { INSTANCES_PER_QUERY } from '../../../../engine/plan/source/instances';
import { evaluate } from '../../../../engine/plan/values/evaluate';
import { chunks, entry, groupBy } from '../../../../support/collections';
import { invalidRules } from '../../../../support/errors';
import { formatNumber } from '../../../../support/text';
import type { Description, OutsideRows } from '../outside';
import type { MaskedColumn } from './columns';

type Put = (cell: Cell) => void;

/** Turns the values of one mask into cells. */
class Masker {
  /** Values that only the database can encode, such as arrays, by their SQL. */
  private readonly pending = new Map<string, Put[]>();

  constructor(
    private readonly context: Context,
    readonly column: MaskedColumn,
  ) {}

  get needsRows(): boolean {
    return typeof this.column.value === 'function';
  }

  private get attribute() {
    return attributeOf(this.column.model, this.column.attribute)!;
  }

  /** The cell of a mask that is a fixed value. */
  async fixed(): Promise<Cell> {
    let result: Cell = null;
    this.encode(this.column.value, (cell) => (result = cell));
    await this.finish();
    return result;
  }

  /** Calls the mask's function. `put` may be called as late as in `finish`. */
  async call(record: Model, name: string | undefined, stored: Cell, put: Put): Promise<void> {
    const { rows, field, value: mask } = this.column;
    const before = name ? record.dataValues[name] : decode(rows.format, field.source, this.attribute, stored);
    const after = typeof mask === 'function' ? await mask(detach(before), record) : mask;
    // A value that the function keeps stays exact, with the digits that JavaScript can't hold.
    if (isSame(before, after)) return put(stored);
    const hasNumbers = stored !== null && isJson(field.source, this.attribute);
    this.encode(after, (cell) =>
      put(hasNumbers && typeof cell === 'string' ? keepNumbers(String(stored), cell) : cell),
    );
  }

  async finish(): Promise<void> {
    const { source: column } = this.column.field;
    const expressions = [...this.pending.keys()].map((sql) => ({ column, sql, count: 1 }));
    const results = await evaluate(this.context.target, expressions);
    [...this.pending.values()].forEach((puts, i) => {
      for (const put of puts) put(this.checked(results[i][0]));
    });
    this.pending.clear();
  }

  private encode(value: unknown, put: Put): void {
    const encoded = encode(this.context.target.database, this.column.field.source, this.attribute, value);
    if ('invalid' in encoded) this.refuse(encoded.invalid);
    if ('cell' in encoded) put(this.checked(encoded.cell));
    else entry(this.pending, encoded.sql, () => []).push(put);
  }

  private checked(cell: Cell): Cell {
    const { source } = this.column.field;
    if (cell === null && (!source.nullable || this.attribute.allowNull === false)) this.refuse('it must not be null');
    if (isTooLong(source, cell)) this.refuse(`it is longer than ${formatNumber(source.maxLength!)} characters`);
    return cell;
  }

  /** The message quotes no value, because a function may have made it from the stored one. */
  private refuse(why: string): never {
    const about = { model: this.column.model.name, attribute: this.column.attribute };
    throw invalidRules(
      `The mask of ${about.model}.${about.attribute} gives a value that it can't hold: ${why}.`,
      about,
    );
  }
}

/** Replaces the cells of the exported rows. Every later stage reads those cells, and so never sees a stored value. */
export async function maskRows(context: Context, columns: readonly MaskedColumn[]): Promise<void> {
  for (const [rows, own] of groupBy(columns, (column) => column.rows)) {
    const maskers = own.map((column) => new Masker(context, column));
    for (const masker of maskers.filter(({ needsRows }) => !needsRows))
      masker.column.field.cells = new Array<Cell>(rows.size).fill(await masker.fixed());

    const computed = maskers.filter(({ needsRows }) => needsRows);
    if (computed.length === 0) continue;
    const fields = computed.map(({ column }) => column.field);
    await load(context.source, rows, fields);
    await forEachSource(context, rows, rows.all(), async (record, row) => {
      for (const masker of computed) {
        const { field } = masker.column;
        const name = rows.attributeAt(field, row)?.fieldName;
        await masker.call(record, name, field.cells[row]!, (cell) => (field.cells[row] = cell));
      }
    });
    for (const masker of computed) await masker.finish();
  }
}

async function maskDescriptions(context: Context, column: MaskedColumn, all: readonly Description[]): Promise<void> {
  const { rows, field } = column;
  const masker = new Masker(context, column);
  if (!masker.needsRows) {
    const cell = await masker.fixed();
    for (const description of all) description.set(field, cell);
    return;
  }
  for (const batch of chunks(all, INSTANCES_PER_QUERY)) {
    const keys = rows.keyFields.map((key) => ({ column: key.source, cells: batch.map((row) => row.get(key)!) }));
    const records = await context.source.instances(column.model, rows.table, keys);
    await context.hooks.enter(async () => {
      for (const [i, description] of batch.entries()) {
        context.hooks.throwIfCancelled();
        const record = records[i];
        if (!record) throw concurrentChange(rows.model, 'removed');
        await masker.call(record, column.attribute, description.get(field)!, (cell) => description.set(field, cell));
      }
    });
  }
  await masker.finish();
}

/** Replaces the values by which the archive describes the rows outside it. */
export async function maskOutside(context: Context, columns: readonly MaskedColumn[], outside: OutsideRows) {
  for (const column of columns) {
    const { rows, field, model, attribute } = column;
    const described = [...(outside.tables.get(rows)?.values() ?? [])];
    // A generated column could reveal the values that it is computed from.
    const generated = rows.fields.filter((each) => each.source.generated && !rows.keyFields.includes(each));
    for (const description of described) for (const each of generated) description.delete(each);

    const holding = described.filter((description) => description.has(field));
    if (holding.length > 0) await maskDescriptions(context, column, holding);
    else if (described.length > 0 && rows.size === 0) {
      const problem = `The archive only references rows of ${model.name}, and doesn't hold their ${attribute}, so its mask has no effect.`;
      context.plan.notices.warn({ reason: 'ignored_rule', problem, model: model.name, attribute });
    }
  }
}
