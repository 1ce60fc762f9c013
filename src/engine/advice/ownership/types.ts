import type { ModelClass } from '../../../db/sequelize/metadata';
import type { Session } from '../../../db/sessions/session';
import type { RuleBook } from '../../../rules/rule-book';
import type { Reference, RelationKey } from '../../../rules/types';

export interface ProposalRequest {
  /** It only reads. A table that it may not read is listed in `unseen`. */
  session: Session;
  models: readonly ModelClass[];
  /** The relations that these rules name stay as they are. */
  book: RuleBook;
  root: ModelClass;
}

/** The value of one entry of `relations`. It is plain data, with models given by name. */
export type ProposedRule = boolean | { mode: 'copy' } | (RelationKey & { mode?: 'copy' | 'skip' });

export interface ProposedRelation {
  /** The association's name, or a free name for a relation by key. */
  name: string;
  /** The model at the other end. */
  target: ModelClass;
  rule: ProposedRule;
  /** A short phrase for a comment. It holds names from the database, but no stored value. */
  reason: string;
  /** Only where the evidence leaves doubt: the other rule that may be right. */
  alternative?: ProposedRule;
  /** A rule names the relation already, and `rule` only says what that one does. */
  isNamed: boolean;
  /** The relation has no association. If its `rule` is `false`, no rule has to name it, so it is only a comment. */
  isUndeclared: boolean;
  /** For a relation whose key was inferred with confidence: its definition, without which no run knows of the key. */
  definition?: ProposedRule;
  /** The relation by which the rows are copied decides this one too, so no rule has to name it. */
  isImplied?: boolean;
}

/** An undeclared key between copied tables, as an entry of `references`. */
export interface ProposedReference {
  attribute: string;
  rule: Reference;
  reason: string;
}

export interface ProposedModel {
  model: ModelClass;
  relations: ProposedRelation[];
  references: ProposedReference[];
}

/** A table whose rows gave no evidence, so that only its schema was judged. */
export interface Unseen {
  model: ModelClass;
  why: 'empty' | 'unreadable' | 'missing';
}

/** A table with rows that may belong to a record, by a key that is neither declared nor found. */
export interface Unconnected {
  model: ModelClass;
  /** The columns that look like keys. */
  attributes: string[];
}

export interface Proposal {
  /** The root first, and then each model that the copy reaches, nearest first. */
  models: ProposedModel[];
  unseen: Unseen[];
  unconnected: Unconnected[];
}
