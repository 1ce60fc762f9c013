import { wordsOf } from '../../support/text';
import { formatTotal } from '../access/access';
import type { RequestContext } from '../http/request-context';
import { runLines } from '../log/run-views';
import { pageOfLog } from '../log/runs';
import type { Resource } from '../models/resource';
import { MANY_MODELS } from '../site';

const RECENT_RUNS = 8;

async function tileOf(ctx: RequestContext, resource: Resource) {
  const { access } = ctx;
  const total = await ctx.orElse(undefined, async () => {
    // A count alone would succeed on a table that lacks one of the model's columns.
    await access.find(resource, { limit: 1 });
    return access.total(resource);
  });
  return { count: total && formatTotal(total), ...(!total && { note: 'Its table could not be read.' }) };
}

/** The overview. It is also the result page of the sidebar's search, for browsers without JavaScript. */
export async function showHome(ctx: RequestContext): Promise<void> {
  const { site, access, urls } = ctx;
  const search = (ctx.query.get('model') ?? '').trim().slice(0, 200);
  const words = wordsOf(search);
  const found = (await access.readableModels(site.listed)).filter(({ searchText }) =>
    words.every((word) => searchText.includes(word)),
  );
  const isCounted = found.length <= MANY_MODELS;
  const models = [];
  for (const resource of found) {
    if (resource.problem) ctx.report(resource.problem);
    models.push({
      label: resource.plural,
      href: urls.model(resource),
      note: resource.problem && 'Its rules are not valid.',
      ...(isCounted && (await tileOf(ctx, resource))),
    });
  }
  const recent = site.cloner.audit && !search ? await pageOfLog(ctx, {}, RECENT_RUNS) : undefined;
  await ctx.render('home', {
    title: search ? `Lists that match “${search}”` : 'Overview',
    section: urls.home,
    modelSearch: search,
    models,
    isCounted,
    runs: recent && (await runLines(ctx, recent.runs)),
    cutShort: recent?.cutShort,
  });
}
