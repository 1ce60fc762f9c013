import type { Sequelize } from 'sequelize';
import { typeKey } from '../../../db/sequelize/metadata';
import { isSqlValue, valueSql } from '../../../db/sequelize/sql';
import type { Place } from '../copied';
import { phraseOf } from '../names';

/** The kinds of column that can hold a token as their whole value. */
export const SCALARS = ['text', 'uuid', 'binary'];
/** Only the end of the name matters: `tokenType` and `passwordHint` are not credentials. */
const CREDENTIAL =
  /(^| )(token|secret|password|passwd|pwd|passphrase|passcode|credential|t?otp|secret answer|(recovery|backup) ?code|(api|private|access|signing|secret|encryption|license|stream|two ?fa|two factor|2 ?fa|mfa|t?otp) ?key)( hash| digest| encrypted)?$/;
/** A setting about a credential, such as `must_change_password` or `maxTokens`. */
const SETTING = /^(must|is|has|can|should|need|require|use|allow|show|hide|force|enable|max|min|total|num) /;
/** A switch, a mask, or a placeholder for a secret that is kept elsewhere. */
const NO_SECRET = /^(\s*|[01yntf]|on|off|yes|no|true|false|null|none|\*+|\{\{.*\}\}|\$\{.*\})$/i;
const VARIABLE = /^([a-z_]{2,15}(\.[a-z_]{2,15})+|[{%[][a-z_.]{2,30}[}%\]])$/;
/** A default function is judged by its source, because calling it could have side effects such as using up an id. */
const RANDOM_CODE = /uuid|nanoid|cuid|ulid|randomBytes|getRandomValues|random_?(string|id|code)|token|toString\(36\)/i;
const RANDOM_SQL = /\b\w*(uuid|random)\w*\s*\(|\brand\s*\(/i;

export function isCredentialName(name: string): boolean {
  const phrase = phraseOf(name);
  return CREDENTIAL.test(phrase) && !SETTING.test(phrase);
}

export const mayBeSecret = (text: string) => !NO_SECRET.test(text);

/** In a template or a theme, a token is the name of a variable, as in `order.url` or `{first_name}`. */
export function isVariable(name: string, text: string): boolean {
  return phraseOf(name).endsWith('token') && VARIABLE.test(text);
}

export function hasRandomDefault(
  sequelize: Sequelize,
  { attribute, column }: Pick<Place, 'attribute' | 'column'>,
): boolean {
  const given = attribute.defaultValue;
  if (typeof given === 'function')
    return typeKey(attribute) === 'UUID' || RANDOM_CODE.test(`${given.name} ${String(given)}`);
  if (/^UUIDV\d$/.test(String((given as { key?: string } | null)?.key))) return true;
  return RANDOM_SQL.test(isSqlValue(sequelize, given) ? valueSql(sequelize, given) : (column.defaultSql ?? ''));
}
