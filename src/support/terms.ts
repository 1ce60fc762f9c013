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

/** A value that the source and the copy have both changed, or a row that the source lost and the copy still needs. */
export interface Conflict {
  model: string;
  /** The key of the copy's row. */
  key: Key;
  /** `null` for a row that the source has lost. */
  attribute: string | null;
  /** `changed`: both sides changed the value. `edited` and `in_use` say why a lost row is not deleted. */
  reason: 'changed' | 'edited' | 'in_use';
}
