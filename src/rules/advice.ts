import type { AdviceCode, AdviceFacts } from '../support/notices/advice';
import type { Rules } from './types';

/** One of several ways to answer an open question. */
export interface Choice {
  label: string;
  /** Rules to add to the model. */
  rules: Rules;
}

/** Something that an exact copy would probably get wrong. */
export interface Advice {
  code: AdviceCode;
  model: string;
  attribute?: string;
  message: string;
  /** Rules to add to the model, if there is one right fix. They are plain data, and refer to models by name. */
  rules?: Rules;
  /** Given instead of `rules` where the right fix depends on the application. The safest choice comes first. */
  choices?: Choice[];
  /** Not enumerable. */
  facts?: AdviceFacts;
}

export interface Advised {
  /** The advice that hasn't been applied. */
  advice: Advice[];
  /** The advice whose rules were applied, because the call says `followAdvice`. */
  followed: Advice[];
}
