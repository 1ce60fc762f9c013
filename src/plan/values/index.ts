import type { Context } from '../context';
import type { RowSet, RuledRows } from '../data/row-set';
import { applyDefaults } from './except';
import { addTargetColumns } from './other-database';
import { applySet } from './set';
import { applyTimestamps } from './timestamps';
import { applyTransforms } from './transform';

/** Each gives rows the edits that one rule asks for. A later one wins. */
const VALUE_RULES: ((context: Context, ruled: RuledRows) => void | Promise<void>)[] = [
  applyTimestamps,
  applyDefaults,
  applyTransforms,
  applySet,
];

export async function planValues(context: Context, rows: RowSet): Promise<void> {
  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    for (const apply of VALUE_RULES) await apply(context, { rows, ids, rules });
  }
  if (context.crossesDatabases) addTargetColumns(context, rows);
}
