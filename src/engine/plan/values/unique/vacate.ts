import type { Context } from '../../context';
import type { RowSet } from '../../data/row-set';
import { loadExisting } from '../../destination/record';
import { pendingValues } from './pending';
import { type Constraint, constraintsOf, probe } from './probe';

/** Declares that these existing rows will give up their values of one constraint. Returns each value with its row. */
export async function vacate(context: Context, existing: RowSet, constraint: Constraint, ids: readonly number[]) {
  await loadExisting(context, existing, constraint.fields, ids);
  const candidates = ids.map((row) => ({ row }));
  const answers = await probe(context, existing, constraint, candidates);
  const holders = new Map(answers.flatMap((answer, at) => (answer ? [[answer.value, ids[at]] as const] : [])));
  const pending = pendingValues(context.target, existing.table, constraint.index);
  for (const value of holders.keys()) if (!pending.has(value)) pending.set(value, false);
  return holders;
}

/** Declares that these existing rows will be deleted before any row that is planned afterwards is written. */
export async function vacateRows(context: Context, existing: RowSet): Promise<void> {
  for (const constraint of constraintsOf(context, existing)) {
    const isSerial = constraint.keys.some(({ target }) => target.serial);
    if (!isSerial) await vacate(context, existing, constraint, existing.all());
  }
}
