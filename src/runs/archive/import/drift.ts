import type { ModelClass } from '../../../db/sequelize/metadata';
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { defaultEdit } from '../../../engine/plan/values/except';
import type { Archive } from '../format/archive';
import { type ArchiveSource, linesAt } from './source';

/** An attribute that an archived row lacks gets its default, unless a rule has given it a value. */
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

export function warnOfMasks({ plan }: Context, source: ArchiveSource, rows: RowSet): void {
  const table = source.linesOf(rows.table);
  for (const field of rows.size > 0 ? rows.fields : []) {
    if (field.written && table.isMasked(field.source))
      plan.notices.warn({ reason: 'attribute_masked', model: rows.model.name, attribute: rows.nameOf(field) });
  }
}

/** Warns of archived rows that are not imported because the importer's rules don't reach them. */
export async function warnOfUnreached(context: Context, source: ArchiveSource, archive: Archive): Promise<void> {
  const { models, book } = context.request;
  for (const { model, inside } of archive.models.filter((file) => file.inside > 0)) {
    const local = Object.hasOwn(models, model.name) ? models[model.name] : undefined;
    // Such rows are in the archive only as a fallback, in case they have no match.
    if (local && book.matchOf(local)?.missing === 'create') continue;
    const omitted = (local && context.omitted?.plan.findRows(local)?.size) ?? 0;
    const count = inside - omitted - (local ? await accountedFor(context, source, local) : 0);
    if (count > 0) context.plan.notices.warn({ reason: 'rows_not_reached', model: model.name, count });
  }
}

/** How many archived rows are in the plan, or are mapped to an existing row by the destination or the dictionary. */
async function accountedFor(context: Context, source: ArchiveSource, model: ModelClass): Promise<number> {
  const { plan, request } = context;
  const replaced = [plan.parents, request.known].flatMap((pairs) => [...(pairs.of(model)?.values() ?? [])]);
  if (replaced.length === 0) return plan.findRows(model)?.size ?? 0;
  await source.prepare([model]);
  const rows = await context.rowsOf(model);
  const table = source.linesOf(rows.table);
  const find = await table.finder(rows.keyFields.map((field) => field.source));
  const lines = new Set(replaced.flatMap((pair) => find(pair.source)));
  return rows.size + [...lines].filter((line) => line < table.inside && !rows.byIdentity.has(line)).length;
}
