import type { Request } from 'express';
import type { Model } from 'sequelize';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import { assetPath } from './assets';

type Query = Record<string, string | number | string[] | null | undefined>;

export function withQuery(path: string, query: Query = {}): string {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value].flat()) if (item != null && item !== '') parameters.append(name, String(item));
  }
  const text = parameters.toString();
  return text ? `${path}${path.includes('?') ? '&' : '?'}${text}` : path;
}

/** Parsed here, because what `req.query` holds depends on the host's version and settings. */
export function queryOf(req: Request): URLSearchParams {
  const start = req.url.indexOf('?');
  return new URLSearchParams(start < 0 ? '' : req.url.slice(start + 1));
}

/** Returns the address only if a browser would resolve it to a path on this site, to prevent open redirects. */
export function sameSitePath(address: string | null | undefined): string | undefined {
  const here = 'http://here.invalid';
  if (!address?.startsWith('/') || address.length > 2000 || !URL.canParse(address, here)) return undefined;
  const url = new URL(address, here);
  return url.origin === here && !url.pathname.startsWith('//') ? url.pathname + url.search + url.hash : undefined;
}

export function returnToOf(req: Request): string | undefined {
  return sameSitePath(queryOf(req).get('returnTo'));
}

/** Builds the admin's URLs under this request's mount path. */
export class Urls {
  readonly base: string;

  constructor(req: Request) {
    // A mount path with a parameter contains untrusted input.
    this.base = (req.baseUrl ?? '').replace(/[\\;]/g, encodeURIComponent).replace(/^\/+/, '/').replace(/\/$/, '');
  }

  get home(): string {
    return `${this.base}/`;
  }

  asset(name: string): string {
    return this.base + assetPath(name);
  }

  path(...segments: (string | number)[]): string {
    return `${this.base}/${segments.map(encodeURIComponent).join('/')}`;
  }

  model(resource: { name: string }, ...segments: (string | number)[]): string {
    return this.path('models', resource.name, ...segments);
  }

  record(resource: Resource, record: Model, ...segments: (string | number)[]): string {
    return this.model(resource, idOf(resource, record), ...segments);
  }
}
