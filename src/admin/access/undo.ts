import { tableKey } from '../../db/sequelize/metadata';
import type { UndoOptions, UndoPreview } from '../../index';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { mayTouch } from './cascades';
import { actorForLog, nounOfRun, type SeenRun } from './runs';

/** Whether to show Undo. The confirmation page checks the other rows that the undo would delete. */
export async function mayAskToUndo(
  { site, access }: RequestContext,
  { run, resource, pairs }: SeenRun,
): Promise<boolean> {
  for (const name of Object.keys(run.counts)) {
    const written = site.find(name);
    if (written && !(await access.can('delete', written))) return false;
  }
  if (run.options.into) return true;
  for (const { copy } of pairs) if (copy?.row && !(await access.can('delete', resource, copy.row))) return false;
  return true;
}

/** Returns the undo's preview if the actor may delete all its rows. A refusal reveals nothing about those rows. */
export async function reviewUndo(
  ctx: RequestContext,
  seen: SeenRun,
  fingerprint?: string,
): Promise<{ preview: UndoPreview; options: UndoOptions }> {
  const { site, access } = ctx;
  const refusal = HttpError.forbidden(
    `Undoing this ${nounOfRun(seen.run)} would delete records that you may not delete.`,
  );
  if (!(await mayAskToUndo(ctx, seen))) throw refusal;
  const options = { actor: actorForLog(ctx), scope: await access.scopeOfRun(), fingerprint };
  const { preview, rows } = await site.cloner.rowsOfUndo(seen.run.id, options);
  if (preview.blockers.some(({ code }) => code === 'forbidden')) throw refusal;

  const { sequelize } = site.cloner;
  for (const { model, count, where } of rows) {
    const resource = site.resource(model.name);
    // The rows are in another schema, which the admin's permissions don't cover.
    if (tableKey(resource.model) !== tableKey(model)) throw refusal;
    const condition = sequelize.literal(where(sequelize.getQueryInterface().quoteIdentifier(model.name)));
    const going = { resource, condition, count, effect: 'deleted', areLinks: false } as const;
    if (!(await mayTouch(ctx, seen.resource, going))) throw refusal;
  }
  return { preview, options };
}
