import type { Request, Response } from 'express';
import { ShortMemory } from '../short-memory';
import { FormBody, readRejectedForm } from './body';
import { type Csrf, isOwnOrigin } from './csrf';
import { Origin } from './origin';
import type { Notice } from './render';
import type { RequestContext } from './request-context';
import { digest } from './signing';
import { unsentAddress } from './unsent';
import type { ParsedFile } from './uploads';
import { queryOf, sameSitePath, withQuery } from './urls';

const FORM_PATH = /^\/models\/.+\/(new|edit|duplicate|import\/\w+)$/;
const HOUR_MS = 60 * 60 * 1000;
const MAX_CHARACTERS = 32_000_000;
const MAX_FILE_BYTES = 64 * 1024 * 1024;
/** The approximate memory overhead of a field, so that empty fields also count towards the limit. */
const FIELD_OVERHEAD = 200;

const RESTORED = {
  title: 'What you typed is back',
  text: 'Nothing has been saved yet.',
};
const GONE = {
  title: 'What you typed could not be brought back',
  text: 'Nothing was saved. Your browser’s Back button may still lead to it.',
};

/** Shared by the whole process, and bounded because unauthenticated requests can fill it. */
const held = new ShortMemory<{ fields: URLSearchParams; named: ParsedFile[] }>(HOUR_MS, MAX_CHARACTERS);
/** Apart from the text, so that files can't evict it. They reach the storage only once the actor has signed in again. */
const heldFiles = new ShortMemory<ParsedFile[]>(HOUR_MS, MAX_FILE_BYTES);

function keyOf(req: Request, csrf: Csrf, id: string): string {
  return digest(csrf.browserId(), req.baseUrl, req.path, id);
}

/** Keeps a form whose session has expired, and returns the URL that restores the form. */
export async function holdForm(
  req: Request,
  res: Response,
  csrf: Csrf,
  maxUploadBytes: number,
): Promise<string | undefined> {
  const path = sameSitePath(req.originalUrl.split('?')[0]);
  if (req.method !== 'POST' || !isOwnOrigin(req) || !path) return undefined;
  if (!FORM_PATH.test(req.path)) return unsentAddress(req);
  // If the form can't be read there is nothing to keep, but the response should still be about the session.
  const form = await readRejectedForm(req, res, Math.min(maxUploadBytes, MAX_FILE_BYTES / 2)).catch(() => undefined);
  if (!form?.fields.has('_csrf')) return undefined;
  const { fields, files } = form;
  // In this field the page's script announces files that it has not sent.
  fields.delete('chosen');
  fields.set('refresh', '1');
  const id = digest(fields.get('token')).slice(0, 16);
  const named = files.map((file) => ({ ...file, buffer: undefined }));
  const pairs = [...fields, ...files.map(({ fieldname, originalname }) => [fieldname, originalname])];
  const size = pairs.reduce((sum, [name, text]) => sum + name.length + text.length + FIELD_OVERHEAD, 0);
  const bytes = files.reduce((sum, { buffer }) => sum + (buffer?.length ?? 0), size);
  held.set(keyOf(req, csrf, id), { fields, named }, size);
  heldFiles.set(keyOf(req, csrf, id), files, bytes);
  return withQuery(path, { ...Origin.of(req).query, file: queryOf(req).get('file'), resume: id });
}

/** The form that a page starts with: a blank one, or what the same actor had typed in the same browser. */
export function startingForm({ req, csrf, query }: RequestContext): { form: FormBody; notice?: Notice } {
  const id = query.get('resume');
  if (id === null) return { form: new FormBody() };
  const key = keyOf(req, csrf, id);
  const form = held.get(key);
  if (!form || !csrf.namesSubject(form.fields.get('_csrf'))) return { form: new FormBody(), notice: GONE };
  return { form: new FormBody(form.fields, heldFiles.get(key) ?? form.named), notice: RESTORED };
}
