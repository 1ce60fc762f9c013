import { wordsOf } from '../../support/text';

const SECRET_PART = /passw(or)?d|passphrase|passcode|secret(?!ar)|token|credential|(api|private|access|signing)key/;
const SECRET_WORD = /^(pwd|otp|totp)$/;
const SECRET_NAME = /^(salt|hash|pass|(recovery|backup)codes?)$/;

/** Whether a name is that of a credential. */
export function looksSecret(name: string): boolean {
  const words = wordsOf(name);
  const joined = words.join('');
  return SECRET_PART.test(joined) || SECRET_NAME.test(joined) || words.some((word) => SECRET_WORD.test(word));
}
