import type { Warning } from '../index';
import { groupBy } from '../support/collections';
import { subjectText } from '../support/notices/grouping';
import { quote } from '../support/notices/kind';
import { countOf } from '../support/text';

/** The `renamed` warnings of one attribute. */
export interface Renames {
  rows: number;
  /** Why the values change, to follow the attribute's name. */
  reason: string;
  summary: string;
}

export const isRename = ({ code }: Warning) => code === 'renamed';

function renamesOf(subject: string, warnings: Warning[]): Renames {
  const [{ facts, message }] = warnings;
  const rows = warnings.reduce((sum, { count = 1 }) => sum + count, 0);
  const isRuled = facts !== undefined && ('byRule' in facts || 'paths' in facts);
  const reason = isRuled ? 'has a "unique" rule' : 'must be unique';
  const example = facts?.reason === 'renamed' ? `, such as ${quote(facts.values[0])}` : '';
  const summary = rows === 1 ? message : `${subject} ${reason}, so ${countOf(rows, 'row')} get new values${example}.`;
  return { rows, reason, summary };
}

/** The library warns once for each row, which would bury the warnings that need attention. */
export function renamesBySubject(warnings: Warning[]): Map<string, Renames> {
  const groups = [...groupBy(warnings.filter(isRename), subjectText)];
  return new Map(groups.map(([subject, group]) => [subject, renamesOf(subject, group)]));
}
