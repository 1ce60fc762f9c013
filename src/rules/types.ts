import type { Model, ModelStatic, Transaction, WhereOptions } from 'sequelize';
import type { Storage } from '../storage/contract';
import type { Actor, Key, RelationKind } from '../support/terms';

export interface CloneEvent {
  /** `false` for the records that were passed to the call. */
  isChild: boolean;
  /** With `times`: which of the copies this is, counted from 0. */
  index: number;
  context: unknown;
  actor: Actor | undefined;
  /** The transaction that writes the copy. Pass it to every query that a hook makes. */
  transaction: Transaction;
  /** The primary key of any row's copy. Before `onCloned`, a key that hasn't been generated yet is `undefined`. */
  copyOf(model: ModelStatic<Model> | string, key: Key | bigint): Key | undefined;
}

type OrAnyName<Name> = [Name] extends [never] ? string : Name;
type Row<T> = NonNullable<T> extends readonly (infer Item)[] ? Item : NonNullable<T>;
type IsAny<T> = 0 extends 1 & T ? true : false;
type OwnKey<M> = Exclude<keyof M, keyof Model> & string;
type RelatedKey<M> = {
  [K in OwnKey<M>]: IsAny<M[K]> extends true ? never : Row<M[K]> extends Model ? K : never;
}[OwnKey<M>];
type FieldKey<M> = {
  [K in OwnKey<M>]: IsAny<M[K]> extends true ? K : M[K] extends (...args: never[]) => unknown ? never : K;
}[OwnKey<M>];
type ListedKey<M extends Model> = string extends keyof M['_attributes'] ? never : keyof M['_attributes'] & string;
type ImplicitKey = 'id' | 'createdAt' | 'updatedAt' | 'deletedAt' | 'version';
type DeclaredKey<M extends Model> = Exclude<FieldKey<M> | ListedKey<M>, RelatedKey<M> | ImplicitKey>;

/** The attributes of a typed model; any name for an untyped one. */
export type AttributeName<M extends Model> = OrAnyName<DeclaredKey<M>> | ImplicitKey;
/** The relations that a model declares as properties; any name when it declares none. */
export type RelationName<M extends Model> = OrAnyName<RelatedKey<M>>;

type Related<M, K> = K extends keyof M ? (Row<M[K]> extends Model ? Row<M[K]> : Model) : Model;
type ValueOf<M extends Model, K> = K extends keyof M ? M[K] : K extends ListedKey<M> ? M['_attributes'][K] : unknown;

/** A value made by `Sequelize.literal` or `Sequelize.fn`. */
type SqlValue = { val: unknown } | { fn: string };

type NamedRelations<M extends Model> = { [K in RelationName<M>]?: boolean | RelationRule<Related<M, K>, M> } & {
  '*'?: boolean;
};

/**
 * A name that a typed model doesn't declare is a mistake, unless its rule defines the relation. No rule is a `symbol`, so
 * declared names keep the types of `NamedRelations`. With `never`, the two kinds couldn't stand in one object.
 */
type WithRelationsByKey<M extends Model> =
  string extends RelationName<M>
    ? never
    : { [K in RelationName<M>]?: symbol } & Record<string, RelationRule<Model, M> & RelationKey>;

export type Relations<M extends Model = Model> =
  'all' | readonly (RelationName<M> | '*')[] | NamedRelations<M> | WithRelationsByKey<M>;

type ScopeValue = string | number | boolean;

/** Defines a relation that no association declares. The options mean what they mean for Sequelize's associations. */
export interface RelationKey {
  model: ModelReference;
  /** The attribute that holds the key: of `model` for a hasMany, and of the relation's owner for a belongsTo. */
  foreignKey: string;
  /** The default is `'hasMany'`. */
  kind?: 'hasMany' | 'belongsTo';
  /** For a hasMany: the owner's attribute that `foreignKey` references, if that isn't the primary key. */
  sourceKey?: string;
  /** For a belongsTo: the attribute of `model` that `foreignKey` references, if that isn't the primary key. */
  targetKey?: string;
  /** For a hasMany: values that all of the relation's rows have, such as the type of a polymorphic key. */
  scope?: Record<string, ScopeValue | readonly ScopeValue[]>;
}

