import type { Subject } from '../../terms';
import { countOf } from '../../text';
import { kind } from '../kind';

type Counted = Subject & { count: number };

/** Notices about the rows that a refresh adds, and about its lists. */
export const ADDITION_NOTICES = {
  new_row_needs_lost: kind(
    'left_out',
    ({ model, count, target }: Counted & { target: string }) =>
      `Left out: ${countOf(count, `new ${model} row`)} of the source, which must reference ${target} rows that the copy doesn't have.`,
  ),
  new_reference_cleared: kind(
    'left_out',
    ({ model, attribute, count, target }: Counted & { target: string }) =>
      `${model}.${attribute} of the new rows goes without ${countOf(count, 'reference')} to ${target} rows that the copy doesn't have.`,
  ),
  new_child_second: kind(
    'left_out',
    ({ model, count }: Counted) =>
      `Left out: ${countOf(count, `new ${model} row`)} of a hasOne relation, because the copy has a row of its own there. Delete that row to get the source's.`,
  ),
  list_has_no_room: kind(
    'validation_failed',
    ({ model, attribute }: Subject) =>
      `No value that ${model}.${attribute} can hold was found for a row that joins one of the copy's lists, or moves in it. Renumber the list, widen the column, or give "order" a "between" function.`,
  ),
};
