import type { Request } from 'express';
import type { Model, ModelStatic, WhereOptions } from 'sequelize';
import type { Actor, Cloner } from '../index';

export type AdminAction = 'read' | 'create' | 'update' | 'delete' | 'duplicate';

export interface AdminModelOptions {
  model: ModelStatic<Model>;
  /** What one record is called. The default is the model's name, in words. */
  label?: string;
  pluralLabel?: string;
  /** Labels for attributes and relations. */
  labels?: Record<string, string>;
  /** The attribute that names a record, or a function that does. */
  recordName?: string | { name(record: Model): string }['name'];
  /** The columns of the list. */
  list?: readonly string[];
  /** The attributes that a search looks in. */
  search?: readonly string[];
  /** Attributes that never leave the server, besides those that are hidden by default. */
  hidden?: readonly string[];
  /** Attributes to show although their name or the default scope would hide them. */
  visible?: readonly string[];
  /** `true` makes the whole model read-only. A list names the attributes and relations that can't be edited. */
  readOnly?: boolean | readonly string[];
  /** Lets editors duplicate a model that has no rules, with a switch for each of its relations. */
  offerAllRelations?: boolean;
}

export interface AdminOptions<A extends Actor = Actor> {
  cloner: Cloner;
  models: readonly (ModelStatic<Model> | AdminModelOptions)[];
  /** Returns the user who sent the request, or a falsy value if nobody is signed in. */
  authenticate(req: Request): A | null | undefined | false | Promise<A | null | undefined | false>;
  /** By default, signed-in users may do everything. `record` is absent when the check is for the whole model. */
  authorize?(actor: A, action: AdminAction, model: ModelStatic<Model>, record?: Model): boolean | Promise<boolean>;
  /** Divides data among tenants. Returns the condition for the actor's rows of a model, or `undefined` for all. */
  scope?(actor: A, model: ModelStatic<Model>): WhereOptions | undefined | Promise<WhereOptions | undefined>;
  /** The name in the corner of each page. */
  title?: string;
  /** The zone in which times are shown, entered, filtered and shifted, such as `Europe/Berlin`. The default is UTC. */
  timeZone?: string | { of(actor: A): string | null | undefined }['of'];
  /** Where to redirect signed-out visitors, with the requested page as `returnTo`. The default is a 401 page. */
  signInUrl?: string;
  /** Signs the CSRF tokens. Give every process the same one. */
  secret?: string;
  /** The largest upload. The default is 25 MiB. */
  maxUploadBytes?: number;
  /** Copies with more rows than this run in the background, if the cloner has `audit` on. The default is 5,000. */
  backgroundRows?: number;
  /** Like `backgroundRows`, for the total size of a copy's files. The default is 100 MiB. */
  backgroundBytes?: number;
  /** Deletes a replaced file, or a deleted record's, once no file attribute of any row holds it. */
  removeUnusedFiles?: boolean;
  /** Applies the rules of the cloner's advice to each copy, and says so in its preview. */
  followAdvice?: boolean;
  /** Lets editors undo a copy if they may delete everything that it created. Needs the cloner's `audit`. */
  undo?: boolean;
  /** Lets editors keep a copy linked to its source, and update it from there. Needs the cloner's `audit`. */
  refresh?: boolean;
  /** Lets editors export records to a file and import such files. Needs the cloner's `storage` to hold uploads. */
  archives?: boolean;
  /** The largest archive that can be uploaded; unpacked, it may be 20 times that. The default is 100 MiB. */
  maxArchiveBytes?: number;
  /** Receives unexpected errors, whose messages are never shown on a page. The default is `console.error`. */
  onError?(error: unknown, req: Request): void;
}
