import { createHash } from 'node:crypto';
import { chunks, entry, groupBy } from '../database/batches';
import { ROW } from '../database/columns';
import { breathe } from '../pace';
import type { Branch } from './branch';
import type { Plan } from './plan';
import { fromRows } from './read';

const ROWS_PER_DIGEST = 10_000;

/** One checksum for each relation that is followed, over the stored contents of its rows. */
async function checksums(plan: Plan): Promise<string[]> {
  const { source } = plan;
  const digests = new Map<Branch, string[]>();
  for (const rows of plan.tables) {
    await breathe();
    for (const [branch, ids] of rows.grouped(({ branch }) => branch)) {
      for (const batch of chunks(rows.inKeyOrder(ids, rows.identity), ROWS_PER_DIGEST)) {
        const digest = await source.dialect.digest(
          source,
          rows.table,
          ROW,
          fromRows(source, rows, batch) + source.lock,
        );
        entry(digests, branch, () => []).push(digest);
      }
    }
  }
  const ofRows = [...plan.tree.descendants()]
    .filter((branch) => branch.relation?.action !== 'skip')
    .map((branch) => JSON.stringify([branch.model, branch.path, digests.get(branch)?.sort()]));
  return [...ofRows, ...fileStates(plan)].map((text) =>
    createHash('sha256').update(text).digest('base64url').slice(0, 12),
  );
}

/** One text for each file attribute of each relation, so that `set` can replace an attribute's files. */
function fileStates({ fileCopies }: Plan): string[] {
  const groups = groupBy(fileCopies, ({ holder: { rows, row, field } }) =>
    JSON.stringify([rows.visits[row].branch.path, field.source.name]),
  );
  return [...groups].map(([place, copies]) => place + copies.map(({ from, info }) => `${from}:${info.size}`).sort());
}

/**
 * The plan's fingerprint. It blocks the plan when the call brings another. The copy may be a part of what was
 * previewed, so that a form can switch relations off and confirm in one step.
 */
export async function takeFingerprint(plan: Plan): Promise<string> {
  const current = await checksums(plan);
  const previewed = new Set(plan.request.options.fingerprint?.split('.') ?? current);
  if (!current.every((checksum) => previewed.has(checksum))) {
    const [root] = plan.roots;
    const message = 'What would be copied has changed since the preview. Look at a new preview, and confirm that one.';
    // Any other blocker may be a part of that change.
    plan.notices.firstError = undefined;
    plan.notices.block('stale_preview', message, root?.rows.subject(root.row));
  }
  return current.join('.');
}
