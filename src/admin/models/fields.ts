import type { IndexesOptions, Model, ModelAttributeColumnOptions, ModelStatic } from 'sequelize';
import { associationsOf } from '../../db/sequelize/associations';
import { type DataType, dataTypeOf, dialectOf, hasAccessors, managedAttributes } from '../../db/sequelize/metadata';
import { isReflected, type ReflectedAttribute } from '../../db/sequelize/reflected';
import type { FileAttribute } from '../../index';
import { wordsOf } from '../../support/text';
import type { AdminModelOptions } from '../options';
import { humanize } from '../words';
import { relationLabelOf } from './labels';
import type { KeyTarget } from './relations';

export type Kind =
  | 'text'
  | 'longtext'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'time'
  | 'enum'
  | 'uuid'
  | 'address'
  | 'json'
  | 'bytes'
  | 'binary'
  | 'file'
  | 'virtual'
  | 'other';

/** An attribute, as pages and forms see it. */
export interface ResourceField {
  name: string;
  column: string;
  label: string;
  kind: Kind;
  /** The first word of its SQL type. */
  type: string;
  /** The type, followed by the element types if it is an array. */
  nesting: string[];
  nullable: boolean;
  primary: boolean;
  /** A unique constraint covers this attribute alone. */
  unique: boolean;
  /** Sequelize or the database fills it in. */
  automatic: boolean;
  defaultValue: unknown;
  /** The table has a default that the model doesn't know, which a new row gets if it is given no value. */
  hasDatabaseDefault: boolean;
  /** The attribute has a getter and a setter, so forms edit the getter's value and not the stored one. */
  accessors: boolean;
  /** Credentials in its values are masked wherever they are shown. */
  masked: boolean;
  maxLength?: number;
  /** The digits that a decimal column keeps in all. */
  precision?: number;
  /** The decimal places that the column keeps. */
  scale?: number;
  range?: [bigint, bigint];
  choices?: readonly string[];
  file?: FileAttribute;
  /** The paths at which its JSON holds files. */
  filesInside: FileAttribute[];
  reference?: KeyTarget;
}

const KINDS: [RegExp, Kind][] = [
  [/^(STRING|N?(VAR)?CHAR|CHARACTER|CITEXT)$/, 'text'],
  [/^(TINY|MEDIUM|LONG)?TEXT$/, 'longtext'],
  [/^((TINY|SMALL|MEDIUM|BIG)?INT|INTEGER)$/, 'integer'],
  [/^(DECIMAL|NUMERIC|NUMBER)$/, 'decimal'],
  [/^(FLOAT|DOUBLE|REAL)$/, 'float'],
  [/^BOOL(EAN)?$/, 'boolean'],
  [/^DATEONLY$/, 'date'],
  [/^(DATE|DATETIME|TIMESTAMP(TZ)?)$/, 'datetime'],
  [/^TIME$/, 'time'],
  [/^ENUM$/, 'enum'],
  [/^UUID$/, 'uuid'],
  [/^(INET|CIDR|MACADDR)$/, 'address'],
  [/^(JSONB?|ARRAY|HSTORE)$/, 'json'],
  [/^((TINY|MEDIUM|LONG)?BLOB|BYTEA)$/, 'binary'],
  // Unlike a BLOB, these hold short values, such as keys, names and titles.
  [/^(VAR)?BINARY$/, 'bytes'],
  [/^VIRTUAL$/, 'virtual'],
];
const PROSE =
  /(^| )(body|description|content|note|text|comment|message|html|markdown|summary|bio|about|detail|data|json|setting)s?$/;
const BITS: Record<string, bigint> = { TINYINT: 8n, SMALLINT: 16n, MEDIUMINT: 24n, BIGINT: 64n };

