import type { TreeNode } from '../../index';
import { visibleEnds } from '../choices/dates';
import type { Review } from '../duplicate/review';
import type { RequestContext } from '../http/request-context';
import { adviceJson } from '../messages/advice';
import { readableRows, redactNotes, withoutRow } from '../messages/notes';
import type { ResourceField } from '../models/fields';
import { isTooDeep, TOO_DEEP } from '../models/json';
import { maskValue } from '../models/masks';
import { visibleFiles } from './files';
import { samplesOf } from './tree';
import { visibleChanges } from './values';

const MAX_LISTED = 1000;

export function valueJson(field: ResourceField, value: unknown): unknown {
  if (isTooDeep(value)) return TOO_DEEP;
  return field.masked ? maskValue(value) : value;
}

/** The preview for the API. Counts are complete, but it lists only rows and attributes that the actor may see. */
export async function previewJson(ctx: RequestContext, reviewed: Review) {
  const { preview, blockers, background } = reviewed;
  const [first = null, last = null] = await visibleEnds(ctx, reviewed);
  const rowOf = await readableRows(ctx, samplesOf(preview.tree));
  const prune = (node: TreeNode): TreeNode => ({
    ...node,
    samples: node.samples.filter((key) => rowOf(node.model, key)),
    children: node.children.map(prune),
  });
  const files = await visibleFiles(ctx, preview.files.slice(0, MAX_LISTED));
  return {
    counts: preview.counts,
    adjusts: preview.adjusts,
    shifted: preview.shifted && { ...preview.shifted, first, last },
    totals: preview.totals,
    background,
    blockers: (await redactNotes(ctx, blockers, MAX_LISTED)).map(withoutRow),
    warnings: (await redactNotes(ctx, preview.warnings, MAX_LISTED)).map(withoutRow),
    advice: await adviceJson(ctx, preview.advice, 'open'),
    followed: await adviceJson(ctx, preview.followed, 'followed'),
    changes: (await visibleChanges(ctx, preview.changes)).map(({ change, field }) => ({
      ...(change.path && { path: change.path }),
      ...change,
      from: valueJson(field, change.from),
      to: valueJson(field, change.to),
    })),
    files: files.map(({ file }) => file),
    unlistedFiles: preview.files.length - files.length,
    tree: prune(preview.tree),
    fingerprint: preview.fingerprint,
  };
}
