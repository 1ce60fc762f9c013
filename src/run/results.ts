import type { Model } from 'sequelize';
import type { Details, Entry } from '../audit/entry';
import { loadKeys } from '../audit/key-chunks';
import { groupBy } from '../database/batches';
import { findColumn } from '../dialects/schema';
import { CloneError, nameRow, withoutValues } from '../errors';
import type { Key } from '../errors';
import { readCopies } from '../execute/copies';
import { attributeOf, visibleAttributes } from '../model/metadata';
import { warningsOf } from '../plan/build';
import { readInstances } from '../plan/instances';
import type { Plan, Sessions } from '../plan/plan';
import { rootKey } from '../plan/walk/roots';
import type { CloneResult, Counts, Warning } from '../types';
import type { KeyTable } from '../values/key-table';
import { keyCells } from '../values/keys';
import type { Call } from './call';
import { keyTablesOf, lookUpIn } from './key-map';

const LOGGED_FILES = 1000;

/** What a run made. Each list has one item for each record given. */
export interface Made {
  clones: Model[];
  cloneKeys: Key[];
  counts: Counts[];
  warnings: Warning[];
  keys: KeyTable[];
  replayed: boolean;
}

export async function madeBy(plan: Plan, call: Call): Promise<Made> {
  const keys = keyTablesOf(plan);
  const { roots } = call.request;
  const knownCopy = lookUpIn([], call);
  const cloneKeys = roots.map(
    (root, at) => plan.roots[at]?.rows.copyKey(plan.roots[at].row) ?? knownCopy(root.model, rootKey(root))!,
  );
  const isNew = groupBy(roots.keys(), (at) => plan.roots[at] !== undefined);
  const [fresh, known] = [isNew.get(true) ?? [], isNew.get(false) ?? []];

  const clones = await existingCopies(call, plan, known, cloneKeys);
  const written = await readCopies(
    plan,
    fresh.map((at) => plan.roots[at]!),
  );
  fresh.forEach((at, i) => (clones[at] = written[i]));
  return { clones, cloneKeys, counts: plan.countsByRoot(), warnings: warningsOf(plan), keys, replayed: false };
}

/** What an earlier run under the same idempotency key made. */
export async function replayOf({ id, details }: Entry, call: Call, sessions: Sessions): Promise<Made> {
  const { records, warnings } = details;
  const cloneKeys = records.map(({ cloneKey }) => cloneKey!);
  const clones = await existingCopies(call, sessions, [...records.keys()], cloneKeys);
  const keys = await loadKeys(sessions.source, id);
  return { clones, cloneKeys, counts: records.map(({ counts }) => counts), warnings, keys, replayed: true };
}

async function existingCopies(
  call: Call,
  { target }: Sessions,
  places: number[],
  keys: readonly Key[],
): Promise<Model[]> {
  const { roots } = call.request;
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
      const subject = { model: model.name, key: rootKey(roots[at]) };
      const message = `${nameRow(subject)} was copied before, but that copy doesn't exist any more. For a new one, use another idempotency key, or take it out of the dictionary.`;
      if (!found[i]) throw new CloneError('not_found', message, subject);
      clones[at] = found[i];
    });
  }
  return clones;
}

/** What the audit log keeps of it. */
export function detailsOf(plan: Plan, { cloneKeys, counts, warnings }: Made): Partial<Details> {
  return {
    records: plan.request.roots.map((root, at) => ({
      model: root.model.name,
      sourceKey: rootKey(root),
      cloneKey: cloneKeys[at],
      counts: counts[at],
    })),
    files: plan.fileCopies.slice(0, LOGGED_FILES).map(({ holder: { rows, row, field }, from, to, info }) => {
      const { model, attribute } = rows.subject(row, field);
      return { model: model!, attribute: attribute!, from, to, size: info.size };
    }),
    fileCount: plan.fileCopies.length,
    bytes: plan.bytes,
    warnings: warnings.map((warning) => ({ ...warning, message: withoutValues(warning.message) })),
  };
}

export function resultsOf(
  { clones, counts, warnings, keys, replayed }: Made,
  call: Call,
  runId?: string,
): CloneResult[] {
  const copyOf = lookUpIn(keys, call);
  return clones.map((clone, at) => ({
    clone,
    counts: counts[at],
    copyOf,
    warnings,
    ...(runId && { runId }),
    replayed,
  }));
}
