import type { Model } from 'sequelize';
import { managedAttributes } from '../../db/sequelize/metadata';
import type { Actor, Key, Run, RunFile } from '../../index';
import { withFacts } from '../../support/notices';
import { filesHeldBy } from '../attachments/stored';
import type { RequestContext } from '../http/request-context';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { existingIds } from '../models/rows';
import { type Division, isDivided } from './division';
import { matchScope, type ScopeMatch } from './run-scope';

/** A database may round a time up to the next second. */
const ROUNDING_MS = 1000;

/** The source or the copy of one of a run's root records. */
export interface End {
  key: Key;
  row?: Model;
  /** The row exists, but the actor may not read it. */
  withheld: boolean;
  /** The row exists outside the actor's `scope`. */
  foreign: boolean;
  /** The row came from an archive, so its key means nothing in this database. */
  archived?: boolean;
}

/** A run that the actor may see. */
export interface SeenRun {
  run: Run;
  resource: Resource;
  /** The actor started the run: both the actor id and the tenant match. */
  own: boolean;
  pairs: { source: End; copy?: End }[];
  /** If this run is an undo, the run that it undoes. */
  undone?: SeenRun;
}

export const isImport = ({ options }: Run) => options.archive !== undefined;

export const nounOfRun = (run: Run) => (run.refreshes ? 'update' : isImport(run) ? 'import' : 'copy');

/** An update's copy exists from the start, so it decides who may see the run even if that fails. */
const recordsOf = ({ records, refreshes }: Run) =>
  refreshes ? records.map((record) => ({ ...record, cloneKey: refreshes.key })) : records;

async function endsOf({ access }: RequestContext, resource: Resource, runs: Run[]): Promise<(key: Key) => End> {
  const keys = runs.flatMap((run) =>
    recordsOf(run).flatMap(({ sourceKey, cloneKey }) => [isImport(run) ? [] : sourceKey, cloneKey ?? []].flat()),
  );
  const ids = [...new Set(keys.map((key) => idOfKey(resource, key)))];
  const rows = await access.byIds(resource, ids);
  const unread = ids.filter((id) => !rows.has(id));
  const withheld = await existingIds(resource, unread);
  const { scope } = await access.division(resource);
  const inScope = scope ? await existingIds(resource, [...withheld], scope) : withheld;
  return (key) => {
    const id = idOfKey(resource, key);
    return { key, row: rows.get(id), withheld: withheld.has(id), foreign: withheld.has(id) && !inScope.has(id) };
  };
}

/** Whether the row is readable and is the run's own. A row created after the run has only reused the key. */
function speaksFor({ run, resource }: SeenRun, end: End | undefined): boolean {
  const { createdAt } = managedAttributes(resource.model);
  const made = createdAt ? Number(end?.row?.getDataValue(createdAt)) : NaN;
  const isYounger = run.finishedAt !== null && made > run.finishedAt.getTime() + ROUNDING_MS;
  return end?.row !== undefined && !isYounger;
}

/**
 * An actor sees a run if they may read its remaining sources and copies, unless the scopes show that it belongs to
 * another tenant. If no row remains, the scope decides. But if anything other than `scope` may divide the rows, such a
 * run is visible only to the actors who started it or undid it.
 */
function maySee(ctx: RequestContext, seen: SeenRun, division: Division, match: ScopeMatch): boolean {
  if (seen.pairs.some(({ source, copy }) => source.foreign || copy?.foreign)) return false;
  if (seen.own) return true;
  if (match.isForeign) return false;
  const { undoneBy } = seen.run;
  if (match.isUndoersTenant && undoneBy && String(undoneBy.id) === String(ctx.actor.id)) return true;
  // If more than `scope` divides the rows, an unreadable copy may be another tenant's copy of a shared source.
  const mayBeForeign = isDivided({ ...division, scope: undefined });
  return seen.pairs.every(({ source, copy }) => {
    if (source.withheld || (copy?.withheld && mayBeForeign)) return false;
    if (match.coversRun && !mayBeForeign) return true;
    return speaksFor(seen, copy) || ((match.coversRun || match.trustsSource) && speaksFor(seen, source));
  });
}

/** Keeps only the id and name. The host's user object may hold secrets, and the audit log would store them. */
export function actorForLog({ actor: { id, name } }: RequestContext): Actor {
  return { id: typeof id === 'number' ? id : String(id), ...(name == null ? {} : { name: String(name) }) };
}

/** Compares the tenant too, because users of two tenants may have the same id. */
function isOwn(ctx: RequestContext, { actor }: Run, { isSameTenant }: ScopeMatch): boolean {
  return isSameTenant && actor !== null && String(actor.id) === String(ctx.actor.id);
}

