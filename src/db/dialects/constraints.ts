/** What the database does to the rows that reference a deleted row. `refuse` is RESTRICT and NO ACTION. */
export type OnDelete = 'cascade' | 'detach' | 'refuse';

export interface ConstraintEnd {
  /** The table's `id`. */
  id: string;
  schema: string;
  table: string;
  /** The table can be named without its schema. */
  inDefaultSchema: boolean;
  /** In `Table.foreignKeys`, SQLite leaves the target's columns empty for a key that references the primary key. */
  columns: string[];
}

/** The partitions of a table that declare a key with the same action, or that don't declare it. */
export interface ConstraintPart {
  onDelete?: OnDelete;
  /** Selects their rows, when it follows the table's alias and a dot. */
  condition: string;
}

/** A foreign key constraint as the catalogue lists it. */
export interface Constraint {
  from: ConstraintEnd;
  to: ConstraintEnd;
  onDelete: OnDelete;
  /** Set when the table's partitions declare the key. `onDelete` is then the most destructive of their actions. */
  parts?: ConstraintPart[];
  deferred?: boolean;
  /** The name or names by which a transaction can defer the check, if the constraint is deferrable. */
  deferrableAs?: string;
}

/** Reads an ON DELETE action as SQL spells it. */
export function onDeleteOf(action: string): OnDelete {
  if (/^cascade$/i.test(action)) return 'cascade';
  return /^set /i.test(action) ? 'detach' : 'refuse';
}
