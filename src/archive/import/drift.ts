import type { Context } from '../../plan/context';
import type { RowSet } from '../../plan/data/row-set';
import { defaultEdit } from '../../plan/values/except';
import type { Archive } from '../format/archive';
import { linesAt } from './source';
import type { ArchiveSource } from './source';

/** What a row of the archive lacks gets its default, unless a rule has given it a value. */
export async function fillLacking(context: Context, source: ArchiveSource, rows: RowSet): Promise<void> {
  const table = source.linesOf(rows.table);
  for (const attribute of table.unknown)
    context.plan.notices.warn({ reason: 'attribute_unknown', model: rows.model.name, attribute });

  for (const field of rows.fields) {
    const presence = field.written ? table.presence(field.source) : 'all';
    if (presence === 'all') continue;
    for (const [model, all] of rows.grouped(({ rules }) => rules.model)) {
      const open = all.filter((row) => !field.edits[row]);
      const [cells] = presence === 'some' ? await table.read([field.source], linesAt(rows, open)) : [[]];
      const ids = open.filter((_, at) => cells[at] === undefined);
      if (ids.length > 0) rows.editAll(field, ids, await defaultEdit(context, rows, field, model));
    }
  }
}

/** Only what the importer's rules reach is written. */
export function warnOfUnreached({ plan, request }: Context, archive: Archive): void {
  for (const { model, inside } of archive.models) {
    const local = Object.hasOwn(request.models, model.name) ? request.models[model.name] : undefined;
    // Such rows come along only in case they have no match.
    if (local && request.book.matchOf(local)?.missing === 'create') continue;
    const count = inside - ((local && plan.findRows(local)?.size) ?? 0);
    if (count > 0) plan.notices.warn({ reason: 'rows_not_reached', model: model.name, count });
  }
}
