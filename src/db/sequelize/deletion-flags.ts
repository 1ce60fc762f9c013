import type { Model } from 'sequelize';
import { attributeOf, classOf, managedAttributes, type ModelClass, storedAttributes, typeKey } from './metadata';

const FLAG = /^(is|was)?(soft)?(deleted|discarded)(flag)?$|^isdel(ete)?$|^del(ete)?flag$/;
const TYPES = /^(BOOLEAN|(TINY|SMALL|MEDIUM|BIG)INT|INTEGER)$/;

const plain = (name: string) => name.toLowerCase().replaceAll('_', '');

/** The attributes, such as `is_deleted`, that repeat what a paranoid model's `deletedAt` says. */
export function deletionFlags(model: ModelClass): string[] {
  if (!model.options.paranoid || !managedAttributes(model).deletedAt) return [];
  return storedAttributes(model).flatMap((attribute) => {
    const { fieldName, field, primaryKey, references } = attribute;
    const isNamed = [fieldName, field].some((name) => FLAG.test(plain(name)));
    const isWritable = !primaryKey && !references && !Reflect.get(attribute, 'isGenerated');
    return isNamed && isWritable && TYPES.test(typeKey(attribute) ?? '') ? fieldName : [];
  });
}

export function flagValue(model: ModelClass, name: string, isDeleted: boolean): boolean | number {
  return typeKey(attributeOf(model, name)) === 'BOOLEAN' ? isDeleted : Number(isDeleted);
}

/** Sets the flags without saving them, so that they are written in the same statement as `deletedAt`. */
export function setDeletionFlags(record: Model, isDeleted: boolean): void {
  const model = classOf(record);
  for (const name of deletionFlags(model)) {
    // A larger number is no flag, but data such as a count of deleted lines.
    if (!(Number(record.getDataValue(name)) > 1)) record.setDataValue(name, flagValue(model, name, isDeleted));
  }
}
