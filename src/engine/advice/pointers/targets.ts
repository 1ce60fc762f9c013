import type { ModelClass } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import { randomFormOf } from '../../cells/random-form';
import type { Context } from '../../plan/context';
import type { Field } from '../../plan/data/field';
import type { Position, RowSet } from '../../plan/data/row-set';
import { nounsOf } from '../names';
import type { Study } from '../study';

export const isInteger = (text: string) => /^[1-9]\d{0,18}$/.test(text);

/** A UUID may be spelled in either case, and is stored without dashes in a binary column. */
const canonical = (text: string) => (/^[\da-f-]{32,36}$/i.test(text) ? text.replaceAll('-', '').toLowerCase() : text);

/** The values that identify one record's copied rows of one table, as far as the copy changes them. */
class Identities {
  readonly rowOf = new Map<string, number>();
  private sorted?: Float64Array;

  constructor(readonly rows: RowSet) {}

  /** How many of the values are integers from `low` to `high`. */
  countWithin(low: number, high: number): number {
    const sorted = (this.sorted ??= Float64Array.from([...this.rowOf.keys()].filter(isInteger), Number).sort());
    const countWhile = (test: (key: number) => boolean) => {
      let [from, to] = [0, sorted.length];
      while (from < to) {
        const middle = (from + to) >>> 1;
        if (test(sorted[middle])) from = middle + 1;
        else to = middle;
      }
      return from;
    };
    return countWhile((key) => key <= high) - countWhile((key) => key < low);
  }
}

/** An attribute by which other values may refer to copied rows: the primary key, a slug or a renewed token. */
export class Target {
  readonly records = new Map<Context, Identities>();
  readonly model: ModelClass;
  readonly nouns: string[];
  /** The attribute's name in a pattern, as in `{id}`. */
  readonly key: string;

  constructor(
    rows: RowSet,
    readonly attribute: string,
    readonly kind: Field['source']['kind'],
    readonly isPrimary: boolean,
  ) {
    this.model = rows.model;
    this.nouns = [...new Set([rows.model, ...rows.everyRules.map(({ model }) => model)].flatMap(nounsOf))];
    this.key = isPrimary ? 'id' : attribute;
  }

  /** The copied row of the record that has this value. */
  find(record: Context, text: string): Position | undefined {
    const own = this.records.get(record);
    const row = own?.rowOf.get(canonical(text));
    return own && row !== undefined ? { rows: own.rows, row } : undefined;
  }
}

/** A name with a space and an e-mail address get a suffix too, but other columns repeat them as text. */
const isCode = (text: string) => /^[^\s@]+$/.test(text);

async function findTargets({ records, cohorts, survey }: Study): Promise<Target[]> {
  const targets = new Map<string, Target>();
  const primaryOf = (rows: RowSet) => (rows.model.primaryKeyAttributes.length === 1 ? rows.keyFields[0] : undefined);
  const valuesOf = (record: Context, rows: RowSet, field: Field) => {
    const attribute = rows.nameOf(field);
    const make = () => new Target(rows, attribute, field.source.kind, field === primaryOf(rows));
    return entry(entry(targets, `${rows.model.name} ${attribute}`, make).records, record, () => new Identities(rows))
      .rowOf;
  };
  for (const record of records) {
    for (const rows of record.plan.tables.filter(({ size }) => size > 0)) {
      for (const field of rows.attributesFor(rows.model).keys()) {
        const isPrimary = field === primaryOf(rows);
        if (!isPrimary && !field.hasEdit(({ origin }) => origin === 'suffix' || origin === 'regenerated')) continue;
        const values = valuesOf(record, rows, field);
        for (let row = rows.size - 1; row >= 0; row--) {
          const text = String(field.cells[row] ?? '');
          if (isPrimary ? field.edits[row] || field.linkAt(row) : field.edits[row] && isCode(text))
            values.set(canonical(text), row);
        }
      }
    }
  }
  // The plan doesn't read a token that it replaces with a new one, so those come from the sample.
  for (const copied of cohorts.flatMap(({ groups }) => groups)) {
    for (const { name, field } of copied.places) {
      if (copied.rows.keyFields.includes(field) || !field.hasEdit(({ make, isRandom }) => make ?? isRandom)) continue;
      for (const { row, values } of await survey.sample(copied)) {
        const text = String(values[name] ?? '');
        if (field.edits[row] && randomFormOf(text))
          valuesOf(copied.context, copied.rows, field).set(canonical(text), row);
      }
    }
  }
  return [...targets.values()];
}

const known = new WeakMap<Study, Promise<Target[]>>();

export const targetsOf = (study: Study) => entry(known, study, () => findTargets(study));
