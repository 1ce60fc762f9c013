import type { Request } from 'express';
import { queryOf, sameSitePath, withQuery } from './urls';

/** The forms that only confirm or upload something, each with what its page says after a session ended. */
const OUTCOMES: Record<string, string> = {
  undo: 'Nothing was undone. Look this page over and confirm again.',
  cancel: 'The run was not cancelled. If it is still going, cancel it again.',
  delete: 'Nothing was deleted. Look this page over and confirm again.',
  import: 'Nothing was uploaded. Choose the archive again.',
};
const PATHS = /^\/(?:clones\/[^/]+\/(undo|cancel)|models\/[^/]+\/[^/]+\/(delete)|models\/[^/]+\/(import))$/;

/** The page on which to send such a form again. */
export function unsentAddress(req: Request): string | undefined {
  const action = PATHS.exec(req.path)?.slice(1).find(Boolean);
  const path = sameSitePath(req.originalUrl.split('?')[0].replace(/\/cancel$/, ''));
  return action && path ? withQuery(path, { ...Object.fromEntries(queryOf(req)), unsent: action }) : undefined;
}

export function unsentText(req: Request): string | undefined {
  const action = queryOf(req).get('unsent') ?? '';
  return req.method === 'GET' && Object.hasOwn(OUTCOMES, action) ? OUTCOMES[action] : undefined;
}
