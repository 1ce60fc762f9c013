import { createHash } from 'node:crypto';
import type { ColumnKind } from '../../../db/dialects/schema';
import { failure } from '../../../support/errors';
import { isPlainObject } from '../../../db/sequelize/where';
import type { FileProperties } from '../../../storage/contract';
import { isTimeZone } from '../../../support/text';

// A stored format, which docs/archive-format.md describes.

export const FORMAT = 'sequelize-cloner-archive';
export const VERSION = 1;
export const MANIFEST = 'manifest.json';
/** Goes before the name of an undeclared column that is also the name of an attribute. */
export const UNDECLARED_PREFIX = 'column:';
export const MAX_MANIFEST_BYTES = 32 << 20;
export const MAX_LINE_BYTES = 128 << 20;
/** Keeps the manifest within its limits. */
export const MAX_ROOTS = 100_000;
/** In the manifest, and in each line. */
export const MAX_VALUES = 1 << 20;

/** One entry of the ZIP file, as it was written. */
export interface Content {
  entry: string;
  bytes: number;
  sha256: string;
}

/** An NDJSON entry. */
export interface Lines extends Content {
  count: number;
}

export interface ArchivedAttribute {
  name: string;
  /** No model declares it, so `name` is that of a column. */
  undeclared?: boolean;
  kind: ColumnKind;
  type: string;
  baseType: string;
  charset?: string;
  /** Its database may find two spellings equal. */
  loose?: boolean;
}

export interface ArchivedModel {
  name: string;
  key: string[];
  attributes: ArchivedAttribute[];
  rows?: Lines;
  /** Rows that are only referred to, with what it takes to recognise them. */
  outside?: Lines;
}

export interface ArchiveManifest {
  format: typeof FORMAT;
  version: typeof VERSION;
  source: { dialect: 'postgres' | 'mysql' | 'sqlite'; timezone: string };
  roots: { model: string; key: Record<string, string | number> }[];
  models: ArchivedModel[];
  files?: Lines;
}

/** A line of the list of files. */
export interface ArchivedFile extends Content {
  key: string;
  /** Where rows name it, as in "Lesson.video". */
  heldBy: string[];
  /** What rows hold for it, where that is not its key. */
  addresses?: string[];
  properties: FileProperties;
}

type Test = (value: unknown) => boolean;

const text: Test = (value) => typeof value === 'string';
const matching =
  (pattern: RegExp): Test =>
  (value) =>
    typeof value === 'string' && pattern.test(value);
const name = matching(/^[^\0]{1,255}$/);
const count: Test = (value) => Number.isSafeInteger(value) && Number(value) >= 0;
const flag: Test = (value) => typeof value === 'boolean';
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const listOf =
  (test: Test, least = 0): Test =>
  (value) =>
    Array.isArray(value) && value.length >= least && value.every(test);
const mapOf =
  (test: Test): Test =>
  (value) =>
    isPlainObject(value) && Object.values(value).every(test);
const shaped =
  (shape: Record<string, Test>): Test =>
  (value) =>
    isPlainObject(value) && Object.entries(shape).every(([member, test]) => test(value[member]));

const offset = matching(/^([+-]\d\d:?(\d\d)?|Z)$/);
const zone: Test = (value) => offset(value) || isTimeZone(value);

const CONTENT = { entry: name, bytes: count, sha256: matching(/^[0-9a-f]{64}$/) };
const lines = optional(shaped({ ...CONTENT, count }));
const attribute = shaped({
  name,
  undeclared: optional(flag),
  kind: matching(/^(integer|decimal|float|boolean|text|enum|uuid|json|binary|datetime|date|time|array|other)$/),
  type: text,
  baseType: text,
  charset: optional(text),
  loose: optional(flag),
});

const MEMBERS: Record<string, Test> = {
  source: shaped({ dialect: matching(/^(postgres|mysql|sqlite)$/), timezone: zone }),
  roots: listOf(shaped({ model: name, key: mapOf((part) => text(part) || Number.isSafeInteger(part)) }), 1),
  models: listOf(shaped({ name, key: listOf(name), attributes: listOf(attribute), rows: lines, outside: lines })),
  files: lines,
};

const TEXT_PROPERTIES = [
  'contentType',
  'contentDisposition',
  'contentEncoding',
  'contentLanguage',
  'cacheControl',
] as const;

export const isArchivedFile = shaped({
  ...CONTENT,
  key: text,
  heldBy: listOf(text),
  addresses: optional(listOf(text)),
  properties: shaped({
    ...Object.fromEntries(TEXT_PROPERTIES.map((property) => [property, optional(text)])),
    metadata: optional(mapOf(text)),
  }),
}) as (value: unknown) => value is ArchivedFile;

export function damaged(entry: string | undefined, why: string, cause?: unknown) {
  return failure({ reason: 'archive_damaged', entry, why }, cause);
}

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = Buffer.from('"\\,[{');

function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= MAX_VALUES; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** `[],` is three bytes of JSON and ten times that in memory, so a long text is looked over before it is parsed. */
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

/** JSON can spell half of a character, which is no text to a database or in an address. */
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
  const wrong =
    version === VERSION ? Object.keys(MEMBERS).find((member) => !MEMBERS[member](value[member])) : 'version';
  if (wrong) throw damaged(MANIFEST, `"${wrong}" is not as the format has it`);

  const { sha256, ...rest } = value;
  if (sha256 !== checksumOf(rest)) throw failure({ reason: 'archive_edited', entry: MANIFEST });
  return rest as unknown as ArchiveManifest;
}

/** A ZIP tool gives an edited manifest a new CRC, so it carries a checksum of its own. */
export function checksumOf(manifest: object): string {
  return createHash('sha256').update(JSON.stringify(manifest)).digest('hex');
}

export function manifestText(manifest: ArchiveManifest): string {
  return `${JSON.stringify({ ...manifest, sha256: checksumOf(manifest) }, null, 2)}\n`;
}
