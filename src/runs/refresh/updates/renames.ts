import type { Cell } from '../../../db/dialects/schema';
import { cellToken, tupleToken } from '../../../engine/cells/keys';
import { Mentions } from '../../../engine/cells/text-keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { loadExisting } from '../../../engine/plan/destination/record';
import { type KeyPlace, pathInto } from '../../../engine/plan/keys/inside-values';
import { pathToTexts } from '../../../engine/plan/keys/patterns';
import { applies } from '../../../engine/plan/keys/redirect';
import { type BoundReference, holds, PlanReferences, typeTest } from '../../../engine/plan/keys/references';
import { load } from '../../../engine/plan/source/cells';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import type { Refreshing } from '../refreshing';
import type { Revision } from './revision';

/** The values by which a row of the copy is known, before and after the refresh. */
interface Rename {
  from: Cell[];
  /** A `key` function names a file only while writing, so until then this gives a placeholder. */
  to(): (Cell | undefined)[];
}

/** The places in a field that may mention a renamed row, and the fields that decide whether they apply. */
interface Mentioning {
  places: KeyPlace[];
  types: Field[];
}

/** The updates that give a row a new value by which others may mention it, such as a file's key or a slug. */
export class Renames {
  private readonly known = new Map<string, Promise<Rename[]>>();
  private readonly references: PlanReferences;

  constructor(
    private readonly refreshing: Refreshing,
    private readonly context: Context,
    private readonly revisions: readonly Revision[],
  ) {
    this.references = new PlanReferences(context.request);
  }

  /** Where these rows may mention an old value. The places lead from it to the new one. */
  async placesIn(rows: RowSet): Promise<Map<Field, Mentioning>> {
    const found = new Map<Field, Mentioning>();
    const add = (field: Field, when: BoundReference['when'], place: Omit<KeyPlace, 'needs'>) => {
      const { places, types } = entry(found, field, () => ({ places: [], types: [] }));
      places.push({ ...place, needs: [] });
      types.push(...when.map(([type]) => type));
    };

    for (const reference of this.references.all(rows)) {
      const { fields, target, targetKeys, when, listOf, ambiguous } = reference;
      // The database itself decides what becomes of a reference with a constraint.
      const isConstrained = rows.table.foreignKeys.some(({ from }) => from.columns.includes(fields[0].source.name));
      if (typeof target === 'string' || fields.length > 1 || ambiguous || isConstrained) continue;
      const renames = await this.of(target, targetKeys);
      if (renames.length === 0) continue;
      const byValue = new Map(renames.map(({ from, to }) => [cellToken(from[0]), to]));
      add(fields[0], when, {
        path: pathInto(rows, reference) ?? [],
        listOf,
        appliesTo: (row) => applies(reference, rows, row),
        copyOf: (id) => byValue.get(cellToken(id))?.()[0],
      });
    }

    for (const rules of rows.everyRules) {
      for (const { attribute, path, target, keys, parts, where } of rules.patterns) {
        const renames = await this.of(target, keys);
        if (renames.length === 0) continue;
        const targets = this.context.plan.findRows(target)!;
        const mentions = new Mentions(
          parts,
          keys.map((key) => targets.field(target, key).source.kind === 'integer'),
        );
        for (const { from, to } of renames) mentions.add(from, to);
        const [field, when] = [rows.field(rules.model, attribute), typeTest(rows, rules.model, where)];
        add(field, when, {
          path: pathToTexts(rows, field, path),
          appliesTo: (row) => rows.visits[row].rules === rules && holds(when, row),
          mentions: () => mentions,
        });
      }
    }
    return found;
  }

  private of(target: ModelClass, keys: readonly string[]): Promise<Rename[]> {
    return entry(this.known, JSON.stringify([tableKey(target), keys]), async () => {
      const revision = this.revisions.find(({ of }) => tableKey(of.model) === tableKey(target));
      return revision ? this.find(revision, target, keys) : [];
    });
  }

  private async find(revision: Revision, target: ModelClass, keys: readonly string[]): Promise<Rename[]> {
    const { context } = this;
    const { sources, record, tracked } = revision;
    const fields = keys.flatMap((key) => sources.findField(target, key) ?? []);
    const ids = fields.length === keys.length ? revision.writing(fields) : [];
    if (ids.length === 0) return [];
    const there = fields.map((field) => revision.there(field));
    await loadExisting(context, record, there, ids);
    await load(context.source, sources, fields, ids);
    const renames = ids.map((row) => {
      const from = there.map(({ cells }) => cells[row] as Cell);
      const to = () => fields.map((field, i) => (revision.isWritten(field, row) ? field.value(row) : from[i]));
      return { from, to, at: tracked[row] };
    });

    // A mention of a value that passes to another row now means that row, as it does in the source.
    const { walked, trackedIn } = this.refreshing;
    const all = walked.plan.findRows(target)!;
    const inSource = keys.map((key) => all.field(target, key));
    await load(walked.source, all, inSource);
    const tokenOf = (cells: (Cell | undefined)[]) => tupleToken(cells.map((cell) => cell ?? null));
    const owners = new Map<unknown, (number | undefined)[]>();
    const trackedAt = trackedIn(all);
    for (const row of all.all())
      entry(owners, tokenOf(inSource.map(({ cells }) => cells[row])), () => []).push(trackedAt(row)?.at);
    const taken = new Set(renames.map(({ to }) => tokenOf(to())));
    return renames.filter(
      ({ from, at }) => !taken.has(tokenOf(from)) && (owners.get(tokenOf(from)) ?? []).every((owner) => owner === at),
    );
  }
}
