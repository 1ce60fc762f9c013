import type { InstanceDestroyOptions, Model, Sequelize, WhereOptions } from 'sequelize';
import { attributesOf, classOf, dialectOf, type ModelClass, typeKey } from './metadata';
import { isPlainObject } from './where';

/**
 * Sequelize quotes text for a connection's default mode. Under `NO_BACKSLASH_ESCAPES`, or with
 * `standard_conforming_strings` off, text with one of these characters would be altered or break out of its quotes.
 */
// eslint-disable-next-line no-control-regex -- the characters that Sequelize escapes with a backslash
const DEPENDS_ON_MODE: Record<string, RegExp> = { postgres: /\\/, mysql: /[\0\n\r\b\t\\'"\x1a]/ };

/** Sequelize serialises each of these types into one value, so strings inside them can't be replaced with SQL. */
const STRUCTURED = /^(JSONB?|ARRAY|HSTORE|RANGE|GEOMETRY|GEOGRAPHY|BLOB)$/;
const AFFIXES: Record<string, [before: string, after: string]> = {
  startsWith: ['', '%'],
  endsWith: ['%', ''],
  substring: ['%', '%'],
};
const NOT_TEXT = ['col', 'any', 'all'];

/** An SQL literal that means this text under every quoting mode. */
export function textSql(sequelize: Sequelize, text: string): string {
  return dialectOf(sequelize).text(text);
}

/** Rewrites a condition so that its strings are quoted safely under every quoting mode. */
export function safeWhere(model: ModelClass, where: WhereOptions): WhereOptions {
  const sequelize = model.sequelize!;
  const risky = DEPENDS_ON_MODE[dialectOf(sequelize).name];
  if (!risky) return where;
  const isRisky = (value: unknown): value is string => typeof value === 'string' && risky.test(value);
  const structured = Object.values(attributesOf(model))
    .filter((attribute) => STRUCTURED.test(typeKey(attribute) ?? ''))
    .flatMap(({ fieldName, field }) => [fieldName, field]);

  const rewrite = (value: unknown): unknown => {
    // A nameless function renders as parentheses. A bare literal would replace the whole comparison.
    if (isRisky(value)) return sequelize.fn('', sequelize.literal(textSql(sequelize, value)));
    if (Array.isArray(value)) return value.map(rewrite);
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Reflect.ownKeys(value).map((key) => rewriteEntry(key, value[key])));
  };
  const rewriteEntry = (key: string | symbol, value: unknown): [string | symbol, unknown] => {
    if (typeof key === 'string') return [key, structured.includes(key.split('.')[0]) ? value : rewrite(value)];
    const operator = key.description ?? '';
    if (NOT_TEXT.includes(operator)) return [key, value];
    if (!Object.hasOwn(AFFIXES, operator) || !isRisky(value)) return [key, rewrite(value)];
    return [Symbol.for('like'), rewrite(AFFIXES[operator].join(value))];
  };
  return rewrite(where) as WhereOptions;
}

/** `record.destroy` with safe quoting. Unlike `save`, it writes the record's key into the SQL without binding it. */
export async function safeDestroy(record: Model, options: InstanceDestroyOptions): Promise<void> {
  const model = classOf(record);
  if (!model.options.paranoid) {
    const where: (checkVersion?: boolean) => object = record.where.bind(record);
    record.where = (checkVersion?: boolean) => safeWhere(model, where(checkVersion) as WhereOptions);
  }
  await record.destroy(options);
}
