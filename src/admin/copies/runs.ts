import type { Model } from 'sequelize';
import type { HistoryQuery, Key, Run } from '../../index';
import { HttpError } from '../http/errors';
import type { Visit } from '../http/visit';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { existingIds } from '../models/rows';

/** One end of a copy. `withheld`: it exists, but the actor may not read it, or the default scope hides it. */
export interface End {
  key: Key;
  row?: Model;
  withheld: boolean;
}

/** A run that the actor may see. */
export interface SeenRun {
  run: Run;
  resource: Resource;
  own: boolean;
  pairs: { source: End; copy?: End }[];
}

async function endsOf(visit: Visit, resource: Resource, runs: Run[]): Promise<(key: Key) => End> {
  const keys = runs.flatMap((run) =>
    run.records.flatMap(({ sourceKey, cloneKey }) => [sourceKey, cloneKey ?? sourceKey]),
  );
  const ids = [...new Set(keys.map((key) => idOfKey(resource, key)))];
  const rows = await visit.access.byIds(resource, ids);
  const withheld = await existingIds(
    resource,
    ids.filter((id) => !rows.has(id)),
  );
  return (key) => ({ key, row: rows.get(idOfKey(resource, key)), withheld: withheld.has(idOfKey(resource, key)) });
}

/**
 * A run belongs to its sources: whoever may read them may see it, and so may whoever started it.
 * Of a deleted source nobody can ask `authorize`, so there its copy decides.
 */
export async function seeRuns(visit: Visit, runs: Run[]): Promise<SeenRun[]> {
  const seen = new Map<Run, SeenRun>();
  for (const resource of await visit.access.readableModels(visit.site.listed)) {
    const ofModel = runs.filter((run) => run.records.every((record) => record.model === resource.name));
    const endOf = await endsOf(visit, resource, ofModel);
    for (const run of ofModel) {
      const own = run.actor !== null && String(run.actor.id) === String(visit.actor.id);
      const pairs = run.records.map(({ sourceKey, cloneKey }) => ({
        source: endOf(sourceKey),
        copy: cloneKey === null ? undefined : endOf(cloneKey),
      }));
      const open = pairs.every(
        ({ source, copy }) => source.row || (!source.withheld && (copy?.row || !visit.access.rowByRow)),
      );
      if (own || open) seen.set(run, { run, resource, own, pairs });
    }
  }
  return runs.flatMap((run) => seen.get(run) ?? []);
}

export async function openRun(visit: Visit, run?: Run | null): Promise<SeenRun> {
  const found = run === undefined ? await visit.site.cloner.getRun(visit.param('run')!) : run;
  const [seen] = found ? await seeRuns(visit, [found]) : [];
  if (!seen) throw HttpError.notFound('There is no such run, or you may not see it.');
  return seen;
}

export async function canCancel({ access }: Visit, { resource, own, pairs }: SeenRun): Promise<boolean> {
  if (own) return true;
  for (const { source } of pairs) if (!source.row || !(await access.canDuplicate(resource, source.row))) return false;
  return true;
}

export async function cancel(visit: Visit, seen: SeenRun): Promise<void> {
  if (!(await canCancel(visit, seen))) throw HttpError.forbidden('You may not cancel this run.');
  await visit.site.cloner.cancel(seen.run.id);
}

/** Reads the log backwards. Each batch holds the runs that the actor may see, and where the next one starts. */
export async function* walkLog(visit: Visit, query: HistoryQuery, limit: number) {
  const readable = (await visit.access.readableModels(visit.site.listed)).map((resource) => resource.name);
  const model = readable.filter((name) => query.model === undefined || query.model === name);
  for (let { before } = query; model.length > 0;) {
    const runs = await visit.site.cloner.history({ ...query, model, limit, before });
    before = runs.length === limit ? runs.at(-1)!.id : undefined;
    yield { seen: await seeRuns(visit, runs), before };
    if (before === undefined) return;
  }
}

/** Up to `size` runs, and the id before which older ones follow. */
export async function pageOfLog(
  visit: Visit,
  query: HistoryQuery,
  size: number,
): Promise<{ runs: SeenRun[]; before?: string }> {
  const runs: SeenRun[] = [];
  let batches = 0;
  for await (const { seen, before } of walkLog(visit, query, 100)) {
    runs.push(...seen);
    if (runs.length > size) return { runs: runs.slice(0, size), before: runs[size - 1].run.id };
    if (++batches === 20) return { runs, before };
  }
  return { runs };
}
