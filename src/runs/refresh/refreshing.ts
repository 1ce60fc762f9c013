import type { Session } from '../../db/sessions/session';
import type { RootRow } from '../../engine/file-journal/manifest';
import type { NewFiles } from '../../engine/file-journal/new-files';
import type { ExtraStages } from '../../engine/plan';
import type { Context } from '../../engine/plan/context';
import type { Notices } from '../../engine/plan/data/notices';
import type { RowSet } from '../../engine/plan/data/row-set';
import type { Request } from '../../engine/plan/request';
import type { ProgressCounter } from '../../support/progress';
import type { Call } from '../copy/call';
import type { Databases } from '../runner/sessions';
import type { Track } from '../tracking/types';
import type { Differences, TrackedRow } from './differences';
import type { Ledger } from './ledger';
import type { RefreshOptions } from './types';

/** What the steps of one attempt at a refresh share. */
export interface Refreshing {
  call: Databases & { options: RefreshOptions };
  /** The call that made the copy, rebuilt from the track, with this refresh's scope, limits and context. */
  copying: Call;
  session: Session;
  /** False for a preview. Otherwise the copy's tracked rows are locked, and so is whatever a step decides about. */
  locks: boolean;
  track: Track;
  /** The source as the walk found it, and no more. Steps may read its cells, but must not change its plan. */
  walked: Context;
  /** For an archive: the import's stages over the source of `walked`. */
  importing?: ExtraStages;
  differences: Differences;
  notices: Notices;
  ledger: Ledger;
  /**
   * For the rows of any plan of the source, finds the tracked row that each one is. There is none for a new row, which
   * includes one that has only reused a tracked key.
   */
  trackedIn(rows: RowSet): (row: number) => TrackedRow | undefined;
  /**
   * Plans the source again, as a copy. Each of `stages` runs after the import's stage of that name, if there is one.
   * The plan's blockers and warnings become the refresh's.
   */
  plan(stages: Partial<ExtraStages>, request?: Request): Promise<Context>;
  /** Makes the blockers and warnings of another plan the refresh's. */
  adopt(context: Context): void;
}

/** What the writing halves of the steps get in addition. */
export interface Writing {
  files: NewFiles;
  progress: ProgressCounter;
  /** A row that exists only if this attempt commits, for the manifests of its files. */
  witness: RootRow;
}
