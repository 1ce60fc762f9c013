import type { ModelClass } from '../../db/sequelize/metadata';
import type { Unconnected, Unseen } from '../../engine/advice/ownership/types';
import type { Unread } from '../../engine/advice/sampling';
import { countOf } from '../../support/text';
import { type Examined, MAX_ROWS } from './examine';
import type { NotChecked } from './types';

/** With fewer records than this, a pattern in their values can't be told from chance. */
const ENOUGH_RECORDS = 5;

const MAX_COLUMNS_NAMED = 8;

export const NO_STORE: NotChecked = {
  reason: 'no_store',
  message: 'No store was given, so values were not compared with stored files.',
};

const UNREAD: Record<Unread['reason'], string> = {
  too_long: 'has values that are too long to read',
  no_store: 'may hold the keys of files, but no store was given',
  too_few_rows: 'has too few values to judge',
  never_matched: 'has a rule whose path or "where" never matched a sampled row: check its spelling',
};

const about = (reason: NotChecked['reason'], model: string, words: string): NotChecked => ({
  reason,
  model,
  message: `${model} ${words}.`,
});

function ofRecords(root: string, { records, huge, partial }: Examined): NotChecked[] {
  const gaps: NotChecked[] = [];
  if (huge > 0) {
    const rest = partial > 0 ? `Only the first rows of ${partial} of them were looked at` : 'They were skipped';
    const words = `has ${countOf(huge, 'sampled record')} with more than ${countOf(MAX_ROWS, 'row')} to copy. ${rest}`;
    gaps.push(about('too_large', root, words));
  }
  if (records > 0 && records < ENOUGH_RECORDS) {
    gaps.push(about('too_few_rows', root, `gave only ${countOf(records, 'record')}, too few to see every pattern`));
  }
  return gaps;
}

/** What the check of one root could not judge. `examined` is missing if the root has no records. */
export function gapsOf(
  root: ModelClass,
  reached: Iterable<ModelClass>,
  unseen: readonly Unseen[],
  examined: Examined | undefined,
): NotChecked[] {
  const unreadable = unseen.flatMap(({ model, why }) =>
    why === 'empty' ? [] : about('unreadable', model.name, why === 'missing' ? 'has no table' : "can't be read"),
  );
  if (!examined) {
    return [
      about('no_rows', root.name, 'has no records, so only the schema and the rules were checked'),
      ...unreadable,
    ];
  }
  const { rows, unread, warnings } = examined;
  return [
    ...ofRecords(root.name, examined),
    ...[...reached].flatMap(({ name }) =>
      rows.has(name) ? [] : about('no_rows', name, 'has no rows in the sampled copies, so its values were not checked'),
    ),
    ...unreadable,
    ...unread.map(({ model, attribute, reason }) => ({
      reason,
      model,
      attribute,
      message: `${model}.${attribute} ${UNREAD[reason]}.`,
    })),
    ...warnings.flatMap(({ code, model, message }) =>
      code === 'advice_incomplete' ? { reason: 'unreadable' as const, model, message } : [],
    ),
  ];
}

/** One line for all the tables whose rows may belong to a record by a key that the check doesn't know. */
export function unconnectedGap(tables: readonly Unconnected[]): NotChecked[] {
  const all = tables.flatMap(({ model, attributes }) => attributes.map((name) => `${model.name}.${name}`));
  if (all.length === 0) return [];
  const more = all.length > MAX_COLUMNS_NAMED ? ` and ${all.length - MAX_COLUMNS_NAMED} more` : '';
  const columns = all.slice(0, MAX_COLUMNS_NAMED).join(', ') + more;
  const message = `No known key explains ${columns}. If such rows belong in the copy, add a relation by its key (docs/rules.md).`;
  return [{ reason: 'unconnected', message }];
}
