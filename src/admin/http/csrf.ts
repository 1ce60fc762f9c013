import type { Request, Response } from 'express';
import type { Site } from '../site';
import { cookieName, readCookie } from './cookies';
import { HttpError } from './errors';
import { digest, randomToken, sameSecret, sign } from './signing';
import { Urls } from './urls';

/** A double-submit token: a random cookie, signed together with the id of the user that the form is for. */
export class Csrf {
  /** Not named after the port: any process must accept the form, and no admin overwrites or clears this cookie. */
  private readonly cookie: string;
  private nonce: string | undefined;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    private readonly site: Site,
    private readonly subject: string,
  ) {
    this.cookie = cookieName('csrf', req.baseUrl ?? '');
    this.nonce = readCookie(req, this.cookie)?.match(/^[\w-]{24}$/)?.[0];
  }

  /** A random id for this browser. Sets the cookie if the browser has none yet. */
  browserId(): string {
    if (!this.nonce) {
      this.nonce = randomToken();
      const path = new Urls(this.req).base || '/';
      const secure = this.site.standalone?.secureCookies || this.req.secure;
      this.res.cookie(this.cookie, this.nonce, { path, httpOnly: true, sameSite: 'lax', secure });
    }
    return this.nonce;
  }

  token(): string {
    return `${this.subjectTag()}.${this.signature()}`;
  }

  /** Whether a token names this subject, even if its cookie is gone. This can be forged, so it authorises nothing. */
  namesSubject(token: string | null): boolean {
    return token?.split('.')[0] === this.subjectTag();
  }

  check(token: string | undefined): void {
    if (this.nonce && token && sameSecret(token.slice(token.indexOf('.') + 1), this.signature())) return;
    throw new HttpError(403, 'invalid_csrf', 'This form has expired. Go back, reload the page and send it again.');
  }

  private subjectTag(): string {
    return digest(this.subject).slice(0, 12);
  }

  private signature(): string {
    const nonce = this.browserId();
    return sign(this.site.options.secret ?? nonce, 'csrf', nonce, this.subject);
  }
}

export function isOwnOrigin(req: Request): boolean {
  const { origin, host, 'sec-fetch-site': site, 'x-forwarded-host': forwarded } = req.headers;
  // Prefer Sec-Fetch-Site, which is correct even behind a proxy that rewrites Host.
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  if (origin === undefined) return true;
  const hosts = [host, req.app.get('trust proxy') ? String(forwarded).split(',')[0].trim() : undefined];
  return URL.canParse(origin) && hosts.some((name) => name?.toLowerCase() === new URL(origin).host);
}

export function refuseForeignOrigin(req: Request): void {
  if (!isOwnOrigin(req)) throw HttpError.forbidden('This request came from another site, so it was refused.');
}
