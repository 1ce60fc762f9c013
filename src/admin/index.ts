import type { Express } from 'express';
import type { Actor } from '../index';
import { buildAdmin } from './app';
import type { AdminOptions } from './options';
import { Site } from './site';

export type { AdminAction, AdminModelOptions, AdminOptions } from './options';

/** Makes the admin: an Express app to mount at any path of an Express 4 or 5 application. */
export function createAdmin<A extends Actor = Actor>(options: AdminOptions<A>): Express {
  return buildAdmin(new Site(options as unknown as AdminOptions));
}
