import type { Request } from 'express';
import { digest } from './signing';

/** A browser sends a cookie to all of a host's ports and to nested paths, so its name says which admin it is for. */
export function cookieName(kind: 'csrf' | 'session', admin: string): string {
  return `cloner_${kind}${admin && `_${digest(admin).slice(0, 8)}`}`;
}

/** Reads one of our own cookies, whose values need no decoding. */
export function readCookie(req: Request, name: string): string | undefined {
  const pairs = (req.headers.cookie ?? '').split(';').map((pair) => pair.trim());
  return pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}
