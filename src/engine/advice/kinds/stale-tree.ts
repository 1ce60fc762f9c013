import { associationsOf } from '../../../db/sequelize/associations';
import { tableKey } from '../../../db/sequelize/metadata';
import type { TreeRule } from '../../../rules/types';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { bitsOfAgreement } from '../derived/chance';
import { type Drawn, drawnFrom, withUsual } from '../derived/rows';
import { parentKey, type PathShape, shapeOf, stepsOf } from '../derived/tree-paths';
import { phraseOf } from '../names';
import type { Values } from '../survey';

const DEPTH = /(^| )(depth|level)$/;
const DEPTH_BITS = 4;

/** The rows that a tree is judged on. */
interface Sample {
  copied: Copied;
  drawn: Drawn[];
  rows: Values[];
}

const integersOf = ({ open }: Copied) => open.filter(({ column }) => column.kind === 'integer').map(({ name }) => name);
const isLtree = ({ column }: Place) => /ltree/.test(column.type);
const textsOf = ({ open }: Copied) => open.filter((place) => place.column.kind === 'text' || isLtree(place));
const inRows = (hits: number, total: number) => ({ evidence: { hits, total, unit: 'row' } as const });
const hasOtherParent = ({ copied, row }: Drawn, parent: string) => copied.place(parent)!.field.edits[row] !== undefined;

/** The attributes that are known to hold the key of a parent in the same table. */
function parentsOf({ model, places, rows }: Copied): string[] {
  const own = [...associationsOf(model).values()].filter(
    ({ through, target }) => !through && tableKey(target.model) === tableKey(model),
  );
  const keys = own.map(({ kind, source, target }) => (kind === 'belongsTo' ? source.key : target.key));
  const constrained = rows.table.foreignKeys.flatMap(({ from, to }) => (to.id === rows.table.id ? from.columns : []));
  return places
    .filter(
      ({ name, column }) =>
        keys.includes(name) || constrained.includes(column.name) || /^parent( id)?$/.test(phraseOf(name)),
    )
    .map(({ name }) => name);
}

/** Whether the attribute is the number of steps in the path, give or take a constant. */
function isDepthOf(name: string, path: string, { agreeing, separator }: PathShape): boolean {
  const lengths = agreeing.map((values) => stepsOf(values, path, separator).length);
  const offsets = new Set(agreeing.map((values, at) => Number(values[name] ?? NaN) - lengths[at]));
  if (offsets.size > 1 || offsets.has(NaN)) return false;
  return DEPTH.test(phraseOf(name)) || bitsOfAgreement(lengths) >= DEPTH_BITS;
}

function materialisedPath({ copied, drawn, rows }: Sample, key: Place): Finding | undefined {
  const { model, open } = copied;
  const known = parentsOf(copied);
  const possible = open.filter(({ name, column }) => column.kind === key.column.kind && !known.includes(name));
  for (const place of textsOf(copied)) {
    const path = place.name;
    for (const parent of [...known, ...possible.map(({ name }) => name).filter((name) => name !== path), undefined]) {
      const shape = shapeOf(rows, { path, key: key.name, parent, isKnownParent: known.includes(parent ?? '') });
      if (!shape) continue;
      const { separator, hasOwnKey, isPadded, agreeing, total } = shape;
      const hasNewParent = (each: Drawn) =>
        parent !== undefined &&
        (hasOtherParent(each, parent) ||
          each.copied.place(parent)!.field.linkAt(each.row) ||
          drawn.some((other) => other.copied === each.copied && other.values[key.name] === each.values[parent]));
      const stale = drawn.find((each) => each.values[path] && (hasOwnKey || hasNewParent(each)));
      if (!stale) break;
      const about = { ...stale.copied.about(path, stale.row), ...inRows(agreeing.length, total) };
      const facts = { code: 'stale_tree', ...about } as const;
      if (!parent) return { model, facts: { ...facts, shape: 'path_without_parent' } };
      if (isPadded || drawn.some(({ values }) => values[parent] === 0))
        return { model, facts: { ...facts, shape: 'path_of_other_form' } };

      const depth = integersOf(copied).find((name) => name !== parent && isDepthOf(name, path, shape));
      const isUsual = separator === '/' || isLtree(place);
      const tree: TreeRule = { parent, path, ...(!isUsual && { separator }), ...(depth && { depth }) };
      return { model, facts: { ...facts, shape: 'path' }, rules: { tree } };
    }
  }
  return undefined;
}

