import { types } from 'node:util';
import { groupBy } from '../../../support/collections';
import { failure } from '../../../support/errors';
import { agrees, roundedFrom } from '../../cells/loaded';
import type { Context } from '../context';
import { type Root, rootKey } from '../request';
import type { Found } from './walker';

/**
 * A model's key can match several rows, when the table's key has more columns or Sequelize has rounded the value. The
 * record's other values then decide which row is meant. If they can't, the call fails with `key_ambiguous`.
 */
export async function keepOwnRows(
  context: Context,
  { rows, model, fields, vectors }: Found,
  roots: readonly Root[],
): Promise<boolean[]> {
  const isRounded = ({ key }: Root) =>
    Object.entries(key).some(([name, value]) => roundedFrom(rows.field(model, name).source, value));
  const doubted = [...groupBy(roots.keys(), (at) => roots[at])].filter(
    ([root, found]) => found.length > 1 || isRounded(root),
  );
  const kept = roots.map(() => true);
  if (doubted.length === 0) return kept;

  const places = doubted.flatMap(([, found]) => found);
  const identity = rows.identity.map((field) => ({
    column: field.source,
    cells: places.map((at) => vectors[fields.indexOf(field)][at]),
  }));
  const instances = await context.source.instances(model, rows.table, identity);
  const stored = new Map(places.map((at, i) => [at, instances[i]?.dataValues ?? {}]));
  const identityNames = rows.identity.flatMap((field) => rows.attributesFor(model).get(field)?.fieldName ?? []);

  for (const [root, found] of doubted) {
    const { key, loaded = {} } = root;
    const narrow = (left: number[], values: Record<string, unknown>, names?: string[]) =>
      left.filter((at) => agrees(values, stored.get(at)!, names));
    let own = isRounded(root) ? narrow(found, key) : found;
    // A newly created instance still has the milliseconds that its column truncated.
    if (own.length === 0) own = narrow(found, inWholeSeconds(key));
    if (own.length > 1) own = narrow(own, loaded, identityNames);
    const isOpen = own.length > 1;
    if (isOpen) own = narrow(own, loaded);
    if (isOpen && own.length !== 1) {
      const columns = rows.table.identity.filter(({ pseudo }) => !pseudo).map(({ name }) => name);
      throw failure({ reason: 'key_ambiguous', model: root.model.name, key: rootKey(root), columns });
    }
    for (const at of found) kept[at] = at === own[0];
  }
  return kept;
}

function inWholeSeconds(key: Root['key']): Root['key'] {
  const cut = (value: unknown) => (types.isDate(value) ? new Date(+value - value.getMilliseconds()) : value);
  return Object.fromEntries(Object.entries(key).map(([name, value]) => [name, cut(value)]));
}
