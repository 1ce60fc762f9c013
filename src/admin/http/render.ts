import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ejs from 'ejs';
import type { Request, Response } from 'express';
import * as text from '../../support/text';
import * as words from '../words';
import { PACKAGE_ROOT } from './assets';
import { unsentText } from './unsent';
import { Urls } from './urls';

export interface PageData {
  /** The heading, and the start of the window's title. */
  title: string;
  crumbs?: { label: string; href: string }[];
  /** The URL of the navigation entry to highlight. */
  section?: string;
  /** Without JavaScript, the page reloads itself this often. */
  reloadSeconds?: number;
  [name: string]: unknown;
}

/** A message at the top of a form that is shown again. */
export interface Notice {
  title: string;
  text?: string;
}

/** The layout's data for a signed-in user. */
export interface Frame {
  actor: string;
  models: { label: string; href: string; searchText: string }[];
  /** There are so many models that the sidebar has a search. */
  isSearchable: boolean;
  logHref?: string;
  signOut?: { action: string; token: string };
}

const templates = new Map<string, ejs.TemplateFunction>();

// Avoids `res.render`, so that the host's view settings, locals and layout middleware can't affect our pages.
function template(name: string): ejs.TemplateFunction {
  if (!templates.has(name)) {
    const filename = join(PACKAGE_ROOT, 'views', `${name}.ejs`);
    const syntax = { delimiter: '%', openDelimiter: '<', closeDelimiter: '>', localsName: 'locals' };
    templates.set(name, ejs.compile(readFileSync(filename, 'utf8'), { filename, ...syntax }));
  }
  return templates.get(name)!;
}

export function sendPage(req: Request, res: Response, view: string, data: PageData & { siteTitle: string }): void {
  const helpers = {
    ...text,
    ...words,
    urls: new Urls(req),
    partial: (name: string, values: object): string => template(`partials/${name}`)({ ...helpers, ...values }),
  };
  const unsent = data.frame && res.statusCode === 200 && unsentText(req);
  const notice = unsent ? helpers.partial('unsent', { text: unsent }) : '';
  const content = notice + template(view)({ ...helpers, ...data });
  res.type('html').send(template('layout')({ ...helpers, ...data, content }));
}

/** Avoids `res.json`, which applies the host's "json replacer". */
export function sendJson(res: Response, status: number, body: unknown): void {
  res.status(status).type('json').send(text.toJson(body));
}
