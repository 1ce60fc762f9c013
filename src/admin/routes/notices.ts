import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';

/** The message after a redirect. The URL only selects a fixed text, so that a link can't inject its own. */
export function noticeOf({ query }: RequestContext, { noun }: Resource): string | undefined {
  return new Map([
    ['created', `The ${noun} was created.`],
    ['added', 'The new record was created.'],
    ['added-before', 'This form had been sent before, so no second record was created.'],
    ['repeated', `This form had been sent before, so no second ${noun} was created.`],
    ['saved', 'Your changes were saved.'],
    ['unlisted', `The ${noun} was saved, but isn’t among the records that are shown to you.`],
    ['deleted', `The ${noun} was deleted.`],
    ['duplicated', 'This is the copy.'],
  ]).get(query.get('notice') ?? '');
}
