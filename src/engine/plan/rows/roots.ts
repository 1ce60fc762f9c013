import type { ModelClass } from '../../../db/sequelize/metadata';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import { failure } from '../../../support/errors';
import type { Context } from '../context';
import { RowSet } from '../data/row-set';
import { findReceiver } from '../destination/into';
import { rootKey } from '../request';
import { expectedSearches } from './expected';
import { keepOwnRows } from './own-row';
import { inScope, neededFields, notDeleted } from './search';
import type { Walker } from './walker';

export async function addRoots(walker: Walker): Promise<void> {
  const { context } = walker;
  const { plan, source } = context;
  const { roots, destination } = context.request;
  if (destination.into) {
    const { model } = roots[0];
    const record = await findReceiver(context, destination.into);
    plan.receiver = { sources: new RowSet(source.format, await source.table(model), model), record, overwritten: [] };
  }
  for (const [model, places] of groupBy(roots.keys(), (at) => roots[at].model)) {
    for (const batch of chunks(places, KEYS_PER_QUERY)) await addBatch(walker, model, batch);
  }
  warnOfRepeats(context);
  if (!plan.receiver) return;
  plan.size = 0;
  plan.tree.count = 0;
}

/** A record is copied once however often it is listed. Warn, because the caller may expect one copy per mention. */
function warnOfRepeats({ plan }: Context): void {
  const roots = plan.roots.filter((root) => root !== undefined);
  for (const [rows, group] of groupBy(roots, (root) => root.rows)) {
    for (const [row, { length }] of groupBy(group, (root) => root.row)) {
      if (length > 1) plan.notices.warn({ reason: 'repeated_record', ...rows.subject(row), times: length });
    }
  }
}

async function addBatch(walker: Walker, model: ModelClass, places: number[]): Promise<void> {
  const { context } = walker;
  const { source, request, plan } = context;
  const rows = plan.receiver?.sources ?? (await context.rowsOf(model));
  if (rows.table.isView) throw failure({ reason: 'view', model: model.name });

  const search = { model, rows, allowed: inScope(context, model), live: notDeleted(model) };
  const keys = places.map((at) => request.roots[at].key);
  const fields = [...new Set(neededFields(context, rows, model))];
  const expected = () =>
    expectedSearches(context, { rows, fields, rules: request.book.rulesFor(model, [request.rules]) });
  const found = await source.findRoots(search, keys, fields, request.roots.length === 1 ? expected : undefined);
  const candidates = found.places.map((at) => request.roots[places[at]]);
  const isOwn = await keepOwnRows(context, { rows, model, fields, vectors: found.vectors }, candidates);
  const own = <T>(list: T[]) => list.filter((_, at) => isOwn[at]);
  const placeAt = own(found.places).map((at) => places[at]);
  const about = (place: number) => ({ model: model.name, key: rootKey(request.roots[place]) });

  const seen = new Set(placeAt);
  const missing = places.find((at) => !seen.has(at));
  const isScoped = search.allowed.length > 0;
  if (missing !== undefined) throw failure({ reason: 'source_gone', ...about(missing), isScoped });
  const deleted = own(found.isLive).indexOf(false);
  if (deleted >= 0) throw failure({ reason: 'source_deleted', ...about(placeAt[deleted]) });

  const arrival = { branch: plan.tree, layers: [request.rules], isChild: false, rootOf: (at: number) => placeAt[at] };
  (await walker.admit({ rows, model, fields, vectors: found.vectors.map(own) }, arrival)).forEach((row, at) => {
    plan.roots[placeAt[at]] = row < 0 ? undefined : { rows, row };
  });
}
