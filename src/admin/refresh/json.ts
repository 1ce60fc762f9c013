import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { valueJson } from '../preview/json';
import { conflictsJson } from './conflicts';
import { notesJson } from './notes';
import type { RefreshReview } from './review';

/** The preview for the API. Counts are complete, but it lists only rows and attributes that the actor may see. */
export async function refreshPreviewJson(ctx: RequestContext, { preview, blockers, background }: RefreshReview) {
  const { added, updated, deleted, adjusts, fingerprint } = preview;
  const subjects = preview.changes.map(({ model, key, sourceKey }) => ({ model, key: key ?? sourceKey }));
  const rowOf = await readableRows(ctx, subjects);
  const changes = preview.changes.flatMap((change, at) => {
    if (!rowOf(change.model, subjects[at].key)) return [];
    if (change.attribute === undefined) return change;
    const field = ctx.site.resource(change.model).field(change.attribute);
    if (field && change.action === 'move') return change;
    return field ? { ...change, from: valueJson(field, change.from), to: valueJson(field, change.to) } : [];
  });
  return {
    added,
    updated,
    deleted,
    adjusts,
    ...(await conflictsJson(ctx, preview.conflicts)),
    changes,
    background,
    blockers: await notesJson(ctx, blockers),
    warnings: await notesJson(ctx, preview.warnings),
    fingerprint,
  };
}
