/** What the database does to the rows that point at a deleted row. `refuse` is RESTRICT and NO ACTION. */
export type OnDelete = 'cascade' | 'detach' | 'refuse';

export interface ConstraintEnd {
  schema: string;
  table: string;
  /** The table's name finds it without the schema's. */
  inDefaultSchema: boolean;
  columns: string[];
}

/** A foreign key as the catalogue lists it, with the names of both its tables. */
export interface Constraint {
  from: ConstraintEnd;
  to: ConstraintEnd;
  onDelete: OnDelete;
}

/** Reads an ON DELETE action as SQL spells it. */
export function onDeleteOf(action: string): OnDelete {
  if (/^cascade$/i.test(action)) return 'cascade';
  return /^set /i.test(action) ? 'detach' : 'refuse';
}
