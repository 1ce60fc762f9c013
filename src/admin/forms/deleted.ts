import { keepFiles, recallKept } from '../attachments/kept';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { crumbsOf } from '../models/display';
import type { ResourceField } from '../models/fields';
import { MASK } from '../models/masks';
import type { Resource } from '../models/resource';
import { listInputsOf } from './attachments';
import { inputId } from './inputs';
import { isTyped } from './slots';

/** The entered texts that mean something without their form. */
export function readableTexts(entered: { field: ResourceField; text: string }[]) {
  return entered
    .filter(({ field, text }) => text !== '' && !field.reference && field.kind !== 'boolean')
    .map(({ field, text }) => ({ id: inputId(field.name), label: field.label, text }));
}

/** Shows what was entered for a record that is gone. It repeats only the form, so it reveals nothing about the record. */
export async function renderDeleted(ctx: RequestContext, form: FormBody, resource: Resource): Promise<void> {
  const fields = await ctx.access.editable(resource, 'stored');
  const entered = fields.filter(isTyped).flatMap((field) => {
    const name = fieldName('value', field.name);
    const text = form.get(name);
    return text === undefined ? [] : { field, name, text };
  });
  // A mask stands for a secret that was deleted with the record.
  const reusable = entered.filter(({ field, text }) => !field.masked || !text.includes(MASK));
  await recallKept(ctx, form, listInputsOf(fields));
  const page = {
    ...crumbsOf(ctx, resource),
    title: `This ${resource.noun} no longer exists`,
    noun: resource.noun,
    outcome: 'This was not saved',
    reason: `The ${resource.noun} may have been deleted while you were editing it.`,
    action: `${ctx.urls.model(resource, 'new')}?form=new`,
    listHref: ctx.urls.model(resource),
    mayCreate: !resource.whyNoNewForm && (await ctx.access.can('create', resource)),
    hidden: [['_csrf', ctx.csrf.token()], ['token', randomToken()], ...reusable.map(({ name, text }) => [name, text])],
    texts: readableTexts(entered),
    files: await keepFiles(ctx, form),
  };
  await ctx.render('deleted', page, 404);
}
