import type { Model } from 'sequelize';
import type { Cell } from '../../db/dialects/schema';
import { attributeOf, type ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { OrderRule } from '../../rules/types';
import { encode, whyUnfit } from '../cells/encode';
import { comparerOf, RankedList } from '../cells/ranks/ranked-list';
import { columnOf, holdsPositions } from './columns';
import { boundsOf, type Lists, membersFrom, positionsIn } from './lists';
import { makeRoom } from './moves';
import { betweenOf, isRanked, valueOf, widened } from './ranking';
import { refusedAdjustment } from './refusals';

/** The first position of a fractional index, for a table that has no position to learn from. */
const FIRST_TEXT = 'a0';

async function lastInteger(session: Session, lists: Lists, list: Cell[], usual?: string): Promise<string | undefined> {
  const [own] = await boundsOf(session, lists, [list], { lock: true });
  if (own) return whyUnfit(session.database, lists.position, own.highest + 1) ? undefined : String(own.highest + 1);
  // Applications count from either 0 or 1.
  const [all] = await boundsOf(session, { ...lists, within: [] }, [[]]);
  return all ? String(all.lowest === 0 ? 0 : 1) : (usual ?? '1');
}

/** An empty list starts as the others do, so that its positions are in the application's notation. */
async function firstRank(session: Session, lists: Lists, usual?: string): Promise<string> {
  const [all] = await positionsIn(session, { ...lists, within: [] }, [[]]);
  const compare = comparerOf(session.database, lists.position);
  if (all.length > 0) return all.reduce((lowest, each) => (compare(each, lowest) < 0 ? each : lowest));
  return usual ?? (lists.position.kind === 'text' ? FIRST_TEXT : '1');
}

/** The list that an unsaved record will join, if its values name one. */
async function listOf(session: Session, model: ModelClass, order: OrderRule, record: Model) {
  const { database } = session;
  const table = await session.table(model);
  const position = columnOf(table, model, order.attribute);
  if (!holdsPositions(position)) return undefined;
  const names = new Map((order.within ?? []).map((name) => [columnOf(table, model, name), name]));
  const declared = { model, table, position, within: [...names.keys()] };
  const lists = isRanked(position, order) ? widened(declared) : declared;
  const list: Cell[] = [];
  for (const column of lists.within) {
    const name = names.get(column)!;
    const encoded = encode(database, column, attributeOf(model, name), record.getDataValue(name));
    if (!('cell' in encoded)) return undefined;
    list.push(encoded.cell);
  }
  return { lists, list };
}

/**
 * The position that puts an unsaved record at the end of its list, or `undefined` if none can be made. The list stays
 * locked until the session's transaction ends.
 */
export async function lastPosition(
  session: Session,
  model: ModelClass,
  order: OrderRule,
  record: Model,
): Promise<string | number | undefined> {
  const found = await listOf(session, model, order, record);
  if (!found) return undefined;
  const { database } = session;
  const { lists, list } = found;
  const { position } = lists;
  const preset: unknown = record.getDataValue(order.attribute);
  const usual = typeof preset === 'number' || (typeof preset === 'string' && preset) ? String(preset) : undefined;

  const make = async () => {
    if (!isRanked(position, order)) return lastInteger(session, lists, list, usual);
    const [positions] = await positionsIn(session, lists, [list], { lock: true });
    const between = betweenOf(model, order, position);
    if (positions.length === 0) return between ? between({}) : firstRank(session, lists, usual);
    const ranked = new RankedList(database, position, positions, between);
    return ranked.isUnderstood ? ranked.take(positions.length, 1)?.[0] : undefined;
  };
  const made = await make();
  return made === undefined ? undefined : valueOf(position, made);
}

/**
 * If an unsaved record's integer position is taken, moves the siblings from there on up by one. The list stays locked
 * until the session's transaction ends.
 */
export async function freePosition(
  session: Session,
  model: ModelClass,
  order: OrderRule,
  record: Model,
): Promise<void> {
  const found = await listOf(session, model, order, record);
  if (!found || isRanked(found.lists.position, order)) return;
  const { lists, list } = found;
  const wanted = Number(record.getDataValue(order.attribute) ?? NaN);
  if (!Number.isSafeInteger(wanted)) return;
  const places = [{ list, positions: [wanted] }];
  const [later] = await membersFrom(session, lists, places, { lock: true });
  if (!later.some(({ position }) => position === wanted)) return;
  await makeRoom(session, lists, places).catch((error) => {
    throw refusedAdjustment(session, model, order.attribute, error);
  });
}
