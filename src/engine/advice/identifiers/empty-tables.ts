import { findColumn, uniquesOver } from '../../../db/dialects/schema';
import { storedAttributes, tableNameOf } from '../../../db/sequelize/metadata';
import type { Session } from '../../../db/sessions/session';
import type { ResolvedRules } from '../../../rules/resolved';
import type { Finding } from '../adviser';
import { clearing, keeping, renewing } from './column';
import { hasRandomDefault, isCredentialName, SCALARS } from './credentials';

/** The tokens and secrets of a model that has no rows to judge, as far as its defaults and names show them. */
export async function tokensInSchema(session: Session, rules: ResolvedRules): Promise<Finding[]> {
  const { model, mentions } = rules;
  const table = rules.cloneable === false ? undefined : await session.findTable(tableNameOf(model));
  if (!table) return [];
  const keys = new Set(Object.values(model.associations).map(({ foreignKey }) => foreignKey));

  return storedAttributes(model).flatMap((attribute): Finding[] => {
    const name = attribute.fieldName;
    const column = findColumn(table.columns, attribute.field ?? name);
    if (!column || !SCALARS.includes(column.kind) || column.generated || column.setByTrigger) return [];
    if (attribute.primaryKey || attribute.references || keys.has(name) || mentions.attributes.has(name)) return [];
    const about = { code: 'shared_identifier', model: model.name, attribute: name } as const;
    const isUnique = uniquesOver(table, column).some(({ parts }) => parts.length === 1);
    if (hasRandomDefault(session.database.sequelize, { attribute, column })) {
      // The copy draws a unique value anew without a rule.
      return isUnique ? [] : [{ model, facts: { ...about, form: 'default' }, rules: { except: [name] } }];
    }
    if (!isCredentialName(name)) return [];
    const choices = [renewing(name), ...clearing({ name, attribute, column }, isUnique)];
    return [
      { model, facts: { ...about, form: 'credential' }, choices: isUnique ? choices : [...choices, keeping(name)] },
    ];
  });
}
