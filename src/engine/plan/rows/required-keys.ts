import { tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Position, RowSet } from '../data/row-set';
import { earlierCopiesBy } from '../keys/earlier-copies';
import { eachHeldKey } from '../keys/held-keys';
import { endOf } from '../keys/redirect';
import { RowFinder } from '../keys/row-finder';
import { load } from '../source/cells';
import type { Walker } from './walker';

/** A row of the copy, and its required key to a row that is left out. */
export interface Orphan extends Position {
  field: Field;
}

/** Whether the row can't do without the key, and no rule, not even `keep`, says what the copy's key should be. */
export function dependsOn(rows: RowSet, field: Field, row: number): boolean {
  const { rules, ties, isChild } = rows.visits[row];
  if (!isChild || field.edits[row]) return false;
  const isTie = ties.includes(field);
  if (!isTie && field.source.nullable && rows.attributeAt(field, row)?.allowNull !== false) return false;
  const name = rows.nameOf(field, row);
  const kind = rules.values.get(name)?.kind;
  return !rules.mentions.kept.has(name) && (kind === undefined || (kind === 'default' && isTie));
}

/**
 * Finds the copy's rows whose required key references a left-out row. `leftOut` picks those among the rows of `among`,
 * for the key that is being followed.
 */
export async function findOrphans(
  { context, references }: Walker,
  among: Context,
  leftOut: (parents: RowSet, key: readonly Field[]) => number[],
): Promise<Orphan[]> {
  const orphans: Orphan[] = [];
  for (const rows of context.plan.tables) {
    for (const reference of references.all(rows)) {
      const { fields, ambiguous, path, listOf } = reference;
      const end = ambiguous || path?.length || listOf ? undefined : await endOf(among, reference, false);
      const parents = end ? leftOut(end.rows, fields) : [];
      if (!end || parents.length === 0) continue;
      const ids = rows.where((row) => fields.every((field) => dependsOn(rows, field, row)));
      if (ids.length === 0) continue;
      await load(context.source, end.rows, end.fields, parents);
      const finder = new RowFinder(end.rows, end.fields, parents);
      // A parent that has a copy already, such as one in the dictionary, serves the row as well as a new copy.
      const own = await endOf(context, reference, false);
      const mapped = own && (await earlierCopiesBy(context, own.rows, own.fields));
      await eachHeldKey(context, rows, reference, ids, (key, row) => {
        if (finder.findKey(key) >= 0 && !mapped?.has(tupleToken(key))) orphans.push({ rows, row, field: fields[0] });
      });
    }
  }
  return orphans;
}
