import type { WhereOptions } from 'sequelize';
import type { Association, End, TypeCondition } from '../db/sequelize/associations';
import type { ModelClass } from '../db/sequelize/metadata';
import type { Mentions } from './mentions';
import type { Location } from './paths';
import type { FileRule, MatchRule, OrderRule, RelationRule, Rules, TransformStep, TreeRule, UniqueRule } from './types';

export type Hook = NonNullable<Rules['onCloning']>;

/** What a rule does to one attribute. */
export type ValueRule =
  | { kind: 'set'; value: unknown }
  | { kind: 'transform'; steps: readonly TransformStep[] }
  /** `listed` is true for an attribute in `except`, and false for one that `only` leaves out. */
  | { kind: 'default'; listed: boolean }
  | { kind: 'keep' };

/** What a rule does to a place inside a JSON value. */
export interface PathRule extends Location {
  /** The location as text. */
  name: string;
  kind: 'except' | 'keep' | 'random' | 'set';
  /** For `set`: the value. */
  json?: string;
}

export type ResolvedFile = FileRule & Location;

/** Keys of another model inside text. */
export interface ResolvedPattern extends Location {
  target: ModelClass;
  /** The target's attributes that the pattern names, and the literal text around them. */
  keys: string[];
  parts: string[];
  where?: TypeCondition[];
}

export interface ResolvedReference extends Location {
  target: End;
  /** For a type-and-id pair: the attribute that holds the type, and its value for this target. */
  when?: { attribute: string; value: string };
  /** Only the rows that meet these conditions hold a key. */
  where?: TypeCondition[];
}

export interface ResolvedRelation {
  association: Association;
  action: 'copy' | 'link' | 'skip';
  where?: WhereOptions;
  pivotWhere?: WhereOptions;
  if?: RelationRule['if'];
  filter?: RelationRule['filter'];
  /** The rules that the related rows get on top of their model's. */
  layers: readonly RelationRule[];
  pivotLayers: readonly Rules[];
  /** The call or the parent relation's rule listed this relation, and not only the model. */
  nested: boolean;
  /** No rule names the relation: only `'all'` or `'*'` enabled it. */
  wild: boolean;
}

/** These rules are merged into `relations` or `values`, or into the layers themselves. */
type MergedIntoOthers = 'kinds' | 'except' | 'only' | 'keep' | 'set' | 'transform' | 'profiles';

/**
 * All the rules for the rows of one class that were reached in one way, merged and checked. A new rule needs a member
 * of its own name here, which `RuleBook.merge` fills.
 */
export interface ResolvedRules extends Readonly<Record<Exclude<keyof Rules, MergedIntoOthers>, unknown>> {
  readonly model: ModelClass;
  readonly cloneable: boolean | undefined;
  readonly relations: readonly ResolvedRelation[];
  readonly values: ReadonlyMap<string, ValueRule>;
  readonly paths: readonly PathRule[];
  /** `only` is in force, so columns that the model doesn't declare get their defaults too. */
  readonly declaredOnly: boolean;
  /** Keyed by attribute, or by the JSON path as it is written in the rule. */
  readonly files: ReadonlyMap<string, ResolvedFile>;
  readonly unique: ReadonlyMap<string, UniqueRule>;
  readonly references: readonly ResolvedReference[];
  readonly patterns: readonly ResolvedPattern[];
  readonly order: (OrderRule & Required<Omit<OrderRule, 'between'>>) | undefined;
  /** Maps each counter attribute to the relation that it counts. */
  readonly counters: ReadonlyMap<string, Association>;
  /** `key` is the attribute that `parent` refers to. */
  readonly tree: (TreeRule & { key: string }) | undefined;
  readonly dates: ReadonlySet<string>;
  /** A rule that is derived from an index may apply only `among` the rows that meet this SQL condition. */
  /** `isImplied` marks a rule that nobody declared: an import took it from a unique index. */
  readonly match: (Required<MatchRule> & { among?: string; isImplied?: boolean }) | undefined;
  readonly mentions: Mentions;
  readonly onCloning: readonly Hook[];
  readonly onCloned: readonly Hook[];
}

/** Checks that a name in a rule exists. For an unknown name it throws, or with `skipMissing` returns false. */
export type NameCheck = (
  kind: 'attribute' | 'relation',
  name: string,
  known: readonly string[],
  rule: string,
) => boolean;

/** The attributes that `order`, `tree` and `counters` read or maintain. */
export function placingAttributes({ order, tree, counters }: ResolvedRules): string[] {
  const names = [order?.attribute, ...(order?.within ?? []), tree?.parent, tree?.path, tree?.depth, ...counters.keys()];
  return names.filter((name) => name !== undefined);
}
