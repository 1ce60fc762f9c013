// What follows from taking rows out of a walked plan.
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';

/** Takes some of a branch's rows out of the examples that a preview shows for it. */
export function dropSamples({ samples }: Branch, rows: RowSet, ids: readonly number[]): void {
  const { isPivot, ties } = rows.visits[ids[0]];
  const gone = new Set(ids.map((row) => JSON.stringify(isPivot ? ties[1].cells[row] : rows.sourceKey(row))));
  samples.splice(0, Infinity, ...samples.filter((key) => !gone.has(JSON.stringify(key))));
}

/** The rows that were to be copied only because rows that are now left out reference them. */
export function unreferencedRows(context: Context): Map<RowSet, number[]> {
  const { tables, receiver } = context.plan;
  const referenced = new Map(tables.map((rows) => [rows, new Set<number>()]));
  const mark = (rows: RowSet, field: Field) => {
    for (const link of field.links) {
      const [, targets] = [...referenced].find(([{ fields }]) => fields.includes(link.targetField)) ?? [];
      // A row's key to its owner is no reason to copy that owner.
      for (const row of rows.all()) if (rows.visits[row].ties[0] !== field) targets?.add(link.rows[row]);
    }
  };
  for (const rows of receiver ? [receiver.sources, ...tables] : tables)
    for (const each of rows.fields) mark(rows, each);
  const unreferenced = tables.map((rows) => {
    const isParent = (row: number) => rows.visits[row].isChild && rows.visits[row].ties.length === 0;
    const ids = rows.where((row) => isParent(row) && !referenced.get(rows)!.has(row));
    return [rows, ids] as const;
  });
  return new Map(unreferenced.filter(([, ids]) => ids.length > 0));
}
