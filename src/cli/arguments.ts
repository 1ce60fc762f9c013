import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { z } from 'zod';
import { keyBytes, keyOf } from '../db/sequelize/keys';
import { isPath } from '../db/sequelize/metadata';
import type { CloneOptions, Cloner, Dictionary, ExportOptions, Key, Relations } from '../index';
import { entry } from '../support/collections';
import { suggest } from '../support/text';
import { usageError } from './exit';

type AnyModel = ModelStatic<Model>;

function unknownName(what: string, name: string, known: string[]) {
  return usageError(`There is no ${what} "${name}". ${suggest(name, known)}`);
}

export function findModel({ models }: Sequelize, name: string): AnyModel {
  if (!Object.hasOwn(models, name)) throw unknownName('model', name, Object.keys(models));
  return models[name];
}

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    return context.addIssue({ code: 'custom' });
  }
});
const hex = z.string().transform((text, context) => keyBytes(text) ?? context.addIssue({ code: 'custom' }));
/** A number past 2^53 would have lost digits, so it must be given as a string. */
const keyParts = json.pipe(z.array(z.union([z.string(), z.int().transform(String)])));
const digits = z.string().regex(/^[+-]?\d+$/);
const decimal = z.string().regex(/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i);

/** Values are validated here because databases disagree on invalid text: MySQL reads the key `1x` as 1. */
const READERS: [type: RegExp, expected: string, schema: z.ZodType][] = [
  [
    /^((TINY|SMALL|MEDIUM|BIG)?INT[248]?|INTEGER)\b/,
    'a whole number',
    digits.transform((text) => (Number.isSafeInteger(+text) ? +text : text)),
  ],
  [/^DECIMAL$/, 'a number such as 12.50', decimal],
  [/^(FLOAT|REAL|DOUBLE)/, 'a number such as 12.5', decimal.transform(Number)],
  [/^BOOLEAN$/, 'true or false', z.stringbool()],
  [/^DATEONLY$/, 'a date such as 2027-03-01', z.iso.date()],
  [/^DATE$/, 'a time with its zone, such as 2027-03-01T09:00:00Z', z.iso.datetime({ offset: true })],
  [/^(\w*BLOB|BYTEA|(VAR)?BINARY)\b/, 'bytes as hexadecimal digits', hex],
  [/^(JSONB?|ARRAY)$/, 'JSON', json],
];

function readJsonOrText(text: string): unknown {
  const { success, data } = json.safeParse(text);
  // A number that would lose digits stays text.
  return success && (typeof data !== 'number' || String(data) === text) ? data : text;
}

function readValue(model: AnyModel, attribute: string, text: string): unknown {
  const attributes = model.getAttributes();
  // A path has no declared type, so its value is JSON if it reads as JSON, and otherwise text.
  if (isPath(model, attribute)) return readJsonOrText(text);
  if (!Object.hasOwn(attributes, attribute))
    throw unknownName(`${model.name} attribute`, attribute, Object.keys(attributes));
  const { type } = attributes[attribute];
  const reader = READERS.find(([pattern]) => pattern.test(typeof type === 'string' ? type.toUpperCase() : type.key));
  if (!reader) return text;
  const [, expected, schema] = reader;
  const result = schema.safeParse(text);
  if (!result.success) throw usageError(`${model.name}.${attribute} takes ${expected}, not "${text}".`);
  return result.data;
}

/** Builds an instance with only the key, so that the key stays exact. The cloner loads the row itself. */
export function recordFor(model: AnyModel, id: string): Model {
  const names = model.primaryKeyAttributes;
  if (names.length === 0) throw usageError(`${model.name} has no primary key, so its rows can't be named.`);
  const parts = names.length === 1 ? [id] : (keyParts.safeParse(id).data ?? id.split(','));
  if (parts.length !== names.length) {
    throw usageError(
      `The key of ${model.name} is written as ${names.join(',')}. If a part holds a comma, write ${JSON.stringify(names)}.`,
    );
  }
  const key = Object.fromEntries(names.map((name, index) => [name, readValue(model, name, parts[index])]));
  return model.build(key, { isNewRecord: false, raw: true });
}

export function readSet(model: AnyModel, pairs: string[], nulls: string[]): Record<string, unknown> {
  const values = pairs.map((pair) => {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!name) throw usageError(`--set takes name=value, not "${pair}".`);
    return [name, readValue(model, name, text)];
  });
  return Object.fromEntries([...values, ...nulls.map((name) => [name, null])]);
}

/** Splits `Model.attribute`. A model's name may itself contain a dot. */
function readAttribute(sequelize: Sequelize, text: string): [AnyModel, string] {
  const names = Object.keys(sequelize.models).filter((name) => text.startsWith(`${name}.`));
  const [name = text.split('.')[0]] = names.sort((a, b) => b.length - a.length);
  return [findModel(sequelize, name), text.slice(name.length + 1)];
}

