import { locationText } from '../../rules/paths';
import { sumCounts } from '../../support/counts';
import { redirectedKeysOf } from '../../support/inside-copy';
import { LIST_ROWS, linkedRows } from '../../support/preview-details';
import { warningsOf } from '../plan';
import type { Context } from '../plan/context';
import type { Branch } from '../plan/data/branch';
import type { FileDecision } from '../plan/data/files';
import { changesOf } from './changes';
import { shiftedDates } from './dates';
import { takeFingerprint } from './fingerprint';
import { listingOf } from './listing';
import { noteCopiedAnyway } from './skipped';
import type { Preview, PreviewFile, TreeNode } from './types';

function nodeOf(branch: Branch, siblings: readonly Branch[] = []): TreeNode {
  const { association, action = 'copy' } = branch.relation ?? {};
  const node = {
    relation: association?.name ?? null,
    path: branch.path,
    kind: association?.kind ?? null,
    model: branch.model,
    ...(association?.through && { through: association.through.model.name }),
    action,
    count: branch.count,
    links: branch.links,
    skipped: branch.skipped,
    omitted: branch.omitted,
    recursive: branch.recursive,
    samples: branch.samples,
    children: [...branch.children.values()].map((child, _at, all) => nodeOf(child, all)),
  };
  if (branch.linked.size > 0) linkedRows.set(node, Math.min(branch.linked.size, branch.count));
  return noteCopiedAnyway(node, branch, siblings);
}

function fileOf({ holder, index, key, info, action, variantOf }: FileDecision): PreviewFile {
  const { rows, row, field, rule } = holder;
  const { model, key: sourceKey, attribute } = rows.subject(row, field);
  const { size = 0, contentType } = info ?? {};
  return {
    key,
    size,
    missing: info === null,
    action,
    contentType,
    model,
    sourceKey,
    attribute,
    index,
    ...(rule.path.length > 0 && { path: locationText(rule) }),
    ...(variantOf && { variantOf }),
  };
}

function treeOf({ plan }: Context): TreeNode {
  const tree = nodeOf(plan.tree);
  const [root] = plan.roots;
  if (!plan.isWhole || !root) return tree;
  const { rows, row } = root;
  const redirected = rows.fields.filter((field) => field.isRedirected(row));
  redirectedKeysOf.set(
    tree,
    redirected.map((field) => rows.nameOf(field)),
  );
  return tree;
}

/** The preview is built from the same plan that a copy executes, so the two can't disagree. */
export async function previewOf(context: Context): Promise<Preview> {
  const { plan } = context;
  const { isWhole } = plan;
  const fingerprint = isWhole ? await takeFingerprint(context) : '';
  const links = [...plan.tree.descendants()].reduce((sum, branch) => sum + branch.links, 0);
  return {
    counts: sumCounts(plan.countsByRoot()),
    adjusts: plan.adjustments.counts,
    ...(context.request.options.shift && { shifted: shiftedDates(context) }),
    totals: {
      records: plan.size - links,
      links,
      files: plan.fileCopies.length,
      bytes: plan.bytes,
    },
    files: plan.files.map(fileOf),
    changes: isWhole ? await changesOf(context) : [],
    blockers: plan.notices.blockers,
    warnings: warningsOf(context),
    ...context.advised,
    tree: treeOf(context),
    ...(LIST_ROWS in context.request.options && { listing: listingOf(plan) }),
    fingerprint,
  };
}
