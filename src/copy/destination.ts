import { types } from 'node:util';
import type { Model, Sequelize } from 'sequelize';
import { Database } from '../database/database';
import { invalidRules } from '../errors';
import { classOf, isRecord, storedAttributes, tableKey } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { isPlainObject } from '../model/where';
import type { Destination, Parent, Request, Root } from '../plan/request';
import { suggest } from '../rules/names';
import { parentKeysOf } from '../rules/parent-keys';
import { placingAttributes } from '../rules/resolved';
import type { ResolvedRules } from '../rules/resolved';
import { FLAG, NAMES, wholeNumber } from '../rules/shapes';
import type { Shapes } from '../rules/shapes';
import { rootOf } from './root';
import { underSearchPath } from './search-path';
import type { CloneManyOptions } from './types';

const isKeyPart = (value: unknown) =>
  ['string', 'number', 'bigint'].includes(typeof value) || types.isDate(value) || Buffer.isBuffer(value);
const isRecordOrKey = (value: unknown) => isRecord(value) || isKeyPart(value) || isPlainObject(value);

export const DESTINATION: Shapes = {
  under: [
    (value) =>
      isRecord(value) ||
      (isPlainObject(value) && Object.keys(value).length > 0 && Object.values(value).every(isRecordOrKey)),
    'a record, or records or keys by association, as in { board: 2 }',
  ],
  into: [isRecordOrKey, 'a record or its key'],
  overwrite: [(value) => FLAG[0](value) || NAMES[0](value), 'true, or a list of names'],
  times: wholeNumber(1),
};

/** What is known of a call when its destination is checked. */
interface Checking extends Pick<Request, 'roots' | 'models' | 'book' | 'rules'> {
  options: CloneManyOptions;
  /** The instance that is written to. */
  target: Sequelize;
}

/** Checks `under`, `into`, `overwrite` and `times`, and names their records by keys. */
export function destinationOf(checking: Checking): Destination {
  const { roots, book, rules, options } = checking;
  const { under, into, overwrite, times = 1 } = options;
  checkCombination(options, roots.length);
  const rootRules = [...new Set(roots.map(({ model }) => book.rulesFor(model, [rules])))];
  const parents = new Map(under ? rootRules.map((own) => [own.model, parentsFor(checking, own, under)]) : []);
  if (into === undefined || roots.length === 0) return { parents, times };

  const [own] = rootRules;
  if (rootRules.some(({ model }) => tableKey(model) !== tableKey(own.model))) {
    throw invalidRules('"into" takes records of one model. Make a call for each.');
  }
  const taken = checkOverwritten(checking, own, overwrite || []);
  return { parents, times, into: { ...rootFor(checking, own.model, into, '"into"'), overwrite: taken } };
}

