import type { Cell, UniqueIndex } from '../../../db/dialects/schema';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';

interface End {
  rows: RowSet;
  key: Field;
}

/** The fields of a relation's two ends that must be equal. */
export interface Join {
  keyed: Field[];
  pointing: Field[];
}

/** Whether no index makes the field unique by itself, so that it may be only part of a composite key. */
function isPartial({ rows, key }: End): boolean {
  const isAlone = ({ parts }: UniqueIndex) => parts.length === 1 && parts[0].column === key.source;
  return !rows.table.uniques.some(isAlone);
}

/** An association joins on one column. If that column is part of a composite key, a foreign key supplies the rest. */
export function joinOf(keyed: End, pointing: End): Join {
  for (const { from, to } of isPartial(keyed) ? pointing.rows.table.foreignKeys : []) {
    const named = to.columns.flatMap((name) => keyed.rows.column(name) ?? []);
    const join = {
      keyed: to.columns.length > 0 ? named : keyed.rows.identity,
      pointing: from.columns.flatMap((name) => pointing.rows.column(name) ?? []),
    };
    if (to.id === keyed.rows.table.id && join.keyed[join.pointing.indexOf(pointing.key)] === keyed.key) return join;
  }
  return { keyed: [keyed.key], pointing: [pointing.key] };
}

/** The model assumes that its key is unique. If no constraint guarantees that, count the rows to check. */
export async function checkKeyNamesOneRow(context: Context, keyed: End, join: Join, values: Cell[], branch: Branch) {
  const { rows, key } = keyed;
  if (join.keyed.length > 1 || rows.keyFields.length > 1 || key !== rows.keyFields[0] || !isPartial(keyed)) return;
  const { model } = rows;
  const search = { model, rows, key, related: [], allowed: [], live: [], filter: [] };
  if ((await context.source.count(search, values)) <= values.length) return;
  const attribute = rows.attributesFor(model).get(key)?.fieldName;
  context.plan.notices.block({
    reason: 'relation_ambiguous',
    model: model.name,
    attribute,
    path: branch.path.join('.'),
  });
}
