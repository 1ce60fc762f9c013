import type { Uploads } from '../attachments/uploads';
import { type Swap, swapName, uploadsOf } from '../choices/replacements';
import type { RequestContext } from '../http/request-context';
import { type CopyRequest, isLarge, type Review } from './review';

/** The cloner's preview ignores uploads, so this counts them in place of the files that they replace. */
export function withUploads(
  ctx: RequestContext,
  request: CopyRequest,
  reviewed: Review,
  uploads: Uploads,
  swaps: Swap[],
): Review {
  const added = uploadsOf(request, uploads, swaps) ?? [];
  if (added.length === 0) return reviewed;
  const { preview } = reviewed;
  // A variant has its file's name, and is dropped with it. A replaced file of the root record is not in the preview.
  const names = new Set(swaps.map(({ file }) => swapName(file)));
  const replaced = preview.files.filter((file) => file.action === 'copy' && !file.missing && names.has(swapName(file)));
  const totals = {
    ...preview.totals,
    files: preview.totals.files - replaced.length + added.length,
    bytes: preview.totals.bytes - replaced.reduce((sum, { size }) => sum + size, 0) + uploads.bytes,
  };
  // A review that stopped at a limit has not counted everything, so its verdict stands.
  const isPartial = preview.blockers.some(({ code }) => code === 'limit_exceeded');
  const background = isLarge(ctx, totals) || (isPartial && reviewed.background);
  return { ...reviewed, preview: { ...preview, totals }, background };
}
