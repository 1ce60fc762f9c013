import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { kind } from '../kind';

/** Values that are written over those of existing rows. */
export const UPDATE_NOTICES = {
  update_ignored: kind(
    'database_failed',
    ({ model }: Subject) =>
      `A trigger or a row security policy kept ${model} rows from being updated. Nothing was changed. Let this user update those rows.`,
  ),
  update_target_absent: kind(
    'kept',
    (facts: Subject) =>
      `${nameRow(facts)} keeps its ${facts.attribute}, because the source's now references a row that the copy doesn't have. Restore that row, or change the reference in the source.`,
  ),
  update_makes_cycle: kind(
    'kept',
    (facts: Subject) =>
      `${nameRow(facts)} keeps its ${facts.attribute}, because the source's would put it below itself in the copy. Move the rows in the copy first.`,
  ),
  update_cannot_trade: kind(
    'unique_conflict',
    (facts: Subject & { constraint: string }) =>
      `${nameRow(facts)} must give its ${facts.attribute} to another row, and ${facts.constraint} has no column that can hold a temporary value meanwhile. Change one of the rows in the copy first, or allow NULL in the column.`,
  ),
};
