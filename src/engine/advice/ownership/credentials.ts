import { looksRandom, shareOf } from '../../cells/random-column';
import { isCredentialName } from '../identifiers/credentials';
import { phraseOf } from '../names';
import { anyWord } from './naming';
import { isNamedHistory } from './nouns';
import type { Schema } from './roles';
import type { Sample, Values } from './sample';

/** These tables may also hold the keys of translations, or the sessions of a conference. */
const PERHAPS_CREDENTIAL = /(^| )(key|session|passkey|code)$/;
const HASHED = /(^| )(hashed (key|code)|(key|code) (hash|digest))$/;
/** These columns hold a secret only in a table that is named after one. */
const BARE_SECRET = /^((hashed|encrypted) )?(key|value|hash|digest|sid|session (id|key))$/;
const LIFETIME = /(^| )(expire|expiry|expiration|revoked|last used)( |$)/;
const TITLE = anyWord('name title label description');
/** What applications store about a secret, beside its title and its times. */
const DETAIL = anyWord('prefix hint last scope permission ability role type kind provider ip agent device salt');

const isRandom = ({ index }: Values) => shareOf([...index.keys()].slice(0, 50).map(String), looksRandom) > 0.6;

/**
 * The column with the secret, if the table's rows are mainly that secret or its hash. A webhook or a shared page has a
 * secret too, but also content of its own.
 */
export function credentialIn(schema: Schema, sample: Sample): { secret: Values; isDoubtful: boolean } | undefined {
  const name = schema.naming.phrase(sample);
  const keys = schema.from(sample).flatMap(({ from, type }) => [from, type?.values]);
  const plain = sample.columns.filter((values) => !keys.includes(values));
  const says = (pattern: RegExp) => (values: Values) => pattern.test(phraseOf(values.attribute));
  const [isNamed, isPerhapsNamed] = [isCredentialName(name), PERHAPS_CREDENTIAL.test(name)];
  const secrets = plain.filter(
    (values) =>
      ['text', 'uuid', 'binary'].includes(values.column.kind) &&
      (isCredentialName(values.attribute) ||
        says(HASHED)(values) ||
        // A design token has a value too.
        (says(BARE_SECRET)(values) &&
          ((isNamed && !name.endsWith('token')) || ((isNamed || isPerhapsNamed) && isRandom(values))))),
  );
  const [secret] = secrets;
  if (!secret) return undefined;
  if (isNamed) return { secret, isDoubtful: false };

  if (secret.column.nullable && secret.index.size < 0.9 * Math.max(sample.size, 1)) return undefined;
  if (!schema.childrenOf(sample).every((child) => isNamedHistory(schema.naming, child))) return undefined;
  const isOwn = (values: Values) =>
    values === sample.id ||
    secrets.includes(values) ||
    values.column.kind === 'boolean' ||
    sample.times.includes(values);
  const rest = plain.filter((values) => !isOwn(values) && !says(DETAIL)(values) && !says(LIFETIME)(values));
  if (!rest.every(says(TITLE))) return undefined;
  const isExpiring = plain.some(says(LIFETIME));
  // A row with a title and a token may be anything that can be shared.
  if (!isExpiring && !(isPerhapsNamed && (rest.length === 0 || name.endsWith('key')))) return undefined;
  return { secret, isDoubtful: !isPerhapsNamed };
}
