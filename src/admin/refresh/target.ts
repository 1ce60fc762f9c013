import type { Model } from 'sequelize';
import { loggedName } from '../archives/uploaded';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import type { Resource } from '../models/resource';

/** An archive that waits in the storage, as after the import's upload page. */
export interface RefreshUpload {
  ticket: string;
  fileName?: string;
  /** Other records may be updated from it too, so an update leaves it for the sweep. */
  isShared?: boolean;
}

/** A tracked copy that the actor may read. An imported one is updated from `upload`. */
export interface RefreshTarget {
  resource: Resource;
  copy: Model;
  upload?: RefreshUpload;
}

export function queryOfUpload(upload: RefreshUpload | undefined) {
  return { upload: upload?.ticket, file: upload?.fileName, shared: upload?.isShared ? 1 : undefined };
}

/** The inverse of `queryOfUpload`. */
export function uploadInAddress({ site, query }: RequestContext): RefreshUpload | undefined {
  const ticket = site.options.archives ? query.get('upload') : null;
  return ticket ? { ticket, fileName: loggedName(query.get('file') ?? ''), isShared: query.has('shared') } : undefined;
}

/** The address of the page "Update from its source". */
export function refreshHref({ urls }: RequestContext, { resource, copy, upload }: RefreshTarget): string {
  return withQuery(urls.record(resource, copy, 'refresh'), queryOfUpload(upload));
}
