import { chunks, groupBy, KEYS_PER_QUERY } from '../../database/batches';
import { joinSql, readColumns, ROW } from '../../database/columns';
import type { Cell } from '../../dialects/schema';
import { CloneError, nameRow } from '../../errors';
import type { Key } from '../../errors';
import { attributeOf } from '../../model/metadata';
import type { ModelClass } from '../../model/metadata';
import { encode } from '../../values/encode';
import { keyCells, toKey } from '../../values/keys';
import type { Root } from '../plan';
import { neededFields, notDeleted, viewProblem } from './search';
import type { Walker } from './walker';

export function rootKey({ model, key }: Root): Key {
  const names = model.primaryKeyAttributes;
  const cells = keyCells(names, key).map((cell, i) => (typeof key[names[i]] === 'number' ? Number(cell) : cell));
  return toKey(names, cells);
}

function notFound(root: Root, why: string): CloneError {
  const subject = { model: root.model.name, key: rootKey(root) };
  return new CloneError('not_found', `${nameRow(subject)} ${why}`, subject);
}

/** Adds the records that the call was given. */
export async function addRoots(walker: Walker): Promise<void> {
  const { roots } = walker.plan.request;
  for (const [model, places] of groupBy(roots.keys(), (at) => roots[at].model)) {
    for (const batch of chunks(places, KEYS_PER_QUERY)) await addBatch(walker, model, batch);
  }
}

async function addBatch(walker: Walker, model: ModelClass, places: number[]): Promise<void> {
  const { plan } = walker;
  const { source, request } = plan;
  const { dialect } = source;
  const rows = await plan.rowsOf(model);
  if (rows.table.isView) throw new CloneError('not_cloneable', viewProblem(model), { model: model.name });
  const keys = model.primaryKeyAttributes.map((name) => {
    const column = rows.field(model, name).source;
    const cells = places.map((at): Cell => {
      const encoded = encode(source.database, column, attributeOf(model, name), request.roots[at].key[name]);
      return 'cell' in encoded ? encoded.cell : null;
    });
    return { column, cells };
  });

  const patch = dialect.patch(keys);
  const on = joinSql(
    dialect,
    keys.map((key) => key.column),
    patch,
  );
  const hint = keys[0].column === rows.table.identity[0] ? rows.table.identityHint : '';
  const rest = `FROM ${dialect.join(patch, `${rows.table.sql} AS ${ROW} ${hint ?? ''}`, on)}`;
  // Copies of one record would deadlock over their shared locks, so they queue here.
  if (source.locking) await source.run(`SELECT 1 ${rest} ${dialect.lock('update')}`);

  const fields = [...new Set(neededFields(walker, rows, model))];
  const extra = [patch.position, `CASE WHEN ${notDeleted(model)[0] ?? '1 = 1'} THEN 1 ELSE 0 END`];
  const columns = fields.map((field) => field.source);
  const vectors = await readColumns(source, columns, `${rest} ORDER BY ${patch.position}`, { extra });
  const [positions, live] = vectors.splice(-2);
  const placeAt = positions.map((position) => places[Number(position) - 1]);

  const seen = new Set(placeAt);
  const missing = places.find((at) => !seen.has(at));
  if (missing !== undefined)
    throw notFound(request.roots[missing], "doesn't exist. It may have been deleted meanwhile.");
  const deleted = live.findIndex((flag) => !Number(flag));
  if (deleted >= 0) throw notFound(request.roots[placeAt[deleted]], 'is soft-deleted. Restore it before you copy it.');

  const arrival = { branch: plan.tree, layers: [request.rules], isChild: false, rootOf: (at: number) => placeAt[at] };
  (await walker.admit({ rows, model, fields, vectors }, arrival)).forEach((row, at) => {
    plan.roots[placeAt[at]] = row < 0 ? undefined : { rows, row };
  });
}