/** An undone copy is deleted, so a row with its key is unrelated. This doesn't apply to the record of `into`. */
const undoneEnd = (key: Key): End => ({ key, withheld: false, foreign: false });

const archivedEnd = (key: Key): End => ({ ...undoneEnd(key), archived: true });

/** An import's warnings and error carry keys from the archive, which would identify unrelated rows here. */
function withoutArchivedKeys(run: Run): Run {
  const keyless = <N extends Run['warnings'][number] | NonNullable<Run['error']>>(note: N): N =>
    withFacts({ ...note, key: undefined }, note.facts);
  return { ...run, warnings: run.warnings.map(keyless), error: run.error && keyless(run.error) };
}

/** An undo is visible to everyone who may see the run that it undoes. */
export async function seeUndo(ctx: RequestContext, undone: SeenRun, run: Run): Promise<SeenRun> {
  return { ...undone, run, own: isOwn(ctx, run, await matchScope(ctx, run)), undone };
}

async function seeRunsOf(ctx: RequestContext, resource: Resource, runs: Run[]): Promise<SeenRun[]> {
  const endOf = await endsOf(ctx, resource, runs);
  const division = await ctx.access.division(resource);
  const matches = await Promise.all(runs.map((run) => matchScope(ctx, run)));
  const all = runs.map((run, at) => ({
    run: isImport(run) ? withoutArchivedKeys(run) : run,
    resource,
    own: isOwn(ctx, run, matches[at]),
    pairs: recordsOf(run).map(({ sourceKey, cloneKey }) => ({
      source: (isImport(run) ? archivedEnd : endOf)(sourceKey),
      copy: cloneKey === null ? undefined : (run.undoneAt && !run.options.into ? undoneEnd : endOf)(cloneKey),
    })),
  }));
  return all.filter((seen, at) => maySee(ctx, seen, division, matches[at]));
}

/** Filters the runs to those that the actor may see, keeping their order. */
export async function seeRuns(ctx: RequestContext, runs: Run[]): Promise<SeenRun[]> {
  const visible = new Map<string, SeenRun>();
  for (const resource of await ctx.access.readableModels(ctx.site.listed)) {
    const ofModel = runs.filter((run) => run.records.every((record) => record.model === resource.name));
    // A run's page and the CSV show its keys, which may be hidden.
    if (ofModel.length === 0 || !resource.addressable) continue;
    for (const seen of await ctx.orElse([], () => seeRunsOf(ctx, resource, ofModel))) visible.set(seen.run.id, seen);
  }
  return runs.flatMap((run) => visible.get(run.id) ?? []);
}

/** Checks a run found by idempotency key. Users of two tenants may have the same id, and so the same keys. */
export async function isOtherTenants(ctx: RequestContext, run: Run): Promise<boolean> {
  return ctx.site.options.scope !== undefined && (await seeRuns(ctx, [run])).length === 0;
}

/** Whether the actor could duplicate each of a run's sources themselves. */
export async function mayDuplicateSources({ access }: RequestContext, { resource, pairs }: SeenRun): Promise<boolean> {
  for (const row of new Set(pairs.map(({ source }) => source.row))) {
    if (!row || !(await access.canDuplicate(resource, row))) return false;
  }
  return true;
}

export async function canCancel(ctx: RequestContext, seen: SeenRun): Promise<boolean> {
  const { run, resource, own } = seen;
  if (own) return true;
  if (run.undoes) return ctx.access.can('delete', resource);
  if (run.refreshes)
    return seen.pairs[0].copy?.row !== undefined && ctx.access.can('update', resource, seen.pairs[0].copy.row);
  return isImport(run) ? ctx.access.can('create', resource) : mayDuplicateSources(ctx, seen);
}

/** Whether the actor may read every row of the model that the run can have written. */
async function readsAllRows({ access }: RequestContext, { own }: SeenRun, resource: Resource): Promise<boolean> {
  // The actor's own run wrote only inside the actor's scope.
  const isInScope = own || (await access.division(resource)).scope === undefined;
  return isInScope && access.readsAllInScope(resource);
}

/** The log doesn't record a file's row, so a file is listed only if its row is certainly readable. */
export async function filesShown(ctx: RequestContext, seen: SeenRun): Promise<RunFile[]> {
  const copies = seen.pairs.flatMap(({ copy }) => copy?.row ?? []);
  const ofCopies = new Set(copies.flatMap((row) => filesHeldBy(seen.resource, row).map(({ key }) => key)));
  const shown: RunFile[] = [];
  for (const file of seen.run.files) {
    const resource = ctx.site.find(file.model);
    if (!resource || resource.hidden.has(file.attribute)) continue;
    if (ofCopies.has(file.to) || (await readsAllRows(ctx, seen, resource))) shown.push(file);
  }
  return shown;
}
