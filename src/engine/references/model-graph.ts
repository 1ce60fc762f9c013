import { type Association, associationsOf, type End, type ParentKey } from '../../db/sequelize/associations';
import { attributeOf, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { groupBy } from '../../support/collections';
import { cascadingByHooks, columnOf, endOf } from './declared';
import { targetsOfColumn } from './polymorphism';
import type { AssociationKey, DeclaredEdge } from './types';

/** What the caller knows about a table's columns. The planner has the catalogue, and other callers only have models. */
export interface ColumnFacts {
  /** Equal for the attributes of one column, and `undefined` for an attribute to leave out. */
  identify(end: End): unknown;
  has(end: End): boolean;
  isConstrained(end: End): boolean;
}

const AS_DECLARED: ColumnFacts = {
  identify: columnOf,
  has: ({ model, key }) => attributeOf(model, key) !== undefined,
  isConstrained: ({ model, key }) => attributeOf(model, key)?.references !== undefined,
};

function keysOfAssociation(association: Association): AssociationKey[] {
  const { kind, source, target, through, scope } = association;
  if (kind === 'belongsTo') return [{ association, from: source, to: target, blind: true }];
  if (!through) return [{ association, from: target, to: source, scope, blind: false }];
  return [
    { association, from: through, to: source, scope: through.scope, blind: false },
    { association, from: { model: through.model, key: through.otherKey }, to: target, blind: true },
  ];
}

/** The part of the graph that associations declare, from either side. It needs no database. */
export class ModelGraph {
  /** Grouped by the referencing table. */
  private readonly keys: Map<string, AssociationKey[]>;

  /** `ofCall` are the relations that only one call's rules define. */
  constructor(
    private readonly models: readonly ModelClass[],
    private readonly ofCall: readonly Association[] = [],
  ) {
    const associations = new Set(models.flatMap((model) => [...associationsOf(model, ofCall).values()]));
    this.keys = groupBy([...associations].flatMap(keysOfAssociation), ({ from }) => tableKey(from.model));
  }

  /** The edges from a table. An edge is `ambiguous` if its column references several tables and no type says which. */
  from(table: string, facts = AS_DECLARED) {
    const columns = groupBy(this.keys.get(table) ?? [], ({ from }) => facts.identify(from));
    columns.delete(undefined);
    return [...columns.values()].flatMap((column) => {
      const [{ from }] = column;
      const leadsHere = ({ target }: Association) =>
        tableKey(target.model) === table && columnOf(target) === columnOf(from);
      return targetsOfColumn(column, facts.isConstrained(from), facts.has).map((target) => {
        const { when, ambiguous, declaredBy } = target;
        const isUnconstrained = declaredBy.every(({ association }) => association.unconstrained && !association.byKey);
        return {
          ...target,
          from: endOf(declaredBy[0].from),
          to: endOf(declaredBy[0].to),
          path: [],
          uncertain: ambiguous || (when.length === 0 && isUnconstrained),
          cascadesByHooks: declaredBy.some(({ to }) => cascadingByHooks(to.model).some(leadsHere)),
        };
      });
    });
  }

  all(): DeclaredEdge[] {
    return [...this.keys.keys()].flatMap((table) => this.from(table));
  }

  /** The edges from a model's own attributes. A polymorphic type counts even where the key has a constraint. */
  fromAttributes(model: ModelClass) {
    const identify = ({ key }: End) => attributeOf(model, key) && key;
    return this.from(tableKey(model), { ...AS_DECLARED, identify, isConstrained: () => false });
  }

  /** The associations whose children, or pivot rows, are in the model's table. Inherited ones are listed once. */
  ownersOf(model: ModelClass): Association[] {
    const isOwn = (association: Association) => {
      const owner = association.source.model;
      return this.models.includes(owner) && associationsOf(owner, this.ofCall).get(association.name) === association;
    };
    const keys = this.keys.get(tableKey(model)) ?? [];
    return keys.flatMap(({ association, blind }) => (blind ? [] : association)).filter(isOwn);
  }

  /** The model's parents. If a rule and an association link the same attribute to the same table, the rule wins. */
  parentKeysOf(model: ModelClass, ofRules: readonly DeclaredEdge[] = []): ParentKey[] {
    const edges = groupBy(
      [...ofRules, ...this.fromAttributes(model)],
      ({ from, to }) => `${from.key}/${tableKey(to.model)}`,
    );
    return [...edges.values()].map(([{ from, to, when }]) => {
      const joins = (child: End, parent: End) =>
        child.key === from.key &&
        tableKey(child.model) === tableKey(model) &&
        tableKey(parent.model) === tableKey(to.model);
      const upwards = [...associationsOf(model, this.ofCall).values()].filter(
        ({ kind, source, target }) => kind === 'belongsTo' && joins(source, target),
      );
      const downwards = [...associationsOf(to.model, this.ofCall).values()].filter(
        ({ kind, source, target }) => kind.startsWith('has') && joins(target, source),
      );
      const names = [...upwards.map(({ name }) => name), from.key, ...downwards.map(({ name }) => name)];
      return { attribute: from.key, to, when, names };
    });
  }
}
