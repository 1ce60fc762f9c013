import type { AdviceCode, AdviceFacts } from '../support/notices/advice';
import type { Rules } from './types';

/** Something that an exact copy would probably get wrong. */
export interface Advice {
  code: AdviceCode;
  model: string;
  attribute?: string;
  message: string;
  /** What to add to that model's rules, where one answer is right. It is plain data, and names models by name. */
  rules?: Rules;
  /** Not enumerable. */
  facts?: AdviceFacts;
}

export interface Advised {
  /** What is still open. */
  advice: Advice[];
  /** The advice whose rules were applied, because the call says `followAdvice`. */
  followed: Advice[];
}
