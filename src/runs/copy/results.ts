import type { Model } from 'sequelize';
import { findColumn } from '../../db/dialects/schema';
import { attributeOf, visibleAttributes } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { KeyTable } from '../../engine/cells/key-table';
import { keyCells } from '../../engine/cells/keys';
import { warningsOf } from '../../engine/plan';
import type { Context } from '../../engine/plan/context';
import type { FileCopy } from '../../engine/plan/data/files';
import { resultPlaces, rootKey } from '../../engine/plan/request';
import { readInstances } from '../../engine/plan/source/instances';
import { readCopies } from '../../engine/write/copies';
import type { Advised } from '../../rules/advice';
import { groupBy } from '../../support/collections';
import { failure } from '../../support/errors';
import type { Warning } from '../../support/notices';
import type { Counts, Key } from '../../support/terms';
import { type Details, type Entry, fromLog } from '../audit/entry';
import type { Finished } from '../runner/runner';
import type { Sessions } from '../runner/sessions';
import type { Call } from './call';
import { keyTablesOf, lookUpIn } from './key-map';
import { checkRepeat } from './repeats';
import type { CloneResult } from './types';

const LOGGED_FILES = 1000;

/** What a run made. Each list has one item for each result. */
export interface Made {
  clones: Model[];
  cloneKeys: Key[];
  counts: Counts[];
  /** The total for all results. */
  adjusts: Counts;
  warnings: Warning[];
  /** Advice is not logged, so a replayed result has none. */
  advised?: Advised;
  keys: KeyTable[];
}

export async function madeBy(context: Context, call: Call): Promise<Made> {
  const { receiver } = context.plan;
  const roots = resultPlaces(call.request).map(({ root }) => root);
  const copyAt = (at: number) => (receiver ? undefined : context.plan.roots[at]);
  const knownCopy = lookUpIn([], call)(0);
  const cloneKeys = roots.map((root, at) => {
    const copy = receiver ? { rows: receiver.record, row: 0 } : copyAt(at);
    return copy?.rows.copyKey(copy.row) ?? knownCopy(root.model, rootKey(root))!;
  });
  const isNew = groupBy(roots.keys(), (at) => copyAt(at) !== undefined);
  const [fresh, known] = [isNew.get(true) ?? [], isNew.get(false) ?? []];

  const clones = await existingCopies(call, context, known, cloneKeys);
  const written = await readCopies(
    context,
    fresh.map((at) => context.plan.roots[at]!),
  );
  for (const [i, at] of fresh.entries()) clones[at] = written[i];
  return {
    clones,
    cloneKeys,
    counts: context.plan.countsByRoot(),
    adjusts: context.plan.adjustments.counts,
    warnings: warningsOf(context),
    advised: context.advised,
    // Read the keys last, because some of them may only have arrived with `readCopies`.
    keys: keyTablesOf(context),
  };
}

/** What an earlier run under the same idempotency key made. */
export async function replayOf(entry: Entry, call: Call, sessions: Sessions): Promise<Made> {
  const { records, warnings, adjusts = {} } = entry.details;
  const keys = await checkRepeat(call, entry, sessions);
  const cloneKeys = records.map(({ cloneKey }) => cloneKey!);
  const clones = await existingCopies(call, sessions, [...records.keys()], cloneKeys);
  return {
    clones,
    cloneKeys,
    counts: records.map(({ counts }) => counts),
    adjusts,
    warnings: warnings.map(fromLog),
    keys,
  };
}

async function existingCopies(
  call: Call,
  { target }: { target: Session },
  places: number[],
  keys: readonly Key[],
): Promise<Model[]> {
  const roots = resultPlaces(call.request).map(({ root }) => root);
  const clones = new Array<Model>(roots.length);
  for (const [sourceModel, group] of groupBy(places, (at) => roots[at].model)) {
    const model =
      call.target === call.source ? sourceModel : (call.target.sequelize.models[sourceModel.name] ?? sourceModel);
    const table = await target.table(model);
    const names = model.primaryKeyAttributes;
    const vectors = names.map((name, i) => ({
      column: findColumn(table.columns, attributeOf(model, name)!.field)!,
      cells: group.map((at) => keyCells(names, keys[at])[i]),
    }));
    const found = await readInstances(target, model, table, vectors, visibleAttributes(model));
    group.forEach((at, i) => {
      const clone = found[i];
      if (!clone) throw failure({ reason: 'earlier_copy_gone', model: model.name, key: rootKey(roots[at]) });
      clones[at] = clone;
    });
  }
  return clones;
}

/** The new parents, for the log. In another database their keys would be mistaken for keys of this one. */
export function loggedParents({ request, source, target }: Call): Pick<Details, 'parents'> {
  const parents = [...request.destination.parents.values()]
    .flat()
    .map(({ attribute, record }) => ({ attribute, model: record.model.name, key: rootKey(record) }));
  return parents.length > 0 && source === target ? { parents } : {};
}

/** What the audit log keeps of it. */
export function detailsOf(context: Context, { cloneKeys, counts, adjusts }: Made): Partial<Details> {
  return {
    records: resultPlaces(context.request).map(({ root }, at) => ({
      model: root.model.name,
      sourceKey: rootKey(root),
      cloneKey: cloneKeys[at],
      counts: counts[at],
    })),
    adjusts,
    ...fileDetailsOf([...context.plan.fileCopies, ...context.plan.uploads]),
  };
}

export function fileDetailsOf(files: readonly FileCopy[]): Pick<Details, 'files' | 'fileCount' | 'bytes'> {
  return {
    files: files.slice(0, LOGGED_FILES).map(({ holder: { rows, row, field }, from, to, info }) => {
      const { model, attribute } = rows.subject(row, field);
      return { model, attribute, from, to, size: info.size };
    }),
    fileCount: files.length,
    bytes: files.reduce((sum, { info }) => sum + info.size, 0),
  };
}

export function resultsOf({ result, runId, replayed }: Finished<Made>, call: Call): CloneResult[] {
  const { clones, counts, adjusts, warnings, keys, advised = { advice: [], followed: [] } } = result;
  const copyFinder = lookUpIn(keys, call);
  return resultPlaces(call.request).map(({ index }, at) => ({
    clone: clones[at],
    counts: counts[at],
    adjusts,
    copyOf: copyFinder(index),
    warnings,
    ...advised,
    ...(runId && { runId }),
    replayed,
  }));
}
