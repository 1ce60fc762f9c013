import { mask } from '../admin/models/masks';
import type { Warning } from '../index';
import { groupBy } from '../support/collections';
import { subjectText } from '../support/notices/grouping';
import { quote } from '../support/notices/kind';
import { countOf } from '../support/text';
import type { ShownValues } from './shown-values';

/** The `renamed` warnings of one attribute. */
export interface Renames {
  rows: number;
  /** Why the values change, to follow the attribute's name. */
  reason: string;
  summary: string;
}

export const isRename = ({ code }: Warning) => code === 'renamed';

const hasMaskedPart = (value: unknown) => typeof value === 'string' && mask(value) !== value;

function renamesOf(subject: string, warnings: Warning[], shown: ShownValues): Renames {
  const [{ facts, message }] = warnings;
  const rows = warnings.reduce((sum, { count = 1 }) => sum + count, 0);
  const isRuled = facts !== undefined && ('byRule' in facts || 'paths' in facts);
  const reason = isRuled ? 'has a "unique" rule' : 'must be unique';
  const values = facts?.reason === 'renamed' ? facts.values : [];
  const isSecret = values.length > 0 && (shown.isSecret(warnings[0]) || values.some(hasMaskedPart));
  const example = values.length > 0 && !isSecret ? `, such as ${quote(values[0])}` : '';
  const single = isSecret ? `${subject} ${reason}, so the copy's gets another value.` : message;
  const summary = rows === 1 ? single : `${subject} ${reason}, so ${countOf(rows, 'row')} get new values${example}.`;
  return { rows, reason, summary };
}

/** The library warns once for each row, which would bury the warnings that need attention. */
export function renamesBySubject(warnings: Warning[], shown: ShownValues): Map<string, Renames> {
  const groups = [...groupBy(warnings.filter(isRename), subjectText)];
  return new Map(groups.map(([subject, group]) => [subject, renamesOf(subject, group, shown)]));
}
