import { attributeOf, isPath, type ModelClass, storedNames, tableKey } from '../../../../db/sequelize/metadata';
import { asDefined } from '../../../../db/sequelize/schemas';
import { isPlainObject } from '../../../../db/sequelize/where';
import { modelNamed } from '../../../../rules/merge-references';
import { checkValue, type Shape } from '../../../../rules/shapes';
import { invalidRules } from '../../../../support/errors';
import { suggest } from '../../../../support/text';
import type { ExportOptions, MaskValue } from '../../types';

/** What replaces one column. It applies to every row of the table, whichever of its models the row belongs to. */
export interface Mask {
  model: ModelClass;
  attribute: string;
  value: MaskValue;
}

const BY_MODEL: Shape = [isPlainObject, 'values by model and attribute, as in { Card: { email: null } }'];
const BY_ATTRIBUTE: Shape = [isPlainObject, 'values by attribute, as in { email: null }'];

export function refuseMask({ model, attribute }: Pick<Mask, 'model' | 'attribute'>, why: string): never {
  throw invalidRules(`${model.name}.${attribute} can't be masked: ${why}.`, { model: model.name, attribute });
}

export const isSameTable = (a: ModelClass, b: ModelClass) => tableKey(asDefined(a)) === tableKey(asDefined(b));

function checkName(mask: Mask): void {
  const { model, attribute } = mask;
  const known = storedNames(model);
  if (known.includes(attribute)) return;
  if (attributeOf(model, attribute)) refuseMask(mask, 'it is virtual. Mask the attributes that it is made from');
  if (isPath(model, attribute))
    refuseMask(mask, 'a mask replaces a whole value. Give the attribute a function, or list the path under "except"');
  const problem = `Unknown attribute "${attribute}" of ${model.name} in "mask". ${suggest(attribute, known)}`;
  throw invalidRules(problem, { model: model.name, attribute });
}

/** Checks the option's shape and names. Not even `skipMissing` forgives a wrong name, which would expose the value. */
export function readMasks(models: Record<string, ModelClass>, given: ExportOptions['mask'] = {}): Mask[] {
  checkValue(given, BY_MODEL, '"mask"');
  const masks: Mask[] = [];
  for (const [name, values] of Object.entries(given)) {
    const model = modelNamed(models, name, '"mask"');
    checkValue(values, BY_ATTRIBUTE, `"mask.${name}"`);
    for (const [attribute, value] of Object.entries(values)) {
      const mask = { model, attribute, value };
      checkName(mask);
      if (value === undefined) refuseMask(mask, 'its mask is undefined. Give a value, null or a function');
      const columnOf = (each: Mask) => attributeOf(each.model, each.attribute)!.field;
      const twin = masks.find((other) => isSameTable(other.model, model) && columnOf(other) === columnOf(mask));
      if (twin) refuseMask(mask, `${twin.model.name}.${twin.attribute} masks the same column for all rows. Keep one`);
      masks.push(mask);
    }
  }
  return masks;
}
