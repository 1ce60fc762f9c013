import { groupBy } from '../collections';

interface About {
  model?: string;
  attribute?: string;
}

export const subjectText = ({ model = '', attribute }: About) => (attribute ? `${model}.${attribute}` : model);

/** The subject, down to the path inside its JSON if there is one. A path starts with its attribute. */
export function pathText(facts: About): string {
  return subjectText('path' in facts && typeof facts.path === 'string' ? { ...facts, attribute: facts.path } : facts);
}

/** The messages, of which those that differ only in their subject become one. */
export function groupedMessages(notices: readonly (About & { message: string; facts?: object })[]): string[] {
  const subjectOf = ({ model, attribute, facts }: (typeof notices)[number]) => pathText({ ...facts, model, attribute });
  const groups = groupBy(notices, (notice) => notice.message.replace(subjectOf(notice), ''));
  return [...groups.values()].map(([{ message }, ...others]) =>
    others.length > 0 ? `${message} The same goes for ${others.map(subjectOf).join(', ')}.` : message,
  );
}
