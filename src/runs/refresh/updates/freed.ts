import { pickFrom } from '../../../engine/cells/distinct';
import { existingRows } from '../../../engine/plan/destination/record';
import { vacateRows } from '../../../engine/plan/values/unique/vacate';
import type { Refreshing } from '../refreshing';
import type { Removals } from '../removals';

/** Lets updated and new rows have the unique values of the rows that are deleted before them. */
export async function freeValuesOfDeleted({ walked }: Refreshing, { going }: Removals): Promise<void> {
  for (const { of, ids } of going.filter(({ isFirst, isSoft }) => isFirst && !isSoft)) {
    const rules = walked.request.book.rulesFor(of.model, []);
    const visit = { rules, branch: walked.plan.tree, order: 0, isChild: true, isPivot: false, ties: [] };
    const identity = of.identity.map((cells) => pickFrom(cells, ids));
    await vacateRows(
      walked,
      existingRows(walked, of, identity, () => visit),
    );
  }
}
