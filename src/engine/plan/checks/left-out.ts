import { qualified } from '../../../db/dialects/schema';
import { type ModelClass, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import type { ResolvedRelation } from '../../../rules/resolved';
import { columnOf } from '../../references/declared';
import type { ReferenceEdge } from '../../references/types';
import { isReferenced, unreachableKeys } from '../../references/unreachable';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';

/** Whether the rules have settled which of the model's rows are left out. */
function isDecided(
  { request: { book } }: Context,
  owners: RowSet,
  { from: { model, columns } }: ReferenceEdge,
): boolean {
  if (!model) return false;
  const leadsThere = ({ association: { kind, through, target } }: ResolvedRelation) =>
    kind !== 'belongsTo' && tableKey((through ?? target).model) === tableKey(model);
  const narrows = (relation: ResolvedRelation) =>
    relation.action === 'skip' || relation.where || relation.pivotWhere || relation.filter || relation.if;
  const follows = ({ association: { target } }: ResolvedRelation) => columns.includes(columnOf(target));
  return (
    [...book.reached].some(({ relations }) => relations.some((each) => leadsThere(each) && narrows(each))) ||
    owners.everyRules.some(({ relations }) => relations.some((each) => leadsThere(each) && follows(each))) ||
    book.rulesFor(model, []).cloneable === false
  );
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
      const cause = !found
        ? 'no_privilege'
        : model
          ? 'composite_key'
          : table.schema === tableNameOf(rows.model).schema
            ? 'no_model'
            : 'other_schema';
      plan.notices.warn({ reason: 'left_out', model: rows.model.name, table: qualified(table), columns, cause });
    }
  }
}
