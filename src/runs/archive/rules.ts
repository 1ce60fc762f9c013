import { type Column, columnsOfIndex, findColumn, type Table, type UniqueIndex } from '../../db/dialects/schema';
import { type Attribute, attributeOf, type ModelClass, storedAttributes, typeKey } from '../../db/sequelize/metadata';
import { locationText } from '../../rules/paths';
import type { ResolvedFile, ResolvedRules, ValueRule } from '../../rules/resolved';
import { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import { entry, groupBy } from '../../support/collections';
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

/** A unique index that serves as a `match` rule. It identifies only the rows that meet the condition `among`. */
export interface IndexMatch {
  by: string[];
  among?: string;
}

/** The SQL condition for the rows that an index tells apart. An expression gives NULL to exempt a row. */
function coverageOf({ predicate, parts, nullsEqual }: UniqueIndex): string | undefined {
  const exempting = (nullsEqual ? [] : parts).flatMap(
    ({ sql, column }) => column?.generated ?? (!column || (column.nullable && parts.length === 1) ? sql : []),
  );
  const tests = [...(predicate ? [`(${predicate})`] : []), ...exempting.map((sql) => `(${sql}) IS NOT NULL`)];
  return tests.join(' AND ') || undefined;
}

/** The table's only unique index. A non-numeric primary key counts if there is no other. */
export function onlyUniqueIndex(table: Table, model: ModelClass): IndexMatch | undefined {
  const { uniques } = table;
  const columnsOf = (index: UniqueIndex) => columnsOfIndex(index, table);
  const attributeAt = (column: Column) =>
    storedAttributes(model).find(({ field }) => findColumn(table.columns, field) === column);
  const isKey = (column: Column) => attributeAt(column)?.primaryKey === true;
  const hasNumberedKey = (columns: Column[]) =>
    columns.some((column) => column.serial || (isKey(column) && ['integer', 'decimal'].includes(column.kind)));

  // `sync({ alter: true })` repeats an index each time it runs.
  const namesOf = (index: UniqueIndex) =>
    String(
      columnsOf(index)
        .map(({ name }) => name)
        .sort(),
    );
  const distinct = [...groupBy(uniques, namesOf).values()];
  const usable = distinct.filter(([index]) => columnsOf(index).length > 0 && !hasNumberedKey(columnsOf(index)));
  const besideKey = usable.filter(([index]) => !columnsOf(index).every(isKey));
  const [only, other] = besideKey.length > 0 ? besideKey : usable;
  if (!only || other) return undefined;
  const index = only.find(({ predicate }) => !predicate) ?? only[0];
  const attributes = columnsOf(index).map(attributeAt);
  const isComparable = (attribute?: Attribute) => attribute !== undefined && !typeKey(attribute)?.startsWith('JSON');
  if (!attributes.every(isComparable)) return undefined;
  return { by: attributes.map((attribute) => attribute!.fieldName), among: coverageOf(index) };
}
