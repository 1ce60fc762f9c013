// A copy should share no random identifier, but only some of them must also stay private.
import { attributeOf, type ModelClass } from '../../../db/sequelize/metadata';
import { looksSecret } from '../../../db/sequelize/secrets';
import { HASH_HEADER, isSealed } from '../../cells/random-column';
import type { Place } from '../copied';
import { nameOfItem, partsOf } from '../inside';
import { byLocation } from '../locations';
import { endsWithNoun, nounsOf, phraseOf } from '../names';
import type { Values } from '../survey';
import { areChecksums } from './checksums';
import { ADMITTING, isLabelled, judge, SECRET_IN_LINK, type Seen } from './judge';

/** A random value with such a name opens something. With another name, it is taken for an id. */
const OPENS =
  /(^| )(key|pin|salt|seed|(access|invite|invitation|join|share|door|secret|reset|verification|confirmation|activation|auth|authorization) code)( hash| digest| encrypted)?$/;
/** The keys that only order, find or name something. */
const PLAIN_KEY =
  /(^| )(sort|order|rank|position|file|storage|object|s ?3|blob|upload|attachment|asset|media|image|photo|avatar|video|audio|thumbnail|cache|idempotency|dedupe?|partition|primary|foreign|parent|row|unique|group|lookup|public|publishable) key$/;

/** Whether a name such as `regionKey` means the key of a model's row, although no foreign key says so. */
function namesRow(phrase: string, models: readonly ModelClass[]): boolean {
  const isKeyed = (model: ModelClass) =>
    Boolean(attributeOf(model, 'key')?.primaryKey ?? attributeOf(model, 'key')?.unique);
  const owner = phrase.replace(/ key$/, '');
  return (
    owner !== phrase &&
    models.some((model) => isKeyed(model) && !looksSecret(model.name) && endsWithNoun(owner, nounsOf(model)))
  );
}

function areSecrets(place: Place, items: readonly Seen[], models: readonly ModelClass[]): boolean {
  const verdict = judge(place, items);
  const hits = items.filter((item) => verdict?.secretOf(item) !== undefined);
  if (!verdict || hits.length === 0) return false;
  const name = nameOfItem(place, items[0]);
  const phrase = phraseOf(name);
  if (verdict.form === 'credential' || hits.some(({ text }) => HASH_HEADER.test(text))) return true;
  if (verdict.form === 'link' || verdict.form === 'text')
    return ADMITTING.test(phrase) || looksSecret(name) || hits.some(({ text }) => SECRET_IN_LINK.test(text));
  if (verdict.form === 'some_rows' && hits.some(isLabelled)) return true;
  if (PLAIN_KEY.test(phrase) || namesRow(phrase, models)) return false;
  if (hits.some(({ text }) => isSealed(text))) return true;
  if (!(OPENS.test(phrase) || looksSecret(name)) || phrase.endsWith(' id')) return false;
  const inputs = Object.keys(hits[0].values).filter((other) => other !== place.name);
  return !areChecksums(name, hits, inputs);
}

/** Whether the advice's verdict on the attribute, or on a path inside it, is that these rows hold a secret. */
export function holdsSecrets(place: Place, rows: readonly Values[], models: readonly ModelClass[]): boolean {
  // The rows get negative numbers, which no edit of the plan applies to.
  const items = partsOf(
    place,
    rows.map((values, at) => ({ row: -1 - at, values })),
  )
    .filter(({ text, form, isUnpacked }) => form !== 'name' && !isUnpacked && text !== '')
    .map((item): Seen => ({ ...item, values: rows[-1 - item.row] }));
  return [...byLocation(place, items).values()].some((found) => areSecrets(place, found, models));
}
