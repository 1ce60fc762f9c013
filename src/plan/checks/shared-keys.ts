import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { reportValue } from './report';

/** Rows that hang on a key which the copy shares with its source would belong to both. */
export function checkSharedKeys(context: Context, owners: RowSet): void {
  if (context.crossesDatabases) return;
  for (const field of context.plan.tables.flatMap(({ fields }) => fields)) {
    for (const { targetField: key, walked, rows } of field.links) {
      if (!walked || !owners.fields.includes(key)) continue;
      const kept = new Set(
        owners.where((row) => !key.linkAt(row) && !key.edits[row]?.make && key.value(row) === key.cells[row]),
      );
      if (kept.size === 0) continue;
      for (const row of rows.filter((owner, from) => kept.has(owner) && !field.edits[from]))
        reportValue(context, { rows: owners, row }, { reason: 'key_shared', ...owners.subject(row, key) });
    }
  }
}
