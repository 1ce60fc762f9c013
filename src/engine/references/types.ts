import type { ConstraintPart, OnDelete } from '../../db/dialects/constraints';
import type { TableName } from '../../db/dialects/schema';
import type { Association, End, TypeCondition } from '../../db/sequelize/associations';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { ListOf } from '../../support/key-lists';

export interface KeyEnd {
  table: TableName;
  /** Absent for a table that only the database knows. */
  model?: ModelClass;
  columns: string[];
}

/** An edge of the graph: a way in which rows of one table reference rows of another, declared or enforced. */
export interface ReferenceEdge<E extends KeyEnd = KeyEnd> {
  from: E;
  to: E;
  /** For a polymorphic key: the values of the referencing row's type attributes that select this target. */
  when: (TypeCondition & { model: ModelClass })[];
  /** `when` comes from a rule's `where`, so the other rows hold ordinary values, and not keys of an unknown type. */
  conditional?: boolean;
  /** A value may also be a list of such keys in text. */
  listOf?: ListOf;
  /** Where the key lies inside a JSON value; empty for a plain column. */
  path: readonly string[];
  /** For a key inside text: the literal text around its parts. */
  pattern?: readonly string[];
  /** A row may reference another table: the key has neither a constraint nor a type that identifies its target. */
  uncertain: boolean;
  /** Absent where no constraint is known. */
  onDelete?: OnDelete;
  /** Where partitions declare the constraint, `onDelete` is only the most destructive of their actions. */
  parts?: ConstraintPart[];
  /** Sequelize destroys the referencing rows itself, when a record of the target is destroyed. */
  cascadesByHooks: boolean;
}

/** An edge that an association or a rule declares, so that each end is one attribute of a model. */
export type DeclaredEdge = ReferenceEdge<KeyEnd & End>;

/** What one association says of a column. Several associations usually describe the same edge. */
export interface AssociationKey {
  association: Association;
  from: End;
  to: End;
  /** Attributes of the referencing row that must hold these values. */
  scope?: Association['scope'];
  /** The association is declared on the referencing side, where a polymorphic association can't state its type. */
  blind: boolean;
}
