import type { CloneError, RunError } from '../../index';
import { HttpError } from '../http/errors';

type Code = RunError['code'];

/** What the editor has asked for, as a noun. */
export type Work = 'copy' | 'import' | 'export' | 'update';

export const DONE: Record<Work, string> = { copy: 'copied', import: 'imported', export: 'exported', update: 'updated' };

/** For each error code: the HTTP status, a message without stored values, and what an editor can do about it. */
const refusals = (work: Work): Record<Code, [status: number, message: string, wayOut?: string]> => ({
  invalid_rules: [500, `The rules for this ${work} are not valid.`, 'A developer has to correct them.'],
  not_cloneable: [
    422,
    `The ${work} reaches a record that must never be ${DONE[work]}.`,
    'Switch off the relation that leads to it.',
  ],
  not_found: [404, 'The record no longer exists.'],
  unique_conflict: [
    409,
    `A value of the ${work} must be unique, but is taken.`,
    'Enter another value, or switch off the relation that holds it.',
  ],
  validation_failed: [
    422,
    `A value of the ${work} is not valid.`,
    'Correct the value, or switch off the relation that holds it.',
  ],
  missing_file: [
    422,
    'A file is missing from the storage.',
    'Upload a replacement, or switch off the relation that holds it.',
  ],
  invalid_archive: [422, 'The file is not a whole archive.', 'Export it again, or get another copy of the file.'],
  storage_failed: [
    500,
    `A file could not be read or ${DONE[work]}.`,
    'Try again. If it happens again, tell a developer.',
  ],
  limit_exceeded: [
    422,
    `The ${work} is larger than is allowed.`,
    'Switch off some relations, or choose a smaller part.',
  ],
  stale_preview: [409, 'The source has changed since the preview.', 'Look at a new preview, and confirm that one.'],
  idempotency_mismatch: [409, 'This Idempotency-Key was used for another request.'],
  forbidden: [
    403,
    `The ${work} would write records that you may not create.`,
    'Switch off the relation that holds them.',
  ],
  aborted: [409, `The ${work} was cancelled.`],
  database_failed: [500, 'The database refused the records.', 'Try again. If it happens again, tell a developer.'],
  hook_failed: [500, 'The application stopped it with an error.', 'Tell a developer, who can look up the cause.'],
  not_migrated: [503, 'The audit log has no tables yet. Call cloner.migrate(), or run "sequelize-cloner migrate".'],
  in_use: [409, `Other records use this ${work} now.`, 'Delete or change them first.'],
  edited: [409, `This ${work} has been edited since it was made.`],
  not_undoable: [409, `This ${work} can’t be undone.`, 'You can still delete its records.'],
  not_tracked: [409, 'This record is not linked to a source.'],
  queue_full: [429, `Too many runs are waiting already. Nothing was ${DONE[work]}; try again in a minute.`],
});

export function refusalOf(code: string, work: Work = 'copy'): { status: number; message: string; wayOut?: string } {
  const [status, message, wayOut] = refusals(work)[code as Code] ?? [500, `The ${work} failed.`];
  return { status, message, wayOut };
}

export function plainRefusal({ code }: CloneError): HttpError {
  const { status, message } = refusalOf(code);
  return new HttpError(status, code, message);
}
