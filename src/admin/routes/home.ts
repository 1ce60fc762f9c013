import { formatTotal } from '../access/access';
import type { RequestContext } from '../http/request-context';
import { runLine } from '../log/run-views';
import { pageOfLog } from '../log/runs';

const RECENT_RUNS = 8;

export async function showHome(ctx: RequestContext): Promise<void> {
  const { site, access, urls } = ctx;
  const models = [];
  for (const resource of await access.readableModels(site.listed)) {
    if (resource.problem) ctx.report(resource.problem);
    const total = await ctx.orElse(undefined, async () => {
      // A count alone would succeed on a table that lacks one of the model's columns.
      await access.find(resource, { limit: 1 });
      return access.total(resource);
    });
    models.push({
      label: resource.plural,
      href: urls.model(resource),
      count: total && formatTotal(total),
      note: total ? resource.problem && 'Its rules are not valid.' : 'Its table could not be read.',
    });
  }
  const recent = site.cloner.audit ? await pageOfLog(ctx, {}, RECENT_RUNS) : undefined;
  const runs = recent?.runs.map((seen) => runLine(ctx, seen));
  await ctx.render('home', { title: 'Overview', section: urls.home, models, runs, cutShort: recent?.cutShort });
}
