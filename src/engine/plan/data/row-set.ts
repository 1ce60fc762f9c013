import type { Vector } from '../../../db/dialects/contract';
import { type Cell, type Column, findColumn, type Table } from '../../../db/dialects/schema';
import { type Attribute, attributeOf, type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import type { CellFormat } from '../../../db/sessions/database';
import type { ResolvedRules } from '../../../rules/resolved';
import { entry, groupBy, positions } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import type { CommonFacts } from '../../../support/notices/kind';
import type { Key, Subject } from '../../../support/terms';
import { type NamedRow, ROW_NAME } from '../../../support/text';
import { pickFrom } from '../../cells/distinct';
import { keyPart } from '../../cells/encode';
import { compareCells, type Token, tokenAt, toKey } from '../../cells/keys';
import type { Branch } from './branch';
import { type Edit, Field } from './field';

/** How a group of rows was reached. */
export interface Visit {
  rules: ResolvedRules;
  branch: Branch;
  /** Visits are numbered as they happen, so parents have lower numbers than their children. */
  order: number;
  isChild: boolean;
  isPivot: boolean;
  /** The fields that attach these rows to their owner. `except` and `only` can't omit them. */
  ties: readonly Field[];
}

/** The rows of one table that are to be copied. A row is identified by its index in this set. */
export class RowSet {
  readonly fields: Field[];
  /** The fields that identify a source row in its table. */
  readonly identity: Field[];
  /** The model's primary key. */
  readonly keyFields: Field[];
  readonly keyNames: string[];
  /** The table has no key, so that `keyFields` hold a row's address, which means nothing to a person. */
  readonly isKeyless: boolean;
  visits: Visit[] = [];
  /** For each row, the index of the root record from which it was reached. */
  roots: number[] = [];
  /** Identical rows of a table without a key: maps the first row of each group to the others. */
  readonly identical = new Map<number, number[]>();
  /** Where the copies are written. */
  target: { table: Table; format: CellFormat };
  private readonly attributes = new Map<ModelClass, Map<Field, Attribute>>();
  private readonly index = new Map<Token, number>();
  private indexed = 0;
  /** With `times`: the first copy's number of rows, and how many of those rows each further copy repeats. */
  private repeats?: { first: number; each: number; times: number };
  /** The cache of `everyVisit`. It stays valid because `visits` is only appended to, or replaced as a whole. */
  private seen = { of: this.visits, count: 0, distinct: new Set<Visit>() };
  private numbers: readonly number[] = [];
  private readonly targetOnly: [Field, Attribute][] = [];
  private readonly byName = new Map<string, Field | undefined>();

  constructor(
    readonly format: CellFormat,
    readonly table: Table,
    readonly model: ModelClass,
  ) {
    this.target = { table, format };
    this.fields = [...new Set([...table.columns, ...table.identity])].map((column) => new Field(column));
    this.identity = table.identity.map((column) => this.fields.find((field) => field.source === column)!);
    const declared = model.primaryKeyAttributes.flatMap((name) => this.findField(model, name) ?? []);
    const usable = declared.length > 0 && declared.length === model.primaryKeyAttributes.length;
    this.keyFields = usable ? declared : this.identity;
    this.keyNames = usable ? [...model.primaryKeyAttributes] : this.identity.map((field) => field.source.name);
    this.isKeyless = this.keyFields.some(({ source }) => source.pseudo);
  }

  /** The foreign keys by which messages name the rows of a table without a key. */
  get namingFields(): Field[] {
    if (!this.isKeyless) return [];
    return this.table.foreignKeys.flatMap(({ from }) => from.columns.flatMap((name) => this.column(name) ?? []));
  }

  get size(): number {
    return this.visits.length;
  }

  /** Maps an identity to its first row. The map is built lazily, because the largest tables seldom need it. */
  get byIdentity(): ReadonlyMap<Token, number> {
    const { index, size } = this;
    const vectors = this.indexed < size ? this.identity.map(({ cells }) => cells) : [];
    for (; this.indexed < size; this.indexed++) {
      const token = tokenAt(vectors, this.indexed);
      if (!index.has(token)) index.set(token, this.indexed);
    }
    return index;
  }

  /** The distinct visits by which the rows were reached. */
  get everyVisit(): Visit[] {
    const { visits } = this;
    if (this.seen.of !== visits) this.seen = { of: visits, count: 0, distinct: new Set() };
    const { count, distinct } = this.seen;
    for (let row = count; row < visits.length; row++)
      if (row === 0 || visits[row] !== visits[row - 1]) distinct.add(visits[row]);
    this.seen.count = visits.length;
    return [...distinct];
  }

  get everyRules(): ResolvedRules[] {
    return [...new Set(this.everyVisit.map(({ rules }) => rules))];
  }

  all(): readonly number[] {
    if (this.numbers.length < this.size) this.numbers = positions(this.size);
    return this.numbers;
  }

  /** Keeps only these rows, in this order. The caller must update the links that reference this set. */
  rearrange(from: readonly number[]): void {
    const pick = <T>(list: T[]) => (list.length > 0 ? pickFrom(list, from) : list);
    this.visits = pick(this.visits);
    this.roots = pick(this.roots);
    for (const field of this.fields) {
      field.cells = pick(field.cells);
      field.edits = pick(field.edits);
      for (const link of field.links) link.rows = from.map((row) => link.rows[row] ?? -1);
    }
    const groups = [...this.identical].map(([first, others]) => [first, ...others]);
    const places = new Map(groups.length > 0 ? from.map((row, place) => [row, place] as const).reverse() : []);
    this.identical.clear();
    for (const [first, ...others] of groups.map((group) => group.flatMap((row) => places.get(row) ?? []))) {
      if (others.length > 0) this.identical.set(first, others);
    }
    this.index.clear();
    this.indexed = 0;
    this.numbers = [];
  }

  /** Appends the first `each` rows again, for every copy after the first. */
  repeat(each: number, times: number): void {
    const first = this.size;
    this.repeats = { first, each, times };
    this.rearrange(Array.from({ length: first + each * (times - 1) }, (_, row) => this.originalOf(row)));
  }

  get isRepeated(): boolean {
    return this.repeats !== undefined;
  }

  /** Which of the copies of `times` the row belongs to, counted from 0. */
  indexAt(row: number): number {
    const { repeats } = this;
    return !repeats || row < repeats.first ? 0 : 1 + Math.floor((row - repeats.first) / repeats.each);
  }

  /** The facts that tell a notice which copy of `times` it is about. A row that all copies share has none. */
  seriesAt(row: number): Pick<CommonFacts, 'series'> {
    const { repeats } = this;
    if (!repeats || this.originalOf(row) >= repeats.each) return {};
    return { series: { copies: [this.indexAt(row) + 1], times: repeats.times } };
  }

  /** The row of the first copy that has the same source. */
  originalOf(row: number): number {
    const { repeats } = this;
    return !repeats || row < repeats.first ? row : (row - repeats.first) % repeats.each;
  }

  /** Maps a row of the first copy to its counterpart in copy `index`. Shared rows and -1 are returned unchanged. */
  inCopy(row: number, index: number): number {
    const { repeats } = this;
    if (!repeats || index === 0 || row < 0 || row >= repeats.each) return row;
    return repeats.first + (index - 1) * repeats.each + row;
  }

  /** Groups the rows by a property of their visits. */
  grouped<K>(keyOf: (visit: Visit) => K): Map<K, readonly number[]> {
    const keys = new Set(this.everyVisit.map(keyOf));
    if (keys.size === 1) return new Map([[[...keys][0], this.all()]]);
    return groupBy(this.all(), (row) => keyOf(this.visits[row]));
  }

  where(test: (row: number) => unknown): number[] {
    const rows: number[] = [];
    for (let row = 0, { size } = this; row < size; row++) if (test(row)) rows.push(row);
    return rows;
  }

  /** Sorts by copy, then by key. Rows are usually in order already, and checking that is much faster than sorting. */
  inKeyOrder(rows: readonly number[], fields = this.keyFields): readonly number[] {
    const vectors = fields.map(({ cells }) => cells as Cell[]);
    const compare = (a: number, b: number) => {
      if (this.repeats && this.indexAt(a) !== this.indexAt(b)) return a - b;
      for (let i = 0; i < vectors.length; i++) {
        const order = compareCells(vectors[i][a], vectors[i][b]);
        if (order !== 0) return order;
      }
      return 0;
    };
    for (let at = 1; at < rows.length; at++) if (compare(rows[at - 1], rows[at]) > 0) return rows.toSorted(compare);
    return rows;
  }

  column(name: string): Field | undefined {
    if (!this.byName.has(name)) {
      const column = findColumn(this.table.columns, name);
      this.byName.set(
        name,
        this.fields.find((field) => field.source === column),
      );
    }
    return this.byName.get(name);
  }

  findField(model: ModelClass, attribute: string): Field | undefined {
    return this.column(attributeOf(model, attribute)?.field ?? attribute);
  }

  field(model: ModelClass, attribute: string): Field {
    const field = this.findField(model, attribute);
    if (field) return field;
    throw invalidRules(
      `${model.name}.${attribute} has no column in the table "${this.table.name}". Run the migration that adds it, or correct the attribute's "field".`,
      { model: model.name, attribute },
    );
  }

  /** The field that is written to a column of the target. */
  writing(column: Column): Field | undefined {
    return this.fields.find((field) => field.target === column && !field.dropped);
  }

  /** The model's attributes that have a column, by their fields. */
  attributesFor(model: ModelClass): Map<Field, Attribute> {
    return entry(this.attributes, model, () => {
      const pairs = storedAttributes(model).map((attribute) => [this.column(attribute.field), attribute] as const);
      return new Map([
        ...pairs.filter((pair): pair is [Field, Attribute] => pair[0] !== undefined),
        ...this.targetOnly,
      ]);
    });
  }

  /** Adds a column that only the target has. Its cells are pre-filled, so that nothing reads it from the source. */
  addTargetField(column: Column, attribute: Attribute, edit: Edit): void {
    const field = new Field({
      name: column.name,
      kind: 'integer',
      type: '',
      baseType: '',
      nullable: true,
      serial: false,
    });
    Object.assign(field, { target: column, cells: Array(this.size).fill(null), edits: Array(this.size).fill(edit) });
    this.fields.push(field);
    this.targetOnly.push([field, attribute]);
    this.attributes.clear();
  }

  modelAt(row: number): ModelClass {
    return this.visits[row].rules.model;
  }

  attributeAt(field: Field, row: number): Attribute | undefined {
    return this.attributesFor(this.modelAt(row)).get(field);
  }

  edit(field: Field, row: number, edit: Edit | undefined): void {
    this.editsOf(field)[row] = edit;
  }

  editAll(field: Field, ids: readonly number[], edit: Edit): void {
    if (ids.length === 0) return;
    const edits = this.editsOf(field);
    for (let at = 0; at < ids.length; at++) edits[ids[at]] = edit;
  }

  private editsOf(field: Field): Field['edits'] {
    if (field.edits.length === 0) field.edits = new Array(this.size);
    return field.edits;
  }

  /** The source rows' cells, as input for a statement on the source database. */
  vectors(fields: readonly Field[], rows: readonly number[]): Vector[] {
    return fields.map(({ source, cells }) => ({ column: source, cells: pickFrom(cells as Cell[], rows) }));
  }

  /** The fields that identify a copy after it is written. The list is empty if the table has no key. */
  get locator(): Field[] {
    const natural = this.target.table.identity.map((column) => this.writing(column));
    const fields = natural.every((field) => field?.written) ? (natural as Field[]) : this.keyFields;
    return fields.every((field) => field.written) ? fields : [];
  }

  /** The copies' cells, as input for a statement on the target database. */
  copyVectors(fields: readonly Field[], rows: readonly number[]): Vector[] {
    return fields.map((field) => ({ column: field.target, cells: rows.map((row) => field.value(row) ?? null) }));
  }

  /** The cells of the source's primary key. */
  keyCells(row: number): Cell[] {
    return this.keyFields.map(({ cells }) => cells[row] as Cell);
  }

  sourceKey(row: number): Key {
    const cells = this.keyFields.map(({ source, cells }) => keyPart(this.format, source, cells[row] ?? null));
    return toKey(this.keyNames, cells);
  }

  copyKey(row: number): Key {
    const cells = this.keyFields.map((field) => keyPart(this.target.format, field.target, field.value(row) ?? null));
    return toKey(this.keyNames, cells);
  }

  /** The attribute's name, or for a column that the model doesn't declare, the column's. */
  nameOf(field: Field, row = 0): string {
    return this.attributeAt(field, row)?.fieldName ?? field.source.name;
  }

  /** Names a row without a key after the rows that it references. It quotes no other value, which may be a secret. */
  private keylessName(row: number): string {
    const naming = new Set([...this.namingFields, ...this.visits[row].ties]);
    const parts = this.fields
      .filter((field) => naming.has(field) && field.cells[row] != null)
      .map((field) => `${this.nameOf(field, row)} ${keyPart(this.format, field.source, field.cells[row]!)}`);
    return `${this.modelAt(row).name} (${parts.join(', ') || 'a row without a key'})`;
  }

  subject(row: number): NamedRow & { model: string; key: Key };
  subject(row: number, field: Field): Required<Subject>;
  subject(row: number, field?: Field): NamedRow {
    return {
      model: this.modelAt(row).name,
      key: this.sourceKey(row),
      ...(this.isKeyless && { [ROW_NAME]: this.keylessName(row) }),
      ...(field && { attribute: this.nameOf(field, row) }),
    };
  }
}

/** One row of the plan. */
export interface Position {
  rows: RowSet;
  row: number;
}

/** Rows of one table that have the same rules. */
export interface RuledRows {
  rows: RowSet;
  ids: readonly number[];
  rules: ResolvedRules;
}
