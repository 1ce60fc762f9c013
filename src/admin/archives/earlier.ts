import type { Model } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import { formatKey } from '../../support/text';
import { seeRuns } from '../access/runs';
import { isOver } from '../duplicate/perform';
import type { RequestContext } from '../http/request-context';
import { nameOfActor } from '../log/run-views';
import type { Resource } from '../models/resource';

const PAGE = 200;

/** The view model for `views/partials/imported-before.ejs`: the last import of this archive that the actor may see. */
export async function earlierImport(ctx: RequestContext, resource: Resource, root: Model, checksum: string) {
  const { cloner } = ctx.site;
  if (!cloner.audit) return undefined;
  const query = { model: resource.name, sourceKey: `archive:${formatKey(keyOf(root), ',')}`, limit: PAGE };
  // Other archives may have a record with the same key, so the first page need not hold this one's import.
  for (let before: string | undefined; ;) {
    const runs = await cloner.history({ ...query, before });
    const same = runs.filter((run) => run.options.archive === checksum && run.status !== 'failed' && !run.undoneAt);
    const [seen] = await seeRuns(ctx, same);
    if (seen) {
      const { run, own } = seen;
      return {
        isOver: isOver(run),
        by: own ? 'you' : nameOfActor(run.actor),
        when: ctx.clock.format(run.createdAt),
        href: ctx.urls.path('clones', run.id),
      };
    }
    if (runs.length < PAGE) return undefined;
    before = runs.at(-1)!.id;
  }
}