function checkCombination(options: CloneManyOptions, count: number): void {
  const { under, into, overwrite, times, shift, dictionary } = options;
  const isRepeated = times !== undefined && times > 1;
  const refusals: [unknown, string][] = [
    [under && into !== undefined, '"under" makes a new record and "into" makes none. Give one of the two.'],
    [overwrite && into === undefined, '"overwrite" changes the record of "into". Give that too, or remove it.'],
    [overwrite && count > 1, '"overwrite" takes the values of one source. Pass a single record.'],
    [isRepeated && into !== undefined, '"times" makes several records and "into" makes none. Give one of the two.'],
    [
      isRepeated && dictionary,
      'A dictionary holds one copy of each row, and "times" makes several. Give one of the two.',
    ],
    [
      times !== undefined && shift?.attribute !== undefined,
      'With "times", "shift" is the step from one copy to the next. Give { days }, { months } or { years }.',
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw invalidRules(refusal[1]);
}

/** For the calls that give one result. */
export function forOneResult<Options extends object>(options: Options): Options {
  if ((options as CloneManyOptions | null)?.times === undefined) return options;
  throw invalidRules('"times" gives one result for each copy. Use duplicateMany([record], { times }), or previewMany.');
}

/** Whether a record of the target is one of the table that `model` stands for there. */
function isOf({ target, options }: Checking, model: ModelClass, record: Model): boolean {
  const there = target === model.sequelize ? model : target.models[model.name];
  const own = target === model.sequelize ? underSearchPath(classOf(record), options.searchPath) : classOf(record);
  return there !== undefined && tableKey(own) === tableKey(there);
}

function checkInstance({ target }: Checking, record: Model, place: string): void {
  if (classOf(record).sequelize === target) return;
  throw invalidRules(
    `The ${classOf(record).name} of ${place} belongs to another Sequelize instance than the one that is written to. Load it from that one.`,
  );
}

function rootFor(checking: Checking, model: ModelClass, given: unknown, place: string): Root {
  if (isRecord(given)) {
    checkInstance(checking, given, place);
    if (isOf(checking, model, given)) return { model, key: rootOf(Database.of(checking.target), given).key };
    const [is, wanted] = [classOf(given), model].map((each) =>
      classOf(given).name === model.name ? tableKey(each) : each.name,
    );
    throw invalidRules(`${place} needs a record of ${wanted}, and this one is of ${is}.`, { model: model.name });
  }
  const names = model.primaryKeyAttributes;
  const parts: Record<string, unknown> = isPlainObject(given) ? given : { [names[0]]: given };
  if (names.length > 0 && Object.keys(parts).length === names.length && names.every((name) => isKeyPart(parts[name]))) {
    return { model, key: { ...parts } };
  }
  const problem = `${place} needs a record of ${model.name}, or its key (${names.join(', ')}). Rows from \`raw: true\` or toJSON() have no model.`;
  throw invalidRules(problem, { model: model.name });
}

function parentsFor(checking: Checking, rules: ResolvedRules, under: NonNullable<CloneManyOptions['under']>): Parent[] {
  const { model, relations } = rules;
  const { set, transform, except } = checking.rules;
  const keys = parentKeysOf(rules, Object.values(checking.models));
  const refuse = (problem: string) => invalidRules(problem, { model: model.name });
  const given = isRecord(under) ? [[undefined, under] as const] : Object.entries(under);

  const parents = given.map(([name, parent]): Parent => {
    const place = name === undefined ? '"under"' : `"under.${name}"`;
    if (isRecord(parent)) checkInstance(checking, parent, place);
    const byOwnName = keys.filter(({ names, attribute }) =>
      names.slice(0, names.indexOf(attribute) + 1).includes(name ?? attribute),
    );
    const named = byOwnName.length > 0 ? byOwnName : keys.filter(({ names }) => names.includes(name ?? ''));
    if (name !== undefined && named.length === 0) {
      const known = [...new Set(keys.map(({ names }) => names[0]))];
      throw refuse(`${model.name} has no parent "${name}", which "under" names. ${suggest(name, known)}`);
    }
    const fitting = isRecord(parent) ? named.filter(({ to }) => isOf(checking, to.model, parent)) : named;
    if (fitting.length === 0 && name === undefined) {
      throw refuse(
        `A ${model.name} can't go under a ${classOf(parent).name}: none of its keys leads there. Declare a belongsTo, or a "references" rule.`,
      );
    }
    if (fitting.length > 1) {
      const choices = fitting.map(({ names }) => names[0]);
      const wayOut = isRecord(parent)
        ? `Pick one of ${choices.join(', ')}, as in { ${choices[0]}: record }`
        : 'Give a record, and not its key';
      throw refuse(`${place} could mean several parents of ${model.name}. ${wayOut}.`);
    }
    const [key = named[0]] = fitting;
    return { ...key, record: rootFor(checking, key.to.model, parent, place) };
  });

  for (const { attribute, when } of parents) {
    if (parents.filter((other) => other.attribute === attribute).length > 1) {
      throw refuse(`"under" gives ${model.name}.${attribute} two parents. Remove one.`);
    }
    for (const name of [attribute, ...when.map((type) => type.attribute)]) {
      const given = { set: set?.[name], transform: transform?.[name], except: except?.find((each) => each === name) };
      const [rule] = Object.entries(given).find(([, value]) => value !== undefined) ?? [];
      if (rule) throw refuse(`"under" and "${rule}" both give ${model.name}.${name} a value. Remove one.`);
    }
    const copied = relations.find(
      ({ action, nested, association: { kind, source } }) =>
        nested && action === 'copy' && kind === 'belongsTo' && source.key === attribute,
    );
    if (copied) {
      throw refuse(
        `"under" names a parent, and the relation "${copied.association.name}" would copy the old one. Switch that relation off.`,
      );
    }
  }
  return parents;
}

/** The attributes that `order`, `tree` and `counters` keep right, and which overwriting would leave wrong. */
function governed({ book, models }: Checking, rules: ResolvedRules): string[] {
  const counted = book
    .withCounters(Object.values(models))
    .flatMap(({ counters }) => [...counters.values()])
    .filter(({ target, through }) => !through && tableKey(target.model) === tableKey(rules.model));
  return [...placingAttributes(rules), ...counted.map(({ target }) => target.key)];
}

function checkOverwritten(checking: Checking, rules: ResolvedRules, overwrite: true | readonly string[]) {
  const { model } = rules;
  const refuse = (attribute: string, problem: string) => invalidRules(problem, { model: model.name, attribute });
  const stored = storedAttributes(model).map(({ fieldName }) => fieldName);
  for (const name of overwrite === true ? [] : overwrite) {
    if (!stored.includes(name)) {
      throw refuse(name, `${model.name} has no attribute "${name}", which "overwrite" names. ${suggest(name, stored)}`);
    }
    if (model.primaryKeyAttributes.includes(name) || governed(checking, rules).includes(name)) {
      throw refuse(
        name,
        `${model.name}.${name} says which record it is or where it stands, so "overwrite" can't change it. Remove it there.`,
      );
    }
  }
  for (const rule of ['set', 'transform'] as const) {
    const given = Object.entries(checking.rules[rule] ?? {}).filter(([, value]) => value !== undefined);
    const idle = given.find(([name]) => overwrite !== true && !overwrite.includes(name))?.[0];
    if (idle === undefined) continue;
    throw refuse(
      idle,
      `The record of "into" keeps its own ${idle}, so "${rule}" has no effect on it. List it under "overwrite", or remove it.`,
    );
  }
  return overwrite === true || overwrite.length > 0 ? overwrite : undefined;
}