/** A depth without a path is wrong only in a copy that gets another parent. */
function depthAlone({ copied, drawn, rows }: Sample, key: Place): Finding | undefined {
  const byKey = new Map(rows.map((values) => [String(values[key.name]), values]));
  for (const parent of parentsOf(copied)) {
    const moved = drawn.find((each) => hasOtherParent(each, parent));
    if (!moved) continue;
    const above = (values: Values) => byKey.get(parentKey(values[parent]) ?? '');
    const [children, roots] = [rows.filter(above), rows.filter((values) => values[parent] === null)];
    const depth = integersOf(copied).find(
      (name) =>
        name !== parent &&
        children.length >= (DEPTH.test(phraseOf(name)) ? 1 : 4) &&
        children.every((values) => values[name] === Number(above(values)![name] ?? NaN) + 1) &&
        roots.every((values) => values[name] === roots[0][name] && Number(values[name]) <= 1),
    );
    if (!depth) continue;
    const about = { ...moved.copied.about(depth, moved.row), ...inRows(children.length, children.length) };
    const facts = { code: 'stale_tree', ...about, shape: 'depth' } as const;
    return { model: copied.model, facts, rules: { tree: { parent, depth } } };
  }
  return undefined;
}

/** In a nested set, right minus left is always positive and odd. That is rarely true of boxes or margins. */
function areBounds(rows: readonly Values[], left: string, right: string): boolean {
  const widthOf = (values: Values) => Number(values[right]) - Number(values[left]);
  if (!rows.every((values) => widthOf(values) > 0 && widthOf(values) % 2 === 1)) return false;
  const says = (name: string, pattern: RegExp) => pattern.test(phraseOf(name));
  const isNamed = says(left, /(^| )(lft|left)( bound| key)?$/) && says(right, /(^| )(rgt|rght|right)( bound| key)?$/);
  if (isNamed && /lft/i.test(left)) return true;
  const inner = rows.filter((values) => widthOf(values) > 1);
  const [lefts, rights] = [left, right].map((name) => new Set(rows.map((values) => Number(values[name]))));
  if (inner.length === rows.length) return false;
  if (isNamed) return lefts.size > 1;
  // A node's first child starts right after it, and its last child ends right before it.
  const tight = inner.filter((values) => lefts.has(Number(values[left]) + 1) && rights.has(Number(values[right]) - 1));
  return lefts.size >= 4 && tight.length > inner.length / 2;
}

function nestedSet({ copied, drawn: [first], rows }: Sample): Finding | undefined {
  const integers = integersOf(copied);
  const left = integers.find((name) => integers.some((right) => areBounds(rows, name, right)));
  if (!left) return undefined;
  const about = { ...first.copied.about(left, first.row), ...inRows(rows.length, rows.length) };
  return { model: copied.model, facts: { code: 'stale_tree', ...about, shape: 'nested_set' } };
}

/** Finds paths, depths and nested-set bounds that would give the copy its source's place in a tree. */
export const staleTree: Adviser = {
  async fromStudy({ model, rules, groups }, { survey }) {
    const [copied] = groups;
    if (rules.mentions.rules.has('tree') || textsOf(copied).length + integersOf(copied).length === 0) return [];
    const drawn = await drawnFrom(survey, groups);
    if (drawn.length === 0) return [];
    const own = drawn.map(({ values }) => values);
    const sample = { copied, drawn, rows: await withUsual(survey, model, own) };
    const key = model.primaryKeyAttributes.length === 1 ? copied.place(model.primaryKeyAttribute) : undefined;
    const lineage = key && (materialisedPath(sample, key) ?? depthAlone(sample, key));
    return [lineage, nestedSet(sample)].filter((finding) => finding !== undefined);
  },
};
