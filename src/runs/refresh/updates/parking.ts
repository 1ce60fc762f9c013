import { integerCell } from '../../../db/dialects/common';
import type { Cell } from '../../../db/dialects/schema';
import { columnSql, ROW } from '../../../db/sessions/columns';
import { typeKey } from '../../../db/sequelize/metadata';
import { isTooLong, whyUnfit } from '../../../engine/cells/encode';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { type Constraint, probe } from '../../../engine/plan/values/unique/probe';
import { randomLike } from '../../../engine/plan/values/unique/random';
import { lookUp } from '../../../engine/plan/source/look-up';
import { entry } from '../../../support/collections';
import type { Revision } from './revision';

const MAX_DRAWS = 8;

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
  return kind === 'text' || kind === 'uuid' ? randomTexts(context, revision, constraint, field, ids) : new Map();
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

/** The texts have the form of the present values, so that a CHECK is likely to accept them. */
async function randomTexts(...[context, revision, constraint, field, ids]: Parameters<Finder>) {
  const { sources, record } = revision;
  const column = field.target;
  const found = new Map<number, Cell>();
  const drawn = new Set<string>();
  for (let draws = 0, open = ids; draws < MAX_DRAWS && open.length > 0; draws++) {
    const candidates = open.map((row) => {
      const present = String(revision.there(field).cells[row] ?? '');
      // A short text has few others like it.
      const longer = present + 'x'.repeat(column.kind === 'text' ? draws * 2 : 0);
      return { row, field, cell: randomLike(isTooLong(column, longer) ? present : longer, column) };
    });
    const keys = candidates.map(({ cell }) => [cell]);
    const stored = await lookUp(context.target, record.table, [column], keys);
    const answers = await probe(context, sources, constraint, candidates);
    candidates.forEach(({ row, cell }, at) => {
      if (stored[at] || answers[at]?.taken || drawn.has(cell.toLowerCase())) return;
      drawn.add(cell.toLowerCase());
      found.set(row, cell);
    });
    open = open.filter((row) => !found.has(row));
  }
  return found;
}
