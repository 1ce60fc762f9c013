import { phraseOf } from '../names';
import { ACTOR, isMeasure, stemOf } from './naming';
import type { Schema } from './roles';
import type { Sample, Values } from './sample';
import type { Unconnected } from './types';

/** The ending of a name such as `uploaded_to` or `belongs_to`. */
const POINTING = /(^| )(to|of|for|in|on|parent)$/;

/** Whether the column may reference a row that owns this one. A key to a person only says who acted. */
function looksLikeKey(sample: Sample, values: Values): boolean {
  const { attribute, column, index } = values;
  if (values === sample.id || index.size === 0 || !['integer', 'uuid'].includes(column.kind)) return false;
  const phrase = phraseOf(attribute);
  if (ACTOR.test(phrase) || values.isEpoch) return false;
  const { words, isMarked } = stemOf(values);
  return isMarked ? words.length > 0 : POINTING.test(phrase) && !isMeasure(values);
}

/** The tables that no known key leads from, except to people, though one of their columns looks like a key. */
export function unconnectedAmong(samples: readonly Sample[], schema: Schema): Unconnected[] {
  return samples.flatMap((sample) => {
    const keys = schema.from(sample);
    if (keys.some(({ parent }) => parent !== sample && !schema.isPeople(parent))) return [];
    const open = sample.columns.filter((values) => !keys.some(({ from }) => from === values));
    const attributes = open.filter((values) => looksLikeKey(sample, values)).map(({ attribute }) => attribute);
    return attributes.length > 0 ? { model: sample.model, attributes } : [];
  });
}
