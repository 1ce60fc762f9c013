import { columnOf } from '../adjust/columns';
import { counterIn, findParents, recount } from '../adjust/counters';
import type { Counter } from '../adjust/counters';
import { closeGaps, listLock, listToken, rowsAt, rowsFrom } from '../adjust/lists';
import type { Lists, Places } from '../adjust/lists';
import { refusedAdjustment } from '../adjust/refusals';
import type { Inventory } from '../audit/inventory';
import { groupBy } from '../database/batches';
import { requireLock } from '../database/locks';
import type { Session } from '../database/session';
import type { Cell, Table } from '../dialects/schema';
import { associationsOf } from '../model/associations';
import { attributeOf } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { beside } from '../model/schemas';
import { Adjustments } from '../plan/data/adjustments';
import type { Counts } from '../terms';
import type { Token } from '../values/keys';
import { readCells } from './data';
import type { Planning, RowsByTable, TableRows } from './data';
import { modelOf } from './own-rows';

/** What an undo does to rows that stay. It is worked out before the others go, and carried out afterwards. */
export interface Adjusting {
  counts: Counts;
  gaps: { lists: Lists; attribute: string; places: Places[] }[];
  recounts: { counter: Counter; attribute: string; keys: Cell[] }[];
}

/** The positions that these rows leave free. */
async function gapsOf(session: Session, lists: Lists, rows: TableRows): Promise<Places[]> {
  const [positions, ...within] = await readCells(session, rows, [lists.position, ...lists.within]);
  const places = positions.flatMap((position, row) =>
    position === null ? [] : { list: within.map((cells) => cells[row]), position: Number(position) },
  );
  const byList = (some: typeof places) =>
    [...groupBy(some, ({ list }) => listToken(lists, list)).values()].map((group) => ({
      list: group[0].list,
      positions: [...new Set(group.map(({ position }) => position))].sort((a, b) => a - b),
    }));
  if ((await rowsFrom(session, lists, byList(places))).every((token) => rows.has(token))) return [];
  const holders = await rowsAt(session, lists, places);
  const held = new Set(holders.flatMap(({ at, token }) => (rows.has(token) ? [] : at)));
  return byList(places.filter((_, at) => !held.has(at)));
}

export async function planAdjusting(planning: Planning, inventory: Inventory, going: RowsByTable): Promise<Adjusting> {
  const { session, locks } = planning;
  const changed = new Adjustments();
  const adjusting: Adjusting = { counts: {}, gaps: [], recounts: [] };
  const note = (model: ModelClass, table: Table, tokens: Token[]) => {
    const stay = tokens.filter((token) => !going.get(table.id)?.has(token));
    changed.note(tokens, model, table, stay);
    return stay.length > 0;
  };

  for (const { attribute, within, ...named } of inventory.lists) {
    const model = modelOf(planning, named);
    const rows = model && going.get((await session.table(model)).id);
    if (!model || !rows) continue;
    const { table } = rows;
    const [position, ...columns] = [attribute, ...within].map((each) => columnOf(table, model, each));
    const lists: Lists = { model, table, position, within: columns };
    if (locks) await requireLock(session, listLock(model));
    const places = await gapsOf(session, lists, rows);
    if (note(model, table, await rowsFrom(session, lists, places, { lock: locks })))
      adjusting.gaps.push({ lists, attribute, places });
  }

  for (const { attribute, relation, ...named } of inventory.counters) {
    const model = modelOf(planning, named);
    const association = model && associationsOf(model).get(relation);
    // The application no longer has this counter.
    if (!model || !association || !attributeOf(model, attribute)) continue;
    const counter = await counterIn(session, model, attribute, association, (other) => beside(model, other));
    const children = going.get(counter.child.table.id);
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
