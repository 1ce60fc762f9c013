import { managedAttributes } from '../../db/sequelize/metadata';
import type { Deletion } from '../access/cascades';
import { mayDeleteFiles } from '../attachments/unused';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { dependentLines, indirectEffects } from '../models/dependents';
import { describeRecord } from '../models/describe';
import { crumbsOf } from '../models/display';
import { readableCopies } from '../refresh/copies-list';
import { listOf } from '../words';
import type { Obstacle, Subject } from './perform';

const BLOCKERS: Partial<Record<Obstacle, string>> = {
  in_use: 'Other records still depend on it. Delete those, or point them elsewhere, first.',
  ignored: 'The database did not delete it, so nothing was changed. A developer can look at its policies and triggers.',
};

/** Identifies what the form confirms. A refused page gets a constant, which leaks nothing about hidden rows. */
export function fingerprintOf({ resource, record, deletion }: Subject): string {
  if (deletion.refusal) return 'refused';
  // `createdAt` distinguishes the record from a later one that reuses its key.
  const { createdAt } = managedAttributes(resource.model);
  return digest(deletion.fingerprint, createdAt && record.getDataValue(createdAt));
}

function warningsOf({ hiddenNouns, mayHideTables }: Deletion): string[] {
  const fate = 'If any of them depend on this record, they are deleted or changed too.';
  return [
    ...(hiddenNouns.length > 0 ? [`The database may hide some ${listOf(hiddenNouns)} from this page. ${fate}`] : []),
    ...(mayHideTables ? [`The database may hide other kinds of records from this page. ${fate}`] : []),
  ];
}

/** Mentions only linked copies that the actor may read. */
async function linkedCopiesNote(ctx: RequestContext, { resource, record }: Subject): Promise<string | undefined> {
  const { cloner, options } = ctx.site;
  if (!options.refresh) return undefined;
  const { length } = await readableCopies(ctx, resource, (page) => cloner.tracksFrom(record, page), 2);
  if (length === 0) return undefined;
  return `Its linked ${length === 1 ? 'copy stays' : 'copies stay'}, but can no longer be updated from it.`;
}

/** Renders the confirmation page. After a failed attempt, `obstacle` says why nothing was deleted. */
export async function renderDelete(
  ctx: RequestContext,
  subject: Subject,
  status = 200,
  obstacle?: Obstacle,
): Promise<void> {
  const { resource, record, deletion } = subject;
  const back = ctx.urls.record(resource, record);
  const blocker = deletion.refusal ?? (obstacle && BLOCKERS[obstacle]);
  const { name, detail } = await describeRecord(ctx, resource, record);
  const page = {
    ...crumbsOf(ctx, resource, record),
    title: `Delete “${name}”?`,
    detail,
    noun: resource.noun,
    soft: Boolean(resource.model.options.paranoid),
    deletesFiles: !blocker && mayDeleteFiles(ctx, resource, record),
    lines: await dependentLines(ctx, resource, record, deletion),
    linkedCopies: blocker ? undefined : await linkedCopiesNote(ctx, subject),
    indirect: blocker ? undefined : await indirectEffects(ctx, resource, deletion),
    warnings: { items: blocker ? [] : warningsOf(deletion).map((text) => ({ text })), more: 0 },
    blocker,
    isStale: !blocker && obstacle === 'stale',
    action: `${back}/delete`,
    cancelHref: back,
    token: ctx.csrf.token(),
    fingerprint: fingerprintOf(subject),
  };
  return ctx.render('delete', page, status);
}
