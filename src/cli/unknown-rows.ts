import type { Blocker } from '../index';
import { groupBy } from '../support/collections';
import { groupedMessages, subjectText } from '../support/notices/grouping';
import { one } from '../support/notices/kind';
import { noSuchRow } from '../support/notices/words/archives';
import { formatNumber } from '../support/text';

const MAX_NAMED = 5;

function listOf(all: string[]): string {
  const names = [...new Set(all)];
  const more = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(', ') + (more > 0 ? ` and ${formatNumber(more)} more` : '');
}

/** The messages of the blockers. An import's references to one unknown row have one cause, so they share a line. */
export function blockerLines(blockers: readonly Blocker[]): string[] {
  const unknown = blockers.flatMap(({ facts }) => (facts?.reason === 'outside_not_found' ? facts : []));
  const byCause = groupBy(unknown, ({ awaits, target, targetKey }) =>
    awaits ? `${awaits.model} ${awaits.key}` : `${target} ${targetKey}`,
  );
  const lines = [...byCause].map(([row, same]) => {
    const direct = same.filter(({ awaits }) => !awaits);
    const waiting = same.flatMap(({ awaits, target, targetKey }) => (awaits ? `${target} ${targetKey}` : []));
    const model = same[0].awaits?.model ?? same[0].target;
    const needed = direct.length > 0 ? `, which is needed for ${listOf(direct.map(subjectText))},` : '';
    const soughtIn = direct[0]?.soughtIn;
    const why = soughtIn ? noSuchRow(soughtIn) : `nothing in it leads to ${one(model)} here`;
    return [
      `${row}${needed} is not in the archive, and ${why}.`,
      ...(waiting.length > 0 ? [`${listOf(waiting)} can't be matched until ${row} is.`] : []),
      direct[0]?.hasRule
        ? 'Map it, or export again with the same "match" rule.'
        : `Map it, or export again with a "match" rule for ${model}.`,
    ].join(' ');
  });
  return [...lines, ...groupedMessages(blockers.filter(({ facts }) => facts?.reason !== 'outside_not_found'))];
}
