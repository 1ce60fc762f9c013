import { associationsOf } from '../../../db/sequelize/associations';
import { tableKey } from '../../../db/sequelize/metadata';
import type { TreeRule } from '../../../rules/types';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import type { Sampled, Values } from '../survey';

const SEPARATORS = ['/', '.', ',', '|', ':', ';', '>', '_', '-'];
const PATH = /(^| )(path|mpath|ancestry|ancestor|lineage|hierarchy|trail|tree)( id)?$/;

/** The attributes that may hold the key of a parent in the same table. */
function parentsOf({ model, places, rows }: Copied): Place[] {
  const own = [...associationsOf(model).values()].filter(
    ({ through, target }) => !through && tableKey(target.model) === tableKey(model),
  );
  const keys = own.map(({ kind, source, target }) => (kind === 'belongsTo' ? source.key : target.key));
  const constrained = rows.table.foreignKeys.flatMap(({ from, to }) => (to.id === rows.table.id ? from.columns : []));
  return places.filter(
    ({ name, column }) =>
      keys.includes(name) || constrained.includes(column.name) || /^parent( id)?$/.test(phraseOf(name)),
  );
}

const stepsOf = (values: Values, path: string, separator: string) =>
  String(values[path] ?? '')
    .split(separator)
    .filter(Boolean);

/** Detects whether the attribute is a materialised path, and if so its separator and whether it ends with `key`. */
function shapeOf(rows: readonly Values[], path: string, key: string, parent: string | undefined) {
  const filled = rows.filter((values) => values[path]);
  for (const separator of SEPARATORS) {
    for (const hasOwnKey of parent ? [true, false] : [true]) {
      const agreeing = filled.filter((values) => {
        const steps = stepsOf(values, path, separator);
        if (hasOwnKey && steps.pop() !== String(values[key])) return false;
        return parent === undefined
          ? steps.every((step) => /^[\da-f-]+$/i.test(step))
          : steps.at(-1) === (values[parent]?.toString() ?? undefined);
      });
      // A short path may be just a key or two numbers, so require three steps unless the name suggests a path.
      const longest = Math.max(0, ...agreeing.map((values) => stepsOf(values, path, separator).length));
      const isTelling = PATH.test(phraseOf(path)) ? longest >= (parent ? 1 : 2) : parent !== undefined && longest >= 3;
      if (isTelling && agreeing.length >= filled.length * 0.75) return { separator, hasOwnKey, agreeing };
    }
  }
  return undefined;
}

function paths(copied: Copied, sample: readonly Sampled[], rows: readonly Values[]): Finding[] {
  const { model, open } = copied;
  const [key, ...further] = model.primaryKeyAttributes;
  const parents = parentsOf(copied);
  for (const { name: path, column } of further.length === 0
    ? open.filter((each) => each.column.kind === 'text' || /ltree/.test(each.column.type))
    : []) {
    for (const parent of parents.length > 0 ? parents : [undefined]) {
      const shape = shapeOf(rows, path, key, parent?.name);
      if (!shape) continue;
      const { separator, hasOwnKey, agreeing } = shape;
      const copiedKeys = new Set(sample.map(({ values }) => String(values[key])));
      const hasNewParent = ({ row, values }: Sampled) =>
        parent && (parent.field.linkAt(row) || parent.field.edits[row] || copiedKeys.has(String(values[parent.name])));
      const stale = sample.find((each) => each.values[path] && (hasOwnKey || hasNewParent(each)));
      if (!stale) continue;
      const facts = { code: 'stale_tree', ...copied.about(path, stale.row) } as const;
      if (!parent) return [{ model, facts: { ...facts, shape: 'path_without_parent' } }];

      const isDepth = ({ name }: Place) =>
        /(^| )(depth|level)$/.test(phraseOf(name)) &&
        new Set(agreeing.map((values) => Number(values[name] ?? NaN) - stepsOf(values, path, separator).length))
          .size === 1;
      const depth = open.find((each) => each.column.kind === 'integer' && isDepth(each))?.name;
      const isUsual = separator === '/' || /ltree/.test(column.type);
      const tree: TreeRule = { parent: parent.name, path, ...(!isUsual && { separator }), ...(depth && { depth }) };
      return [{ model, facts: { ...facts, shape: 'path' }, rules: { tree } }];
    }
  }
  return [];
}

/** In a nested set, right minus left is always positive and odd. That is rarely true of boxes or margins. */
function nestedSet(copied: Copied, sample: readonly Sampled[], rows: readonly Values[]): Finding[] {
  const named = (pattern: RegExp) =>
    copied.open.find(({ name, column }) => column.kind === 'integer' && pattern.test(phraseOf(name)))?.name;
  const [left, right] = [named(/(^| )(lft|left)( bound| key)?$/), named(/(^| )(rgt|rght|right)( bound| key)?$/)];
  if (!left || !right || sample.length === 0) return [];
  const bounds = [...new Set(rows.map((values) => `${values[left]} ${values[right]}`))].map((pair) =>
    pair.split(' ').map(Number),
  );
  const enclose = bounds.every(([from, to]) => to > from && (to - from) % 2 === 1);
  const hasLeaf = bounds.some(([from, to]) => to === from + 1);
  if (!enclose || !(/lft/i.test(left) || (hasLeaf && bounds.length > 1))) return [];
  return [
    { model: copied.model, facts: { code: 'stale_tree', ...copied.about(left, sample[0].row), shape: 'nested_set' } },
  ];
}

/** Finds paths and nested-set bounds that would give the copy its source's place in a tree. */
export const staleTree: Adviser = {
  async fromData(copied, survey) {
    const isNamed = copied.open.some(({ name }) => PATH.test(phraseOf(name)) || /(lft|left)/i.test(name));
    if (copied.rules.mentions.rules.has('tree') || (!isNamed && parentsOf(copied).length === 0)) return [];
    const sample = await survey.sample(copied);
    const rows = [...sample.map(({ values }) => values), ...(await survey.usual(copied.model))];
    return [...paths(copied, sample, rows), ...nestedSet(copied, sample, rows)];
  },
};
