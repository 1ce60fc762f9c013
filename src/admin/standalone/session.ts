import type { CookieOptions, Request, Response } from 'express';
import { cookieName, readCookie } from '../http/cookies';
import { randomToken, sameSecret, sign } from '../http/signing';

const LIFETIME_MS = 12 * 60 * 60 * 1000;

/** A signed, expiring cookie, so that signing in needs no table in the user's database. */
export class SessionCookies {
  /** Signed-out sessions, remembered until their cookies expire. */
  private readonly ended = new Map<string, number>();

  /** A change to any of `credentials` ends every session. */
  constructor(
    private readonly secret: string,
    private readonly credentials: string[],
    private readonly secure: boolean | undefined,
  ) {}

  start(req: Request, res: Response): void {
    const claim = `${randomToken()}.${Date.now() + LIFETIME_MS}`;
    res.cookie(this.name(req), `${claim}.${this.signature(claim)}`, {
      ...this.cookieOptions(req),
      maxAge: LIFETIME_MS,
    });
  }

  current(req: Request): { id: string; expires: number } | undefined {
    const [id, expires, signature = ''] = (readCookie(req, this.name(req)) ?? '').split('.');
    const valid = sameSecret(signature, this.signature(`${id}.${expires}`)) && Number(expires) > Date.now();
    return valid && !this.ended.has(id) ? { id, expires: Number(expires) } : undefined;
  }

  end(req: Request, res: Response): void {
    const session = this.current(req);
    for (const [id, expires] of this.ended) if (expires <= Date.now()) this.ended.delete(id);
    if (session) this.ended.set(session.id, session.expires);
    res.clearCookie(this.name(req), this.cookieOptions(req));
  }

  /** The port tells admins apart. Behind a proxy `Host` may name a single process, so there the secret does. */
  private name({ headers }: Request): string {
    const isProxied = ['x-forwarded-for', 'x-forwarded-host', 'forwarded'].some((name) => name in headers);
    const port = /:(\d+)$/.exec(headers.host ?? '')?.[1] ?? '';
    return cookieName('session', isProxied ? sign(this.secret, 'cookie') : port);
  }

  private signature(claim: string): string {
    return sign(this.secret, 'session', this.credentials, claim);
  }

  private cookieOptions(req: Request): CookieOptions {
    return { httpOnly: true, sameSite: 'lax', secure: this.secure || req.secure, path: '/' };
  }
}
