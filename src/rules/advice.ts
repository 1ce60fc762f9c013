import type { AdviceCode, AdviceFacts } from '../support/notices/advice';
import type { Rules } from './types';

/** Something that an exact copy would probably get wrong. */
export interface Advice {
  code: AdviceCode;
  model: string;
  attribute?: string;
  message: string;
  /** Rules to add to the model, if there is one right fix. They are plain data, and refer to models by name. */
  rules?: Rules;
  /** Not enumerable. */
  facts?: AdviceFacts;
}

export interface Advised {
  /** The advice that hasn't been applied. */
  advice: Advice[];
  /** The advice whose rules were applied, because the call says `followAdvice`. */
  followed: Advice[];
}
