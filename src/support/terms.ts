// The plain types that every stage speaks.

/** A primary key: one value, or one value per attribute of a composite key. */
export type Key = string | number | { [attribute: string]: string | number | null };

/** What an error or a warning is about. */
export interface Subject {
  model?: string;
  /** The primary key of the source row. */
  key?: Key;
  attribute?: string;
}

/** Rows by model name, without zeros. */
export type Counts = Record<string, number>;

export type RelationKind = 'hasOne' | 'hasMany' | 'belongsTo' | 'belongsToMany';

export interface Actor {
  id: string | number;
  name?: string;
}
