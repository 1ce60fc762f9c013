// Basic types that all layers share.

/** A primary key: one value, or one value per attribute of a composite key. */
export type Key = string | number | { [attribute: string]: string | number | null };

/** What an error or a warning is about. */
export interface Subject {
  model?: string;
  /** The primary key of the source row. */
  key?: Key;
  attribute?: string;
}

/** Row counts by model name. Models with no rows are omitted. */
export type Counts = Record<string, number>;

export type RelationKind = 'hasOne' | 'hasMany' | 'belongsTo' | 'belongsToMany';

export interface Actor {
  id: string | number;
  name?: string;
}

/** The last step of a path to the names of an object's properties, as in JSONPath Plus. */
export const PROPERTY_NAMES = '*~';
