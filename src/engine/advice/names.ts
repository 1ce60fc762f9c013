import { Utils } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import { entry } from '../../support/collections';
import { wordsOf } from '../../support/text';

/** A cache, because singularising is slow and the names in JSON repeat from row to row. */
const phrases = new Map<string, string>();
const MAX_REMEMBERED = 5000;
const NO_PLURAL = /^(is|has|pos|previous|status)$/;

/** A name's words in the singular, joined by spaces: `lesson_counts` and `lessonCount` are both "lesson count". */
export function phraseOf(name: string): string {
  if (phrases.size > MAX_REMEMBERED) phrases.clear();
  return entry(phrases, name, () =>
    wordsOf(name)
      .map((word) => (NO_PLURAL.test(word) ? word : Utils.singularize(word)))
      .join(' '),
  );
}

/** What a model's rows may be called. */
export function nounsOf({ name, tableName }: ModelClass): string[] {
  return [...new Set([name, tableName].map(phraseOf))];
}

/** Whether the phrase ends with one of the nouns, ignoring spaces: "sign up" matches "signup". */
export function endsWithNoun(phrase: string, nouns: readonly string[]): boolean {
  const words = phrase.split(' ');
  return words.some((_, at) => nouns.some((noun) => words.slice(at).join('') === noun.replaceAll(' ', '')));
}
