import { associationsOf, pivotModels } from '../../db/sequelize/associations';
import type { Run } from '../../index';
import { countOf, formatBytes, formatNumber } from '../../support/text';
import { mayAskToImport } from '../access/archives';
import { type End, filesShown, isImport, mayDuplicateSources, nounOfRun, type SeenRun } from '../access/runs';
import { mayAskToUndo } from '../access/undo';
import { baseName } from '../attachments/stored';
import { isOver } from '../duplicate/perform';
import type { RequestContext } from '../http/request-context';
import { returnToOf, withQuery } from '../http/urls';
import { adjustsNote } from '../messages/adjusts';
import { explainNotes } from '../messages/explain';
import type { Note } from '../messages/notes';
import { linksTo, showValue } from '../models/display';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import type { Site } from '../site';
import { leftoverNotes } from '../undo/notes';
import { formatDuration, humanize, listOf } from '../words';
import { datesOfRun, placeOfRun } from './choices';
import { archiveOf, areSeveral, nameOfActor, showEnd, sourcesOf, stateOf, withOrigin } from './run-views';

const SWITCHES_SHOWN = 12;
const FILES_SHOWN = 50;

/** The log stores no values, so a root record's old and new values are read from the source and each copy. */
function renamesOf(ctx: RequestContext, { resource, pairs }: SeenRun, { code, model, key, attribute = '' }: Note) {
  const field = resource.field(attribute);
  if (code !== 'renamed' || model !== resource.name || key === undefined || !field) return [];
  return pairs.flatMap(({ source, copy }) => {
    if (!source.row || !copy?.row || idOfKey(resource, source.key) !== idOfKey(resource, key)) return [];
    const [before, after] = [source.row, copy.row].map((row) => showValue(field, row.get(attribute), 160, ctx.clock));
    return { copy, label: field.label, before, after };
  });
}

/** Splits the warnings into renames of root records, one for each copy, and all the others. */
function sortWarnings(ctx: RequestContext, seen: SeenRun) {
  const renames = new Map<string, ReturnType<typeof renamesOf>>();
  const others = seen.run.warnings.filter((warning) => {
    const subject = JSON.stringify([warning.code, warning.model, warning.key, warning.attribute]);
    // With `into` the root record is not copied, so it has no renames.
    if (!renames.has(subject)) renames.set(subject, seen.run.options.into ? [] : renamesOf(ctx, seen, warning));
    return renames.get(subject)?.length === 0;
  });
  return { renames: [...renames.values()].flat(), others };
}

/** Summarises the counts as the preview does: records, then links, then files. */
export function thingsOf({ site }: RequestContext, run: Pick<Run, 'counts' | 'fileCount' | 'bytes'>) {
  const pivots = new Set([...pivotModels(Object.values(site.cloner.sequelize.models))].map(({ name }) => name));
  const records = Object.entries(run.counts).filter(([model]) => !pivots.has(model));
  const links = Object.entries(run.counts).filter(([model]) => pivots.has(model));
  const total = (counts: [string, number][], noun: string) =>
    counts.length > 0
      ? [
          countOf(
            counts.reduce((sum, [, count]) => sum + count, 0),
            noun,
          ),
        ]
      : [];
  const files = run.fileCount > 0 ? [`${countOf(run.fileCount, 'file')} (${formatBytes(run.bytes)})`] : [];
  return {
    things: listOf([...total(records, 'record'), ...total(links, 'link'), ...files]),
    counts: [...records, ...links].map(([model, count]) => [site.find(model)?.plural ?? model, formatNumber(count)]),
  };
}

function writtenBy(ctx: RequestContext, { run }: SeenRun) {
  const { things, counts } = thingsOf(ctx, run);
  const adjusted = adjustsNote(ctx, run.adjusts, 'done');
  const written = things ? `${things} written.` : 'There was nothing to add.';
  return { summary: adjusted ? `${written} ${adjusted}` : written, counts };
}

