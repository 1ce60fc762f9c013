import { createHash } from 'node:crypto';
import { groupBy } from '../../../support/collections';
import { endsLikeFile, shareOf } from '../../cells/random-column';
import { phraseOf } from '../names';
import type { Values } from '../survey';

const ALGORITHMS = new Map([
  [16, 'md5'],
  [20, 'sha1'],
  [32, 'sha256'],
  [48, 'sha384'],
  [64, 'sha512'],
]);
const NAMED =
  /(^| )(checksum|md ?5|sha ?\d*|crc ?\d*|etag|e tag|digest|fingerprint|integrity|blur ?hash|commit|(content|file|body|text|data|image|source|commit) hash)( sum| hash)?$/;
const ROWS_TRIED = 8;

/** A value, with the other values of its row. */
export interface InRow {
  text: string;
  values: Values;
}

function digestOf(text: string): { algorithm: string; bytes: Buffer } | undefined {
  const bytes = Buffer.from(text, /^[\da-f]+$/i.test(text) ? 'hex' : 'base64');
  const algorithm = text.includes('-') && text.length === 36 ? undefined : ALGORITHMS.get(bytes.length);
  return algorithm ? { algorithm, bytes } : undefined;
}

/** The hash of a row's key is no checksum of its contents: it identifies the row. */
function isVerified({ text, values }: InRow, inputs: readonly string[]): boolean {
  const digest = digestOf(text);
  if (!digest) return false;
  const texts = inputs.flatMap((name) => (values[name] === null ? [] : String(values[name])));
  const spellings = texts.flatMap((input) => [input, input.trim().toLowerCase(), Buffer.from(input, 'hex')]);
  return [...spellings, ...['', '\n', ' ', ':', '|'].map((glue) => texts.join(glue))].some((input) =>
    createHash(digest.algorithm).update(input).digest().equals(digest.bytes),
  );
}

/** Whether rows that agree in the attribute always agree in the value too. */
function follows(found: readonly InRow[], input: string): boolean {
  const given = found.filter(({ values }) => String(values[input] ?? '').length > 8);
  const repeats = [...groupBy(given, ({ values }) => values[input]).values()].filter(({ length }) => length > 1);
  return repeats.length > 1 && repeats.every((same) => same.every(({ text }) => text === same[0].text));
}

/** Whether the values are derived from contents that the copy has too. `inputs` are the row's other attributes. */
export function areChecksums(name: string, found: readonly InRow[], inputs: readonly string[]): boolean {
  if (NAMED.test(phraseOf(name))) return true;
  if (shareOf(found, ({ text }) => digestOf(text)) < 0.9) return false;
  const tried = found.slice(-ROWS_TRIED);
  // The contents of a file are not in the row, so a digest beside a file's name can't be verified.
  const isBesideFile = ({ text, values }: InRow) =>
    /^[\da-f]+$|=$/.test(text) && inputs.some((input) => endsLikeFile(String(values[input])));
  const isAttachment = inputs.some((input) => /(^| )(size|byte|mime|mimetype|content type)( |$)/.test(phraseOf(input)));
  if (isAttachment && tried.every(isBesideFile)) return true;
  return tried.some((each) => isVerified(each, inputs)) || inputs.some((input) => follows(found, input));
}
