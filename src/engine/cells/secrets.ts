import { randomFormOf } from './random-form';

const CREDENTIAL_IN_URL = /(?<=\/\/)[^\s/@"]+@|(?<=[?&][\w-]{0,30}(?:token|secret|password|pwd|key|sig)=)[^\s&"{]+/gi;

/** A random token may read like words by chance, but words don't alternate with digits this often. */
const isJumbled = (part: string) => /[a-z\d]{12}/i.test(part) && (part.match(/[a-z]\d/gi) ?? []).length >= 3;

/** The random or secret-looking parts of a text. A short run of letters is more likely to be a name. */
export function secretsIn(text: string): string[] {
  const parts = [/[\w-]{8,}/g, /[a-z\d]{8,}/gi].flatMap((run) => text.match(run) ?? []);
  const isRandom = (part: string) => (part.length >= 16 || /\d\D/.test(part)) && randomFormOf(part);
  return [...(text.match(CREDENTIAL_IN_URL) ?? []), ...parts.filter((part) => isJumbled(part) || isRandom(part))];
}

/** Whether a stored text must stay out of rules and messages, which end up in repositories and in the logs of CI. */
export const holdsSecret = (text: string) => secretsIn(text).length > 0;
