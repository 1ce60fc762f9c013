import type { Model } from 'sequelize';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import type { Resource } from '../models/resource';

/** An archive that waits in the storage, as after the import's upload page. */
export interface RefreshUpload {
  ticket: string;
  fileName?: string;
}

/** A tracked copy that the actor may read. An imported one is updated from `upload`. */
export interface RefreshTarget {
  resource: Resource;
  copy: Model;
  upload?: RefreshUpload;
}

/** The address of the page "Update from its source". */
export function refreshHref({ urls }: RequestContext, { resource, copy, upload }: RefreshTarget): string {
  return withQuery(urls.record(resource, copy, 'refresh'), { upload: upload?.ticket, file: upload?.fileName });
}
