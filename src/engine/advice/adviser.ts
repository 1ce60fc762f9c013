import type { ModelClass } from '../../db/sequelize/metadata';
import type { Choice } from '../../rules/advice';
import type { Rules } from '../../rules/types';
import type { AdviceFacts } from '../../support/notices/advice';
import type { Copied } from './copied';
import type { Cohort, Study } from './study';
import type { Survey } from './survey';

export interface Finding {
  /** The model that the rules are for. */
  model: ModelClass;
  facts: AdviceFacts;
  rules?: Rules;
  choices?: Choice[];
}

/** Looks for one kind of advice in the rows of one model. */
export interface Adviser {
  /** The adviser only judges values, so it also checks those that overwrite the record of `into`. */
  seesOverwritten?: true;
  /** Findings that need no query. A plain `duplicate` asks only for these. */
  fromSchema?(copied: Copied): Finding[];
  /**
   * Judges the rows of all the study's records together. Used instead of `fromSchema` when queries are allowed.
   * `earlier` is what the advisers before this one have found.
   */
  fromStudy?(cohort: Cohort, study: Study, earlier: readonly Finding[]): Promise<Finding[]>;
  /** Like `fromStudy`, for an adviser that judges each record by itself. */
  fromData?(copied: Copied, survey: Survey): Promise<Finding[]>;
}
