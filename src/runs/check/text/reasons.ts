import { type AdviceCode, type AdviceFacts, adviceWords } from '../../../support/notices/advice';
import { countOf } from '../../../support/text';

const REASONS: Partial<Record<AdviceCode, string>> = {
  shared_identifier: 'each row has its own value',
  undeclared_file: 'holds the keys of stored files',
  undeclared_variant: 'its files have variants beside them',
  stale_counter: 'is derived from related rows',
  tied_position: 'is a position in a list',
  stale_tree: 'is a path of keys',
  stale_reference: 'refers to copied rows',
  stale_date: 'moves with the copy',
  numbered_series: 'is a number in a series',
  second_default: 'only one row of a list has it',
};

const evidenceText = ({ evidence }: AdviceFacts) =>
  evidence ? ` (${evidence.hits} of ${countOf(evidence.total, evidence.unit)})` : '';

/** A few words for a comment beside the rule. */
export function reasonFor(facts: AdviceFacts): string {
  // Among the unique values that a suffix doesn't suit, only slugs get a rule without a question.
  if (facts.code === 'shared_identifier' && facts.form === 'unique') return 'holds slugs';
  const reason = REASONS[facts.code];
  return reason ? reason + evidenceText(facts) : adviceWords(facts);
}
