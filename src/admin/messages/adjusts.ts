import type { Counts } from '../../index';
import { countOf } from '../../support/text';
import type { RequestContext } from '../http/request-context';
import { listOf } from '../words';

/** One sentence on the existing rows that a copy changes, if it changes any. */
export function adjustsNote({ site }: RequestContext, adjusts: Counts, tense: 'will be' | 'done'): string | undefined {
  const counts = Object.entries(adjusts);
  if (counts.length === 0) return undefined;
  const rows = listOf(counts.map(([model, count]) => site.find(model)?.count(count) ?? countOf(count, 'record')));
  const isOne = counts.length === 1 && counts[0][1] === 1;
  const verb = tense === 'will be' ? tense : isOne ? 'was' : 'were';
  return `To keep positions and counts right, ${rows} ${verb} adjusted.`;
}
