import { entry } from '../../../support/collections';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { reportValue } from './report';

function rowsKeeping(rows: RowSet, key: Field): Set<number> {
  return new Set(rows.where((row) => !key.linkAt(row) && !key.edits[row]?.make && key.value(row) === key.cells[row]));
}

/** Reports a referenced key that is the same in the copy and its source, because the children would belong to both. */
export function checkSharedKeys(context: Context, owners: RowSet): void {
  if (context.crossesDatabases) return;
  const kept = new Map<Field, Set<number>>();
  for (const { fields } of context.plan.tables) {
    for (const { links, edits } of fields) {
      for (const { targetField: key, walked, rows } of links) {
        if (!walked || !owners.fields.includes(key)) continue;
        const shared = entry(kept, key, () => rowsKeeping(owners, key));
        if (shared.size === 0) continue;
        for (const row of rows.filter((owner, from) => shared.has(owner) && !edits[from]))
          reportValue(context, { rows: owners, row }, { reason: 'key_shared', ...owners.subject(row, key) });
      }
    }
  }
}
