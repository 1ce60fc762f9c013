import type { Refreshing } from './refreshing';
import type { RefreshCall } from './call';
import type { RefreshRows } from './types';

export type Comparing = Pick<Refreshing, 'session' | 'locks' | 'track' | 'walked' | 'notices'> & { call: RefreshCall };

export interface Comparison extends Pick<Refreshing, 'differences' | 'trackedIn'> {
  digest: string;
}

export declare function compare(comparing: Comparing, rows: RefreshRows | undefined): Promise<Comparison>;
