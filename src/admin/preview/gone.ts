import { editedTexts } from '../choices/entered';
import { readableTexts } from '../forms/deleted';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';

/** Shows what was typed into a preview whose source is gone. It repeats only the form, and reveals nothing else. */
export async function renderSourceGone(ctx: RequestContext, form: FormBody, resource: Resource): Promise<void> {
  const which = new Set(form.all('id')).size > 1 ? `One of the ${resource.nouns}` : `The ${resource.noun}`;
  const page = {
    ...crumbsOf(ctx, resource),
    title: `${which} no longer exists`,
    outcome: 'This can’t be duplicated',
    reason: `${which} has been deleted, or you may no longer see it.`,
    action: ctx.urls.model(resource),
    listHref: ctx.urls.model(resource),
    mayCreate: false,
    hidden: [],
    texts: readableTexts(editedTexts(form, await ctx.access.editable(resource, 'new'))),
    files: [],
  };
  await ctx.render('deleted', page, 404);
}