/** A copy that has been updated from its source can no longer be undone. */
async function wasUpdated({ site }: RequestContext, { run, pairs }: SeenRun): Promise<boolean> {
  for (const { copy } of run.options.track ? pairs : []) {
    if (copy?.row && (await site.cloner.trackOf(copy.row))?.changedAt) return true;
  }
  return false;
}

async function undoHrefOf(
  ctx: RequestContext,
  seen: SeenRun,
  returnTo: string | undefined,
): Promise<string | undefined> {
  const { id, status, undoneAt } = seen.run;
  const isOffered = ctx.site.options.undo && status === 'succeeded' && !undoneAt && (await mayAskToUndo(ctx, seen));
  return isOffered && !(await wasUpdated(ctx, seen))
    ? withQuery(ctx.urls.path('clones', id, 'undo'), { returnTo })
    : undefined;
}

/** The rules may have changed since the run, so a relation, and with it its `owner`, may be unknown now. */
function switchedOff(site: Site, owner: Resource | undefined, relations: unknown): string[] {
  if (typeof relations !== 'object' || relations === null || Array.isArray(relations)) return [];
  return Object.entries(relations).flatMap(([name, rule]) => {
    const label = owner?.relationLabel(name) ?? humanize(name);
    if (rule === false) return label;
    const target = owner && associationsOf(owner.model).get(name)?.target.model;
    return switchedOff(site, target && site.find(target.name), rule?.relations).map((below) => `${label} › ${below}`);
  });
}

