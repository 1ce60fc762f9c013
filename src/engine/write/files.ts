import { absoluteName } from '../../db/dialects/schema';
import { tableNameOf } from '../../db/sequelize/metadata';
import { groupBy } from '../../support/collections';
import type { ManifestColumn, RootRow } from '../file-journal/manifest';
import type { NewFiles } from '../file-journal/new-files';
import type { Context } from '../plan/context';
import type { FileCopy } from '../plan/data/files';
import type { RowSet } from '../plan/data/row-set';

/** The name of the copies' table, qualified so that another connection can find it. */
export function targetTableOf(context: Context, rows: RowSet) {
  return absoluteName(tableNameOf(context.targetModel(rows.model)), rows.target.table);
}

/** Writes the plan's files. The rows that reference them must already be written. */
export function copyFiles(context: Context, newFiles: NewFiles, onCopied: (bytes: number) => void): Promise<void> {
  const { plan, target, request } = context;
  return newFiles.write({
    files: plan.fileCopies,
    session: target,
    concurrency: request.stores.concurrency,
    signal: request.options.signal,
    isChosen: ({ chosen }) => chosen,
    subjectOf: ({ holder }) => holder.rows.subject(holder.row, holder.field),
    describe: (copies) => ({ columns: columnsOf(context, copies), witness: rootRowOf(context) }),
    onCopied,
  });
}

/** Groups the files by the column that references them. */
export function byColumn(context: Context, copies: readonly FileCopy[]) {
  return [...groupBy(copies, ({ holder }) => holder.field)].flatMap(([field, ofField]) =>
    [...groupBy(ofField, ({ holder }) => holder.form)].map(([form, group]) => ({
      table: targetTableOf(context, group[0].holder.rows),
      column: field.target.name,
      form,
      copies: group,
    })),
  );
}

function columnsOf(context: Context, all: readonly FileCopy[]): ManifestColumn[] {
  return byColumn(context, all).map(({ copies, ...column }) => ({
    ...column,
    files: copies.map(({ to, item, chosen }) => ({ key: to, item, chosen })),
  }));
}

function rootRowOf(context: Context): RootRow {
  // A row that existed before the run, such as the `into` record, can't prove a commit. Recovery then checks the files' keys.
  const { receiver, revised, firstCopy } = context.plan;
  const root = revised ? undefined : (firstCopy ?? (receiver && { rows: receiver.record, row: 0 }));
  // A refresh writes no root record, so the row of its first file stands in.
  const { rows, row } = root ?? context.plan.fileCopies[0].holder;
  const { locator } = rows;
  const { serials } = context.target.dialect;
  return {
    table: targetTableOf(context, rows),
    columns: locator.map((field) => field.target.name),
    key: locator.map((field) => field.value(row) ?? null),
    unrepeatable: locator.some(
      ({ edits, target }) =>
        edits[row]?.origin === 'key' && (target.serial ? serials !== 'counted' : target.kind === 'uuid'),
    ),
  };
}
