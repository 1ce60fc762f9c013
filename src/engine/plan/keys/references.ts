import { entry, groupBy } from '../../../support/collections';
import { pointersByTable } from '../../../db/sequelize/associations';
import type { Pointer } from '../../../db/sequelize/associations';
import { tableKey } from '../../../db/sequelize/metadata';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { targetsOfColumn } from '../../../db/sequelize/polymorphism';
import type { ResolvedRules } from '../../../rules/resolved';
import { cellToken } from '../../cells/keys';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { Request } from '../request';
import type { TypeTest } from '../source/contract';

/** A way in which rows of one table refer to rows of another. */
export interface Reference {
  fields: Field[];
  /** A model, or for a constraint that only the database knows, a table's id. */
  target: ModelClass | string;
  /** Attributes of a model, or columns of a table; empty for its primary key. */
  targetKeys: string[];
  when: TypeTest;
  /** The column serves several tables, and nothing says which one a row means. */
  ambiguous?: boolean;
  /** Only rows under these rules have it. */
  rules?: ResolvedRules;
  path?: readonly string[];
}

export function holds(when: TypeTest, row: number): boolean {
  return when.every(([field, values]) => values.has(cellToken(field.cells[row]!)));
}

/** A key that the table makes itself is shared with another table only if a constraint or the walk says so. */
function isOwnKey(rows: RowSet, field: Field): boolean {
  if (rows.keyFields.length > 1 || rows.keyFields[0] !== field) return false;
  const isMade =
    field.source.serial || field.source.defaultSql || rows.attributesFor(rows.model).get(field)?.defaultValue;
  return Boolean(isMade) && !isConstrained(rows, field) && !field.links.some(({ walked }) => walked);
}

function isConstrained(rows: RowSet, field: Field): boolean {
  return rows.table.foreignKeys.some(({ columns }) => columns.some((name) => rows.column(name) === field));
}

/** What the associations say of one column. */
function ofColumn(rows: RowSet, field: Field, pointers: Pointer[]): Reference[] {
  const hasColumn = (model: ModelClass, name: string) => rows.findField(model, name) !== undefined;
  return targetsOfColumn(pointers, isConstrained(rows, field), hasColumn).map(({ to, when, ambiguous }) => ({
    fields: [field],
    target: to.model,
    targetKeys: [to.key],
    when: when.map(({ model, attribute, values }) => [rows.field(model, attribute), new Set(values.map(cellToken))]),
    ambiguous,
  }));
}

/** Finds every reference that a table's rows may hold: by associations, by constraints and by rules. */
export class References {
  private readonly pointers: Map<string, Pointer[]>;
  private readonly declared = new Map<RowSet, Reference[]>();

  constructor({ models, book }: Request) {
    this.pointers = pointersByTable([...Object.values(models), ...book.models]);
  }

  ofAssociations(rows: RowSet): Reference[] {
    return entry(this.declared, rows, () => {
      const pointers = this.pointers.get(tableKey(rows.model)) ?? [];
      const byField = groupBy(pointers, ({ from }) => rows.findField(from.model, from.key));
      return [...byField].flatMap(([field, group]) => (field ? ofColumn(rows, field, group) : []));
    });
  }

  /** How a field leads to a table's rows, for rows under these rules. A row must meet one of the conditions. */
  between(rows: RowSet, rules: ResolvedRules, field: Field, target: ModelClass): Reference[] {
    const found = this.all(rows, [rules]).filter(
      ({ fields, path, target: to }) =>
        fields[0] === field && !path?.length && typeof to !== 'string' && tableKey(to) === tableKey(target),
    );
    return found.some((reference) => reference.rules) ? found.filter((reference) => reference.rules) : found;
  }

  all(rows: RowSet, everyRules = rows.everyRules): Reference[] {
    const ofRules = everyRules.flatMap((rules) =>
      rules.references.map(({ attribute, path, target, when }): Reference => {
        const type = when && ([rows.field(rules.model, when.attribute), new Set([cellToken(when.value)])] as const);
        const fields = [rows.field(rules.model, attribute)];
        return {
          fields,
          target: target.model,
          targetKeys: [target.key],
          when: type ? [type] : [],
          rules,
          path,
        };
      }),
    );
    // A rule that explains a column replaces any guess about it.
    const ofAssociations = this.ofAssociations(rows)
      .filter(({ fields, ambiguous }) => !ambiguous || !ofRules.some((reference) => reference.fields[0] === fields[0]))
      .filter(({ fields: [field] }) => !isOwnKey(rows, field));
    const ofConstraints = rows.table.foreignKeys
      .map(({ columns, table, targetColumns }): Reference => {
        return {
          fields: columns.map((name) => rows.column(name)!),
          target: table,
          targetKeys: targetColumns,
          when: [],
        };
      })
      .filter(({ fields }) => fields.length > 1 || !ofAssociations.some((known) => known.fields[0] === fields[0]));
    return [...ofRules, ...ofAssociations, ...ofConstraints];
  }
}
