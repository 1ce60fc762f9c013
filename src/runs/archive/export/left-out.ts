import type { Context } from '../../../engine/plan/context';
import type { Edit } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { applyPaths } from '../../../engine/plan/values/paths';

/** The edit of a value that doesn't go into the archive. */
export const LEFT_OUT: Edit = { origin: 'default', cell: null };

/** Marks the values that `except` and `only` omit. The keys that connect the archive's rows are always kept. */
export function markLeftOut({ plan, request }: Context, rows: RowSet): void {
  const pointedAt = new Set(
    plan.tables.flatMap(({ fields }) => fields.flatMap(({ links }) => links.map((link) => link.targetField))),
  );
  for (const [{ model, values, declaredOnly }, ids] of rows.grouped(({ rules }) => rules)) {
    const type = request.book.family(model)?.attribute;
    for (const field of rows.fields) {
      const name = rows.attributesFor(model).get(field)?.fieldName;
      if (rows.keyFields.includes(field) || pointedAt.has(field) || (name && name === type)) continue;
      const rule = name ? values.get(name) : undefined;
      // A generated column is omitted too, because it could reveal the values that it is computed from.
      if (rule?.kind !== 'default' && (name || !declaredOnly) && !field.source.generated) continue;
      const isListed = rule?.kind === 'default' && rule.listed;
      for (const row of ids) {
        const isNeeded = rows.visits[row].ties.includes(field) || (!isListed && field.linkAt(row)?.walked);
        if (!isNeeded) rows.edit(field, row, LEFT_OUT);
      }
    }
  }
}

/** Removes the places that `except` names from the JSON values. */
export async function leaveOutPaths(context: Context, rows: RowSet): Promise<void> {
  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    const paths = rules.paths.filter(({ kind }) => kind === 'except' || kind === 'keep');
    await applyPaths(context, { rows, ids, rules }, paths);
  }
}
