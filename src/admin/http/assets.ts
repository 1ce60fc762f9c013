import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Request, RequestHandler } from 'express';

export const PACKAGE_ROOT = join(__dirname, '..', '..', '..');

const FILES = ['admin.css', 'admin.js', 'icon.svg'];
// The prefix avoids a clash with the host's own /assets.
const PREFIX = '/assets/cloner-';
const loaded = new Map<string, { body: Buffer; version: string }>();

function load(name: string) {
  if (!loaded.has(name)) {
    const body = readFileSync(join(PACKAGE_ROOT, 'public', name));
    loaded.set(name, { body, version: createHash('sha256').update(body).digest('hex').slice(0, 10) });
  }
  return loaded.get(name)!;
}

function requestedAsset(req: Request): string | undefined {
  const path = req.url.split('?')[0];
  return req.method === 'GET' || req.method === 'HEAD' ? FILES.find((name) => path === PREFIX + name) : undefined;
}

export function isAsset(req: Request): boolean {
  return requestedAsset(req) !== undefined;
}

export function assetPath(name: string): string {
  return `${PREFIX}${name}?v=${load(name).version}`;
}

/** Assets need no sign-in, since the sign-in page and the 401 page use them too. */
export const serveAsset: RequestHandler = (req, res, next) => {
  const name = requestedAsset(req);
  if (!name) return next();
  res.setHeader('Cache-Control', req.url === assetPath(name) ? 'public, max-age=31536000, immutable' : 'no-cache');
  res.type(name).send(load(name).body);
};
