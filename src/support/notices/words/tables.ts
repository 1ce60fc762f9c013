import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { kind } from '../kind';

const WHY_LEFT_OUT = {
  no_model: 'the table has no model. To copy them, give it one and list the relation',
  other_schema: 'the table is in another schema and has no model. To copy them, give it one and list the relation',
  no_association: 'no association stands for that key. To copy them, give the relation by its "model" and "foreignKey"',
  composite_key: 'no association stands for that composite key. To copy them, add a relation on one of its columns',
  no_privilege: 'the database user may not read the table. To copy them, grant SELECT and INSERT on it',
};

/** Notices about tables that differ from their models: schemas, child tables, triggers and non-unique keys. */
export const TABLE_NOTICES = {
  other_schema: kind(
    'not_cloneable',
    (facts: Subject & { schema: string }) =>
      `This ${nameRow(facts)} has the values of the row in the schema "${facts.schema}", and Sequelize doesn't remember where a record was found. Pass the same "searchPath" with the call.`,
  ),
  schema_uncertain: kind(
    'uncertain_source',
    (facts) =>
      `${nameRow(facts)} is read from the default search path, but other schemas have that table too. Pass "searchPath" with the call: the one that found the record, or 'DEFAULT'.`,
  ),
  key_ambiguous: kind(
    'not_cloneable',
    (facts: Subject & { columns: readonly string[] }) =>
      `Several rows have the key of ${nameRow(facts)}, and the record doesn't say which one it is. Give the model the table's whole key${facts.columns.length > 0 ? ` (${facts.columns.join(', ')})` : ''}, and load the record with it.`,
  ),
  relation_ambiguous: kind(
    'not_cloneable',
    ({ model, attribute, path }: Subject & { path: string }) =>
      `"${path}" joins on ${model}.${attribute} alone, which several rows share, so it could reach the rows of another record. Add a foreign key over the table's whole key, or switch off the relation.`,
  ),
  in_heir_table: kind(
    'not_cloneable',
    (facts: Subject & { table: string }) =>
      `${nameRow(facts)} lives in "${facts.table}", which inherits from the model's table, and its copy would not. Copy it through a model of "${facts.table}", or leave it out with "where".`,
  ),
  left_out: kind(
    'left_out',
    ({
      model,
      table,
      columns,
      cause,
    }: Subject & { table: string; columns: readonly string[]; cause: keyof typeof WHY_LEFT_OUT }) =>
      `Rows of "${table}" ${cause === 'no_privilege' ? 'may ' : ''}reference a copied ${model} by (${columns.join(', ')}) and are not copied: ${WHY_LEFT_OUT[cause]}.`,
  ),
  row_dropped: kind(
    'not_cloneable',
    ({ model }) =>
      `A trigger or a rule on the table of ${model} dropped the copy of a row, or put it into another table. Leave those rows out with "where", or change the values that it objects to.`,
  ),
  encoded_value: kind(
    'encoded_value',
    ({ model, attribute, rule }: Subject & { rule: 'transform' | 'unique' }) =>
      `${model}.${attribute} has a getter and a setter, and ${rule === 'unique' ? 'a unique suffix' : '"transform"'} changes the stored text without them. If they encode it, change it with "set" or in onCloning, as in clone.${attribute} = source.${attribute} + ' (copy)'.`,
  ),
};
