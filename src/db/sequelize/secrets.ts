import { wordsOf } from '../../support/text';
import { associationsOf } from './associations';
import { type Attribute, attributesOf, type ModelClass, storedAttributes, typeKey } from './metadata';

const SECRET_PART = /passw(or)?d|passphrase|passcode|secret(?!ar)|token|credential|(api|private|access|signing)key/;
const SECRET_WORD = /^(pwd|otp|totp)$/;
const SECRET_NAME = /^(salt|hash|pass|(recovery|backup)codes?)$/;

/** Whether a name is that of a credential. */
export function looksSecret(name: string): boolean {
  const words = wordsOf(name);
  const joined = words.join('');
  return SECRET_PART.test(joined) || SECRET_NAME.test(joined) || words.some((word) => SECRET_WORD.test(word));
}

const SECRET_COLUMN =
  /(^| )(salt|jwt|session (key|data)|(auth|encryption|master|stream|license) key|(key|pass|pw|pin) (hash|digest)|(hashed|encrypted|crypted) \w+|(recovery|backup|reset|verification|confirmation|activation|auth|authorization) codes?)$|^encrypted /;
const STORE = /(token|session|secret|credential|(api|access)key|passwordreset)s?$/;
/** In a table of tokens or sessions: the column that a client presents, and the column with a session's contents. */
const BEARER = /^(value|key|code|digest|jti|sid|session id)$/;
const CONTENTS = /^(data|payload|sess|session data)$/;
const EXPIRY = /(^| )expir/;

const spelt = (name: string) => wordsOf(name).join(' ');
const isNumber = (attribute: Attribute) => /INT|DECIMAL/.test(typeKey(attribute) ?? '');

/** The credentials that only the table's name reveals, such as `tokens.value` and `sessions.id`. */
function storedSecrets(model: ModelClass): Attribute[] {
  const store = [model.name, model.tableName].map((name) => STORE.exec(wordsOf(name).join(''))).find(Boolean);
  if (!store) return [];
  const texts = storedAttributes(model).filter((attribute) => !isNumber(attribute));
  const called = (pattern: RegExp, among = texts) => among.filter(({ field }) => pattern.test(spelt(field)));
  const isLogin = [...called(EXPIRY, storedAttributes(model)), ...called(CONTENTS)].length > 0;
  // The sessions of a conference or a course have neither an expiry nor contents.
  if (store[1] === 'session' && !isLogin) return [];
  const bearers = [...called(BEARER), ...texts.filter(({ field }) => /(token|secret|key)$/.test(spelt(field)))];
  const keys = isLogin && bearers.length === 0 ? texts.filter(({ primaryKey }) => primaryKey) : [];
  return [...bearers, ...keys, ...called(CONTENTS)];
}

function ownSecrets(model: ModelClass): string[] {
  const isNamed = (name: string) => looksSecret(name) || SECRET_COLUMN.test(spelt(name));
  const named = Object.values(attributesOf(model)).filter(
    ({ fieldName, field = fieldName, autoIncrement }) => !autoIncrement && (isNamed(fieldName) || isNamed(field)),
  );
  return [...named, ...storedSecrets(model)].map(({ fieldName }) => fieldName);
}

/** The attributes that hold credentials: by their own name, by their table's, or as a foreign key to a credential. */
export function secretAttributes(model: ModelClass): Set<string> {
  const keys = [...associationsOf(model).values()].filter(
    ({ kind, target }) => kind === 'belongsTo' && ownSecrets(target.model).includes(target.key),
  );
  return new Set([...ownSecrets(model), ...keys.map(({ source }) => source.key)]);
}
