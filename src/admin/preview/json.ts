import type { TreeNode } from '../../index';
import type { Visit } from '../http/request-context';
import type { Field } from '../models/fields';
import { isTooDeep, TOO_DEEP } from '../models/json';
import { maskValue } from '../models/masks';
import { visibleEnds } from '../choices/dates';
import { adviceJson } from '../messages/advice';
import { readableRows, redactNotes, withoutRow } from '../messages/notes';
import { visibleFiles } from './files';
import { samplesOf } from './tree';
import { visibleChanges } from './values';
import type { Review } from '../duplicate/review';

const MOST_LISTED = 1000;

function valueJson(field: Field, value: unknown): unknown {
  if (isTooDeep(value)) return TOO_DEEP;
  return field.masked ? maskValue(value) : value;
}

/** The preview as the API gives it: whole counts, but only the rows and attributes that the actor may see. */
export async function previewJson(visit: Visit, reviewed: Review) {
  const { preview, blockers, background } = reviewed;
  const [first = null, last = null] = await visibleEnds(visit, reviewed);
  const rowOf = await readableRows(visit, samplesOf(preview.tree));
  const prune = (node: TreeNode): TreeNode => ({
    ...node,
    samples: node.samples.filter((key) => rowOf(node.model, key)),
    children: node.children.map(prune),
  });
  const files = await visibleFiles(visit, preview.files.slice(0, MOST_LISTED));
  return {
    counts: preview.counts,
    adjusts: preview.adjusts,
    shifted: preview.shifted && { ...preview.shifted, first, last },
    totals: preview.totals,
    background,
    blockers: (await redactNotes(visit, blockers, MOST_LISTED)).map(withoutRow),
    warnings: (await redactNotes(visit, preview.warnings, MOST_LISTED)).map(withoutRow),
    advice: await adviceJson(visit, preview.advice, 'open'),
    followed: await adviceJson(visit, preview.followed, 'followed'),
    changes: (await visibleChanges(visit, preview.changes)).map(({ change, field }) => ({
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
