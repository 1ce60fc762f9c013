import type { Sequelize } from 'sequelize';
import { invalidRules } from '../../support/errors';
import { suggest } from '../../support/text';
import type { DefineModelsOptions } from './types';

const isName = (value: unknown) => typeof value === 'string' && value !== '';
const isNames = (value: unknown) => Array.isArray(value) && value.length > 0 && value.every(isName);

const OPTIONS: Record<keyof DefineModelsOptions, [isValid: (value: unknown) => boolean, expected: string]> = {
  schema: [(value) => isName(value) || isNames(value), 'a name, or a list of at least one name'],
  tables: [isNames, 'a list of at least one name'],
  onWarning: [(value) => typeof value === 'function', 'a function'],
};

export function checkOptions(sequelize: Sequelize | undefined, options: unknown): void {
  if (typeof sequelize?.getQueryInterface !== 'function') {
    throw invalidRules('defineModels needs a Sequelize instance as its first argument.');
  }
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidRules('The options of defineModels must be an object, such as { schema, tables }.');
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTIONS, name)) {
      throw invalidRules(`defineModels has no option "${name}". ${suggest(name, Object.keys(OPTIONS))}`);
    }
    const [isValid, expected] = OPTIONS[name as keyof DefineModelsOptions];
    if (value !== undefined && !isValid(value)) throw invalidRules(`"${name}" must be ${expected}.`);
  }
}