function typeName(type: DataType | string): string {
  if (typeof type !== 'string') return (type.key ?? '').split(' ')[0];
  if (/\bGENERATED\b|\bAS\s*\(|\[/i.test(type)) return '';
  return (/^\w*/.exec(type)?.[0] ?? '').toUpperCase().replace(/^DATE$/, 'DATEONLY');
}

function nestingOf(type: DataType): string[] {
  return [typeName(type), ...(type.key === 'ARRAY' && type.type ? nestingOf(type.type) : [])];
}

/** In characters, or for a binary column in bytes. */
function lengthOf(name: string, type: DataType): number | undefined {
  if (name === 'STRING' || name === 'CHAR') return Number(type.options?.length ?? 255);
  const declared = name.endsWith('BINARY') ? /\d+/.exec(String(type))?.[0] : undefined;
  return declared === undefined ? undefined : Number(declared);
}

function sizeOfDecimal(type: DataType | string): Pick<ResourceField, 'precision' | 'scale'> {
  const [, precision, scale = 0] = /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(String(type)) ?? [];
  return precision ? { precision: Number(precision), scale: Number(scale) } : {};
}

function rangeOf(model: ModelStatic<Model>, name: string, type: DataType): [bigint, bigint] {
  const bits = dialectOf(model.sequelize!).types.isDynamic ? 64n : (BITS[name] ?? 32n);
  return type.options?.unsigned ? [0n, 2n ** bits - 1n] : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
}

function isAutomatic(model: ModelStatic<Model>, name: string, attribute: ModelAttributeColumnOptions): boolean {
  if (Object.values(managedAttributes(model)).includes(name)) return true;
  const generated = typeof attribute.defaultValue === 'object' || typeof attribute.defaultValue === 'function';
  return Boolean(attribute.autoIncrement || (attribute.primaryKey && attribute.defaultValue && generated));
}

function isUnique(model: ModelStatic<Model>, name: string): boolean {
  const attributes = model.getAttributes();
  const { unique, field } = attributes[name];
  // Attributes that give the same name for their constraint are unique only together.
  if (typeof unique === 'string')
    return Object.values(attributes).filter((each) => each.unique === unique).length === 1;
  const covers = ({ fields = [] }: IndexesOptions) => fields.length === 1 && fields[0] === field;
  return Boolean(unique) || (model.options.indexes ?? []).some((index) => index.unique && covers(index));
}

/** A foreign key is labelled as its relation, unless another attribute has that label, as `owner` beside `owner_id`. */
function labelOf(model: ModelStatic<Model>, name: string, reference?: KeyTarget): string {
  if (!reference) return humanize(name);
  const association = associationsOf(model).get(reference.label);
  const label = association ? relationLabelOf(association) : humanize(reference.label);
  const isTaken = Object.keys(model.getAttributes()).some((other) => other !== name && humanize(other) === label);
  return isTaken ? humanize(name) : label;
}

export function describeField(
  model: ModelStatic<Model>,
  name: string,
  { labels, visible }: Pick<AdminModelOptions, 'labels' | 'visible'>,
  files: FileAttribute[],
  reference?: KeyTarget,
): ResourceField {
  const attribute: ModelAttributeColumnOptions & Partial<ReflectedAttribute> = model.getAttributes()[name];
  const file = files.find(({ inside }) => !inside);
  const dataType = dataTypeOf(attribute);
  const type = typeName(dataType);
  const choices = attribute.values ?? dataType.values;
  // Many schemas use TEXT for every string, so in a model from the catalogue only the name marks a long text.
  const isLine = type === 'TEXT' && isReflected(model) && !PROSE.test(wordsOf(name).join(' '));
  const stored = isLine ? 'text' : (KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other');
  const kind = file ? 'file' : stored === 'enum' && !choices ? 'text' : stored;
  return {
    name,
    column: attribute.field ?? name,
    label: labels?.[name] ?? labelOf(model, name, reference),
    kind,
    type,
    nesting: nestingOf(dataType),
    nullable: attribute.allowNull !== false && !attribute.primaryKey,
    primary: Boolean(attribute.primaryKey),
    unique: attribute.isUnique ?? isUnique(model, name),
    automatic: attribute.isGenerated || isAutomatic(model, name, attribute),
    defaultValue: attribute.defaultValue,
    hasDatabaseDefault: Boolean(attribute.hasDatabaseDefault),
    accessors: hasAccessors(model, name),
    masked: !visible?.includes(name),
    maxLength: lengthOf(type, dataType),
    ...(kind === 'decimal' && sizeOfDecimal(dataType)),
    range: kind === 'integer' ? rangeOf(model, type, dataType) : undefined,
    choices,
    file,
    filesInside: files.filter(({ inside }) => inside),
    reference,
  };
}

/** `on_sale`, `onSale`, `ON_SALE` or `DRAFT`, but not a code or a grade such as `USD`, `en-GB` or `A-`. */
const NAME_IN_WORDS = /^([a-z]+([ _-][a-z]+|[A-Z][a-z]+)*|[A-Z]+(_[A-Z]+)+|[A-Z]{4,})$/;

/** The label of an enum value. Values are humanised only if all of the enum's values look like words. */
export function choiceLabel({ choices = [] }: ResourceField, value: string): string {
  return choices.every((choice) => NAME_IN_WORDS.test(choice)) ? humanize(value) : value;
}

export function hasDefault({ defaultValue, hasDatabaseDefault }: ResourceField): boolean {
  return defaultValue !== undefined || hasDatabaseDefault;
}

export function isTextual({ kind }: ResourceField): boolean {
  return kind === 'text' || kind === 'longtext';
}

export function isBinary({ kind }: ResourceField): boolean {
  return kind === 'bytes' || kind === 'binary';
}

/** Whether the field holds a short text, or bytes that may spell one. */
export function isShortText({ kind }: ResourceField): boolean {
  return kind === 'text' || kind === 'bytes';
}

export function isNumeric({ kind, reference }: ResourceField): boolean {
  return !reference && (kind === 'integer' || kind === 'decimal' || kind === 'float');
}

export function isSortable({ kind }: ResourceField): boolean {
  return !['json', 'binary', 'file', 'virtual', 'other'].includes(kind);
}