function firstFew(labels: string[]): string {
  const more = labels.length - SWITCHES_SHOWN;
  return labels.slice(0, SWITCHES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export async function entryOf(ctx: RequestContext, seen: SeenRun): Promise<[string, string | undefined][]> {
  const { run, resource } = seen;
  const { site } = ctx;
  const actorName = (actor: Run['actor']) => (actor ? nameOfActor(actor) : 'The application');
  const { profile, relations, set } = run.options;
  const edited = (Array.isArray(set) ? set : []).flatMap((name) => resource.field(name)?.label ?? []);
  return [
    ['File', archiveOf(run)?.text],
    ['Started by', actorName(run.actor)],
    ['Started', ctx.clock.format(run.createdAt)],
    ['Took', run.durationMs === null ? undefined : formatDuration(run.durationMs)],
    ['Profile', typeof profile === 'string' ? humanize(profile) : undefined],
    ['Switched off', firstFew(switchedOff(site, resource, relations))],
    ['Values set', edited.join(', ')],
    ['Put in', await placeOfRun(ctx, seen)],
    ['Dates', datesOfRun(seen)],
    ['Undone by', run.undoneAt ? actorName(run.undoneBy) : undefined],
    ['Undone', run.undoneAt ? ctx.clock.format(run.undoneAt) : undefined],
    ['Run', run.id],
  ];
}

function titleOf(seen: SeenRun): string {
  const { run, resource, pairs } = seen;
  const [{ source, copy }] = pairs;
  const [row, done, doing] = isImport(run)
    ? [copy?.row, 'Imported', 'Importing']
    : [source.row, 'Duplicated', 'Duplicating'];
  const { length } = sourcesOf(seen);
  const what = length === 1 && row ? `“${resource.nameOf(row)}”` : resource.count(length);
  if (run.status === 'failed') return `${what} ${length === 1 ? 'was' : 'were'} not ${done.toLowerCase()}`;
  if (run.options.into && source.row && copy?.row) return `Added ${what} to “${resource.nameOf(copy.row)}”`;
  const times = pairs.length > length ? ` ${formatNumber(pairs.length / length)} times` : '';
  return `${run.status === 'succeeded' ? done : doing} ${what}${times}`;
}

async function previewAgain(ctx: RequestContext, seen: SeenRun, returnTo?: string): Promise<string | undefined> {
  const { run, resource } = seen;
  if (isImport(run)) return (await mayAskToImport(ctx, resource)) ? ctx.urls.model(resource, 'import') : undefined;
  if (!(await mayDuplicateSources(ctx, seen))) return undefined;
  const ids = sourcesOf(seen).map(({ key }) => idOfKey(resource, key));
  return ids.length === 1
    ? withQuery(ctx.urls.model(resource, ids[0], 'duplicate'), { returnTo })
    : withQuery(ctx.urls.model(resource, 'duplicate'), { id: ids, returnTo });
}

/** Each source with its copy. Names are disambiguated, because a copy often has its source's name. */
export async function pairsOf(
  ctx: RequestContext,
  { resource, pairs }: SeenRun,
  renames: ReturnType<typeof renamesOf>,
) {
  const rows = new Set(pairs.flatMap(({ source, copy }) => [source.row ?? [], copy?.row ?? []].flat()));
  const link = await linksTo(ctx, resource, [...rows]);
  const show = (end?: End) => (end?.row ? withOrigin(ctx, link(end.row)) : showEnd(ctx, resource, end));
  return pairs.map(({ source, copy }) => ({
    source: show(source),
    copy: show(copy),
    withheld: Boolean(copy?.withheld),
    renames: renames.filter((rename) => rename.copy === copy),
  }));
}

/** A notice if any of the run's copies have since been deleted. Resubmitting an old form can lead to such a run. */
function deletedSince({ run, resource, pairs }: SeenRun): string | undefined {
  const { length } = pairs.filter(({ copy }) => copy && !copy.row && !copy.withheld);
  if (length === 0) return undefined;
  const since = `${length === 1 ? 'has' : 'have'} been deleted since`;
  if (run.options.into) return `The ${resource.noun} that was added to has been deleted since`;
  const [one, many] = isImport(run) ? [`imported ${resource.noun}`, `imported ${resource.nouns}`] : ['copy', 'copies'];
  if (length === pairs.length) return `The ${length === 1 ? one : many} ${since}`;
  return `${formatNumber(length)} of the ${formatNumber(pairs.length)} ${many} ${since}`;
}

/** One page for a run: its progress, then its result, and under that its entry in the audit log. */
export async function renderRun(ctx: RequestContext, seen: SeenRun): Promise<void> {
  const { site, urls, query } = ctx;
  const { run, resource } = seen;
  const returnTo = returnToOf(ctx.req);
  const log = site.cloner.audit ? { label: 'Audit log', href: urls.path('clones') } : undefined;
  const crumb = log && !ctx.origin.isListOf(resource) ? log : { label: resource.plural, href: urls.model(resource) };
  const { renames, others } = sortWarnings(ctx, seen);
  const work = nounOfRun(run);

  await ctx.render('run', {
    title: titleOf(seen),
    crumbs: [crumb],
    section: crumb.href,
    ...(await stateOf(ctx, seen, returnTo)),
    what: work,
    imported: isImport(run),
    isInto: Boolean(run.options.into),
    several: areSeveral(seen),
    noun: resource.noun,
    repeated: query.get('notice') === 'repeated',
    ...writtenBy(ctx, seen),
    deleted: deletedSince(seen),
    leftovers: { items: await leftoverNotes(ctx, seen), more: 0 },
    pairs: await pairsOf(ctx, seen, renames),
    warnings: await explainNotes(ctx, others, 'warnings', { work }),
    failure: await explainNotes(ctx, run.error ? [run.error] : [], 'blockers', { work }),
    entry: log && (await entryOf(ctx, seen)).filter(([, text]) => text),
    entryHref: log && `${urls.path('clones', run.id)}#entry`,
    files: (await filesShown(ctx, seen)).slice(0, FILES_SHOWN).map(({ to, size }) => [baseName(to), formatBytes(size)]),
    fileCount: run.fileCount,
    againHref: isOver(run) ? await previewAgain(ctx, seen, returnTo) : undefined,
    undoHref: await undoHrefOf(ctx, seen, returnTo),
    undoneBy: run.undoneAt && nameOfActor(run.undoneBy),
    returnTo,
  });
}
