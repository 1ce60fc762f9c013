import type { FindOptions, IncludeOptions, WhereOptions } from 'sequelize';
import type { RelationKind } from '../../support/terms';
import { ancestry, explicitScope, isDisplaced, isModelClass, type ModelClass, unscoped } from './metadata';
import { asDefined, beside } from './schemas';

type Scope = Record<string, unknown>;

interface RawAssociation {
  associationType: string;
  source: ModelClass;
  target: ModelClass;
  foreignKey: string;
  otherKey: string;
  sourceKey?: string;
  sourceKeyAttribute?: string;
  targetKey: string;
  scope?: Scope;
  options: { constraints?: boolean; onDelete?: string; useHooks?: boolean };
  through: { model: ModelClass; scope?: Scope };
}

/** One end of a join: rows of `model` whose `key` equals the other end's. */
export interface End {
  model: ModelClass;
  key: string;
}

export interface Association {
  name: string;
  kind: RelationKind;
  source: End;
  target: End;
  /** The association's scope on the target. */
  scope?: Scope;
  /** The condition of a scoped target model. */
  targetWhere?: WhereOptions;
  /** The target's scope also restricts rows by `include`, `limit` or `offset`, which a condition can't express. */
  targetNarrowed: boolean;
  /** The pivot's `key` joins the source, and its `otherKey` the target. `declared` keeps a `scope()`. */
  through?: End & { otherKey: string; scope?: Scope; declared: ModelClass };
  /** Declared with `constraints: false`, as polymorphic associations are. */
  unconstrained: boolean;
  onDelete?: string;
  /** Declared with `hooks: true`, so Sequelize carries out a cascade itself. */
  useHooks: boolean;
  /** A rule defines the relation by its key, and Sequelize doesn't know of it. */
  byKey?: boolean;
}

const described = new WeakMap<RawAssociation, Association>();

function isNarrowing({ include = [], limit, offset }: FindOptions): boolean {
  const isRequired = ({ required, where }: IncludeOptions) => required ?? where !== undefined;
  return limit !== undefined || offset !== undefined || ([include].flat() as IncludeOptions[]).some(isRequired);
}

function describe(name: string, raw: RawAssociation): Association {
  const kind = (raw.associationType[0].toLowerCase() + raw.associationType.slice(1)) as RelationKind;
  const sourceKey = raw.sourceKeyAttribute ?? raw.sourceKey ?? raw.source.primaryKeyAttribute;
  return {
    name,
    kind,
    source: { model: unscoped(raw.source), key: kind === 'belongsTo' ? raw.foreignKey : sourceKey },
    target: { model: unscoped(raw.target), key: kind.startsWith('has') ? raw.foreignKey : raw.targetKey },
    scope: raw.scope,
    targetWhere: explicitScope(raw.target).where,
    targetNarrowed: isNarrowing(explicitScope(raw.target)),
    through:
      kind === 'belongsToMany'
        ? {
            model: unscoped(raw.through.model),
            key: raw.foreignKey,
            otherKey: raw.otherKey,
            scope: raw.through.scope,
            declared: raw.through.model,
          }
        : undefined,
    unconstrained: raw.options.constraints === false,
    onDelete: raw.options.onDelete,
    useHooks: Boolean(raw.options.useHooks),
  };
}

const moved = new WeakMap<ModelClass, Map<Association, Association>>();

/** The same association between the tables of the schema that `schema()` has moved `anchor` to. */
function movedBeside(anchor: ModelClass, association: Association): Association {
  if (asDefined(anchor) === anchor || !isDisplaced(anchor)) return association;
  const known = moved.get(anchor) ?? new Map<Association, Association>();
  const move = <E extends End>(end: E): E => ({ ...end, model: beside(anchor, end.model) });
  const { source, target, through } = association;
  const found = known.get(association) ?? {
    ...association,
    source: move(source),
    target: move(target),
    through: through && move(through),
  };
  moved.set(anchor, known.set(association, found));
  return found;
}

/** The relations that rules define by key, on any model of this model's Sequelize instance. */
export type FindByKey = (model: ModelClass) => readonly Association[];

/** Kept under a global symbol, so that two copies of this package see the same relations. */
const BY_KEY = Symbol.for('sequelize-cloner.relations-by-key');
const shared = globalThis as { [BY_KEY]?: FindByKey };

/** The rules are a later layer, so they hand their search to this one whenever a declaration changes. */
export function setFindByKey(find: FindByKey): void {
  shared[BY_KEY] = find;
}

export const findByKey: FindByKey = (model) => shared[BY_KEY]?.(model) ?? [];

/** A model's relations: its associations, those that declared rules define by key, and its own among `ofCall`. */
export function associationsOf(model: ModelClass, ofCall: readonly Association[] = []): Map<string, Association> {
  return associationsAmong(model, [...findByKey(model), ...ofCall]);
}

/** Ancestor classes with the same table count too, although Sequelize doesn't inherit their associations. */
export function associationsAmong(model: ModelClass, byKey: readonly Association[]): Map<string, Association> {
  const found = new Map<string, Association>();
  const owners = ancestry(model).filter((owner) => isModelClass(owner) && owner.tableName === model.tableName);
  for (const owner of owners) {
    for (const [name, raw] of Object.entries(owner.associations) as unknown as [string, RawAssociation][]) {
      if (!described.has(raw)) described.set(raw, describe(name, raw));
      if (!found.has(name)) found.set(name, movedBeside(model, described.get(raw)!));
    }
  }
  for (const association of byKey) {
    const { name, source } = association;
    if (owners.includes(source.model) && !found.has(name)) found.set(name, movedBeside(model, association));
  }
  return found;
}

/** The models that a belongsToMany goes through. */
export function pivotModels(models: ModelClass[]): Set<ModelClass> {
  const associations = models.flatMap((model) => [...associationsOf(model).values()]);
  return new Set(associations.flatMap(({ through }) => through?.model ?? []));
}

/** The names of the instance methods that write to the database or reload the record. */
export function writingMethods(model: ModelClass): string[] {
  const ofRelations = Object.values(model.associations).flatMap((association) => {
    const { accessors } = association as unknown as { accessors: Record<string, string> };
    const writes = association.associationType === 'BelongsTo' ? /^create/ : /^(set|add|remove|create)/;
    return Object.keys(accessors).flatMap((kind) => (writes.test(kind) ? accessors[kind] : []));
  });
  return ['save', 'increment', 'destroy', 'restore', 'reload', ...ofRelations];
}

/** Whether a polymorphic type value, such as "blog_post" or "App\Post", names the model. */
export function namesModel(type: unknown, { name, tableName }: ModelClass): boolean {
  const fold = (text: unknown) =>
    String(text)
      .toLowerCase()
      .replace(/[^a-z\d]/g, '');
  return [name, tableName].some((each) => fold(type).endsWith(fold(each)));
}

/** An attribute that must have one of the listed values, such as the type of a polymorphic row. */
export interface TypeCondition {
  attribute: string;
  values: (string | number)[];
}

/** An attribute of a model that holds the key of a parent. */
export interface ParentKey {
  attribute: string;
  to: End;
  /** For a polymorphic key: the type values that select this parent. */
  when: readonly TypeCondition[];
  /** The names that `under` accepts: the model's belongsTo first, then the attribute, then the parent's association. */
  names: string[];
}
