import type { ModelClass } from '../../db/sequelize/metadata';
import type { Rules } from '../../rules/types';
import type { AdviceFacts } from '../../support/notices/advice';
import type { Copied } from './copied';
import type { Survey } from './survey';

export interface Finding {
  /** The model that the rules are for. */
  model: ModelClass;
  facts: AdviceFacts;
  rules?: Rules;
}

/** Looks for one kind of advice in the rows of one model. */
export interface Adviser {
  /** The adviser only judges values, so it also checks those that overwrite the record of `into`. */
  seesOverwritten?: true;
  /** Findings that need no query. A plain `duplicate` asks only for these. */
  fromSchema?(copied: Copied): Finding[];
  /** Used instead of `fromSchema` when queries are allowed. */
  fromData?(copied: Copied, survey: Survey): Promise<Finding[]>;
}