/** Each `--mask` is `Model.attribute=value`, and each `--mask-null` is `Model.attribute`. */
export function readMask(sequelize: Sequelize, pairs: string[] = [], nulls: string[] = []): ExportOptions['mask'] {
  const masks = new Map<string, Map<string, unknown>>();
  const add = (target: string, text?: string) => {
    const [model, attribute] = readAttribute(sequelize, target);
    const values = entry(masks, model.name, () => new Map<string, unknown>());
    if (values.has(attribute)) throw usageError(`${target} has two masks. Give it one.`);
    values.set(attribute, text === undefined ? null : readValue(model, attribute, text));
  };
  for (const pair of pairs) {
    const [, target, text] = /^([^=]+\.[^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!target)
      throw usageError(
        `--mask takes a model, an attribute and a value, as in Card.email=hidden, not "${pair}". For NULL, use --mask-null.`,
      );
    add(target, text);
  }
  for (const target of nulls) {
    if (!/^[^=]+\.[^=]+$/.test(target))
      throw usageError(`--mask-null takes a model and an attribute, as in Card.email, not "${target}".`);
    add(target);
  }
  const byModel = [...masks].map(([name, values]) => [name, Object.fromEntries(values)]);
  return Object.fromEntries(byModel);
}

/** Each `--map` is `Model:key=key`. */
export function readDictionary(sequelize: Sequelize, pairs: string[]): Dictionary {
  const dictionary = new Map<AnyModel, Map<Model, Model>>();
  for (const pair of pairs) {
    const [, name, from, to] = /^([^:]+):([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (!name) throw usageError(`--map takes a model, the archive's key and yours, as in Tag:7=31, not "${pair}".`);
    const model = findModel(sequelize, name);
    const keys = dictionary.get(model) ?? new Map<Model, Model>();
    dictionary.set(model, keys.set(recordFor(model, from), recordFor(model, to)));
  }
  return dictionary;
}

/** Each `--omit` is `Model:key`. */
export function readOmit(sequelize: Sequelize, rows: string[] | undefined): CloneOptions['omit'] {
  const omit = new Map<string, Key[]>();
  for (const row of rows ?? []) {
    const [, name, id] = /^([^:]+):(.+)$/s.exec(row) ?? [];
    if (!name) throw usageError(`--omit takes a model and a key, as in Lesson:3, not "${row}".`);
    entry(omit, name, () => []).push(keyOf(recordFor(findModel(sequelize, name), id)));
  }
  return rows && Object.fromEntries(omit);
}

type RelationTree = { [name: string]: boolean | { relations: RelationTree } };

function addPath(tree: RelationTree, [name, ...below]: string[], follow: boolean): RelationTree {
  const present = Object.hasOwn(tree, name) ? tree[name] : undefined;
  if (below.length === 0) return { ...tree, [name]: follow && (present ?? true) };
  if (present === false) return tree;
  return {
    ...tree,
    [name]: { relations: addPath(typeof present === 'object' ? present.relations : {}, below, follow) },
  };
}

/** Paths such as `sections.lessons` become the object form, which changes only the relations that it names. */
export function readRelations(include: string[], skip: string[], alsoOff: string[][] = []): Relations | undefined {
  const paths = (lists: string[]) => lists.flatMap((list) => list.split(',')).map((path) => path.trim().split('.'));
  if (include.length + skip.length === 0) return undefined;
  const star = (path: string[]) => path.map((name) => (name === 'all' ? '*' : name));
  const included = paths(include).reduce<RelationTree>((tree, path) => addPath(tree, star(path), true), {});
  return [...paths(skip).map(star), ...alsoOff].reduce((tree, path) => addPath(tree, path, false), included);
}

export interface DestinationFlags {
  under?: string[];
  into?: string;
  overwrite?: string;
  times?: number;
}

/** One `--under`: `parent=id`, or the id alone where the model has just one parent. */
function readParent(cloner: Cloner, model: AnyModel, text: string): [string, Model | string] {
  const parents = cloner.modelGraph(model).parentKeysOf(model);
  const [, name, id = text] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  const named = parents.filter(({ names }) => name === undefined || names.includes(name));
  if (named.length === 1) return [name ?? named[0].attribute, recordFor(named[0].to.model, id)];
  // A `references` rule may define the name. If not, the cloner's error lists the valid names.
  if (name !== undefined) return [name, id];
  const choices = parents.length > 0 ? parents.map(({ names }) => `${names[0]}=${id}`).join(' or ') : `parentId=${id}`;
  throw usageError(`--under must say which parent of ${model.name} it means, as in ${choices}.`);
}

export function readDestination(cloner: Cloner, model: AnyModel, { under, into, overwrite, times }: DestinationFlags) {
  const parents = under?.map((text) => readParent(cloner, model, text));
  if (parents && new Set(parents.map(([name]) => name)).size < parents.length)
    throw usageError('--under names a parent twice.');
  return {
    under: parents && Object.fromEntries(parents),
    into: into === undefined ? undefined : recordFor(model, into),
    overwrite: overwrite === 'all' || overwrite?.split(',').map((name) => name.trim()),
    times,
  };
}
