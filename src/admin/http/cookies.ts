import type { Request } from 'express';
import { digest } from './signing';

/** The port in the browser's address. Behind a proxy, `Host` may name one process, and all must agree on the port. */
function publicPort({ headers }: Request): string {
  const isProxied = headers['x-forwarded-for'] !== undefined || headers.forwarded !== undefined;
  const host = headers['x-forwarded-host'] ?? (isProxied ? '' : headers.host);
  return /:(\d+)$/.exec(String(host).split(',')[0].trim())?.[1] ?? '';
}

/** Browsers share cookies among a host's ports and with nested paths, so each admin's cookies have their own names. */
export function cookieName(req: Request, kind: 'csrf' | 'session'): string {
  const place = publicPort(req) + (req.baseUrl ?? '');
  return `cloner_${kind}${place && `_${digest(place).slice(0, 8)}`}`;
}

/** Reads one of our own cookies, whose values need no decoding. */
export function readCookie(req: Request, name: string): string | undefined {
  const pairs = (req.headers.cookie ?? '').split(';').map((pair) => pair.trim());
  return pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}
