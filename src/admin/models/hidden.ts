import { scopedAttributes } from '../../model/metadata';
import type { AdminModelOptions } from '../options';
import { wordsOf } from '../words';

const SECRET_PART = /passw(or)?d|passphrase|passcode|secret(?!ar)|token|credential|(api|private|access|signing)key/;
const SECRET_WORD = /^(pwd|otp|totp)$/;
const SECRET_NAME = /^(salt|hash|pass|(recovery|backup)codes?)$/;

export function looksSecret(name: string): boolean {
  const words = wordsOf(name);
  const joined = words.join('');
  return SECRET_PART.test(joined) || SECRET_NAME.test(joined) || words.some((word) => SECRET_WORD.test(word));
}

/** The attributes (and relations) that must not leave the server. */
export function hiddenAttributes({ model, hidden = [], visible = [] }: AdminModelOptions): Set<string> {
  const selected = scopedAttributes(model);
  const byDefault = Object.entries(model.getAttributes())
    .filter(([name, { field = name }]) => !selected.includes(name) || looksSecret(name) || looksSecret(field))
    .map(([name]) => name);
  return new Set([...byDefault.filter((name) => !visible.includes(name)), ...hidden]);
}
