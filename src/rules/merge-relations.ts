import type { Association } from '../db/sequelize/associations';
import { type ModelClass, tableKey } from '../db/sequelize/metadata';
import { isPlainObject } from '../db/sequelize/where';
import { invalidRules } from '../support/errors';
import { checkKey, hasKey } from './by-key';
import type { NameCheck, ResolvedRelation } from './resolved';
import { checkShape, PIVOT_RULES, RELATION_RULES, type SkipUnknown } from './shapes';
import { withTypeScope } from './subclasses';
import type { RelationRule, Rules } from './types';
import { checkWhere } from './where';

interface Entry {
  on: boolean;
  /** Only a wildcard enabled the relation, so `kinds` applies. */
  wild: boolean;
  nested: boolean;
  layers: RelationRule[];
}

function lastOf<T, K extends keyof T>(layers: readonly T[], key: K): T[K] | undefined {
  return layers.findLast((layer) => layer[key] !== undefined)?.[key];
}

function resolve(model: ModelClass, association: Association, { on, layers, nested, wild }: Entry): ResolvedRelation {
  const place = `${model.name}.${association.name}`;
  // A later rule may have switched a skipped relation on again.
  const followed = layers.filter((layer) => layer.mode !== 'skip');
  const mode = lastOf(followed, 'mode') ?? (association.through ? 'link' : 'copy');
  if (mode === 'link' && association.kind.startsWith('has')) {
    throw invalidRules(
      `${place} is a ${association.kind}, so linking it would take the rows away from the source. Use mode "copy", or leave the relation out.`,
      { model: model.name },
    );
  }
  if (on && tableKey(association.source.model) !== tableKey(model)) {
    throw invalidRules(
      `${place} is declared for the table "${tableKey(association.source.model)}", but this record is in "${tableKey(model)}". Define the models with their "schema" option, on one Sequelize instance for each schema.`,
      { model: model.name },
    );
  }
  const pivotLayers = layers.flatMap((layer) => layer.through ?? []);
  if (pivotLayers.length > 0 && !association.through) {
    throw invalidRules(`${place} has no pivot, so "through" doesn't apply. Remove it.`, { model: model.name });
  }
  const [where, pivotWhere] = [lastOf(layers, 'where'), lastOf(pivotLayers, 'where')];
  if (where) checkWhere(association.target.model, where, `"where" of ${place}`);
  if (pivotWhere) checkWhere(association.through!.model, pivotWhere, `"through.where" of ${place}`);
  return {
    association: withTypeScope(association),
    action: on ? mode : 'skip',
    where,
    pivotWhere,
    if: lastOf(layers, 'if'),
    filter: lastOf(layers, 'filter'),
    layers,
    pivotLayers,
    nested,
    wild,
  };
}

interface Layers {
  all: readonly Rules[];
  /** The layers declared on the class and its ancestors. */
  declared: readonly Rules[];
  /** The layers from the call, or from the relation by which the rows were reached. */
  incoming: readonly Rules[];
}

export function mergeRelations(
  model: ModelClass,
  associations: ReadonlyMap<string, Association>,
  { all: layers, declared, incoming }: Layers,
  exists: NameCheck,
  skipMissing: SkipUnknown,
): ResolvedRelation[] {
  const entries = new Map<string, Entry>();

  for (const [at, layer] of layers.entries()) {
    const { relations } = layer;
    if (relations === undefined) continue;
    const nested = incoming.includes(layer);
    const given = relations === 'all' ? ['*'] : relations;
    const names = Array.isArray(given) ? (given as string[]) : undefined;
    // A subclass's list adds to its parent's, as its other lists do.
    const replaces = names && at >= declared.length;
    if (replaces) for (const entry of entries.values()) Object.assign(entry, { on: false, layers: [] });
    const listed = names ? Object.fromEntries(names.map((name) => [name, true])) : relations;
    const { '*': all, ...named } = listed as Record<string, boolean | RelationRule | undefined>;

    if (all !== undefined && typeof all !== 'boolean')
      throw invalidRules(`"*" in ${model.name}'s relations must be true or false.`);
    for (const [name, { kind }] of associations) {
      const entry = entries.get(name);
      if (all === false && entry && kind !== 'belongsTo') entry.on = false;
      if (all && kind !== 'belongsTo' && !entry?.on) {
        entries.set(name, { on: true, wild: true, nested, layers: entry?.layers ?? [] });
      }
    }

    for (const [name, rule] of Object.entries(named)) {
      const place = `the rule for ${model.name}.${name}`;
      if (isPlainObject(rule) && hasKey(rule)) {
        checkShape(rule, RELATION_RULES, place, skipMissing);
        checkKey(model, name, rule, associations.get(name));
      }
      if (rule === undefined || !exists('relation', name, [...associations.keys()], 'relations')) continue;
      let ruleLayers = entries.get(name)?.layers ?? [];
      if (typeof rule !== 'boolean') {
        checkShape(rule, RELATION_RULES, place, skipMissing);
        if (rule.through) checkShape(rule.through, PIVOT_RULES, `"through" of ${place}`, skipMissing);
        // A rule that contains itself must not grow the list at every level.
        ruleLayers = [...ruleLayers.filter((earlier) => earlier !== rule), rule];
      }
      const on = typeof rule === 'boolean' ? rule : rule.mode !== 'skip';
      entries.set(name, { on, wild: false, nested, layers: ruleLayers });
    }
  }

  const kinds: readonly string[] | undefined = lastOf(layers, 'kinds');
  return [...entries]
    .filter(([name, { wild }]) => !wild || !kinds || kinds.includes(associations.get(name)!.kind))
    .map(([name, entry]) => Object.freeze(resolve(model, associations.get(name)!, entry)));
}
