import type { Request, Response } from 'express';
import { ShortMemory } from '../short-memory';
import { FormBody, readFormText } from './body';
import { type Csrf, isOwnOrigin } from './csrf';
import { Origin } from './origin';
import type { Notice } from './render';
import type { RequestContext } from './request-context';
import { digest } from './signing';
import { queryOf, sameSitePath, withQuery } from './urls';

const FORM_PATH = /^\/models\/.+\/(new|edit|duplicate|delete|import\/\w+)$/;
const HOUR_MS = 60 * 60 * 1000;
const MAX_CHARACTERS = 32_000_000;
/** The approximate memory overhead of a field, so that empty fields also count towards the limit. */
const FIELD_OVERHEAD = 200;

const RESTORED = {
  title: 'What you typed is back',
  text: 'Nothing has been saved yet. If you had chosen files, choose them again.',
};
const GONE = {
  title: 'What you typed could not be brought back',
  text: 'Nothing was saved. Your browser’s Back button may still lead to it.',
};

/** Shared by the whole process, and bounded because unauthenticated requests can fill it. */
const held = new ShortMemory<URLSearchParams>(HOUR_MS, MAX_CHARACTERS);

function keyOf(req: Request, csrf: Csrf, id: string): string {
  return digest(csrf.browserId(), req.baseUrl, req.path, id);
}

/** Keeps the text of a form whose session has expired, and returns the URL that restores the form. */
export async function holdForm(req: Request, res: Response, csrf: Csrf): Promise<string | undefined> {
  const path = sameSitePath(req.originalUrl.split('?')[0]);
  if (req.method !== 'POST' || !FORM_PATH.test(req.path) || !isOwnOrigin(req) || !path) return undefined;
  // If the form can't be read there is nothing to keep, but the response should still be about the session.
  const fields = await readFormText(req, res).catch(() => undefined);
  if (!fields?.has('_csrf')) return undefined;
  // Files are not kept, so drop the field in which the page's script lists the chosen files.
  fields.delete('chosen');
  fields.set('refresh', '1');
  const id = digest(fields.get('token')).slice(0, 16);
  const size = [...fields].reduce((sum, [name, text]) => sum + name.length + text.length + FIELD_OVERHEAD, 0);
  held.set(keyOf(req, csrf, id), fields, size);
  return withQuery(path, { ...Origin.of(req).query, file: queryOf(req).get('file'), resume: id });
}

/** The form that a page starts with: a blank one, or what the same actor had typed in the same browser. */
export function startingForm({ req, csrf, query }: RequestContext): { form: FormBody; notice?: Notice } {
  const id = query.get('resume');
  if (id === null) return { form: new FormBody() };
  const fields = held.get(keyOf(req, csrf, id));
  if (!fields || !csrf.namesSubject(fields.get('_csrf'))) return { form: new FormBody(), notice: GONE };
  return { form: new FormBody(fields), notice: RESTORED };
}
