import type { ErrorRequestHandler } from 'express';
import { isCloneError } from '../../support/errors';
import { plainRefusal } from '../messages/refusals';
import type { Site } from '../site';
import { Csrf } from './csrf';
import { HttpError, isBadValue } from './errors';
import { holdForm } from './held-forms';
import { sendJson, sendPage } from './render';
import { RequestContext } from './request-context';
import { sameSitePath, withQuery } from './urls';

const TITLES: Record<number, string> = {
  400: 'That request is not valid',
  401: 'You are not signed in',
  403: 'That is not allowed',
  404: 'Not found',
  413: 'That is too large',
  429: 'Too busy right now',
  500: 'Something went wrong',
  503: 'Not ready yet',
};

const SIGNED_OUT = 'Your session has ended, so nothing was changed. Sign in in another tab, and then go on here.';
const EXPIRED = 'This form has expired, so nothing was changed. Go back to it and send it again.';

function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (isCloneError(error)) return plainRefusal(error);
  if ((error as Error | null)?.name === 'URIError') return HttpError.badRequest('The address is not validly encoded.');
  if (isBadValue(error)) return HttpError.badRequest('The request holds a value that the database can’t take.');
  return new HttpError(500, 'internal_error', 'The server could not finish this. The cause is in its log.');
}

/** Answers every error with a page or JSON. The message of an unexpected error is never sent. */
export function answerFailure(site: Site): ErrorRequestHandler {
  return async (error, req, res, _next) => {
    const { status, code, message } = toHttpError(error);
    if (status >= 500 && !(error instanceof HttpError)) site.report(error, req);
    // Destroy the response, because ending it normally would make a partial download look complete.
    if (res.headersSent || res.destroyed) return void res.destroy();
    if (status === 429) res.setHeader('Retry-After', '30');
    if (req.path.startsWith('/api/')) return sendJson(res, status, { error: { code, message } });

    const ctx = RequestContext.of(req);
    const isSessionLost = status === 401 || code === 'invalid_csrf';
    const formHref = isSessionLost
      ? await holdForm(req, res, ctx?.csrf ?? new Csrf(req, res, site, ''), site.maxUploadBytes)
      : undefined;
    const data = { title: TITLES[status] ?? 'That could not be done', status, message };
    if (formHref)
      Object.assign(data, {
        message: status === 401 ? SIGNED_OUT : EXPIRED,
        onward: { label: 'Back to the form', href: formHref },
      });

    const { signInUrl } = site.options;
    if (status === 401 && signInUrl) {
      const wanted = req.method === 'GET' && req.originalUrl !== '/' ? sameSitePath(req.originalUrl) : formHref;
      const href = withQuery(signInUrl, { returnTo: wanted });
      const isBrowsersForm = req.method === 'POST' && req.headers.accept?.includes('text/html');
      if (site.standalone || !isBrowsersForm) return res.redirect(303, href);
      // Our CSP's form-action forbids redirecting a form to another site, where the host's sign-in page may be.
      res.setHeader('Refresh', `0; url=${href.replace(/[^!-~]+/g, encodeURI)}`);
      Object.assign(data, { message, onward: { label: 'Sign in', href } });
    }
    const bare = () => sendPage(req, res.status(status), 'error', { ...data, siteTitle: site.title });
    // The navigation calls `authorize`, which may be what failed, so fall back to a page without navigation.
    await (ctx ? ctx.render('error', data, status).catch(bare) : bare());
  };
}
