import type { Rules } from '../../../rules/types';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { COUNTERS } from './counters';
import { DATES } from './dates';
import { applyDefaults } from './except';
import { ORDER } from './order';
import { addTargetColumns } from './other-database';
import { applyPaths } from './paths';
import type { RulePoints } from './rule';
import { applySet } from './set';
import { applyTimestamps } from './timestamps';
import { applyTransforms } from './transform';
import { TREE } from './tree';

/** `only` and `keep` act through `except`. The others have stages of their own in the planner or the writer. */
type AppliedElsewhere =
  | 'only'
  | 'keep'
  | 'relations'
  | 'kinds'
  | 'profiles'
  | 'match'
  | 'references'
  | 'files'
  | 'unique'
  | 'onCloning'
  | 'onCloned';

/** They run in this order, so where two rules give a value to one attribute, the later one wins. */
const VALUE_RULES: RulePoints[] = Object.values({
  timestamps: { choose: applyTimestamps },
  dates: DATES,
  except: { choose: applyDefaults },
  transform: { choose: applyTransforms },
  set: { choose: applySet },
  paths: { choose: applyPaths },
  tree: TREE,
  order: ORDER,
  counters: COUNTERS,
} satisfies Record<'timestamps' | 'paths' | Exclude<keyof Rules, AppliedElsewhere>, RulePoints>);

export async function planValues(context: Context, rows: RowSet): Promise<void> {
  // The call's `under` overrides any rule for that foreign key, so its edits are restored afterwards.
  const placed = context.request.destination.parents.size > 0 ? rows.fields.map(({ edits }) => [...edits]) : [];
  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    for (const rule of VALUE_RULES) await rule.choose?.(context, { rows, ids, rules });
  }
  placed.forEach((edits, i) => {
    for (const [row, edit] of edits.entries()) if (edit?.origin === 'under') rows.edit(rows.fields[i], row, edit);
  });
  if (context.crossesDatabases) addTargetColumns(context, rows);
}

export async function finalizeRules(context: Context, rows: RowSet, { again = false } = {}): Promise<void> {
  for (const rule of VALUE_RULES) await rule.finalize?.(context, rows, again);
}
