import type { FormBody } from '../http/body';

/**
 * A confirmation covers only what its page showed. So a page lists the terms on which it was drawn, and the form is
 * confirmed only while all of them still hold. A choice that must stay as it was is a term with its value. A choice that
 * only takes something away is a term while it is made, so that it can be made, but not taken back, unseen.
 */
export type Term = [topic: Topic, value: unknown];

/** What a change would do unseen, in the order in which the page tells of them. */
const TOPICS = ['contents', 'placement', 'zone', 'series', 'dates'] as const;
export type Topic = (typeof TOPICS)[number];

const textOf = ([topic, value]: Term) => `${topic} ${JSON.stringify(value)}`;

/** The hidden fields that carry the terms. */
export function shownFields(terms: Term[]): [string, string][] {
  return terms.map((term) => ['shown', textOf(term)]);
}

/** The first topic on which the form differs from the page that it comes from. */
export function unseenTopic(form: FormBody, terms: Term[], irrelevant?: Topic): Topic | undefined {
  // A page of an earlier release lists its terms in another way, so it is shown again.
  if (form.get('shownPlacement') !== undefined) return 'placement';
  const current = new Set(terms.map(textOf));
  const broken = form.all('shown').filter((text) => !current.has(text));
  return TOPICS.find((topic) => topic !== irrelevant && broken.some((text) => text.startsWith(`${topic} `)));
}
