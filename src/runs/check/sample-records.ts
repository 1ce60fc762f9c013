import type { FindOptions, Model, OrderItem, WhereOptions } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import { type ModelClass, storedAttributes, typeKey } from '../../db/sequelize/metadata';
import { fixedValues } from '../../db/sequelize/where';
import type { ResolvedRules } from '../../rules/resolved';
import type { RuleBook } from '../../rules/rule-book';
import { positions } from '../../support/collections';
import { toJson } from '../../support/text';

const SPREAD = 12;
const MAX_RECORDS = 20;
const FROM_EACH_END = 3;
/** How many rows are read from one end of a table, to choose among them. */
const WINDOW = 200;

/** Live rows in key order. Every query here reads one end of an index, or looks up a key. */
function find(model: ModelClass, attributes: string[], limit: number, way: 'ASC' | 'DESC', where?: WhereOptions) {
  const keys = model.primaryKeyAttributes;
  const options = {
    attributes: [...new Set([...keys, ...attributes])],
    order: keys.map((key): OrderItem => [key, way]),
    where,
    limit,
    hooks: false,
    raw: false,
    useMaster: true,
  };
  return model.unscoped().findAll(options as FindOptions);
}

function evenly<T>(items: readonly T[], count: number): T[] {
  if (items.length <= count) return [...items];
  return positions(count).map((at) => items[Math.round((at * (items.length - 1)) / (count - 1))]);
}

/** Records at even distances between two integer keys. Other keys have no such middle, so the `window` serves. */
async function between(model: ModelClass, window: Model[], last: Model, count: number): Promise<Model[]> {
  const [name] = model.primaryKeyAttributes;
  const ends = [window[0], last].map((record) => String(record.getDataValue(name)));
  const isInteger = /INT/.test(typeKey(model.getAttributes()[name] as never) ?? '');
  if (!isInteger || !ends.every((end) => /^-?\d+$/.test(end))) return evenly(window.slice(FROM_EACH_END), count);
  const [low, high] = ends.map(BigInt);
  const records: Model[] = [];
  for (const at of positions(count)) {
    const key = low + ((high - low) * BigInt(at + 1)) / BigInt(count + 1);
    const from = Number.isSafeInteger(Number(key)) ? Number(key) : String(key);
    records.push(...(await find(model, [], 1, 'ASC', { [name]: { [Symbol.for('gte')]: from } })));
  }
  return records;
}

/** For each relation below the model, at any depth, a condition for one of the model's rows that has such rows. */
async function owning(book: RuleBook, rules: ResolvedRules, seen: Set<ModelClass>): Promise<WhereOptions[]> {
  const found = new Map<string, WhereOptions>();
  seen.add(rules.model);
  for (const { association, action, layers } of rules.relations) {
    const { kind, source, target, through } = association;
    if (action === 'skip' || kind === 'belongsTo') continue;
    const { model, key } = through ?? target;
    const scope = [...fixedValues(model, (through ?? association).scope as WhereOptions)];
    const below = through || seen.has(model) ? [] : await owning(book, book.rulesFor(model, layers), seen);
    for (const where of [...below, undefined]) {
      // If the table can't be read, the plan reports that.
      const rows = await find(model, [key, ...scope.map(([name]) => name)], WINDOW, 'DESC', where).catch(() => []);
      const value: unknown = rows
        .find((row) => row.getDataValue(key) != null && scope.every(([name, own]) => row.getDataValue(name) === own))
        ?.getDataValue(key);
      if (value !== undefined) found.set(toJson([source.key, value]), { [source.key]: value });
    }
  }
  return [...found.values()];
}

export function distinctRecords(records: readonly Model[]): Model[] {
  return [...new Map(records.map((record) => [toJson(keyOf(record)), record])).values()];
}

/**
 * Up to 20 live records: twelve from all over the key range, one for each value of a flag that those twelve lack, and
 * with `book`, one for each relation that has rows.
 */
export async function sampleRecords(model: ModelClass, book?: RuleBook): Promise<Model[]> {
  const flags = storedAttributes(model).flatMap((each) => (typeKey(each) === 'BOOLEAN' ? each.fieldName : []));
  const first = await find(model, flags, WINDOW, 'ASC');
  if (first.length <= SPREAD) return first;
  const last = first.length < WINDOW ? [] : await find(model, flags, WINDOW, 'DESC');
  const spread =
    last.length === 0
      ? evenly(first, SPREAD)
      : [
          ...first.slice(0, FROM_EACH_END),
          ...(await between(model, first, last[0], SPREAD - 2 * FROM_EACH_END)),
          ...last.slice(0, FROM_EACH_END),
        ];

  const flagged: Model[] = [];
  for (const flag of flags) {
    const hasIt = (record: Model) => Boolean(record.getDataValue(flag));
    if (![...spread, ...flagged].some(hasIt)) flagged.push(...[...first, ...last].filter(hasIt).slice(0, 1));
  }
  const owners: Model[] = [];
  for (const where of book ? await owning(book, book.rulesFor(model, []), new Set()) : []) {
    // A key without a constraint may hold a value that the owner's column can't be compared with.
    owners.push(...(await find(model, [], 1, 'ASC', where).catch(() => [])));
  }
  return distinctRecords([...spread, ...flagged.slice(0, 3), ...owners, ...flagged]).slice(0, MAX_RECORDS);
}
