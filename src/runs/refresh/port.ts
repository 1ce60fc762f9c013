import type { Sequelize } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { Context } from '../../engine/plan/context';
import type { Key } from '../../support/terms';
import type { CloneOptions } from '../copy/types';
import type { Track, TrackHead } from '../tracking/types';
import type { Comparison } from './compare';
import type { Refreshing } from './refreshing';

export declare function findHead(session: Session, model: ModelClass, key: Key): Promise<TrackHead | undefined>;
export declare function loadTrackOf(session: Session, head: TrackHead, locks: boolean): Promise<Track | undefined>;
export declare function optionsOfTrack(track: Track, sequelize: Sequelize): CloneOptions;
export declare function saveBaseline(refreshing: Refreshing, comparison: Comparison, added?: Context): Promise<void>;
