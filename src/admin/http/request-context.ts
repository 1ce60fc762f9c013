import type { Request, RequestHandler, Response } from 'express';
import type { Model } from 'sequelize';
import type { Actor } from '../../index';
import { Access } from '../access/access';
import { checkTimeZone } from '../check-options';
import { Clock } from '../clock';
import { nameLinks } from '../models/link-names';
import type { Resource } from '../models/resource';
import { MANY_MODELS, type Site } from '../site';
import { type FormBody, readForm } from './body';
import { Csrf, refuseForeignOrigin } from './csrf';
import { HttpError } from './errors';
import { Origin } from './origin';
import { type Frame, type PageData, sendPage } from './render';
import { queryOf, Urls } from './urls';

const contexts = new WeakMap<Request, RequestContext>();

/** One request from a signed-in user. */
export class RequestContext {
  readonly access: Access;
  readonly urls: Urls;
  /** Every page and redirect passes it on, so that no route has to. */
  readonly origin: Origin;
  readonly query: URLSearchParams;
  readonly csrf: Csrf;
  /** The name of the actor's time zone. */
  readonly timeZone: string;
  /** Formats times in that zone. */
  readonly clock: Clock;
  /** Aborted when the client disconnects before the response ends. */
  readonly left: AbortSignal;

  constructor(
    readonly site: Site,
    readonly req: Request,
    readonly res: Response,
    readonly actor: Actor,
  ) {
    const { timeZone } = site.options;
    this.timeZone = checkTimeZone((typeof timeZone === 'function' ? timeZone(actor) : timeZone) ?? 'UTC');
    this.clock = new Clock(this.timeZone);
    this.access = new Access(site, actor);
    this.urls = new Urls(req);
    this.origin = Origin.of(req);
    this.query = queryOf(req);
    this.csrf = new Csrf(req, res, site, `actor:${actor.id}`);
    const leaving = new AbortController();
    this.left = leaving.signal;
    res.once('close', () => res.writableEnded || leaving.abort());
  }

  static of(req: Request): RequestContext | undefined {
    return contexts.get(req);
  }

  param(name: string): string | undefined {
    return this.req.params[name] as string | undefined;
  }

  /** The model named in the URL. Throws unless it is listed and the actor may read it. */
  async resource(): Promise<Resource> {
    const resource = this.site.find(this.param('model')!);
    if (!resource?.listed) throw HttpError.notFound('The admin has no such model.');
    await this.access.require('read', resource);
    return resource;
  }

  /** The record named in the URL. Throws unless the actor may read it. */
  async record(): Promise<{ resource: Resource; record: Model }> {
    const resource = await this.resource();
    const record = await this.access.open(resource, this.param('id')!);
    await this.orElse(undefined, () => nameLinks(this, resource, [record]));
    return { resource, record };
  }

  /** Routes read forms only through this method, so the CSRF token is always checked. */
  async withForm(use: (form: FormBody) => Promise<void>, maxFileBytes = this.site.maxUploadBytes): Promise<void> {
    const form = await readForm(this.req, this.res, maxFileBytes);
    try {
      this.csrf.check(form.get('_csrf'));
      await use(form);
    } finally {
      await form.discard();
    }
  }

  async render(view: string, data: PageData, status = 200): Promise<void> {
    const frame = await this.frame();
    sendPage(this.req, this.res.status(status), view, {
      ...this.origin.carryThrough(data),
      frame,
      zoneNote: this.clock.footnote,
      siteTitle: this.site.title,
    });
  }

  redirect(address: string): void {
    this.res.redirect(303, this.origin.carry(address));
  }

  report(error: unknown): void {
    this.site.report(error, this.req);
  }

  /** Loads one part of a page. If that fails, say for a missing table, the rest of the page is still shown. */
  async orElse<T, F>(fallback: F, part: () => Promise<T>): Promise<T | F> {
    try {
      return await part();
    } catch (error) {
      this.report(error);
      return fallback;
    }
  }

  private async frame(): Promise<Frame> {
    const { site, urls, actor } = this;
    const readable = await this.access.readableModels(site.listed);
    return {
      actor: String(actor.name ?? actor.id),
      models: readable.map((resource) => ({
        label: resource.plural,
        href: urls.model(resource),
        searchText: resource.searchText,
      })),
      isSearchable: readable.length > MANY_MODELS,
      logHref: site.cloner.audit ? urls.path('clones') : undefined,
      signOut: site.standalone && { action: site.standalone.signOutPath, token: this.csrf.token() },
    };
  }
}

/** Wraps a route in a handler that requires a signed-in user. */
export function withContext(site: Site): (route: (ctx: RequestContext) => Promise<void>) => RequestHandler {
  return (route) => async (req, res) => {
    const actor = await site.options.authenticate(req);
    if (!actor) throw new HttpError(401, 'unauthenticated', 'Sign in to use the admin.');
    if (actor.id == null) throw new TypeError('`authenticate` must give an object with an `id`, or null.');
    const ctx = new RequestContext(site, req, res, actor);
    contexts.set(req, ctx);
    if (req.method !== 'GET' && req.method !== 'HEAD') refuseForeignOrigin(req);
    await route(ctx);
  };
}
