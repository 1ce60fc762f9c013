import type { Cell } from '../../../db/dialects/schema';
import { tokenAt } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { Position, RowSet } from '../../../engine/plan/data/row-set';
import { existingRows, loadExisting } from '../../../engine/plan/destination/record';
import { changedCell } from '../../../engine/write/cells';
import { entry, groupBy } from '../../../support/collections';
import { hasUntrackedRows } from '../additions';
import { newRows } from '../additions/new-rows';
import type { RowsOf } from '../dangling-keys';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import type { Revision } from './revision';

/** What a value needs of a row that it references: that it is `added` or `updated` first, or that it weren't `absent`. */
type Need = 'added' | 'updated' | 'absent';

export interface PlannedValue {
  /** `undefined` if it is only known while writing. */
  cell: Cell | undefined;
  /** Like `cell`, but with the source's keys in place of those of new rows. */
  draft?: Cell;
  needs: ReadonlySet<Need>;
  /** The outside rows that `match` must create for it. */
  missing: readonly Position[];
}

/**
 * The rows that the changed values may reference. The context's tables hold every walked row, and are never written.
 * Their fields are made to answer with the values of the copy's rows, which the links and rewrites of a copy then follow.
 */
export class Targets {
  private needs = new Set<Need>();
  private missing: Position[] = [];
  private readonly required = new Map<RowSet, Set<number>>();
  private readonly resolving = new Set<Field>();

  /** The plan of the new rows, once they are written. */
  added?: Context;

  private constructor(
    private readonly refreshing: Refreshing,
    private readonly context: Context,
    /** The rows that this refresh is going to add, by the id of their table. */
    private readonly coming: ReadonlyMap<string, ReadonlySet<number>>,
  ) {}

  /** Call it once the references of the revisions have been redirected. */
  static async bind(refreshing: Refreshing, context: Context, revisions: readonly Revision[]): Promise<Targets> {
    const coming = hasUntrackedRows(refreshing) ? [...(await newRows(refreshing, refreshing.walked))] : [];
    const targets = new Targets(
      refreshing,
      context,
      new Map(coming.map(([rows, ids]) => [rows.table.id, new Set(ids)])),
    );
    await targets.bindFields(revisions);
    return targets;
  }

  /** The whole value that the copy would get. The source's cell must have been read. */
  plannedValue(field: Field, row: number): PlannedValue {
    const needs = (this.needs = new Set<Need>());
    const missing = (this.missing = []);
    if (field.value(row) === undefined) return { cell: undefined, needs, missing };
    const changed = changedCell(field, row);
    const draft = changed === undefined ? field.stored(row) : changed;
    return { cell: needs.has('added') ? undefined : draft, draft, needs, missing };
  }

  /** Has a missing outside row created, since a value that references it will be written. */
  require({ rows, row }: Position): void {
    entry(this.required, rows, () => new Set()).add(row);
  }

  get toCreate(): RowsOf {
    return new Map([...this.required].map(([rows, ids]) => [rows, [...ids]]));
  }

  private async bindFields(revisions: readonly Revision[]): Promise<void> {
    const wanted = new Set(
      revisions
        .flatMap(({ fields }) => fields)
        .flatMap(({ links, rewrites }) => [
          ...links.map(({ targetField }) => targetField),
          ...rewrites.flatMap(({ needs }) => needs),
        ]),
    );
    for (const rows of this.context.plan.tables) {
      // The keys are always bound, since a `transform` may ask `copyOf` for any of them.
      const fields = rows.fields.filter(
        (field) => wanted.has(field) || (rows.keyFields.includes(field) && !field.source.pseudo),
      );
      const trackedAt = this.refreshing.trackedIn(rows);
      for (const field of fields) {
        const [present, updated] = [await this.presentValues(rows, field), this.updatesOf(revisions, rows, field)];
        field.value = (row) => {
          const found = trackedAt(row);
          if (!found) return this.addedValue(rows, field, row);
          if (!found.of.inCopy[found.at]) return void this.needs.add('absent');
          const cell = updated(found);
          return cell === undefined ? present(found, row) : cell;
        };
      }
      this.context.hooks.finished.add(rows);
    }
  }

  private addedValue(rows: RowSet, field: Field, row: number): Cell | undefined {
    const { isMatched } = rows.visits[row].branch;
    if (isMatched && !this.added) this.missing.push({ rows, row });
    const isComing = isMatched || this.coming.get(rows.table.id)?.has(row);
    this.needs.add(isComing ? 'added' : 'absent');
    if (!isComing || !this.added) return undefined;
    const copies = this.added.plan.findRows(rows.table.id);
    const identity = rows.identity.map(({ cells }) => cells);
    const at = copies?.byIdentity.get(tokenAt(identity, row));
    // Without a value, a key inside a text would stay that of the source.
    if (at === undefined) throw new Error(`A row of "${rows.table.name}" that was to be added is not in the plan`);
    return copies!.fields[rows.fields.indexOf(field)].value(at);
  }

  private async presentValues(rows: RowSet, field: Field): Promise<(found: TrackedRow, row: number) => Cell> {
    const { tracked } =
      this.refreshing.differences.find(({ model }) => this.context.plan.findRows(model) === rows) ?? {};
    const part = tracked?.keyNames.indexOf(rows.nameOf(field)) ?? -1;
    if (part >= 0) return ({ at }) => tracked!.copyKeys.at(at)[part];
    const trackedAt = this.refreshing.trackedIn(rows);
    const cells = new Array<Cell>(rows.size);
    const present = rows.where((row) => trackedAt(row)?.of.inCopy[trackedAt(row)!.at]);
    for (const [of, ids] of groupBy(present, (row) => trackedAt(row)!.of)) {
      const identity = of.identity.map((vector) => ids.map((row) => vector[trackedAt(row)!.at]));
      const copies = existingRows(this.context, of, identity, (at) => rows.visits[ids[at]]);
      const there = copies.field(of.model, rows.attributesFor(of.model).get(field)?.fieldName ?? field.source.name);
      await loadExisting(this.context, copies, [there]);
      ids.forEach((row, at) => (cells[row] = there.cells[at] as Cell));
    }
    return (_found, row) => cells[row];
  }

  /** Finds a row's new value of a referenced field, such as a slug, if this refresh changes it. */
  private updatesOf(revisions: readonly Revision[], rows: RowSet, field: Field) {
    const changing = revisions.flatMap((revision) => {
      const own = revision.sources.table === rows.table && revision.sources.fields[rows.fields.indexOf(field)];
      if (!own || !revision.contested.has(own)) return [];
      return { revision, own, rowOf: new Map(revision.tracked.map((at, row) => [at, row])) };
    });
    return ({ of, at }: TrackedRow): Cell | undefined => {
      const found = changing.find(({ revision }) => revision.of === of);
      const row = found?.rowOf.get(at);
      if (!found || row === undefined || !found.revision.isWritten(found.own, row)) return undefined;
      // The shared part of a composite key may lead back to its own field.
      if (this.resolving.has(found.own)) return undefined;
      this.needs.add('updated');
      this.resolving.add(found.own);
      const cell = found.own.value(row);
      this.resolving.delete(found.own);
      return cell;
    };
  }
}
