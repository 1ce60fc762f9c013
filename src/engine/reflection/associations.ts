import type { OnDelete } from '../../db/dialects/constraints';
import { associating } from '../../db/sequelize/associating';
import { attributesOf, type ModelClass } from '../../db/sequelize/metadata';
import { isRecordProperty, isReflected } from '../../db/sequelize/reflected';
import { groupBy } from '../../support/collections';
import type { ForeignKey } from './keys';
import { Names, withoutPathSyntax } from './names';
import { timestampsOf } from './timestamps';

const ACTIONS: Record<OnDelete, string> = { cascade: 'CASCADE', detach: 'SET NULL', refuse: 'NO ACTION' };

/** A reflected model has its table's name. An existing one may not, and its table still names the association. */
const nameOf = (model: ModelClass) => (isReflected(model) ? model.name : model.tableName);

/** One direction through a pivot table. */
interface Link {
  near: ForeignKey;
  far: ForeignKey;
}

/** Whether the table is only a pair of keys, with perhaps an id and timestamps. */
function isPivot(keys: ForeignKey[]): boolean {
  if (keys.length !== 2 || keys[0].column === keys[1].column) return false;
  // With a unique key, the table is a one-to-one child that has a reference.
  if (keys.some(({ isUnique, parent }) => isUnique || !parent.primaryKeyAttribute)) return false;
  const { columns, uniques } = keys[0].child.table;
  const stamps = Object.values(timestampsOf(columns));
  const rest = columns.filter((each) => !stamps.includes(each) && !keys.some(({ column }) => column === each.name));
  const primary = uniques.find((index) => index.primary)?.columns ?? [];
  return rest.every(
    ({ name, serial, kind }) =>
      primary.length === 1 && primary[0] === name && (serial || kind === 'uuid' || /(^|_)id$/i.test(name)),
  );
}

/** The links through pivot tables, given the keys of each table. */
export function linksAmong(keysByTable: ForeignKey[][]): Link[] {
  return keysByTable.filter(isPivot).flatMap(([a, b]) => [
    { near: a, far: b },
    { near: b, far: a },
  ]);
}

function addBelongsTo(model: ModelClass, names: Names, keys: ForeignKey[]): void {
  const candidates = ({ column }: ForeignKey) => [column.replace(/(_id|Id)$/, ''), `${column}_ref`];
  for (const [key, as] of names.takeAll(keys, (each) => candidates(each).map(withoutPathSyntax))) {
    const options = { as, foreignKey: key.attribute, targetKey: key.parentKey, onDelete: ACTIONS[key.onDelete] };
    associating({ source: model, target: key.parent, holder: model, keys: [key.attribute] }, () =>
      model.belongsTo(key.parent, options),
    );
  }
}

function addChildren(model: ModelClass, names: Names, keys: ForeignKey[]): void {
  const byChild = groupBy(keys, ({ child }) => child);
  const candidates = ({ child, column }: ForeignKey) => {
    const [short, long] = [nameOf(child.model), `${nameOf(child.model)}_by_${column}`];
    return (byChild.get(child)!.length > 1 ? [long] : [short, long]).map(withoutPathSyntax);
  };
  for (const [key, as] of names.takeAll(keys, candidates)) {
    const options = { as, foreignKey: key.attribute, sourceKey: key.parentKey, onDelete: ACTIONS[key.onDelete] };
    const child = key.child.model;
    const declare = () => (key.isUnique ? model.hasOne(child, options) : model.hasMany(child, options));
    associating({ source: model, target: child, holder: child, keys: [key.attribute] }, declare);
  }
}

function addLinks(model: ModelClass, names: Names, links: Link[]): void {
  const byTarget = groupBy(links, ({ far }) => far.parent);
  const candidates = ({ near, far }: Link) => {
    const [short, long] = [nameOf(far.parent), `${nameOf(far.parent)}_via_${nameOf(near.child.model)}`];
    if (far.parent === model) return [`${long}_by_${near.column}`];
    return byTarget.get(far.parent)!.length > 1 ? [long] : [short, long];
  };
  for (const [{ near, far }, as] of names.takeAll(links, (link) => candidates(link).map(withoutPathSyntax))) {
    const pivot = near.child.model;
    const options = {
      as,
      through: { model: pivot, unique: false },
      foreignKey: near.attribute,
      otherKey: far.attribute,
      sourceKey: near.parentKey,
      targetKey: far.parentKey,
      onDelete: ACTIONS[near.onDelete],
    };
    const ends = { source: model, target: far.parent, holder: pivot, keys: [near.attribute, far.attribute] };
    associating(ends, () => model.belongsToMany(far.parent, options));
  }
}

/**
 * Gives each model its associations. A model's own columns choose their names first, then its child tables, and then
 * the tables beyond pivots, so that a new table doesn't take a name from a closer one.
 */
export function associate(models: ModelClass[], keys: ForeignKey[], links: Link[]): void {
  const outgoing = groupBy(keys, ({ child }) => child.model);
  const incoming = groupBy(keys, ({ parent }) => parent);
  const linked = groupBy(links, ({ near }) => near.parent);
  const all = models.map((model) => ({
    model,
    names: new Names(Object.keys(attributesOf(model)), (name) => isRecordProperty(model.sequelize!, name)),
  }));
  for (const { model, names } of all) addBelongsTo(model, names, outgoing.get(model) ?? []);
  for (const { model, names } of all) {
    addChildren(model, names, incoming.get(model) ?? []);
    addLinks(model, names, linked.get(model) ?? []);
  }
}
