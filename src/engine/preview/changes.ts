import { isLarge } from '../../db/dialects/schema';
import { decode } from '../cells/encode';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import { ORIGINS, traitsOf } from '../plan/data/origins';
import type { Receiver } from '../plan/data/plan';
import type { RowSet } from '../plan/data/row-set';
import { load } from '../plan/source/cells';
import { targetAttribute } from '../plan/values/edits';
import { withoutPaths } from '../plan/values/path-edits';
import type { ValueChange } from './types';

const CHILD_CHANGES = 100;

/** Whether a derived value equals the source's. Most do, and listing them would bury the real changes. */
function isUnchanged(field: Field, row: number): boolean {
  const { origin, cell } = field.edits[row]!;
  const awaitsKeys = origin === 'tree' && field.rewrites.length > 0;
  return ORIGINS[origin].derived && !awaitsKeys && cell === field.stored(row);
}

/** The current and new values of the `into` record's overwritten attributes. */
function overwrittenValues({ sources: rows, record, overwritten }: Receiver): ValueChange[] {
  return overwritten.map((field) => {
    const [attribute, edit, cell] = [rows.attributeAt(field, 0), field.edits[0], field.value(0)];
    const name = rows.nameOf(field);
    const { format } = record;
    const own = record.findField(record.model, name)?.cells[0] ?? null;
    const from = decode(format, field.target, attribute, withoutPaths(own, edit?.paths));
    const isLate = cell === undefined || field.rewrites.length > 0 || edit?.isRandom || edit?.origin === 'file';
    const to = isLate ? {} : { to: decode(format, field.target, attribute, cell) };
    return { ...record.subject(0), attribute: name, from, ...to, reason: 'overwrite', isChild: false };
  });
}

const PATH_REASONS = { except: 'default', random: 'unique', set: 'set' } as const;

/** The changes that path rules make inside a row's value. */
function pathChanges(rows: RowSet, field: Field, row: number): ValueChange[] {
  return (field.edits[row]?.paths ?? []).flatMap(({ name: path, kind, json }) => {
    if (kind === 'keep') return [];
    const to = kind === 'random' ? {} : { to: JSON.parse(json ?? 'null') as unknown };
    const { isChild } = rows.visits[row];
    return { ...rows.subject(row, field), path, from: undefined, ...to, reason: PATH_REASONS[kind], isChild };
  });
}

export async function changesOf(context: Context): Promise<ValueChange[]> {
  const { receiver } = context.plan;
  const changes = receiver ? overwrittenValues(receiver) : [];
  let room = CHILD_CHANGES;
  for (const rows of context.plan.tables) {
    for (const field of rows.fields.filter((field) => field.hasEdit(({ origin }) => ORIGINS[origin].reason))) {
      const ids = rows.where((row) => {
        const isListed = traitsOf(field.edits[row])?.reason && rows.attributeAt(field, row);
        return isListed && !isUnchanged(field, row) && (!rows.visits[row].isChild || room-- > 0);
      });
      // Don't fetch a value that may be megabytes long only to report that it becomes NULL.
      const isShown = (row: number) => !isLarge(field.source) || field.edits[row]!.cell !== null;
      await load(context.source, rows, [field], ids.filter(isShown));

      for (const row of ids) {
        const { origin, make, value, cell, isRandom, paths } = field.edits[row]!;
        const stored = field.cells[row];
        const from =
          stored === undefined
            ? stored
            : decode(rows.format, field.source, rows.attributeAt(field, row), withoutPaths(stored, paths));
        const there = targetAttribute(context, rows, field, rows.modelAt(row));
        const isLate = make || isRandom || (origin === 'tree' && field.rewrites.length > 0);
        const to = isLate ? {} : { to: value ?? decode(rows.target.format, field.target, there, cell!) };
        changes.push({
          ...rows.subject(row, field),
          from,
          ...to,
          reason: ORIGINS[origin].reason!,
          isChild: rows.visits[row].isChild,
        });
      }
    }
    for (const field of rows.fields.filter((field) => field.hasEdit(({ paths }) => paths))) {
      const ids = rows.where((row) => field.edits[row]?.paths && (!rows.visits[row].isChild || room-- > 0));
      for (const row of ids) changes.push(...pathChanges(rows, field, row));
    }
  }
  return changes;
}
