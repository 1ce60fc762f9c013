import type { Vector } from '../../../db/dialects/contract';
import type { Cell } from '../../../db/dialects/schema';
import { pickFrom } from '../../../engine/cells/distinct';
import { encode, isTooLong } from '../../../engine/cells/encode';
import { toKey } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field, Rewrite } from '../../../engine/plan/data/field';
import type { RowSet, Visit } from '../../../engine/plan/data/row-set';
import { editMarks, nextVersion } from '../../../engine/plan/destination/overwrite';
import { existingRows, loadExisting, readerOf } from '../../../engine/plan/destination/record';
import { rewriteKeys } from '../../../engine/plan/keys/inside-values';
import { ROWS_PER_BATCH } from '../../../engine/plan/source/batches';
import { load, sizedBatches, weigh } from '../../../engine/plan/source/cells';
import { constraintsOf } from '../../../engine/plan/values/unique/probe';
import { statementBatches } from '../../../engine/write/cells';
import { setValues } from '../../../engine/write/overwrite';
import { groupBy } from '../../../support/collections';
import type { RowDifferences } from '../differences';
import type { Refreshing, Writing } from '../refreshing';
import { Renames } from './renames';
import type { Revision } from './revision';

/** Rows of the copy in which one field mentions a renamed row. */
interface Following {
  record: RowSet;
  field: Field;
  rewrite: Rewrite;
  ids: number[];
  /** The rows that nothing else updates, so that their `updatedAt` and version must move on here. */
  unmarked: Set<number>;
}

/**
 * Makes the mentions of a renamed row follow it, in the values that the refresh doesn't take from the source. They are
 * replaced in the copy's own text, which keeps its edits.
 */
export class Followers {
  private readonly planned: Following[] = [];
  private readonly renames: Renames;

  constructor(
    private readonly refreshing: Refreshing,
    private readonly context: Context,
    private readonly revisions: readonly Revision[],
  ) {
    this.renames = new Renames(refreshing, context, revisions);
  }

  /** Call it once the updates are in the ledger. */
  async plan(): Promise<void> {
    for (const of of this.refreshing.differences) await this.planRows(of);
  }

  /** The new rows are planned with the values that the copy has before the updates. */
  async redirectNewRows(added: Context): Promise<void> {
    for (const rows of added.plan.tables.filter(({ size }) => size > 0)) {
      for (const [field, { places, types }] of await this.renames.placesIn(rows)) {
        await load(added.source, rows, types);
        field.rewrites.push(rewriteKeys(field, places));
      }
    }
  }

  /** Call it once the files have their names. */
  async write({ progress }: Writing): Promise<void> {
    const { context } = this;
    for (const { record, field, rewrite, ids, unmarked } of this.planned) {
      const overwrite = { sources: record, record };
      // The name that a `key` function gives a file may not fit after all. The old file is then kept.
      const fitting = ids.filter((row) => {
        const cell = rewrite.apply(row, String(field.cells[row]));
        record.edit(field, row, { origin: 'mapped', cell });
        return !isTooLong(field.target, cell);
      });
      for (const [isUnmarked, group] of groupBy(fitting, (row) => unmarked.has(row))) {
        for await (const batch of statementBatches(context, record, group, [], { isWhole: true })) {
          const cells = batch.map((row) => field.value(row) as Cell);
          const marks = isUnmarked ? await this.marksOf(record, batch) : [];
          await setValues(context, overwrite, batch, [{ column: field.target, cells }, ...marks]);
          if (isUnmarked) progress.add('rows', batch.length);
        }
      }
    }
  }

  private async planRows(of: RowDifferences): Promise<void> {
    const { context } = this;
    const { ledger } = this.refreshing;
    const { model, tracked } = of;
    const present = [...of.inCopy.keys()].filter((at) => of.inCopy[at] && !ledger.does('delete', of, at));
    if (present.length === 0) return;
    const visitAt = this.visitsOf(of);
    const identity = of.identity.map((cells) => pickFrom(cells, present));
    const record = existingRows(context, of, identity, (row) => visitAt(present[row]));
    const revision = this.revisions.find((each) => each.of === of);

    for (const [field, { places, types }] of await this.renames.placesIn(record)) {
      // A new unique value might be taken, and a new key would make the row another.
      const isUnique = constraintsOf(context, record).some(({ keys }) => keys.includes(field));
      const attribute = record.attributesFor(model).get(field)?.fieldName ?? field.target.name;
      if (!field.written || isUnique || tracked.keyNames.includes(attribute)) continue;
      const own = revision?.fields.filter(({ target }) => target.name === field.target.name) ?? [];
      const written = new Set(revision?.writing(own).map((row) => revision.tracked[row]));
      const open = record.where((row) => !written.has(present[row]));
      await loadExisting(context, record, types, open);
      const rewrite = rewriteKeys(field, places);
      const ids = await this.mentioning(record, field, rewrite, open);
      const unmarked = new Set(ids.filter((row) => !ledger.does('update', of, present[row])));
      for (const at of pickFrom(present, ids)) {
        const [key, sourceKey] = [tracked.copyKeys, tracked.sourceKeys].map((keys) =>
          toKey(tracked.keyNames, keys.at(at)),
        );
        ledger.record({ action: 'update', model: model.name, key, sourceKey, attribute, isConflict: false });
        ledger.redirect(of, attribute, [at]);
      }
      if (ids.length > 0) this.planned.push({ record, field, rewrite, ids, unmarked });
    }
  }

  /** A row that the source has lost gets its model's own rules. */
  private visitsOf(of: RowDifferences): (at: number) => Visit {
    const { walked, trackedIn } = this.refreshing;
    const visits = new Map<number | undefined, Visit>();
    const rows = walked.plan.findRows(of.model);
    const trackedAt = rows && trackedIn(rows);
    rows?.visits.forEach((visit, row) => visits.set(trackedAt!(row)?.at, visit));
    const rules = walked.request.book.rulesFor(of.model, []);
    const lost = { rules, branch: walked.plan.tree, order: 0, isChild: true, isPivot: false, ties: [] };
    return (at) => visits.get(at) ?? lost;
  }

  /** The rows whose value the rewrite changes, and that have room for it. Only their values stay in memory. */
  private async mentioning(record: RowSet, field: Field, rewrite: Rewrite, ids: number[]): Promise<number[]> {
    const found: number[] = [];
    const weight = await weigh(readerOf(this.context), record, [field], ids);
    for (const batch of sizedBatches(ids, ROWS_PER_BATCH, weight)) {
      await loadExisting(this.context, record, [field], batch, weight);
      for (const row of batch) {
        const text = String(field.cells[row]);
        const rewritten = field.cells[row] === null ? text : rewrite.apply(row, text);
        if (rewritten !== text && !isTooLong(field.target, rewritten)) found.push(row);
        else field.cells[row] = undefined;
      }
    }
    return found;
  }

  private async marksOf(record: RowSet, ids: readonly number[]): Promise<Vector[]> {
    const { stamp, counter } = editMarks(record, record.model);
    const marks: Vector[] = [];
    if (stamp?.written) {
      const now = encode(
        this.context.target.database,
        stamp.target,
        record.attributeAt(stamp, 0),
        this.refreshing.walked.now,
      );
      if ('cell' in now) marks.push({ column: stamp.target, cells: ids.map(() => now.cell) });
    }
    if (counter?.written) {
      await loadExisting(this.context, record, [counter], ids);
      marks.push({ column: counter.target, cells: ids.map((row) => nextVersion(counter.cells[row]).cell!) });
    }
    return marks;
  }
}
