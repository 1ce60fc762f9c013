import { findColumn, qualified } from '../../../db/dialects/schema';
import { attributeOf, type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import type { Session } from '../../../db/sessions/session';
import { keyPart } from '../../../engine/cells/encode';
import { type Token, tokenAt, toKey } from '../../../engine/cells/keys';
import type { Rows } from '../../../engine/references/row-queries';
import { groupBy } from '../../../support/collections';
import { referrerOf } from '../../../support/preview-details';
import type { Key } from '../../../support/terms';
import { readCells } from '../../undo/data';
import type { Conflict } from '../types';
import type { Decision } from './decide';
import type { LostRow, Use } from './holders';

/** Returns a search for the reference that best explains why a row stays. Its own parts stay only because it does. */
export function reasonToStay({ first, last, parts }: Decision, isMoved: (holder: Required<Use>['movable']) => boolean) {
  const going = new Set([...first, ...last]);
  return (row: LostRow): Use | undefined => {
    const stays = (lost: LostRow) => lost !== row && (!going.has(lost) || (lost.isSoft && !row.isSoft));
    return (
      row.uses.find(({ lost, movable }) => !lost && !(movable && isMoved(movable))) ??
      row.uses.find(({ lost }) => lost && stays(lost) && !parts.has(lost)) ??
      row.uses.find(({ lost }) => lost && stays(lost))
    );
  };
}

/** The rows' primary keys, by their identity. */
async function keysByIdentity(session: Session, model: ModelClass, rows: Rows): Promise<Map<Token, Key>> {
  const { table } = rows;
  const names = model.primaryKeyAttributes;
  const columns = names.flatMap((name) => findColumn(table.columns, attributeOf(model, name)!.field) ?? []);
  if (names.length === 0 || columns.length < names.length) return new Map();
  const cells = await readCells(session, rows, [...columns, ...table.identity]);
  const identity = cells.slice(columns.length);
  const partsAt = (row: number) => columns.map((column, i) => keyPart(session.database, column, cells[i][row]));
  return new Map(cells[0].map((_, row) => [tokenAt(identity, row), toKey(names, partsAt(row))]));
}

/** Notes for the front ends which row keeps each conflict in use, with one query for each kind of reference. */
export async function nameReferrers(session: Session, uses: readonly [Conflict, Use][]): Promise<void> {
  for (const [{ from: end }, group] of groupBy(uses, ([, use]) => use.key)) {
    const { model, columns } = end;
    const { table } = group[0][1].from;
    const identity = table.identity.map((_, i) => group.map(([, { from, pair }]) => from.identity[i][pair]));
    const keys = model && (await keysByIdentity(session, model, { table, identity }));
    const stored =
      model && storedAttributes(model).find(({ field }) => field.toLowerCase() === columns[0].toLowerCase());
    const about = { model: model?.name, table: qualified(end.table), attribute: stored?.fieldName ?? columns[0] };
    group.forEach(([conflict], at) => referrerOf.set(conflict, { ...about, key: keys?.get(tokenAt(identity, at)) }));
  }
}
