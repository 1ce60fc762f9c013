import { recount } from '../adjust/counters';
import { makeRoom } from '../adjust/moves';
import { refusedAdjustment } from '../adjust/refusals';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';
import { copiedParents, countersOf, existingParents } from '../plan/values/counters';

/** `order`: before a unit is inserted, existing siblings move out of the positions that the plan gave to its copies. */
export async function makeRoomForCopies({ plan, target }: Context, unit: readonly RowSet[]): Promise<void> {
  for (const rows of unit) {
    for (const field of rows.fields) {
      const room = plan.adjustments.rooms.get(field);
      if (!room) continue;
      await makeRoom(target, room.lists, room.places).catch((error) => {
        throw refusedAdjustment(target, rows.model, rows.nameOf(field), error);
      });
    }
  }
}

/** `counters`: runs when all rows are written, and again after hooks, which may have added or deleted rows. */
export async function updateCounters(context: Context): Promise<void> {
  const { target } = context;
  for (const counted of await countersOf(context)) {
    const { counter, owner, attribute } = counted;
    const newKeys = copiedParents(counted);
    try {
      await recount(target, counter, newKeys, { areNew: true });
      await recount(target, counter, await existingParents(context, counted));
    } catch (error) {
      throw refusedAdjustment(target, owner, attribute, error);
    }
  }
}
