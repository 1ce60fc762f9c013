import type { Cell } from '../../../db/dialects/schema';
import { tableKey } from '../../../db/sequelize/metadata';
import { type NamedLock, requireLocks } from '../../../db/sessions/locks';
import { groupBy } from '../../../support/collections';
import { keyCells, tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Receiver } from '../data/plan';
import type { RowSet } from '../data/row-set';
import { findMatchingKeys, readNewest } from '../match/find';
import type { Root } from '../request';
import { conditions } from '../rows/search';
import { findRecord, keyFor } from './record';

/** Finds the `into` record, which receives the children of the source records. */
export async function findReceiver(context: Context, into: Root): Promise<RowSet> {
  // Copies into one record are serialised. Otherwise two could find the same pivot row missing, and both add it.
  if (context.purpose === 'copy') await requireLocks(context.target, [intoLock(into)]);
  return readNewest(context, () => findRecord(context, into, 'into'));
}

export function intoLock({ model, key }: Root): NamedLock {
  return { group: `into ${tableKey(model)}`, member: String(tupleToken(keyCells(model.primaryKeyAttributes, key))) };
}

/** The walk linked the children to the source records. This makes their copies reference the `into` record instead. */
export async function handOverChildren(context: Context, { sources, record }: Receiver): Promise<void> {
  for (const rows of context.plan.tables) {
    for (const field of rows.fields) {
      for (const link of field.links.filter(({ targetField }) => sources.fields.includes(targetField))) {
        field.links.splice(field.links.indexOf(link), 1);
        const ids = rows.where((row) => link.rows[row] >= 0);
        if (ids.length === 0) continue;
        rows.editAll(field, ids, {
          origin: 'mapped',
          cell: await keyFor(context, record, sources.nameOf(link.targetField)),
        });
        await checkOnlyChildren(context, rows, field, ids, record);
      }
    }
  }
}

/** Blocks the copy if the `into` record already has a hasOne child, or would get one from several sources. */
async function checkOnlyChildren(context: Context, rows: RowSet, key: Field, ids: readonly number[], record: RowSet) {
  for (const [{ relation }, group] of groupBy(ids, (row) => rows.visits[row].branch)) {
    if (relation?.association.kind !== 'hasOne' || rows.field(rows.model, relation.association.target.key) !== key)
      continue;
    const { name, scope, targetWhere } = relation.association;
    const cell: [Cell] = [key.value(group[0]) ?? null];
    const [existing] = await readNewest(context, () =>
      findMatchingKeys(context, rows, [key], [[cell]], conditions(scope, targetWhere)),
    );
    if (existing.length === 0 && new Set(group.map((row) => rows.roots[row])).size === 1) continue;
    context.plan.notices.block({ reason: 'has_one_already', ...record.subject(0), path: name });
  }
}
