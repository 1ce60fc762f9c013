import type { Model } from 'sequelize';
import type { Blocker, CloneManyOptions, Preview, Shift, TreeNode } from '../../index';
import { isCloneError } from '../../support/errors';
import { LIST_ROWS } from '../../support/preview-details';
import { creatableModels, uncreatable } from '../access/copies';
import { lockedRelations } from '../access/places';
import { actorForLog } from '../access/runs';
import type { Offer } from '../choices/offers';
import type { Sources } from '../choices/sources';
import { type Path, rulesOf } from '../choices/switches';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';

/** The time limit for previewing a large copy on confirmation. The run repeats those checks anyway. */
const PATIENCE_MS = 2000;

/** What to copy, and how. */
export interface CopyRequest extends Sources {
  options: CloneManyOptions;
  /** The preview should also list the rows of each relation. */
  listsRows?: boolean;
}

export interface Choices {
  profile?: string;
  offers: Offer[];
  off: Path[];
  omit?: CloneManyOptions['omit'];
  set: Record<string, unknown>;
  setEach?: Record<string, unknown[]>;
  shift?: Shift;
  /** The new parents, by the attribute that holds their key. */
  under: Record<string, Model>;
  into?: Model;
  times: number;
  track?: boolean;
  fingerprint?: string;
}

/** A preview, with the blockers that the actor's permissions add. */
export interface Review {
  preview: Preview;
  blockers: Blocker[];
  /** Too large to copy within a request. */
  background: boolean;
  /** The models that were checked. If the source gains rows of another model later, the cloner refuses the copy. */
  allowModels: string[];
}

export function nodesOf(node: TreeNode): TreeNode[] {
  return [node, ...node.children.flatMap(nodesOf)];
}

export async function copyRequest(
  ctx: RequestContext,
  resource: Resource,
  records: Model[],
  choices: Choices,
): Promise<CopyRequest> {
  const { profile, offers, off, set, setEach = {}, shift, under, into, times, fingerprint } = choices;
  const actor = actorForLog(ctx);
  const scope = await ctx.access.scopeOfRun();
  const { followAdvice } = ctx.site.options;
  const optional = Object.entries({
    followAdvice,
    profile,
    omit: choices.omit,
    shift,
    under: Object.keys(under).length > 0 ? under : undefined,
    into,
    times: times > 1 ? times : undefined,
    track: choices.track || undefined,
    fingerprint,
    scope,
    setEach: Object.keys(setEach).length > 0 ? setEach : undefined,
    set: Object.keys(set).length > 0 ? set : undefined,
  });
  const given = Object.fromEntries(optional.filter(([, value]) => value !== undefined));
  return { resource, records, options: { ...rulesOf(resource, offers, off), ...given, actor } };
}

export function isLarge({ site }: RequestContext, { records, links, bytes }: Preview['totals']): boolean {
  return site.cloner.audit && (records + links > site.backgroundRows || bytes > site.backgroundBytes);
}

/** The live preview drops outdated requests as the editor types, so by default a disconnect aborts the preview. */
export async function review(
  ctx: RequestContext,
  { resource, records, archive, options, listsRows }: CopyRequest,
  signal = ctx.left,
): Promise<Review> {
  const { site } = ctx;
  const watched = { ...options, signal, ...(listsRows && { [LIST_ROWS]: true }) };
  const preview = await (archive ? archive.preview(watched) : site.cloner.previewMany(records, watched));
  const forbidden = [
    ...lockedRelations(ctx, resource, options),
    ...(await uncreatable(ctx, preview.counts, archive ? 'import' : 'copy')),
  ];
  return {
    preview,
    blockers: [...forbidden, ...preview.blockers],
    background: isLarge(ctx, preview.totals),
    allowModels: Object.keys(preview.counts),
  };
}

/**
 * Reviews a copy on confirmation. If a large copy takes too long to check, it is queued and its run makes the checks.
 * The returned preview is then incomplete and must not be shown.
 */
export async function reviewInTime(ctx: RequestContext, request: CopyRequest): Promise<Review> {
  const { site } = ctx;
  // A confirmed copy goes ahead even if the client disconnects.
  const never = new AbortController().signal;
  // An import always gets a full review, since its run can't check that the actor may read the referenced rows.
  if (request.archive || !site.cloner.audit || site.backgroundRows === Infinity) return review(ctx, request, never);
  try {
    return await review(ctx, request, AbortSignal.timeout(PATIENCE_MS));
  } catch (error) {
    if (!isCloneError(error) || error.code !== 'aborted') throw error;
  }
  const limits = { rows: Math.max(1, Math.floor(site.backgroundRows)) };
  const part = await review(ctx, { ...request, options: { ...request.options, limits } }, never);
  if (!part.blockers.some(({ code }) => code === 'limit_exceeded')) return part;
  // The run doesn't know which relations are read-only or hidden in the admin, so check them here.
  const blockers = lockedRelations(ctx, request.resource, request.options);
  return { preview: part.preview, blockers, background: true, allowModels: await creatableModels(ctx) };
}