export interface RelationRule<M extends Model = Model, Owner extends Model = Model>
  extends Rules<M>, Partial<RelationKey> {
  /**
   * A belongsToMany is linked unless this says `'copy'`. A belongsTo is copied unless it says `'link'`. `'skip'` switches
   * the relation off as `false` does, for a rule that also defines it by its key.
   */
  mode?: 'copy' | 'link' | 'skip';
  /** Follows only the related rows that match. */
  where?: WhereOptions;
  /** Called for each record that owns the relation. A falsy result skips the relation for that record. */
  if?(source: Owner, event: CloneEvent): unknown;
  /** Called for each related row, for conditions that `where` can't express. This loads the rows into Node. */
  filter?(related: M, event: CloneEvent): unknown;
  /** Rules for the pivot rows of a belongsToMany. */
  through?: Rules & { where?: WhereOptions };
}

export interface FileKeyInfo<M extends Model = Model> {
  /** The primary key of the copy. */
  id: Key;
  /** The last segment of the source's key. */
  name: string;
  model: string;
  attribute: string;
  /** The position in a list of keys; 0 for a single key. */
  index: number;
  source: M;
}

export interface FileUrl {
  /** Returns `null` for an external URL, which is then kept as it is. */
  toKey(url: string): string | null | undefined;
  fromKey(key: string): string;
}

type VariantKeys = (key: string) => string | readonly string[] | undefined;

export interface FileRule<M extends Model = Model> {
  mode?: 'copy' | 'share' | 'clear';
  /** A store, or the name of one in the cloner's `storages`. */
  storage?: string | Storage;
  /** Returns the storage key of the new object. */
  key?(sourceKey: string, info: FileKeyInfo<M>): string | Promise<string>;
  missing?: 'fail' | 'clear' | 'keep';
  /** For an attribute that holds URLs: their common prefix, or a mapping to keys and back. */
  url?: string | FileUrl;
  /** Set this if a text column holds a JSON list of keys. JSON and array columns don't need it. */
  list?: boolean;
  /** Related files, copied if present: templates of `{dir}`, `{name}`, `{stem}` and `{ext}`, or key functions. */
  variants?: VariantKeys | readonly (string | VariantKeys)[];
}

export type TransformStep<M extends Model = Model, Value = unknown> =
  // Declared as a method, so that a function for an untyped model may state its own parameter type.
  | { step(value: Value, source: M, event: CloneEvent): unknown }['step']
  | { prepend?: string; append?: string; replace?: readonly [string | RegExp, string]; nullify?: true };

/** A model, or its name. */
export type ModelReference = ModelStatic<Model> | string;

/** Keys inside text, as in `/lessons/{id}`. `{id}` is the model's primary key, and any other name an attribute. */
export interface PatternReference {
  model: ModelReference;
  pattern: string;
  where?: ReferenceWhere;
}

/** Limits a reference to the rows whose own attributes have these values, or one of the listed values. */
type ReferenceWhere = Record<string, ScopeValue | readonly ScopeValue[]>;

interface KeyReference {
  model: ModelReference;
  /** The referenced attribute, if that isn't the target's primary key. */
  key?: string;
  where?: ReferenceWhere;
}

/** An attribute, or a path into its JSON value. */
type AttributePath<M extends Model> = AttributeName<M> | `${AttributeName<M>}${'.' | '[]'}${string}`;

export type Reference<M extends Model = Model> =
  | ModelReference
  | KeyReference
  | PatternReference
  | readonly (KeyReference | PatternReference)[]
  /** A type-and-id pair. Without `models`, the type attribute holds model names. */
  | { type: AttributeName<M>; models?: Record<string, ModelReference> };

