import { attributeOf } from '../../db/sequelize/metadata';
import type { NamedLock } from '../../db/sessions/locks';
import { listLock } from '../../engine/adjust/lists';
import { intoLock } from '../../engine/plan/destination/into';
import type { Request, Root } from '../../engine/plan/request';

/** The lock of the list that a record's copy will probably join, judging by the call and the loaded record. */
function expectedList({ book, rules, destination }: Request, { model, loaded }: Root): NamedLock[] {
  const { order } = book.rulesFor(model, [rules]);
  if (!order || destination.into) return [];
  const values = order.within.map((name) => {
    const parent = destination.parents.get(model)?.find(({ attribute }) => attribute === name);
    if (parent) return parent.record.key[parent.to.key];
    return rules.set && Object.hasOwn(rules.set, name) ? rules.set[name] : loaded?.[name];
  });
  const isPlain = (value: unknown): value is string | number | null =>
    value === null || typeof value === 'string' || typeof value === 'number';
  if (!values.every(isPlain)) return [];
  const columns = order.within.map((name) => attributeOf(model, name)?.field ?? name);
  return [listLock(model, columns, values)];
}

/** The named locks that a copy is likely to need. A wrong guess only costs a retry. */
export function expectedLocks(request: Request): NamedLock[] {
  const { into } = request.destination;
  return [...request.roots.flatMap((root) => expectedList(request, root)), ...(into ? [intoLock(into)] : [])];
}
