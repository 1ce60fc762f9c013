import type { Advice, Choice } from '../../rules/advice';
import type { Rules } from '../../rules/types';
import type { Blocker, Warning } from '../../support/notices';

export interface CheckOptions {
  profile?: string;
  /** Also fails on each open question, and on each relation of a copied model that no rule names. */
  strict?: boolean;
}

export interface CheckedBlocker extends Blocker {
  /** The report's `rules` remove the blocker. */
  settled: boolean;
  /** The rules that could remove it, safest first. If it is settled, the report's `rules` hold the first. */
  choices?: Choice[];
}

/** Something that a check could not judge. */
export interface NotChecked {
  reason:
    'no_store' | 'no_rows' | 'too_few_rows' | 'too_long' | 'too_large' | 'unreadable' | 'never_matched' | 'unconnected';
  model?: string;
  attribute?: string;
  message: string;
}

/** A relation of a copied model that no rule names. */
export interface UnnamedRelation {
  model: string;
  relation: string;
}

export interface CheckReport {
  passes: boolean;
  /** By model, the number of records whose copies were planned. */
  checked: Record<string, number>;
  /** By model, the number of rows in those copies. */
  rows: Record<string, number>;
  blockers: CheckedBlocker[];
  /** An entry with `choices` is an open question. */
  advice: Advice[];
  /** Warnings about the rules and the schema, such as a rule without effect. */
  warnings: Warning[];
  unnamed: UnnamedRelation[];
  notChecked: NotChecked[];
  /** The rules to add, by model. */
  rules: Record<string, Rules>;
  /** The same rules as code, which expects `cloneable` and `sequelize` to be in scope. */
  calls: string[];
}
