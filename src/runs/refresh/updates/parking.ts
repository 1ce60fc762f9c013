import { randomInt } from 'node:crypto';
import { integerCell } from '../../../db/dialects/common';
import type { Cell, Column } from '../../../db/dialects/schema';
import { columnSql, ROW } from '../../../db/sessions/columns';
import { typeKey } from '../../../db/sequelize/metadata';
import { isTooLong, whyUnfit } from '../../../engine/cells/encode';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { loadExisting } from '../../../engine/plan/destination/record';
import { pendingValues } from '../../../engine/plan/values/unique/pending';
import { type Constraint, constraintsOf, probe } from '../../../engine/plan/values/unique/probe';
import { randomLike } from '../../../engine/plan/values/unique/random';
import { entry } from '../../../support/collections';
import type { Revision } from './revision';

const MAX_DRAWS = 8;
/** Every type of date can hold these, even a 32-bit timestamp. */
const SPARE_DAYS = [Date.UTC(1971, 0), Date.UTC(2037, 0)] as const;

/**
 * Databases check a unique index row by row, so a row whose value another row takes gets a temporary value first.
 * Returns the rows for which there is none.
 */
export async function park(context: Context, revision: Revision, constraint: Constraint, ids: readonly number[]) {
  const { sources } = revision;
  const isParked = (row: number) => constraint.keys.some((field) => revision.parked.get(field)?.has(row));
  let open = [...new Set(ids)].filter((row) => !isParked(row));
  const usable = constraint.keys.filter((field) => field.written && !sources.keyFields.includes(field));
  const isChanged = (field: Field) => Number(revision.contested.has(field));
  // NULL comes last, because ON UPDATE CASCADE would hand it down to the rows that reference this value.
  for (const find of [spareValues, nulls]) {
    for (const field of usable.toSorted((a, b) => isChanged(b) - isChanged(a))) {
      if (open.length === 0) break;
      const found = await find(context, revision, constraint, field, open);
      for (const [row, cell] of found) entry(revision.parked, field, () => new Map()).set(row, cell);
      open = open.filter((row) => !found.has(row));
    }
  }
  return new Set(open);
}

type Finder = (
  context: Context,
  revision: Revision,
  constraint: Constraint,
  field: Field,
  ids: readonly number[],
) => Promise<Map<number, Cell>>;

const nulls: Finder = async (_context, _revision, { index }, { target }, ids) =>
  new Map(target.nullable && !index.nullsEqual ? ids.map((row) => [row, null]) : []);

const spareValues: Finder = async (context, revision, constraint, field, ids) => {
  const { kind } = field.target;
  if (field.structural || typeKey(revision.sources.attributeAt(field, 0)) === 'ENUM') return new Map();
  if (kind === 'integer' || kind === 'decimal') return numbersAbove(context, revision, field, ids);
  return ['text', 'uuid', 'date', 'datetime'].includes(kind)
    ? randomValues(context, revision, constraint, field, ids)
    : new Map();
};

async function numbersAbove({ target }: Context, revision: Revision, field: Field, ids: readonly number[]) {
  const { dialect, database } = target;
  const column = field.target;
  const [[stored]] = await dialect.cells(
    target,
    [dialect.read(column, `max(${columnSql(dialect, column)})`)],
    `FROM ${revision.record.table.sql} AS ${ROW}`,
  );
  const whole = (cell: Cell | undefined) => BigInt(/^\d+/.exec(String(cell))?.[0] ?? 0);
  const known = [stored, ...revision.sources.all().map((row) => field.value(row))];
  const highest = [...known, ...(revision.parked.get(field)?.values() ?? [])]
    .map(whole)
    .reduce((most, each) => (each > most ? each : most));
  const cells = ids.map((row, at) => [row, integerCell(String(highest + BigInt(at + 1)))] as const);
  return new Map<number, Cell>(cells.filter(([, cell]) => !whyUnfit(database, column, cell!)));
}

/** It has the form of the present value, so that a CHECK is likely to accept it. */
function randomValue(column: Column, present: string, draws: number): string {
  if (column.kind === 'date' || column.kind === 'datetime')
    return new Date(randomInt(...SPARE_DAYS)).toISOString().slice(0, 10) + present.slice(10);
  // A short text has few others like it.
  const longer = present + 'x'.repeat(column.kind === 'text' ? draws * 2 : 0);
  return randomLike(isTooLong(column, longer) ? present : longer, column);
}

async function randomValues(...[context, revision, constraint, field, ids]: Parameters<Finder>) {
  const { sources, record } = revision;
  const column = field.target;
  const found = new Map<number, Cell>();
  const drawn = new Set<string>();
  const there = revision.there(field);
  const stored = constraintsOf(context, record).filter(({ keys }) => keys.includes(there));
  await loadExisting(
    context,
    record,
    stored.flatMap(({ fields }) => fields),
    ids,
  );
  const filled = ids.filter((row) => revision.there(field).cells[row] !== null);
  for (let draws = 0, open = filled; draws < MAX_DRAWS && open.length > 0; draws++) {
    const present = revision.there(field).cells;
    const candidates = open.map((row) => ({ row, field, cell: randomValue(column, String(present[row]), draws) }));
    const taken = new Set<number>();
    const ask = async (rows: RowSet, asked: Constraint, own: Field) => {
      const pending = pendingValues(context.target, record.table, asked.index);
      const answers = await probe(
        context,
        rows,
        asked,
        candidates.map((each) => ({ ...each, field: own })),
      );
      // A value that is going to be freed is still held while the rows are parked.
      answers.forEach((answer, at) => answer && (answer.taken || pending.has(answer.value)) && taken.add(at));
    };
    await ask(sources, constraint, field);
    for (const each of stored) await ask(record, each, there);
    candidates.forEach(({ row, cell }, at) => {
      if (taken.has(at) || drawn.has(cell.toLowerCase())) return;
      drawn.add(cell.toLowerCase());
      found.set(row, cell);
    });
    open = open.filter((row) => !found.has(row));
  }
  return found;
}
