import { phraseOf } from '../names';
import type { Key } from './keys';
import { headOf, isHistoryName, isNamedHistory } from './nouns';
import type { Schema } from './roles';

const RESPONDENT = /(^| )(participant|respondent|responder|voter|entrant|contestant|guest|visitor|taker)$/;
const ANSWER = /(vote|ballot|response|answer|rsvp)$/;

/**
 * The key from the activity, if the rows that `key` leads to only record who took part in it. A poll's options have
 * votes too, but they are not people.
 */
export function activityOf(schema: Schema, { child, parent }: Key): Key | undefined {
  const { naming } = schema;
  const below = schema.to(child).filter((key) => key.child !== child && key.isAlwaysSet);
  if (!below.every((key) => isHistoryName(headOf(naming, key.child)))) return undefined;
  const answers = below.filter((key) => ANSWER.test(headOf(naming, key.child)));
  if (RESPONDENT.test(naming.phrase(child)))
    return answers[0] ?? below.find((key) => isNamedHistory(naming, key.child));

  if (!child.columns.some(({ attribute }) => /^(e ?mail)( address)?$/.test(phraseOf(attribute)))) return undefined;
  // An answer that names its subject, and nobody else who gave it, was given by this row.
  return answers.find((answer) => {
    const others = schema.from(answer.child).filter((key) => ![child, parent].includes(key.parent));
    const isPerson = (key: Key) => schema.isPeople(key.parent) || RESPONDENT.test(naming.phrase(key.parent));
    return others.some(({ isAlwaysSet }) => isAlwaysSet) && !others.some(isPerson);
  });
}
