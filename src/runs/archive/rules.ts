import { type Column, columnsOfIndex, findColumn, type Table, type UniqueIndex } from '../../db/dialects/schema';
import { type Attribute, attributeOf, type ModelClass, storedAttributes, typeKey } from '../../db/sequelize/metadata';
import { locationText } from '../../rules/paths';
import type { ResolvedFile, ResolvedRules, ValueRule } from '../../rules/resolved';
import { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import { entry } from '../../support/collections';
import type { Withheld } from './types';

/** The rules of a call, as an export or an import needs them. */
export abstract class ArchiveRules extends RuleBook {
  private readonly adapted = new Map<ResolvedRules, ResolvedRules>();

  constructor(private readonly call: { profile?: string; skipMissing?: boolean; withhold?: Withheld }) {
    super(call);
  }

  override rulesFor(model: ModelClass, incoming: readonly Rules[]): ResolvedRules {
    const rules = super.rulesFor(model, incoming);
    return entry(this.adapted, rules, () => {
      const values = new Map(rules.values);
      for (const name of this.withheldOf(model)) this.withhold(values, name);
      const files = new Map([...rules.files].map(([name, rule]) => [name, this.fileRule(model, rule)]));
      const declaredOnly = rules.declaredOnly || this.call.withhold !== undefined;
      return Object.freeze({ ...rules, values: this.valueRules(model, values), files, declaredOnly });
    });
  }

  /** Withheld attributes apply to every model of the same table. A primary key is never withheld. */
  withheldOf(model: ModelClass, withhold = this.call.withhold ?? {}): string[] {
    const isSameTable = (name: string) => model.sequelize!.models[name]?.tableName === model.tableName;
    const names = Object.keys(withhold).flatMap((name) => (isSameTable(name) && withhold[name]) || []);
    return names.filter((name) => attributeOf(model, name) && !model.primaryKeyAttributes.includes(name));
  }

  protected withhold(values: Map<string, ValueRule>, name: string): void {
    if (values.get(name)?.kind !== 'default') values.set(name, { kind: 'default', listed: false });
  }

  protected valueRules(_model: ModelClass, values: Map<string, ValueRule>): Map<string, ValueRule> {
    return values;
  }

  protected abstract fileRule(model: ModelClass, rule: ResolvedFile): ResolvedFile;
}

/** The name of a file attribute in the archive's list of files, as in "Lesson.video". */
export function holderName(model: ModelClass, rule: ResolvedFile): string {
  return `${model.name}.${locationText(rule)}`;
}

/** The attributes of the table's only unique index. A non-numeric primary key counts if there is no other. */
export function onlyUniqueAttributes(table: Table, model: ModelClass): string[] | undefined {
  const { uniques } = table;
  const columnsOf = (index: UniqueIndex) => columnsOfIndex(index, table);
  const attributeAt = (column: Column) =>
    storedAttributes(model).find(({ field }) => findColumn(table.columns, field) === column);
  const isKey = (column: Column) => attributeAt(column)?.primaryKey === true;
  const hasNumberedKey = (columns: Column[]) =>
    columns.some((column) => column.serial || (isKey(column) && ['integer', 'decimal'].includes(column.kind)));

  // `sync({ alter: true })` repeats an index each time it runs.
  const distinct = new Map(
    uniques.map(columnsOf).map((columns) => [
      columns
        .map(({ name }) => name)
        .sort()
        .join(),
      columns,
    ]),
  );
  const usable = [...distinct.values()].filter((columns) => columns.length > 0 && !hasNumberedKey(columns));
  const besideKey = usable.filter((columns) => !columns.every(isKey));
  const [only, other] = besideKey.length > 0 ? besideKey : usable;
  const attributes = other ? undefined : only?.map(attributeAt);
  const isComparable = (attribute?: Attribute) => attribute !== undefined && !typeKey(attribute)?.startsWith('JSON');
  return attributes?.every(isComparable) ? attributes.map((attribute) => attribute!.fieldName) : undefined;
}
