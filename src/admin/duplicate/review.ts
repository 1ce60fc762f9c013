import type { Model } from 'sequelize';
import { isCloneError } from '../../support/errors';
import type { Blocker, CloneManyOptions, Preview, Shift, TreeNode } from '../../index';
import { creatableModels, uncreatable } from '../access/copies';
import { lockedRelations } from '../access/places';
import { actorForLog } from '../access/runs';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import type { Offer } from '../choices/offers';
import type { Sources } from '../choices/sources';
import { type Path, rulesOf } from '../choices/switches';

/** How long the confirmation of a large copy may spend on checks that its run makes again. */
const PATIENCE_MS = 2000;

/** What to copy, and how. */
export interface CopyRequest extends Sources {
  options: CloneManyOptions;
}

export interface Choices {
  profile?: string;
  offers: Offer[];
  off: Path[];
  set: Record<string, unknown>;
  shift?: Shift;
  /** The new parents, by the attribute that holds their key. */
  under: Record<string, Model>;
  into?: Model;
  times: number;
  fingerprint?: string;
}

/** A preview, together with what the actor's permissions say to it. */
export interface Review {
  preview: Preview;
  blockers: Blocker[];
  /** Too large to copy within a request. */
  background: boolean;
  /** If the source grows another kind of row after this check, the cloner refuses it. */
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
  const { profile, offers, off, set, shift, under, into, times, fingerprint } = choices;
  const actor = actorForLog(ctx);
  const scope = await ctx.access.scopeOfRun();
  const { followAdvice } = ctx.site.options;
  const optional = Object.entries({
    followAdvice,
    profile,
    shift,
    under: Object.keys(under).length > 0 ? under : undefined,
    into,
    times: times > 1 ? times : undefined,
    fingerprint,
    scope,
    set: Object.keys(set).length > 0 ? set : undefined,
  });
  const given = Object.fromEntries(optional.filter(([, value]) => value !== undefined));
  return { resource, records, options: { ...rulesOf(resource, offers, off), ...given, actor } };
}

/** A page that follows someone's typing drops its earlier requests, and a large preview should end with them. */
export async function review(
  ctx: RequestContext,
  { resource, records, archive, options }: CopyRequest,
  signal = ctx.left,
): Promise<Review> {
  const { site } = ctx;
  const watched = { ...options, signal };
  const preview = await (archive ? archive.preview(watched) : site.cloner.previewMany(records, watched));
  const forbidden = [
    ...lockedRelations(ctx, resource, options),
    ...(await uncreatable(ctx, preview.counts, archive ? 'import' : 'copy')),
  ];
  const { records: rows, links, bytes } = preview.totals;
  const background = site.cloner.audit && (rows + links > site.backgroundRows || bytes > site.backgroundBytes);
  return {
    preview,
    blockers: [...forbidden, ...preview.blockers],
    background,
    allowModels: Object.keys(preview.counts),
  };
}

/**
 * The review before a copy. A large one that is slow to check goes to the queue as it is, and its run refuses
 * what the review would have. The preview is then only a part, and not fit to show.
 */
export async function reviewInTime(ctx: RequestContext, request: CopyRequest): Promise<Review> {
  const { site } = ctx;
  // A confirmation is carried out even if its sender has left.
  const never = new AbortController().signal;
  // No run could tell whether the actor may read the rows that an archive refers to.
  if (request.archive || !site.cloner.audit || site.backgroundRows === Infinity) return review(ctx, request, never);
  try {
    return await review(ctx, request, AbortSignal.timeout(PATIENCE_MS));
  } catch (error) {
    if (!isCloneError(error) || error.code !== 'aborted') throw error;
  }
  const limits = { rows: Math.max(1, Math.floor(site.backgroundRows)) };
  const part = await review(ctx, { ...request, options: { ...request.options, limits } }, never);
  if (!part.blockers.some(({ code }) => code === 'limit_exceeded')) return part;
  // No run knows which relations the admin keeps closed.
  const blockers = lockedRelations(ctx, request.resource, request.options);
  return { preview: part.preview, blockers, background: true, allowModels: await creatableModels(ctx) };
}
