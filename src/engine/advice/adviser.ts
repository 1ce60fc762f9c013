import type { ModelClass } from '../../db/sequelize/metadata';
import type { AdviceFacts } from '../../support/notices/advice';
import type { Rules } from '../../rules/types';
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
  /** It judges values alone, so it also looks at those that the record of `into` takes. */
  seesOverwritten?: true;
  /** What shows without a statement. It is all that a plain `duplicate` asks. */
  fromSchema?(copied: Copied): Finding[];
  /** Takes the place of `fromSchema` where statements may be made. */
  fromData?(copied: Copied, survey: Survey): Promise<Finding[]>;
}
