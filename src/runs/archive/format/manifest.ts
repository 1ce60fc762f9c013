import { createHash } from 'node:crypto';
import { z } from 'zod';
import { isPlainObject } from '../../../db/sequelize/where';
import { failure } from '../../../support/errors';
import { isTimeZone } from '../../../support/text';

// A stored format, which docs/archive-format.md describes.

export const FORMAT = 'sequelize-cloner-archive';
export const VERSION = 1;
export const MANIFEST = 'manifest.json';
/** Goes before the name of an undeclared column that is also the name of an attribute. */
export const UNDECLARED_PREFIX = 'column:';
export const MAX_MANIFEST_BYTES = 32 << 20;
export const MAX_LINE_BYTES = 128 << 20;
/** These two keep the manifest within its limits. */
export const MAX_ROOTS = 100_000;
export const MAX_OMITTED_KEYS = 100_000;
/** The most JSON values allowed in the manifest, and in each line. */
export const MAX_VALUES = 1 << 20;

// prettier-ignore
const KINDS = [
  'integer', 'decimal', 'float', 'boolean', 'text', 'enum', 'uuid', 'json', 'binary', 'datetime', 'date', 'time',
  'array', 'other',
] as const;

// The manifest is untrusted and may hold a million wrong values, so each check stops at the first one.
const abort = { abort: true };
const text = z.string();
const name = text.regex(/^[^\0]{1,255}$/, abort);
const count = z.int(abort).min(0, abort);
/** `z.record` would collect every wrong value, and would not check a member that is named `__proto__`. */
const recordOf = <T>(member: z.ZodType<T>) =>
  z.custom<Record<string, T>>((value) => isPlainObject(value) && Object.values(value).every((v) => member.validate(v)));

/** One entry of the ZIP file, as it was written. */
const content = z.object({ entry: name, bytes: count, sha256: text.regex(/^[0-9a-f]{64}$/, abort) });
/** An NDJSON entry. */
const lines = content.extend({ count });

const attribute = z.object({
  name,
  /** No model declares this column, so `name` is the column's name. */
  undeclared: z.boolean().optional(),
  kind: z.enum(KINDS),
  type: text,
  baseType: text,
  charset: text.optional(),
  /** The source database may compare different spellings as equal. */
  loose: z.boolean().optional(),
  /** Its values come from the export's `mask`. */
  masked: z.boolean().optional(),
});

const model = z.object({
  name,
  key: z.array(name),
  attributes: z.array(attribute),
  rows: lines.optional(),
  /** Rows that are only referenced, with what it takes to recognise them. */
  outside: lines.optional(),
});

const manifestSchema = z.object({
  format: z.literal(FORMAT),
  version: z.literal(VERSION),
  source: z.object({
    dialect: z.enum(['postgres', 'mysql', 'sqlite']),
    timezone: text.refine((zone) => /^([+-]\d\d:?(\d\d)?|Z)$/.test(zone) || isTimeZone(zone)),
  }),
  roots: z.array(z.object({ model: name, key: recordOf(z.union([text, z.int()])) })).min(1),
  models: z.array(model),
  /** The paths of the relations that the export followed. Earlier releases didn't write it. */
  relations: z.array(text).optional(),
  /** Those of `relations` whose rows were chosen by a condition of the export's call. */
  filtered: z.array(text).optional(),
  /** The rows that `omit` left out. Without `keys`, any row of the model may be among them. */
  omitted: z.array(z.object({ model: name, key: z.array(name).optional(), keys: z.array(text).optional() })).optional(),
  files: lines.optional(),
});

/** A line of the list of files. */
export const archivedFile = content.extend({
  key: text,
  /** The attributes that reference the file, as in "Lesson.video". */
  heldBy: z.array(text),
  /** The values that rows store for the file, where those differ from its key. */
  addresses: z.array(text).optional(),
  properties: z.object({
    contentType: text.optional(),
    contentDisposition: text.optional(),
    contentEncoding: text.optional(),
    contentLanguage: text.optional(),
    cacheControl: text.optional(),
    metadata: recordOf(text).optional(),
  }),
});

export type Content = z.infer<typeof content>;
export type Lines = z.infer<typeof lines>;
export type ArchivedAttribute = z.infer<typeof attribute>;
export type ArchivedModel = z.infer<typeof model>;
export type ArchiveManifest = z.infer<typeof manifestSchema>;
export type ArchivedFile = z.infer<typeof archivedFile>;

/** An item of `omitted[].keys`. Its parts are integers or UUIDs, so none holds a comma. */
export const omittedKeyText = (parts: readonly unknown[]) => parts.join(',').toLowerCase();

export function damaged(entry: string | undefined, why: string, cause?: unknown) {
  return failure({ reason: 'archive_damaged', entry, why }, cause);
}

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = Buffer.from('"\\,[{');

function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= MAX_VALUES; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** `[],` is three bytes of JSON and ten times that in memory, so a long text is scanned before it is parsed. */
export function hasTooManyValues(json: string): boolean {
  if (json.length <= MAX_VALUES || countOf(',', json) + countOf('[', json) + countOf('{', json) <= MAX_VALUES)
    return false;
  let [values, inString] = [0, false];
  for (let at = 0; at < json.length && values <= MAX_VALUES; at++) {
    const code = json.charCodeAt(at);
    if (code === BACKSLASH) at++;
    else if (code === QUOTE) inString = !inString;
    else if (!inString && (code === COMMA || code === BRACKET || code === BRACE)) values++;
  }
  return values > MAX_VALUES;
}

/** JSON can hold a lone surrogate, which is not valid text in a database or a URL. */
function wholeText(_name: string, value: unknown): unknown {
  if (typeof value === 'string' && /\p{Surrogate}/u.test(value)) throw new SyntaxError('Half a character');
  return value;
}

/** `undefined` for a text that is not JSON, or holds what no export writes. */
export function parsed(json: string): unknown {
  if (hasTooManyValues(json)) return undefined;
  try {
    return JSON.parse(json, /\\ud/i.test(json) ? wholeText : undefined);
  } catch {
    return undefined;
  }
}

export function parseManifest(json: string): ArchiveManifest {
  const value = parsed(json.replace(/^\ufeff/, ''));
  if (value === undefined && json.includes(FORMAT)) throw damaged(MANIFEST, 'it is not JSON');
  if (!isPlainObject(value) || value.format !== FORMAT) throw failure({ reason: 'not_an_archive', isZip: true });
  const { version } = value;
  if (typeof version === 'number' && version > VERSION) throw failure({ reason: 'archive_newer', version });
  const [wrong] =
    Object.entries(manifestSchema.shape).find(([member, schema]) => !schema.validate(value[member])) ?? [];
  if (wrong) throw damaged(MANIFEST, `"${wrong}" is not as the format has it`);

  // The checksum covers the members' order and unknown members, so the manifest is kept as it was read.
  const { sha256, ...rest } = value;
  if (sha256 !== checksumOf(rest)) throw failure({ reason: 'archive_edited', entry: MANIFEST });
  return rest as ArchiveManifest;
}

/** A ZIP tool gives an edited manifest a new CRC, so it carries a checksum of its own. */
export function checksumOf(manifest: object): string {
  return createHash('sha256').update(JSON.stringify(manifest)).digest('hex');
}

export function manifestText(manifest: ArchiveManifest): string {
  return `${JSON.stringify({ ...manifest, sha256: checksumOf(manifest) }, null, 2)}\n`;
}
