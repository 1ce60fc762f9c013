import { columnSql, readColumns, ROW } from '../../../db/sessions/columns';
import { entry, groupBy } from '../../../support/collections';
import { formAmong, mayBeRandom, type RandomForm, randomFormOf } from '../../cells/random-form';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { RowSet } from '../data/row-set';

const SAMPLE_SIZE = 50;

const dashed = (digits: string) => digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** The source's key as the target column would spell it, if that column can hold a random id. */
function textOf({ target }: Context, field: Field, row: number): string {
  const cell = field.stored(row);
  const { kind } = field.target;
  if (typeof cell !== 'string') return '';
  if (kind === 'binary') return cell.length === 32 ? dashed(cell.toLowerCase()) : '';
  if (kind === 'uuid' && !target.dialect.types.isDynamic) return dashed(cell.toLowerCase().replace(/[{}-]/g, ''));
  return ['text', 'uuid', 'other'].includes(kind) ? cell.trimEnd() : '';
}

/** Whether this part of a composite key is the row's own id, like `id` or `order_id` in `orders`, and not a tenant's. */
export function isOwnId(rows: RowSet, field: Field): boolean {
  const plain = (name: string) => name.toLowerCase().replaceAll('_', '');
  const stem = /^(.*?)(uu|gu)?id$/.exec(plain(field.source.name))?.[1];
  if (stem === undefined || !rows.keyFields.includes(field)) return false;
  const names = [stem, `${stem}s`, `${stem}es`, stem.replace(/y$/, 'ies')];
  return stem === '' || names.includes(plain(rows.table.name));
}

export function holdsRandomId(context: Context, field: Field, row: number): boolean {
  return randomFormOf(textOf(context, field, row)) !== undefined;
}

/** A row that `match` creates keeps the key that it is matched by, or the next copy would not find it. */
function renewable(context: Context, rows: RowSet, field: Field, ids: readonly number[]): readonly number[] {
  const isMatchedBy = (row: number) =>
    rows.visits[row].branch.isMatched && rows.visits[row].rules.match?.by.includes(rows.nameOf(field, row));
  return context.crossesDatabases ? ids.filter((row) => !isMatchedBy(row)) : ids;
}

/** Some of the table's keys. An archive may hold only the one row, so an import reads the target's. */
async function sampleKeys({ source, target }: Context, rows: RowSet, field: Field): Promise<string[]> {
  const [session, table, column] = source.databaseSession
    ? [source.databaseSession, rows.table, field.source]
    : [target, rows.target.table, field.target];
  const rest = `FROM ${table.sql} AS ${ROW} ORDER BY ${columnSql(session.dialect, column)} LIMIT ${SAMPLE_SIZE}`;
  const [cells] = await readColumns(session, [column], rest, { lock: '' });
  return cells.map((cell) => String(cell).trimEnd());
}

/** Judges the keys that `planRandomIds` has left by the table's other keys. Only a doubtful key costs a query. */
export async function planMissedIds(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: readonly number[],
): Promise<void> {
  if (field.target.kind !== 'text') return;
  const doubtful = renewable(context, rows, field, ids).filter((row) => mayBeRandom(textOf(context, field, row)));
  if (doubtful.length === 0) return;
  const sample = await sampleKeys(context, rows, field);
  if (!sample.some((key) => randomFormOf(key))) return;
  for (const row of doubtful) {
    const form = formAmong(textOf(context, field, row), sample);
    if (form) rows.edit(field, row, { origin: 'key', make: () => form.make(context.now.getTime()) });
  }
}

/** Plans a new key of the same form for each of the rows whose key is a random id. */
export function planRandomIds(context: Context, rows: RowSet, field: Field, ids: readonly number[]): void {
  if (['integer', 'decimal'].includes(field.target.kind)) return;
  const edits = new Map<string, Edit>();
  const editFor = ({ signature, make }: RandomForm) =>
    entry(edits, signature, (): Edit => {
      const next = () => make(context.now.getTime());
      const isBinary = field.target.kind === 'binary';
      return { origin: 'key', make: isBinary ? () => Buffer.from(next().replaceAll('-', ''), 'hex') : next };
    });

  const open = renewable(context, rows, field, ids);
  for (const alike of groupBy(open, (row) => textOf(context, field, row).length).values()) {
    const planned = alike.map((row) => {
      const form = randomFormOf(textOf(context, field, row));
      return form && editFor(form);
    });
    // Among many random ids, a few read like words by chance. They get the form of the others.
    const recognised = planned.filter((edit) => edit !== undefined);
    const usual = recognised.length > alike.length / 2 ? recognised[0] : undefined;
    alike.forEach((row, at) => {
      const edit = planned[at] ?? usual;
      if (edit) rows.edit(field, row, edit);
    });
  }
}
