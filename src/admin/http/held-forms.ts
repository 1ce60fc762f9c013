import type { Request, Response } from 'express';
import { ShortMemory } from '../short-memory';
import { FormBody, readFormText } from './body';
import { type Csrf, isOwnOrigin } from './csrf';
import type { Notice } from './render';
import { digest } from './signing';
import { sameSitePath, withQuery } from './urls';
import type { RequestContext } from './request-context';

const FORM_PATH = /^\/models\/.+\/(new|edit|duplicate|delete|import\/\w+)$/;
const HOUR_MS = 60 * 60 * 1000;
const MAX_CHARACTERS = 32_000_000;
/** Roughly what a field takes besides its text, so that empty ones fill the memory too. */
const FIELD_OVERHEAD = 200;

const RESTORED = {
  title: 'What you typed is back',
  text: 'Nothing has been saved yet. If you had chosen files, choose them again.',
};
const GONE = {
  title: 'What you typed could not be brought back',
  text: 'Nothing was saved. Your browser’s Back button may still lead to it.',
};

/** One for the process, and bounded, since whoever fills it is not signed in. */
const held = new ShortMemory<URLSearchParams>(HOUR_MS, MAX_CHARACTERS);

function keyOf(req: Request, csrf: Csrf, id: string): string {
  return digest(csrf.browserId(), req.baseUrl, req.path, id);
}

/** Keeps the text of a form whose session has ended, and gives the address at which it comes back. */
export async function holdForm(req: Request, res: Response, csrf: Csrf): Promise<string | undefined> {
  const path = sameSitePath(req.originalUrl.split('?')[0]);
  if (req.method !== 'POST' || !FORM_PATH.test(req.path) || !isOwnOrigin(req) || !path) return undefined;
  // A form that can't be read has nothing to keep, and the missing session is still what to answer.
  const fields = await readFormText(req, res).catch(() => undefined);
  if (!fields?.has('_csrf')) return undefined;
  // The script's word that a file is chosen holds no longer.
  fields.delete('chosen');
  fields.set('refresh', '1');
  const id = digest(fields.get('token')).slice(0, 16);
  const size = [...fields].reduce((sum, [name, text]) => sum + name.length + text.length + FIELD_OVERHEAD, 0);
  held.set(keyOf(req, csrf, id), fields, size);
  return withQuery(path, { resume: id });
}

/** The form that a page starts with: a blank one, or what the same actor had typed in the same browser. */
export function startingForm({ req, csrf, query }: RequestContext): { form: FormBody; notice?: Notice } {
  const id = query.get('resume');
  if (id === null) return { form: new FormBody() };
  const fields = held.get(keyOf(req, csrf, id));
  if (!fields || !csrf.namesSubject(fields.get('_csrf'))) return { form: new FormBody(), notice: GONE };
  return { form: new FormBody(fields), notice: RESTORED };
}
