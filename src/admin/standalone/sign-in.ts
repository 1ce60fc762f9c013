import { type Request, type Response, Router } from 'express';
import { rateLimit } from 'express-rate-limit';
import { readForm } from '../http/body';
import { Csrf, refuseForeignOrigin } from '../http/csrf';
import { sendPage } from '../http/render';
import { withContext } from '../http/request-context';
import { sameSecret } from '../http/signing';
import { returnToOf, withQuery } from '../http/urls';
import type { Site } from '../site';
import type { SessionCookies } from './session';

export const SIGN_IN = '/sign-in';
export const SIGN_OUT = '/sign-out';

const ATTEMPTS = 10;
const WINDOW_MINUTES = 15;

export function signInRoutes(
  site: Site,
  sessions: SessionCookies,
  account: { user: string; password: string },
): Router {
  const csrfOf = (req: Request, res: Response) => new Csrf(req, res, site, 'sign-in');
  const show = (req: Request, res: Response, status: number, error?: string, user = '') => {
    const form = {
      action: withQuery(SIGN_IN, { returnTo: returnToOf(req) }),
      token: csrfOf(req, res).token(),
      user,
      error,
      isInterrupted: /[?&](resume|unsent)=/.test(returnToOf(req) ?? ''),
    };
    sendPage(req, res.status(status), 'sign-in', { title: 'Sign in', siteTitle: site.title, ...form });
  };
  const limiter = rateLimit({
    windowMs: WINDOW_MINUTES * 60_000,
    limit: ATTEMPTS,
    skipSuccessfulRequests: true,
    legacyHeaders: false,
    standardHeaders: true,
    // The limiter's validation prints stack traces for headers that any visitor can send.
    validate: false,
    handler: (req, res) => show(req, res, 429, `Too many attempts. Try again in ${WINDOW_MINUTES} minutes.`),
  });

  const router = Router();
  router.get(SIGN_IN, (req, res) =>
    sessions.current(req) ? res.redirect(303, returnToOf(req) ?? '/') : show(req, res, 200),
  );
  // Checked first, so that another site can't use up a visitor's attempts.
  router.post(SIGN_IN, (req, _res, next) => next(refuseForeignOrigin(req)));
  router.post(SIGN_IN, limiter, async (req, res) => {
    const form = await readForm(req, res, 0);
    csrfOf(req, res).check(form.get('_csrf'));
    const [user, password] = [form.get('user') ?? '', form.get('password') ?? ''];
    const matches = [sameSecret(user.trim(), account.user), sameSecret(password, account.password)];
    if (!matches.every(Boolean))
      return show(req, res, 401, 'The user name or the password is wrong.', user.slice(0, 200));
    sessions.start(req, res);
    res.redirect(303, returnToOf(req) ?? '/');
  });
  router.post(
    SIGN_OUT,
    withContext(site)((ctx) =>
      ctx.withForm(async () => {
        sessions.end(ctx.req, ctx.res);
        ctx.redirect(SIGN_IN);
      }),
    ),
  );
  return router;
}
