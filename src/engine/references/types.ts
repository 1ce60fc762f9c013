import type { OnDelete } from '../../db/dialects/constraints';
import type { TableName } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { TypeCondition } from '../../db/sequelize/polymorphism';

export interface KeyEnd {
  table: TableName;
  /** Absent for a table that only the database knows. */
  model?: ModelClass;
  columns: string[];
}

/** A way in which rows of one table point at rows of another, however it is declared. */
export interface ForeignKey {
  from: KeyEnd;
  to: KeyEnd;
  /** For a polymorphic key: what the pointing row's other attributes hold when it means this target. */
  when: TypeCondition[];
  /** Where the key lies inside a JSON value; empty for a plain column. */
  path: readonly string[];
  /** For a key inside text: the literal text around its parts. */
  pattern?: readonly string[];
  /** Only associations with `constraints: false` declare it, and without a type: a row may mean another table. */
  uncertain: boolean;
  /** Absent where no constraint is known. */
  onDelete?: OnDelete;
  /** Sequelize destroys the pointing rows itself, when a record of the target is destroyed. */
  cascadesByHooks: boolean;
}
