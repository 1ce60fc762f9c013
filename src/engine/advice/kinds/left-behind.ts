import { associationsOf } from '../../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import type { Adviser, Finding } from '../adviser';
import type { Copied } from '../copied';
import { copiedDependents, type Dependents, dependentsOf } from '../dependents';
import { distinct, keyIn } from '../survey';

/** Children whose belongsTo has ON DELETE CASCADE, even though the parent declares no association to them. */
function cascadingTo({ context, model }: Copied, known: readonly Dependents[]): Dependents[] {
  const isKnown = (child: ModelClass, key: string) =>
    known.some((each) => tableKey(each.model) === tableKey(child) && each.key === key);
  return Object.values(context.request.models).flatMap((child) =>
    [...associationsOf(child).values()].flatMap((association) => {
      const { kind, source, target, onDelete = '' } = association;
      const belongs = kind === 'belongsTo' && /^cascade$/i.test(onDelete) && tableKey(target.model) === tableKey(model);
      if (!belongs || isKnown(child, source.key)) return [];
      return {
        association: { ...association, source: target, target: source },
        model: child,
        key: source.key,
        where: [],
      };
    }),
  );
}

/** Finds children of a copied row when no `relations` rule says whether to copy them. */
export const leftBehind: Adviser = {
  async fromData(copied, survey) {
    const { model, rules, rows } = copied;
    if (rules.mentions.rules.has('relations')) return [];
    const declared = dependentsOf(model);
    const findings: Finding[] = [];
    for (const dependents of [...declared, ...cascadingTo(copied, declared)]) {
      const { association, model: child, key } = dependents;
      const { name, source, kind } = association;
      // A hasOne with the same key as a hasMany selects the same rows.
      const repeats =
        kind === 'hasOne' &&
        declared.some((other) => other.model === child && other.key === key && other.association.kind === 'hasMany');
      if (repeats || tableKey(child) === tableKey(rows.model) || copiedDependents(copied, dependents).some(Boolean))
        continue;
      const keys = distinct(
        (await survey.sample(copied)).map(({ values }) => values),
        source.key,
      );
      const attributes = [...new Set([key, ...child.primaryKeyAttributes])];
      const [left] = await survey.rows({ ...dependents, among: [key, keys] }, attributes, 1);
      if (!left) continue;
      const other = association.through
        ? { model: association.target.model.name }
        : { model: child.name, key: keyIn(child, left) };
      const relation = declared.includes(dependents) ? name : undefined;
      findings.push({ model, facts: { code: 'left_behind', model: model.name, other, relation } });
    }
    return findings;
  },
};
