import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import { tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';

export function checkAllowedModels({ plan, request }: Context): void {
  const { allowModels } = request.options;
  if (!allowModels) return;
  for (const model of new Set(plan.countsByRoot().flatMap(Object.keys))) {
    if (!allowModels.includes(model)) plan.notices.block({ reason: 'model_not_allowed', model });
  }
}

export async function checkTable(context: Context, rows: RowSet): Promise<void> {
  if (!rows.target.table.transactional) context.plan.notices.block({ reason: 'no_rollback', model: rows.model.name });
  await checkChildTables(context, rows);
}

/** Copies are inserted into the model's table. Only a trigger can route them to a child table of the same columns. */
async function checkChildTables({ source, plan, crossesDatabases }: Context, rows: RowSet): Promise<void> {
  const { inheritance, hasTriggers } = rows.table;
  const isRouted = hasTriggers || crossesDatabases;
  const childTables = inheritance?.childTables.filter(({ addsColumns }) => addsColumns || !isRouted) ?? [];
  if (!inheritance || childTables.length === 0) return;
  for (const batch of chunks(rows.all(), KEYS_PER_QUERY)) {
    const found = await source.cells(rows, batch, [inheritance.home]);
    const [identity, [homes]] = [found.slice(0, -1), found.slice(-1)];
    homes.forEach((home, at) => {
      const childTable = childTables.find(({ id }) => id === String(home));
      const row = rows.byIdentity.get(tokenAt(identity, at));
      if (childTable && row !== undefined)
        plan.notices.block({ reason: 'in_heir_table', ...rows.subject(row), table: childTable.name });
    });
  }
}
