import { createHash } from 'node:crypto';
import { entry, groupBy } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import type { Context } from '../plan/context';
import type { Branch } from '../plan/data/branch';
import type { Plan } from '../plan/data/plan';
import { originalsOf } from '../plan/source/cells';

/** Queued jobs store fingerprints, so the format is versioned. Every version but 1 starts with its number. */
const VERSION = 2;

/** One checksum for each relation that is followed, over the stored contents of its rows. */
async function checksums(context: Context, version: number): Promise<string[]> {
  const digests = new Map<Branch, string[]>();
  const { tables, receiver } = context.plan;
  for (const rows of receiver ? [receiver.sources, ...tables] : tables) {
    await letOthersRun();
    for (const [branch, ids] of rows.grouped(({ branch }) => branch)) {
      const known = rows.fields.find((field) => field === branch.ownerKey);
      const ordered = rows.inKeyOrder(originalsOf(rows, ids), rows.identity);
      entry(digests, branch, () => []).push(...(await context.source.digests(rows, ordered, { version, known })));
    }
  }
  const ofRows = [...context.plan.tree.descendants()]
    .filter((branch) => branch.relation?.action !== 'skip')
    .map((branch) => JSON.stringify([branch.model, branch.path, digests.get(branch)?.sort()]));
  return [...ofRows, ...fileStates(context.plan), ...movedSiblings(context.plan)].map((text) =>
    createHash('sha256').update(text).digest('base64url').slice(0, 12),
  );
}

/** The siblings that shift for the root copies. Omitted if `set` or `under` chose the place, so that it can change. */
function movedSiblings({ adjustments, roots }: Plan): string[] {
  return [...adjustments.rooms].flatMap(([field, { lists, places }]) => {
    const rows = roots.find((root) => root?.rows.fields.includes(field))?.rows;
    if (!rows || places.length === 0) return [];
    const isChosen = [lists.position, ...lists.within]
      .flatMap((column) => rows.writing(column)?.edits ?? [])
      .some((edit) => ['set', 'under'].includes((edit?.replaced ?? edit)?.origin ?? ''));
    return isChosen ? [] : JSON.stringify([field.source.name, adjustments.rowsFor(field).toSorted()]);
  });
}

/** One text for each file attribute of each relation, so that `set` can replace an attribute's files. */
function fileStates({ fileCopies }: Plan): string[] {
  const groups = groupBy(
    fileCopies.filter(({ holder: { rows, row } }) => rows.indexAt(row) === 0),
    ({ holder: { rows, row, field } }) => JSON.stringify([rows.visits[row].branch.path, field.source.name]),
  );
  return [...groups].map(([place, copies]) => place + copies.map(({ from, info }) => `${from}:${info.size}`).sort());
}

/**
 * Computes the plan's fingerprint, and blocks the plan if the call's fingerprint doesn't cover it. The copy may be a
 * subset of the preview, so that a form can switch relations off, or ask for several copies, and confirm in one step.
 */
export async function takeFingerprint(context: Context): Promise<string> {
  const given = context.request.options.fingerprint?.split('.');
  const current =
    given && given[0] !== String(VERSION)
      ? await checksums(context, 1)
      : [String(VERSION), ...(await checksums(context, VERSION))];
  const previewed = new Set(given ?? current);
  if (!current.every((checksum) => previewed.has(checksum))) {
    const [root] = context.plan.roots;
    // This error comes first, because the same change may have caused the other blockers.
    context.plan.notices.blockFirst({ reason: 'stale_preview', ...root?.rows.subject(root.row) });
  }
  return current.join('.');
}
