import { groupBy } from '../collections';

interface About {
  model?: string;
  attribute?: string;
}

export const subjectText = ({ model = '', attribute }: About) => (attribute ? `${model}.${attribute}` : model);

/** The messages, of which those that differ only in their subject become one. */
export function groupedMessages(notices: readonly (About & { message: string })[]): string[] {
  const groups = groupBy(notices, (notice) => notice.message.replace(subjectText(notice), ''));
  return [...groups.values()].map(([{ message }, ...others]) =>
    others.length > 0 ? `${message} The same goes for ${others.map(subjectText).join(', ')}.` : message,
  );
}
