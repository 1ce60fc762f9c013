import express, { type Express } from 'express';
import { buildAdmin } from '../app';
import { asModelOptions } from '../check-options';
import { isAsset } from '../http/assets';
import { HttpError } from '../http/errors';
import { answerFailure } from '../http/failure';
import { securityHeaders } from '../http/headers';
import { withContext } from '../http/request-context';
import type { AdminOptions } from '../options';
import { Site } from '../site';
import { SessionCookies } from './session';
import { SIGN_IN, SIGN_OUT, signInRoutes } from './sign-in';

export interface StandaloneOptions extends Omit<AdminOptions, 'authenticate' | 'authorize' | 'signInUrl' | 'secret'> {
  user: string;
  password: string;
  /** Signs the session cookie and the CSRF tokens. */
  secret: string;
  /** Marks cookies as HTTPS-only, even if the request that reaches this process is plain HTTP. */
  secureCookies?: boolean;
  /** Express's "trust proxy", so that the rate limit sees the visitor's address and not the proxy's. */
  trustProxy?: boolean | number | string;
  /** Offers each model that has no rules with its relations as switches. */
  offerAllRelations?: boolean;
}

/** The admin with its own sign-in, for one account. Models without a visible primary key get only a list. */
export function createStandaloneApp(options: StandaloneOptions): Express {
  const { user, password, secret, secureCookies, trustProxy, offerAllRelations, models, ...admin } = options;
  for (const [name, value] of Object.entries({ user, password, secret })) {
    if (typeof value !== 'string' || value === '') throw new TypeError(`The stand-alone admin needs a ${name}.`);
  }
  const sessions = new SessionCookies(secret, [user, password], secureCookies);
  const site = new Site(
    {
      ...admin,
      models: models.map((entry) => ({ offerAllRelations, ...asModelOptions(entry) })),
      authenticate: (req) => sessions.current(req) && { id: user, name: user },
      signInUrl: SIGN_IN,
      secret,
    },
    { signOutPath: SIGN_OUT, secureCookies },
  );

  const app = express().disable('x-powered-by');
  if (trustProxy !== undefined) app.set('trust proxy', trustProxy);
  // A browser keeps some forms for its Back button. This stops it from showing them after the session's cookie is gone.
  app.use((req, res, next) => {
    if (!isAsset(req)) res.vary('Cookie');
    next();
  });
  app.use(buildAdmin(site));
  app.use(securityHeaders, signInRoutes(site, sessions, { user, password }));
  app.use(withContext(site)(() => Promise.reject(HttpError.noPage())));
  app.use(answerFailure(site));
  return app;
}
