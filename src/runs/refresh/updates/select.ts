import { pickFrom } from '../../../engine/cells/distinct';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { RowSet } from '../../../engine/plan/data/row-set';
import { editMarks } from '../../../engine/plan/destination/overwrite';
import { existingRows } from '../../../engine/plan/destination/record';
import type { PlanReferences } from '../../../engine/plan/keys/references';
import { bindToTarget } from '../../../engine/plan/values/other-database';
import { constraintsOf } from '../../../engine/plan/values/unique/probe';
import { entry, groupBy } from '../../../support/collections';
import type { RowDifferences } from '../differences';
import type { Refreshing } from '../refreshing';
import { Revision } from './revision';

/** A context of its own with the walked rows, which saves a second walk and leaves `walked` as it is. */
export function contextLike(walked: Context): Context {
  const context = walked.anew();
  const { plan } = context;
  context.omitted = walked.omitted;
  for (const from of walked.plan.tables) {
    const rows = plan.open(from.format, from.table, from.model);
    fill(rows, from, from.all());
    plan.size += rows.size;
  }
  plan.roots = walked.plan.roots.map((root) => root && { rows: plan.findRows(root.rows.table.id)!, row: root.row });
  for (const model of Object.values(context.request.models)) {
    for (const kind of ['parents', 'matched'] as const)
      for (const pair of walked.plan[kind].of(model)?.values() ?? []) plan[kind].add(model, pair);
  }
  return context;
}

function fill(rows: RowSet, from: RowSet, ids: readonly number[]): void {
  const pick = <T>(list: T[]) => (list.length > 0 ? ids.map((row) => list[row]) : []);
  rows.visits = pick(from.visits);
  rows.roots = pick(from.roots);
  rows.fields.forEach((field, i) => {
    field.cells = pick(from.fields[i].cells);
    field.edits = pick(from.fields[i].edits);
  });
}

/** Some of the walked rows as a set of their own, whose links lead to the context's tables. */
function picked({ plan }: Context, walked: Context, from: RowSet, ids: readonly number[]): RowSet {
  const rows = new RowSet(from.format, from.table, from.model);
  fill(rows, from, ids);
  const visits = new Map(
    rows.everyVisit.map((visit) => {
      const ties = visit.ties.map((field) => rows.fields[from.fields.indexOf(field)]);
      return [visit, { ...visit, ties }];
    }),
  );
  rows.visits = rows.visits.map((visit) => visits.get(visit)!);
  rows.fields.forEach((field, i) => {
    for (const link of from.fields[i].links) {
      const targets = walked.plan.rowsWith(link.targetField);
      const targetField = plan.findRows(targets.table.id)!.fields[targets.fields.indexOf(link.targetField)];
      field.links.push({ ...link, targetField, rows: ids.map((row) => link.rows[row] ?? -1) });
    }
  });
  return rows;
}

/** One revision for each model with changed values, parents first. Only the changed values are left open to the rules. */
export async function revisionsOf(refreshing: Refreshing, context: Context, references: PlanReferences) {
  const { walked, differences } = refreshing;
  const changed = new Map(differences.map((of) => [of, changedRows(of)]));
  const revisions: Revision[] = [];
  for (const from of walked.plan.tables) {
    const trackedAt = refreshing.trackedIn(from);
    const isChanged = (row: number) => {
      const found = trackedAt(row);
      return found && changed.get(found.of)!.has(found.at);
    };
    for (const [of, ids] of groupBy(from.where(isChanged), (row) => trackedAt(row)!.of)) {
      const sources = picked(context, walked, from, ids);
      if (context.crossesDatabases && !(await bindToTarget(context, sources))) continue;
      const tracked = ids.map((row) => trackedAt(row)!.at);
      const identity = of.identity.map((cells) => pickFrom(cells, tracked));
      const record = existingRows(context, of, identity, (row) => sources.visits[row]);
      const revision = new Revision(of, sources, record, tracked);
      revision.references = references.all(sources);
      await openChangedValues(context, revision);
      context.hooks.finished.add(sources);
      revisions.push(revision);
    }
  }
  return revisions;
}

function changedRows({ changed }: RowDifferences): Set<number> {
  return new Set([...changed.values()].flatMap(({ taken, contested }) => [...taken, ...contested]));
}

async function openChangedValues(context: Context, revision: Revision): Promise<void> {
  const { of, sources, tracked, contested } = revision;
  const rowOf = new Map(tracked.map((at, row) => [at, row]));
  const opened = new Map<Field, Uint8Array>();
  const open = (field: Field, row: number, isContested: boolean) => {
    entry(opened, field, () => new Uint8Array(sources.size))[row] = 1;
    entry(contested, field, () => new Uint8Array(sources.size))[row] = Number(isContested);
  };
  for (const [name, values] of of.changed) {
    const field = sources.findField(of.model, name);
    if (!field?.written) continue;
    for (const at of values.taken) open(field, rowOf.get(at)!, false);
    for (const at of values.contested) open(field, rowOf.get(at)!, true);
  }

  // A key that is unchanged means another row when its type changes, so the parts of a reference are planned together.
  for (const group of revision.groups) {
    const ids = sources.where((row) => group.some((field) => opened.get(field)?.[row]));
    for (const field of group.filter((each) => each.written && !sources.keyFields.includes(each))) {
      const name = revision.nameOf(field);
      const [before, now] = [of.tracked.attributes.get(name), of.sums.get(name)];
      for (const row of before && now ? ids : []) {
        const at = tracked[row];
        if (!opened.get(field)?.[row] && !before!.own[at]) open(field, row, before!.copy[at] !== now!.copy[at]);
      }
    }
  }

  await revision.remember(context, fieldsToRemember(context, revision));
  for (const field of sources.fields)
    for (const row of sources.all()) if (!opened.get(field)?.[row]) revision.keepOwn(field, row);
}

/** The fields whose values in the copy the later steps depend on. The others may be large, and are read in batches. */
function fieldsToRemember(context: Context, revision: Revision): Field[] {
  const { sources, of, fields, references } = revision;
  const isOpen = (field: Field) => fields.includes(field);
  const unique = constraintsOf(context, sources).filter((constraint) => constraint.fields.some(isOpen));
  const named = sources.everyRules.flatMap(({ model, files, paths }) =>
    [...files.values(), ...paths].map(({ attribute }) => sources.field(model, attribute)),
  );
  const keys = references.filter(({ path }) => !path?.length).flatMap((reference) => reference.fields);
  const { counter } = editMarks(sources, of.model);
  return [
    ...sources.keyFields,
    ...sources.locator,
    ...keys,
    ...unique.flatMap((constraint) => constraint.fields),
    ...named.filter(isOpen),
    ...(counter ? [counter] : []),
  ];
}
