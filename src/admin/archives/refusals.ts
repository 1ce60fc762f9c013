import type { CloneError } from '../../index';
import { isCloneError } from '../../support/errors';
import type { Facts } from '../../support/notices';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { explainNotes } from '../messages/explain';
import type { OfUpload } from '../messages/reasons';
import { refusalOf } from '../messages/refusals';
import type { Resource } from '../models/resource';
import type { Site } from '../site';

interface Refusal {
  status: number;
  message: string;
}

const CHOOSE = 'Choose a file that was made with Export.';
const AGAIN = 'Export it again, or get another copy of the file.';

const INCOMPLETE = `The archive is incomplete, perhaps because its download was cut short. ${AGAIN}`;

type Words<R> = (facts: Extract<Facts, { reason: R }>, resource: Resource, site: Site) => string;

const UNUSABLE: { [R in OfUpload]: Words<R> } = {
  not_an_archive: ({ isZip }) =>
    `This file is ${isZip ? 'a ZIP file, but holds no exported records' : 'not an archive'}. ${CHOOSE}`,
  archive_unpacked: () => `This is a folder. ${CHOOSE}`,
  archive_empty: () => INCOMPLETE,
  archive_cut_off: () => INCOMPLETE,
  archive_damaged: () => `The archive is damaged. ${AGAIN}`,
  archive_edited: () =>
    'The archive was changed after it was exported. Make the change in the records, and export them again.',
  archive_newer: () =>
    'The archive comes from a newer version of the application. A developer has to update this one first.',
  json_too_large: () => 'The archive holds a value that is too large to import here. A developer has to look at it.',
  archive_too_large: () => 'The archive holds more than can be imported at once. Export less at a time.',
  archive_root_unknown: (_facts, { nouns }) =>
    `The archive holds no ${nouns}, but records of a kind that doesn’t exist here.`,
  archive_root_other: ({ model }, { nouns }, site) =>
    `The archive holds ${site.resource(model!).nouns}, not ${nouns}. Import it on their list.`,
  archive_key_other: (_facts, { nouns }) =>
    `The archive’s ${nouns} are built differently from those here. A developer has to look at it.`,
};

function whyUnusable({ site }: RequestContext, resource: Resource, { facts }: CloneError): string | undefined {
  const words: Words<Facts['reason']> | undefined = facts && Reflect.get(UNUSABLE, facts.reason);
  return words?.(facts!, resource, site);
}

/** What to tell whoever uploaded a file that can't be imported; `undefined` for any other error. */
export function uploadRefusal(ctx: RequestContext, resource: Resource, error: unknown): Refusal | undefined {
  if (error instanceof HttpError)
    return ['too_large', 'too_many_records', 'upload_gone'].includes(error.code) ? error : undefined;
  const message = isCloneError(error) ? whyUnusable(ctx, resource, error) : undefined;
  return message === undefined ? undefined : { status: 422, message };
}

const EXPORT_WORDS: Record<string, string> = {
  forbidden: 'The archive would hold records that aren’t yours.',
  limit_exceeded: 'The archive would be larger than is allowed. Export a smaller part.',
};

/** What to tell the user when an export is refused; `undefined` for an unexpected error. */
export async function exportRefusal(ctx: RequestContext, error: unknown): Promise<Refusal | undefined> {
  if (error instanceof HttpError) return error;
  if (!isCloneError(error)) return undefined;
  const { status } = refusalOf(error.code);
  if (status >= 500) return undefined;
  const [{ text, record }] = (await explainNotes(ctx, [error], 'blockers', { work: 'export' })).items;
  const wayOut = error.code === 'missing_file' ? ' Edit that record, and upload its file again or remove it.' : '';
  return { status, message: EXPORT_WORDS[error.code] ?? `${record ? `${record.text}: ` : ''}${text}${wayOut}` };
}
