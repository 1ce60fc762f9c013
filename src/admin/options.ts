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
  /** `true`: the admin writes no row of this model. A list: attributes and relations that can't be edited. */
  readOnly?: boolean | readonly string[];
  /** If the model has no rules, offers it all the same, with a switch for each of its relations. */
  offerAllRelations?: boolean;
}

export interface AdminOptions<A extends Actor = Actor> {
  cloner: Cloner;
  models: readonly (ModelStatic<Model> | AdminModelOptions)[];
  /** Gives the person who sent the request, or nothing if nobody is signed in. */
  authenticate(req: Request): A | null | undefined | false | Promise<A | null | undefined | false>;
  /** Without it, whoever is signed in may do everything. `record` is absent when the question is about the model. */
  authorize?(actor: A, action: AdminAction, model: ModelStatic<Model>, record?: Model): boolean | Promise<boolean>;
  /** Divides the data among tenants: the condition that the actor's rows of a model meet, or `undefined` for all rows. */
  scope?(actor: A, model: ModelStatic<Model>): WhereOptions | undefined | Promise<WhereOptions | undefined>;
  /** The name in the corner of each page. */
  title?: string;
  /** Where to send a visitor who isn't signed in, with the page they wanted as `returnTo`. The default is a 401 page. */
  signInUrl?: string;
  /** Signs the CSRF tokens. Give every process the same one. */
  secret?: string;
  /** The largest upload. The default is 25 MiB. */
  maxUploadBytes?: number;
  /** A copy of more rows runs in the background, if the cloner has `audit` on. The default is 5,000. */
  backgroundRows?: number;
  /** So does a copy whose files are larger than this together. The default is 100 MiB. */
  backgroundBytes?: number;
  /** Deletes a replaced file, or a deleted record's, once no file attribute of any row holds it. */
  removeUnusedFiles?: boolean;
  /** Applies the rules of the cloner's advice to each copy, and says so in its preview. */
  followAdvice?: boolean;
  /** Lets editors undo a copy, where they may delete all that it made. Needs the cloner's `audit`. */
  undo?: boolean;
  /** Lets editors export records to a file, and import such files. Needs the cloner's `storage`, where uploads wait. */
  archives?: boolean;
  /** The largest archive that can be uploaded; unpacked, it may be 20 times that. The default is 100 MiB. */
  maxArchiveBytes?: number;
  /** Is told of unexpected errors, whose text no page shows. The default is `console.error`. */
  onError?(error: unknown, req: Request): void;
}
