import { qualified } from '../../../db/dialects/schema';
import { type ModelClass, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import type { ResolvedRelation } from '../../../rules/resolved';
import type { KeyEnd, ReferenceEdge } from '../../references/types';
import { follows, isReferenced, unreachableKeys } from '../../references/unreachable';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';

/** Whether the rules have settled which of the model's rows are left out. */
function isDecided({ request: { book } }: Context, owners: RowSet, key: ReferenceEdge): boolean {
  const { model } = key.from;
  if (!model) return false;
  const narrows = ({ association: { kind, through, target }, action, ...rule }: ResolvedRelation) =>
    kind !== 'belongsTo' &&
    tableKey((through ?? target).model) === tableKey(model) &&
    (action === 'skip' || rule.where || rule.pivotWhere || rule.filter || rule.if);
  return (
    [...book.reached].some(({ relations }) => relations.some(narrows)) ||
    owners.everyRules.some(({ relations }) => relations.some(({ association }) => follows(association, key))) ||
    book.rulesFor(model, []).cloneable === false
  );
}

function causeOf({ table, model, columns }: KeyEnd, owner: ModelClass) {
  if (model) return columns.length > 1 ? 'composite_key' : 'no_association';
  return table.schema === tableNameOf(owner).schema ? 'no_model' : 'other_schema';
}

/** Warns of rows that reference a copied row by a key that no relation can follow, so that no rule could copy them. */
export async function warnOfLeftOut(context: Context): Promise<void> {
  const { plan, request, purpose } = context;
  const session = context.source.databaseSession;
  if (!session) return;
  const sets = plan.receiver ? [plan.receiver.sources, ...plan.tables] : plan.tables;
  const targets = sets.map(({ table, model }) => ({ table, model, name: tableNameOf(model) }));
  const models: ModelClass[] = [...Object.values(request.models), ...request.book.models];
  const keys = await unreachableKeys(session, models, targets, purpose === 'preview');

  for (const [at, rows] of sets.entries()) {
    for (const key of keys[at].filter((key) => !isDecided(context, rows, key))) {
      const { table, model, columns } = key.from;
      // A row that `match` creates never brings its children.
      const ids = rows.where((row) => rows.indexAt(row) === 0 && !rows.visits[row].branch.isMatched);
      const identity = rows.vectors(rows.identity, ids).map(({ cells }) => [...cells]);
      const copied = model && plan.findRows(model)?.byIdentity;
      const found = await isReferenced(session, key, { table: rows.table, identity }, copied);
      if (found === false) continue;
      const cause = found ? causeOf(key.from, rows.model) : 'no_privilege';
      plan.notices.warn({ reason: 'left_out', model: rows.model.name, table: qualified(table), columns, cause });
    }
  }
}
