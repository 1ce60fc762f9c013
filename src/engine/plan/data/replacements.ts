import type { Cell } from '../../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import { type Token, tupleToken } from '../../cells/keys';

/** The primary key of a source row, and that of the row which the copy references instead. */
export interface KeyPair {
  source: Cell[];
  copy: Cell[];
}

/** Existing rows of the target that replace source rows. */
export class Replacements {
  private readonly tables = new Map<string, Map<Token, KeyPair>>();

  get isEmpty(): boolean {
    return this.tables.size === 0;
  }

  add(model: ModelClass, pair: KeyPair): void {
    entry(this.tables, tableKey(model), () => new Map()).set(tupleToken(pair.source), pair);
  }

  /** The model's replacements, keyed by the token of the source's primary key. */
  of(model: ModelClass): ReadonlyMap<Token, KeyPair> | undefined {
    return this.isEmpty ? undefined : this.tables.get(tableKey(model));
  }
}
