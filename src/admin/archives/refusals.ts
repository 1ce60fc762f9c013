import type { CloneError } from '../../index';
import { isCloneError } from '../../support/errors';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { explainNotes } from '../messages/explain';
import { refusalOf } from '../messages/refusals';
import type { Resource } from '../models/resource';

interface Refusal {
  status: number;
  message: string;
}

const CHOOSE = 'Choose a file that was made with Export.';
const AGAIN = 'Export it again, or get another copy of the file.';

function whyUnusable({ site }: RequestContext, resource: Resource, { facts }: CloneError): string | undefined {
  switch (facts?.reason) {
    case 'not_an_archive':
      return `This file is ${facts.isZip ? 'a ZIP file, but holds no exported records' : 'not an archive'}. ${CHOOSE}`;
    case 'archive_empty':
    case 'archive_cut_off':
      return `The archive is incomplete, perhaps because its download was cut short. ${AGAIN}`;
    case 'archive_damaged':
      return `The archive is damaged. ${AGAIN}`;
    case 'archive_edited':
      return 'The archive was changed after it was exported. Make the change in the records, and export them again.';
    case 'archive_newer':
      return 'The archive comes from a newer version of the application. A developer has to update this one first.';
    case 'json_too_large':
      return 'The archive holds a value that is too large to import here. A developer has to look at it.';
    case 'archive_too_large':
      return 'The archive holds more than can be imported at once. Export less at a time.';
    case 'archive_root_unknown':
      return `The archive holds no ${resource.nouns}, but records of a kind that doesn’t exist here.`;
    case 'archive_root_other':
      return `The archive holds ${site.resource(facts.model!).nouns}, not ${resource.nouns}. Import it on their list.`;
    case 'archive_key_other':
      return `The archive’s ${resource.nouns} are built differently from those here. A developer has to look at it.`;
    default:
      return undefined;
  }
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
