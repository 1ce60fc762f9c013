import type { Reference } from '../../../rules/types';
import type { Verdict } from './judge';

/** A location that holds identities of copied rows. */
export interface Pointer {
  verdicts: Verdict[];
  /** The `references` rules that may fit, best first. There is none if no rule can rewrite the location. */
  references: Reference[];
  /** The first rule is right whenever the evidence holds. */
  isSure: boolean;
}
