import type { Association } from '../db/sequelize/associations';
import { type ModelClass, storedNames, tableKey } from '../db/sequelize/metadata';
import { invalidRules } from '../support/errors';
import type { NameCheck, ResolvedReference, ResolvedRules } from './resolved';
import {
  checkShape,
  checkValue,
  FUNCTION,
  NAMES,
  oneOf,
  type Shape,
  type Shapes,
  type SkipUnknown,
  TEXT,
} from './shapes';
import { withTypeScope } from './subclasses';
import type { OrderRule, Rules, TreeRule } from './types';

const ORDER: Shapes<OrderRule> = {
  attribute: TEXT,
  within: NAMES,
  place: oneOf('last', 'first', 'after'),
  between: FUNCTION,
};
const TREE: Shapes<TreeRule> = {
  parent: TEXT,
  path: TEXT,
  depth: TEXT,
  separator: [(value) => typeof value === 'string' && value !== '', 'a string that is not empty'],
};
const COUNTED: Shape = [(value) => value === false || typeof value === 'string', "a relation's name, or false"];

/** The inputs that all the merge functions in this file share. */
interface Merging {
  model: ModelClass;
  associations: ReadonlyMap<string, Association>;
  layers: readonly Rules[];
  exists: NameCheck;
  skipMissing: SkipUnknown;
}

/** The rules that say what a model's values mean: positions, counters, trees and dates. */
export function mergeMeaning(
  model: ModelClass,
  associations: Merging['associations'],
  layers: readonly Rules[],
  exists: NameCheck,
  skipMissing: SkipUnknown,
): Pick<ResolvedRules, 'order' | 'counters' | 'tree' | 'dates'> {
  const merging = { model, associations, layers, exists, skipMissing };
  const dates = layers.flatMap((layer, at) =>
    (layer.dates ?? []).filter((name) => areStored(merging, 'dates', [name]) && !isKept(merging, 'dates', at, name)),
  );
  return {
    order: mergeOrder(merging),
    counters: mergeCounters(merging),
    tree: mergeTree(merging),
    dates: new Set(dates),
  };
}

function areStored({ model, exists }: Merging, rule: string, names: readonly (string | undefined)[]): boolean {
  const stored = storedNames(model);
  return names.every((name) => name === undefined || exists('attribute', name, stored, rule));
}

/** Whether a later layer's `keep` exempts the attribute from the rule in layer `at`. */
function isKept({ model, layers }: Merging, rule: string, at: number, name: string): boolean {
  if (layers[at].keep?.includes(name)) {
    throw refuse(model, `${model.name}.${name} is under "keep", so "${rule}" can't change it. Remove one of the two.`);
  }
  return layers.slice(at + 1).some(({ keep }) => keep?.includes(name));
}

function refuse(model: ModelClass, problem: string): Error {
  return invalidRules(problem, { model: model.name });
}

/** Each layer's settings override the earlier ones, and `false` clears them. `at` is the last layer with settings. */
function mergeSettings<T>({ model, layers, skipMissing }: Merging, rule: 'order' | 'tree', shapes: Shapes) {
  let merged: { settings: Partial<T>; at: number } | undefined;
  for (const [at, { [rule]: given }] of layers.entries()) {
    if (given === false) merged = undefined;
    if (!given) continue;
    checkShape(given, shapes, `"${rule}" of ${model.name}`, skipMissing);
    const defined = Object.entries(given).filter(([, value]) => value !== undefined);
    merged = { settings: { ...merged?.settings, ...Object.fromEntries(defined) } as Partial<T>, at };
  }
  return merged;
}

