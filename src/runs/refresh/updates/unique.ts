import { survived } from '../../../engine/cells/translate';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { load } from '../../../engine/plan/source/cells';
import { planUniqueValues } from '../../../engine/plan/values/unique';
import { pendingValues } from '../../../engine/plan/values/unique/pending';
import { type Constraint, constraintsOf, isFresh, probe } from '../../../engine/plan/values/unique/probe';
import { vacate } from '../../../engine/plan/values/unique/vacate';
import type { Refreshing } from '../refreshing';
import { park } from './parking';
import type { Revision } from './revision';

/** A constraint in which some rows change their values. */
interface Trade {
  revision: Revision;
  constraint: Constraint;
  ids: number[];
  /** The values that the rows have now, each with its row. */
  holders: Map<string, number>;
}

/** Makes the new values unique as in a copy. The values that the rows give up count as free, for later plans too. */
export async function planUnique(refreshing: Refreshing, context: Context, revisions: readonly Revision[]) {
  const trades: Trade[] = [];
  for (const revision of revisions) trades.push(...(await vacateChanged(context, revision)));

  const takers = new Map<Trade, Map<string, number>>();
  for (const revision of revisions) {
    const own = trades.filter((trade) => trade.revision === revision);
    if (own.length === 0) continue;
    await renameTaken(context, revision, own);
    dropUnchanged(refreshing, revision);
    for (const trade of own) takers.set(trade, await claim(context, trade));
  }

  for (const trade of trades) {
    const { revision, constraint, holders } = trade;
    const { table } = revision.record;
    if (!table.uniques.includes(constraint.index)) continue;
    const rivals = trades.filter((other) => other.constraint.index === constraint.index);
    const isWanted = (value: string, row: number) =>
      rivals.some((other) => {
        const taker = takers.get(other)!.get(value);
        return taker !== undefined && (other !== trade || taker !== row);
      });
    const wanted = [...holders].filter(([value, row]) => isWanted(value, row)).map(([, row]) => row);
    // A new row may take the value of a row that is only written after it.
    const waiting = [...holders].filter(([value, row]) => revision.late.has(row) && !takers.get(trade)!.has(value));
    const stuck = await park(context, revision, constraint, [...wanted, ...waiting.map(([, row]) => row)]);
    for (const [value, row] of waiting)
      if (stuck.has(row)) pendingValues(context.target, table, constraint.index).set(value, true);
    for (const row of wanted.filter((each) => stuck.has(each))) {
      const field = constraint.fields.find((each) => revision.isWritten(each, row))!;
      const facts = { ...revision.subject(row, field), constraint: constraint.index.name };
      refreshing.notices.block({ reason: 'update_cannot_trade', ...facts });
    }
  }
}

async function vacateChanged(context: Context, revision: Revision): Promise<Trade[]> {
  const { sources, record } = revision;
  const stored = constraintsOf(context, record);
  // The merge of the lists gives each row that moves a free position.
  const isPosition = (field: Field) =>
    sources.everyRules.some(({ order }) => order?.attribute === sources.nameOf(field));
  const trades: Trade[] = [];
  for (const constraint of constraintsOf(context, sources)) {
    const ids = revision.writing(constraint.fields);
    if (ids.length === 0 || constraint.keys.some(isPosition)) continue;
    const isSame = ({ index, keys }: Constraint) =>
      index.name === constraint.index.name && keys.every((key, i) => key === revision.there(constraint.keys[i]));
    const holders = await vacate(context, record, stored.find(isSame)!, ids);
    trades.push({ revision, constraint, ids, holders });
  }
  return trades;
}

/** A row that moves may need a suffix on a value that hasn't changed, which is then written too. */
async function renameTaken(context: Context, revision: Revision, trades: readonly Trade[]): Promise<void> {
  const { sources } = revision;
  const constraints = trades.map(({ constraint, ids }) => ({ ...constraint, only: new Set(ids) }));
  await planUniqueValues(context, sources, constraints);
  for (const field of constraints.flatMap(({ keys }) => keys)) {
    if (!revision.contested.has(field) && revision.writing([field]).length > 0)
      revision.contested.set(field, new Uint8Array(sources.size));
  }
}

/** A suffix may give a row the value that it has already. */
function dropUnchanged({ ledger }: Refreshing, revision: Revision): void {
  const { sources, record, of, tracked } = revision;
  const hasSuffix = (field: Field, row: number) => field.edits[row]?.origin === 'suffix';
  for (const field of revision.fields) {
    const place = { format: record.format, column: field.target };
    for (const row of sources.where((each) => hasSuffix(field, each))) {
      if (!survived(place, field.value(row)!, place, revision.there(field).cells[row]!)) continue;
      revision.keepOwn(field, row);
      ledger.settle(of, revision.nameOf(field), [tracked[row]]);
    }
  }
}

/** Reserves the rows' new values against later plans, and returns each value with its row. */
async function claim(context: Context, { revision, constraint, ids }: Trade): Promise<Map<string, number>> {
  const { sources, record } = revision;
  await load(context.source, sources, constraint.fields, ids);
  const candidates = ids.filter((row) => !isFresh(constraint, row)).map((row) => ({ row }));
  const answers = await probe(context, sources, constraint, candidates);
  const takers = new Map(
    answers.flatMap((answer, at) => (answer ? [[answer.value, candidates[at].row] as const] : [])),
  );
  const pending = pendingValues(context.target, record.table, constraint.index);
  for (const value of takers.keys()) pending.set(value, true);
  return takers;
}
