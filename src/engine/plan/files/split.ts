import { groupBy } from '../../../support/collections';
import type { FileCopy } from '../data/files';
import type { Plan } from '../data/plan';

const isSplit = (a: FileCopy, b: FileCopy) =>
  a.holder.field !== b.holder.field && a.source === b.source && a.target === b.target;

/** Warns where two columns of a row name one file, because each column gets a copy of its own. */
export function warnOfSplitFiles({ fileCopies, notices }: Plan): void {
  const files = fileCopies.filter(({ variant }) => !variant);
  for (const [rows, copies] of groupBy(files, ({ holder }) => holder.rows)) {
    if (copies.every(({ holder }) => holder.field === copies[0].holder.field)) continue;
    for (const [first, ...others] of groupBy(copies, ({ holder, from }) => `${holder.row}/${from}`).values()) {
      for (const { holder } of others.filter((other) => isSplit(first, other))) {
        const { model, attribute } = rows.subject(holder.row, holder.field);
        notices.warn({ reason: 'split_file', model, attribute, other: first.holder.rule.attribute });
      }
    }
  }
}