function mergeOrder(merging: Merging): ResolvedRules['order'] {
  const { model } = merging;
  const merged = mergeSettings<OrderRule>(merging, 'order', ORDER);
  if (!merged) return undefined;
  const { attribute, within = [], place = 'last', between } = merged.settings;
  if (attribute === undefined) {
    throw refuse(model, `"order" of ${model.name} needs the position, as in { attribute: 'position' }.`);
  }
  if (within.includes(attribute)) {
    throw refuse(
      model,
      `${model.name}.${attribute} is the position, so it can't be under "within" too. Remove it there.`,
    );
  }
  const applies =
    areStored(merging, 'order', [attribute, ...within]) && !isKept(merging, 'order', merged.at, attribute);
  return applies ? { attribute, within, place, ...(between && { between }) } : undefined;
}

function mergeCounters(merging: Merging): ResolvedRules['counters'] {
  const { model, associations, layers, exists } = merging;
  const counters = new Map<string, Association>();
  for (const [at, layer] of layers.entries()) {
    for (const [name, relation] of Object.entries(layer.counters ?? {})) {
      if (relation === undefined || !areStored(merging, 'counters', [name])) continue;
      checkValue(relation, COUNTED, `The counter ${model.name}.${name}`);
      counters.delete(name);
      if (relation === false || !exists('relation', relation, [...associations.keys()], 'counters')) continue;
      const association = associations.get(relation)!;
      const place = `${model.name}.${name} can't count "${relation}"`;
      if (association.kind === 'belongsTo') {
        throw refuse(model, `${place}, which is a belongsTo. Declare the counter on the model that has the rows.`);
      }
      if (association.targetNarrowed) {
        throw refuse(
          model,
          `${place}, whose scope has "include", "limit" or "offset". Count a relation with only a "where".`,
        );
      }
      if (!isKept(merging, 'counters', at, name)) counters.set(name, withTypeScope(association));
    }
  }
  return counters;
}

/** The attribute that `parent` references, according to the model's association with itself. */
function associatedKey(associations: Merging['associations'], parent: string): string | undefined {
  for (const { kind, source, target, through } of associations.values()) {
    const [from, to] = kind === 'belongsTo' ? [source, target] : [target, source];
    if (!through && from.key === parent && tableKey(from.model) === tableKey(to.model)) return to.key;
  }
  return undefined;
}

function mergeTree(merging: Merging): ResolvedRules['tree'] {
  const { model } = merging;
  const merged = mergeSettings<TreeRule>(merging, 'tree', TREE);
  if (!merged) return undefined;
  const { parent, path, depth, separator } = merged.settings;
  if (parent === undefined || (path ?? depth) === undefined) {
    throw refuse(
      model,
      `"tree" of ${model.name} needs "parent", and "path" or "depth", as in { parent: 'parentId', path: 'path' }.`,
    );
  }
  if (separator !== undefined && path === undefined) {
    throw refuse(model, `"tree" of ${model.name} has a "separator" but no "path". Name the path, or remove it.`);
  }
  if (!areStored(merging, 'tree', [parent, path, depth])) return undefined;
  const [primary, ...further] = model.primaryKeyAttributes;
  const key = associatedKey(merging.associations, parent) ?? (further.length === 0 ? primary : undefined);
  if (key === undefined) {
    throw refuse(
      model,
      `${model.name} has no single primary key for "tree". Declare the association that ${parent} belongs to.`,
    );
  }
  const unlessKept = (name?: string) => (name && !isKept(merging, 'tree', merged.at, name) ? name : undefined);
  return { parent, key, separator, path: unlessKept(path), depth: unlessKept(depth) };
}

/** Adds a tree's `parent` to the references, unless an association or a rule already declares it. */
export function withTreeParent(
  model: ModelClass,
  associations: Merging['associations'],
  tree: ResolvedRules['tree'],
  references: readonly ResolvedReference[],
): readonly ResolvedReference[] {
  if (!tree || associatedKey(associations, tree.parent)) return references;
  if (references.some(({ attribute }) => attribute === tree.parent)) return references;
  return [...references, { attribute: tree.parent, path: [], target: { model, key: tree.key } }];
}
