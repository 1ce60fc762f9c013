import { typeKey } from '../../../db/sequelize/metadata';
import { isSqlValue, valueSql } from '../../../db/sequelize/sql';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { distinct } from '../survey';

/** Only the end of the name matters: `tokenType` and `passwordHint` are not credentials. */
const CREDENTIAL =
  /(^| )(token|secret|password|passwd|pwd|passphrase|passcode|credential|(api|private|access|signing|secret) ?key)( hash| digest)?$/;
/** A default function is judged by its source, because calling it could have side effects such as using up an id. */
const RANDOM_CODE = /uuid|nanoid|cuid|ulid|randomBytes|getRandomValues|random_?(string|id|code)|token|toString\(36\)/i;
const RANDOM_SQL = /\b\w*(uuid|random)\w*\s*\(|\brand\s*\(/i;

function hasRandomDefault({ context }: Copied, { attribute, column }: Place): boolean {
  const { sequelize } = context.target.database;
  const given = attribute.defaultValue;
  if (typeof given === 'function')
    return typeKey(attribute) === 'UUID' || RANDOM_CODE.test(`${given.name} ${String(given)}`);
  if (/^UUIDV\d$/.test(String((given as { key?: string } | null)?.key))) return true;
  return RANDOM_SQL.test(isSqlValue(sequelize, given) ? valueSql(sequelize, given) : (column.defaultSql ?? ''));
}

function suspects(copied: Copied): [Place, Finding][] {
  return copied.open.flatMap((place): [Place, Finding][] => {
    const { name, attribute, column } = place;
    if (!['text', 'uuid', 'binary'].includes(column.kind)) return [];
    const isRandom = hasRandomDefault(copied, place);
    if (!isRandom && !CREDENTIAL.test(phraseOf(name))) return [];
    const hasDefault =
      isRandom || (attribute.defaultValue ?? null) !== null || !/^(null\b.*)?$/i.test(column.defaultSql ?? '');
    const facts = { code: 'shared_identifier', ...copied.about(name), isRandom, hasDefault } as const;
    return [[place, { model: copied.model, facts, rules: hasDefault ? { except: [name] } : undefined }]];
  });
}

/** A share token or a password that source and copy would both have. */
export const sharedIdentifier: Adviser = {
  seesOverwritten: true,
  fromSchema: (copied) => suspects(copied).map(([, finding]) => finding),

  async fromData(copied, survey) {
    const findings: Finding[] = [];
    for (const [{ name, field, attribute }, finding] of suspects(copied)) {
      const isShared = (cell: unknown) => cell !== null && cell !== '' && cell !== attribute.defaultValue;
      const shown = (await survey.sample(copied)).find(
        ({ row, values }) => !field.edits[row] && isShared(values[name]),
      );
      if (!shown) continue;
      // A random value that many rows share groups them on purpose, like the versions of a document.
      const usual = (await survey.usual(copied.model)).filter((values) => values[name]);
      if (!CREDENTIAL.test(phraseOf(name)) && usual.length >= 6 && distinct(usual, name).length <= usual.length / 2)
        continue;
      findings.push({ ...finding, facts: { ...finding.facts, key: copied.rows.sourceKey(shown.row) } });
    }
    return findings;
  },
};