/** How a value that must be unique is changed; `false` forbids a change. `attempt` counts from 1. */
export type UniqueRule =
  'text' | 'slug' | 'random' | 'next' | false | ((value: string, attempt: number) => string | number);

/** Keeps rows in order by a position column. */
export interface OrderRule<M extends Model = Model> {
  /** The position: a number, or a text such as a fractional index or a lexorank. */
  attribute: AttributeName<M>;
  /** Siblings are the rows in which these are equal. Without any, the table is one list. */
  within?: readonly AttributeName<M>[];
  /** Where a copy goes among existing siblings. The default is `'last'`. */
  place?: 'last' | 'first' | 'after';
  /** Makes a position between two others, or returns `null` if none fits. A neighbour is `null` at an end of the list. */
  between?(this: void, before: string | number | null, after: string | number | null): string | number | null;
}

/** Columns that are derived from a row's parent in its own table. */
export interface TreeRule<M extends Model = Model> {
  parent: AttributeName<M>;
  /** The attribute that holds the materialised path: the keys from the root down. */
  path?: AttributeName<M>;
  /** The default is `/`, and for `ltree` a dot. */
  separator?: string;
  depth?: AttributeName<M>;
}

/** How a row is recognised in another database, or among the rows of another parent. */
export interface MatchRule<M extends Model = Model> {
  /** The attributes that must be equal. They may include a foreign key to another model that is matched. */
  by?: readonly AttributeName<M>[];
  /** What happens without a match. The default is `'block'`. */
  missing?: 'block' | 'create' | 'drop';
}

export interface Rules<M extends Model = Model> {
  relations?: Relations<M>;
  /** Narrows `'all'` and `'*'`. */
  kinds?: readonly Exclude<RelationKind, 'belongsTo'>[];
  files?: readonly AttributePath<M>[] | { [K in AttributePath<M>]?: boolean | FileRule<M> };
  except?: readonly AttributePath<M>[];
  only?: readonly AttributeName<M>[];
  keep?: readonly AttributePath<M>[];
  set?: { [K in AttributePath<M>]?: K extends AttributeName<M> ? ValueOf<M, K> | SqlValue | null : unknown };
  transform?: {
    [K in AttributeName<M>]?: TransformStep<M, ValueOf<M, K>> | readonly TransformStep<M, ValueOf<M, K>>[];
  };
  unique?: { [K in AttributePath<M>]?: K extends AttributeName<M> ? UniqueRule : 'random' | false };
  references?: { [K in AttributePath<M>]?: Reference<M> };
  /** A profile or a call can give `place` alone, and inherit the other settings. */
  order?: OrderRule<M> | Required<Pick<OrderRule, 'place'>> | false;
  /** For each attribute, the relation whose rows it counts. */
  counters?: { [K in AttributeName<M>]?: RelationName<M> | false };
  tree?: TreeRule<M> | false;
  /** The attributes that the option `shift` moves. */
  dates?: readonly AttributeName<M>[];
  match?: readonly AttributeName<M>[] | MatchRule<M> | false;
  profiles?: Record<string, Rules<M>>;
  onCloning?(clone: M, source: M, event: CloneEvent): unknown;
  onCloned?(clone: M, source: M, event: CloneEvent): unknown;
}

/** The rules that a model is declared with. */
export interface ModelRules<M extends Model = Model> extends Rules<M> {
  /** How these rules combine with the parent class's: merged (the default), the parent's alone, or these alone. */
  inherit?: 'merge' | 'parent' | 'own';
  /** Single-table inheritance: the attribute that picks a row's class. */
  typeColumn?: AttributeName<M>;
  /** Single-table inheritance: the value that stands for this class. */
  typeValue?: string | number;
}

/** The contents of a rules file: each model's rules by its name, or `false` for a model that is never copied. */
export type RulesByModel = Readonly<Record<string, (ModelRules & { answers?: readonly Rules[] }) | false>>;
