import type { Cell } from '../../../db/dialects/schema';
import { toKey } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Edit, Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { loadExisting } from '../../../engine/plan/destination/record';
import type { BoundReference } from '../../../engine/plan/keys/references';
import type { Overwrite } from '../../../engine/write/overwrite';
import { groupBy } from '../../../support/collections';
import type { Key } from '../../../support/terms';
import type { RowDifferences } from '../differences';

/** Stands for a value of the copy that stays, and that no check needs to read. */
const UNREAD: Edit = { origin: 'own' };

/**
 * The rows of one model in which the source has changed values. `sources` is planned like a copy, except that each value
 * which stays has an edit of the origin `own`. `record` has the copy's rows, at the same indexes.
 */
export class Revision implements Overwrite {
  references: readonly BoundReference[] = [];
  /** For each field that may be written: 1 in the rows where the copy has changed the value too. */
  readonly contested = new Map<Field, Uint8Array>();
  /** The rows that reference a row which this refresh adds, and so are written after it. */
  readonly late = new Set<number>();
  /** The temporary values of the rows that give up a unique value before they are written. */
  readonly parked = new Map<Field, Map<number, Cell>>();
  /** For each row, the edit that sets its `updatedAt` to the time of the refresh. */
  stamps: (Edit | undefined)[] = [];
  /** The fields whose values in the copy stay in memory. */
  private readonly read = new Set<Field>();

  constructor(
    readonly of: RowDifferences,
    readonly sources: RowSet,
    readonly record: RowSet,
    /** For each row, its index in the track. */
    readonly tracked: readonly number[],
  ) {}

  /** The fields that may be written. */
  get fields(): Field[] {
    return [...this.contested.keys()];
  }

  get openReferences(): BoundReference[] {
    return this.references.filter(({ fields }) => fields.some((field) => this.contested.has(field)));
  }

  /** Fields that only make sense together, such as the type and the key of a polymorphic reference. */
  get groups(): Field[][] {
    const groups = this.references.map(({ fields, when }) => [...fields, ...when.map(([type]) => type)]);
    return groups.filter((fields) => fields.length > 1);
  }

  /** The field of `record` that a field of `sources` is written to. */
  there(field: Field): Field {
    return this.record.column(field.target.name)!;
  }

  isWritten(field: Field, row: number): boolean {
    return field.edits[row]?.origin !== 'own';
  }

  /** The rows in which any of these fields is written. */
  writing(fields: readonly Field[] = this.fields): number[] {
    return this.sources.where((row) => fields.some((field) => this.isWritten(field, row)));
  }

  /** Reads the copy's values of these fields for good. Call it before `keepOwn`. */
  async remember(context: Context, fields: readonly Field[]): Promise<void> {
    const stored = fields.filter((field) => !field.dropped && this.there(field));
    await loadExisting(
      context,
      this.record,
      stored.map((field) => this.there(field)),
    );
    for (const field of stored) this.read.add(field);
  }

  keepOwn(field: Field, row: number): void {
    if (!this.read.has(field)) return this.sources.edit(field, row, UNREAD);
    const cell = this.there(field).cells[row];
    this.sources.edit(field, row, { origin: 'own', cell, chosen: !this.followsSource(field, row) });
  }

  /** Whether the value is still the one that the rules made of the source's, and so may get a suffix. */
  private followsSource(field: Field, row: number): boolean {
    const { of, sources } = this;
    const [name, at] = [this.nameOf(field), this.tracked[row]];
    const [then, now] = [of.tracked.attributes.get(name), of.sums.get(name)];
    if (!then || !now || then.own[at] || sources.keyFields.includes(field)) return false;
    return then.copy[at] === now.copy[at] && then.source[at] === now.source[at];
  }

  /** The rows, grouped by which of these fields are written in them. */
  byFields(ids: readonly number[], fields: readonly Field[]): [Field[], number[]][] {
    const writtenIn = (row: number) => fields.filter((field) => this.isWritten(field, row));
    const groups = groupBy(ids, (row) => fields.map((field) => Number(this.isWritten(field, row))).join(''));
    return [...groups.values()].map((group) => [writtenIn(group[0]), group]);
  }

  /** Names a value by the key of the copy's row. */
  subject(row: number, field: Field): { model: string; key: Key; attribute: string } {
    const { model, tracked } = this.of;
    const key = toKey(tracked.keyNames, tracked.copyKeys.at(this.tracked[row]));
    return { model: model.name, key, attribute: this.nameOf(field) };
  }

  /** The field's name in the track, which is the same for the rows of every subclass. */
  nameOf(field: Field): string {
    return this.sources.attributesFor(this.of.model).get(field)?.fieldName ?? field.target.name;
  }
}
