import type { Cell, Table } from '../../db/dialects/schema';
import { type Association, associationsOf } from '../../db/sequelize/associations';
import { attributeOf, type ModelClass } from '../../db/sequelize/metadata';
import { beside } from '../../db/sequelize/schemas';
import type { Session } from '../../db/sessions/session';
import { columnOf } from '../../engine/adjust/columns';
import { type Counter, counterIn, findParents, recount } from '../../engine/adjust/counters';
import { boundsOf, type Lists, listToken, membersFrom, type Places } from '../../engine/adjust/lists';
import { closeGaps } from '../../engine/adjust/moves';
import { refusedAdjustment } from '../../engine/adjust/refusals';
import type { Token } from '../../engine/cells/keys';
import { Adjustments } from '../../engine/plan/data/adjustments';
import { groupBy } from '../../support/collections';
import type { Counts } from '../../support/terms';
import type { Inventory } from '../audit/inventory';
import { type Planning, readCells, type RowsByTable, type TableRows } from './data';
import { modelOf } from './own-rows';

/** What an undo does to the remaining rows. It is planned before the deletion, and applied afterwards. */
export interface Adjusting {
  counts: Counts;
  gaps: { lists: Lists; attribute: string; places: Places[] }[];
  recounts: { counter: Counter; attribute: string; keys: Cell[] }[];
}

/** The positions that become free once these rows are deleted, and the rows that will move down to fill them. */
async function gapsOf(
  { session, locks }: Planning,
  lists: Lists,
  rows: TableRows | undefined,
  taken: readonly Places[],
) {
  const [positions = [], ...within] = rows ? await readCells(session, rows, [lists.position, ...lists.within]) : [];
  const current = positions.flatMap((position, row): Places[] =>
    position === null ? [] : [{ list: within.map((cells) => cells[row]), positions: [Number(position)] }],
  );
  const byList = (places: readonly Places[]) => groupBy(places, ({ list }) => listToken(lists, list));

  // Most lists were copied whole, with their parents, and are deleted whole. Those need no lock.
  const groups = [...byList(current).values()];
  const bounds = await boundsOf(
    session,
    lists,
    groups.map(([{ list }]) => list),
  );
  const joined = byList(taken);
  const shared = groups.filter(
    (group, at) => bounds[at]?.size !== group.length || joined.has(listToken(lists, group[0].list)),
  );
  // If a copy has since been moved or deleted, its original position may be free too.
  const candidates = [...byList([...shared.flat(), ...taken]).values()].map((group) => ({
    list: group[0].list,
    positions: [...new Set(group.flatMap((each) => each.positions))].sort((a, b) => a - b),
  }));

  const members = await membersFrom(session, lists, candidates, { lock: locks });
  return candidates.flatMap(({ list, positions }, at) => {
    const staying = members[at].filter(({ token }) => !rows?.has(token));
    const held = new Set(staying.map(({ position }) => position));
    const free = positions.filter((position) => !held.has(position));
    const moved = staying.filter(({ position }) => position > free[0]).map(({ token }) => token);
    return moved.length > 0 ? { list, positions: free, moved } : [];
  });
}

export async function planAdjusting(
  planning: Planning,
  inventory: Inventory,
  toDelete: RowsByTable,
  byKey: readonly Association[],
): Promise<Adjusting> {
  const { session, locks } = planning;
  const changed = new Adjustments();
  const adjusting: Adjusting = { counts: {}, gaps: [], recounts: [] };
  const note = (model: ModelClass, table: Table, tokens: Token[]) => {
    const stay = tokens.filter((token) => !toDelete.get(table.id)?.has(token));
    changed.note(tokens, model, table, stay);
    return stay.length > 0;
  };

  for (const { attribute, within, taken = [], ...named } of inventory.lists) {
    const model = modelOf(planning, named);
    if (!model) continue;
    const table = await session.table(model);
    const rows = toDelete.get(table.id);
    if (!rows && taken.length === 0) continue;
    const [position, ...columns] = [attribute, ...within].map((each) => columnOf(table, model, each));
    // A migration has since changed the column to positions that need no shifting.
    if (position.kind !== 'integer') continue;
    const lists: Lists = { model, table, position, within: columns };
    const places = await gapsOf(planning, lists, rows, taken);
    if (
      note(
        model,
        table,
        places.flatMap(({ moved }) => moved),
      )
    )
      adjusting.gaps.push({ lists, attribute, places });
  }

  for (const { attribute, relation, ...named } of inventory.counters) {
    const model = modelOf(planning, named);
    const association = model && associationsOf(model, byKey).get(relation);
    // The application no longer has this counter.
    if (!model || !association || !attributeOf(model, attribute)) continue;
    const counter = await counterIn(session, model, attribute, association, (other) => beside(model, other));
    const children = toDelete.get(counter.child.table.id);
    if (!children) continue;
    const keys = [...new Set((await readCells(session, children, [counter.child.key]))[0])];
    const parents = await findParents(session, counter, keys, { lock: locks });
    if (note(model, counter.parent.table, parents)) adjusting.recounts.push({ counter, attribute, keys });
  }
  return { ...adjusting, counts: changed.counts };
}

export async function adjust(session: Session, { gaps, recounts }: Adjusting): Promise<void> {
  const explain = (model: ModelClass, attribute: string) => (error: unknown) => {
    throw refusedAdjustment(session, model, attribute, error);
  };
  for (const { lists, attribute, places } of gaps)
    await closeGaps(session, lists, places).catch(explain(lists.model, attribute));
  for (const { counter, attribute, keys } of recounts)
    await recount(session, counter, keys).catch(explain(counter.parent.model, attribute));
}
