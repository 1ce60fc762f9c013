import { Op, type WhereOptions } from 'sequelize';
import { dialectOf } from '../../db/sequelize/metadata';
import { textSql } from '../../db/sequelize/safe-text';
import { HttpError } from '../http/errors';
import { textToBytes } from './bytes';
import { isTextual, type ResourceField } from './fields';
import { keyValue } from './keys';
import type { Resource } from './resource';

const LONGEST_SEARCH = 200;

function matching(resource: Resource, field: ResourceField, word: string): WhereOptions[] {
  const sequelize = resource.model.sequelize!;
  const dialect = dialectOf(sequelize);
  if (isTextual(field) && dialect.containsInAnyCase) {
    const column = [resource.model.name, field.column].map((name) => dialect.quote(name)).join('.');
    return [sequelize.literal(dialect.containsInAnyCase(column, word))];
  }
  if (isTextual(field) || field.kind === 'bytes') {
    // Use "!" as the escape character: SQLite has no default, and MySQL's backslash depends on its SQL mode.
    const pattern = textSql(sequelize, `%${word.replace(/[!%_]/g, '!$&')}%`);
    const like = Op[dialect.types.likeOperator];
    const contains = { [like]: sequelize.literal(`${pattern} ESCAPE '!'`) };
    // Bytes that are not text are found whole, by their digits on a page or in a URL.
    const whole = field.kind === 'bytes' ? [keyValue(field, word) ?? textToBytes(word)] : [];
    return [contains, ...whole].map((condition) => ({ [field.name]: condition }));
  }
  const value = field.kind === 'address' ? undefined : keyValue(field, word);
  return value === undefined ? [] : [{ [field.name]: value }];
}

/** The condition that every word occurs in at least one of the searched attributes. */
export function searchWhere(
  resource: Resource,
  search: string,
  fields = resource.searchFields,
): WhereOptions | undefined {
  if (search.length > LONGEST_SEARCH) throw HttpError.badRequest(`A search has at most ${LONGEST_SEARCH} characters.`);
  if (search.includes('\0')) throw HttpError.badRequest('A search can’t hold a NUL character.');
  const words = search.split(/\s+/).filter(Boolean);
  if (words.length === 0) return undefined;
  const { model } = resource;
  const nothing = { [Object.keys(model.getAttributes())[0]]: { [Op.in]: [] } };
  return {
    [Op.and]: words.map((word) => {
      // An accent may be stored as part of its letter or as a character of its own.
      const spellings = [...new Set([word, word.normalize('NFC'), word.normalize('NFD')])];
      const options = fields.flatMap((field) => spellings.flatMap((each) => matching(resource, field, each)));
      return options.length > 0 ? { [Op.or]: options } : nothing;
    }),
  };
}
