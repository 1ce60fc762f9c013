import { looksSecret } from '../../db/sequelize/secrets';

export const MASK = '••••••';

/** Each pattern matches a `lead` and then a `secret`. They run on untrusted text, so they must take linear time. */
const PATTERNS = [
  // Password hashes in the format of crypt(3), and in Django's.
  /(?<lead>)(?<secret>\$(?:2[abxy]?|argon2(?:id|i|d)|scrypt|pbkdf2[\w-]{0,10}|apr1|[1567y])\$[\w$./+=,-]{20}[\w$./+=,-]*)/g,
  /(?<lead>)(?<secret>\bpbkdf2_sha\d{1,3}\$[\w$./+=-]+)/g,
  // Some encoders of JSON escape a URL's slashes.
  /(?<lead>:\\?\/\\?\/[^\s:/"]*:)(?<secret>[^\s/"]+)(?=@)/g,
  /(?<lead>(?:password|passwd|pwd)=)(?<secret>[^\s;&"'\\]+)/gi,
  /(?<lead>-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)(?<secret>.+?)(?=-----END|"|$)/gs,
  /(?<lead>"(?<name>[\w-]{1,60})" ?: ?")(?<secret>(?:[^"\\]|\\.){1,10000})(?=")/g,
];

interface Secret {
  start: number;
  end: number;
  /** The preceding text that identifies the secret, such as `://user:`. */
  lead: string;
}

function secretsIn(text: string): Secret[] {
  const found: Secret[] = [];
  for (const pattern of PATTERNS) {
    for (const { groups, index } of text.matchAll(pattern)) {
      const { name, lead, secret } = groups!;
      const start = index + lead.length;
      if (name === undefined || looksSecret(name)) found.push({ start, end: start + secret.length, lead });
    }
  }
  const apart: Secret[] = [];
  for (const secret of found.sort((first, second) => first.start - second.start)) {
    const last = apart.at(-1);
    if (last && secret.start < last.end) last.end = Math.max(last.end, secret.end);
    else apart.push(secret);
  }
  return apart;
}

/** Masks the parts of a text that look like credentials, whatever the attribute is called. */
export function mask(text: string): string {
  let [masked, at] = ['', 0];
  for (const { start, end } of secretsIn(text)) {
    masked += text.slice(at, start) + MASK;
    at = end;
  }
  return masked + text.slice(at);
}

/** Like `mask`, for a JSON value. The caller must check the value's depth first. */
export function maskValue(value: unknown): unknown {
  if (typeof value === 'string') return mask(value);
  if (Array.isArray(value)) return value.map(maskValue);
  if (typeof value !== 'object' || value === null || typeof Reflect.get(value, 'toJSON') === 'function') return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [
      name,
      item && typeof item === 'string' && looksSecret(name) ? MASK : maskValue(item),
    ]),
  );
}

/**
 * Puts the stored secrets back into edited text. Returns `undefined` if a mask was moved, because it would then receive
 * the wrong secret, or its secret would be shown unmasked on the next page.
 */
export function unmask(typed: string, stored: string): string | undefined {
  const [first, ...rest] = typed.split(MASK);
  const secrets = rest.length > 0 ? secretsIn(stored) : [];
  if (secrets.length === 0) return typed;
  if (secrets.length !== rest.length) return undefined;

  let whole = first;
  const ends = new Map<number, number>();
  for (const [index, { start, end, lead }] of secrets.entries()) {
    if (!(index === 0 ? first : rest[index - 1]).endsWith(lead)) return undefined;
    ends.set(whole.length, whole.length + end - start);
    whole += stored.slice(start, end) + rest[index];
  }
  const covered = secretsIn(whole).filter(({ start, end }) => end >= (ends.get(start) ?? Infinity));
  return covered.length === secrets.length ? whole : undefined;
}
