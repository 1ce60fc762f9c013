import { types } from 'node:util';
import type { Session } from '../../db/sessions/session';
import { checkShape, MODEL, oneOf, type Shapes, wholeNumber } from '../../rules/shapes';
import { type Entry, indexed, isRunId, keyText } from './entry';
import { RECORDS, selectEntries, UNDO } from './tables';
import type { HistoryQuery } from './types';

export const LIMIT = wholeNumber(1, 1000);
const isId = (value: unknown) => typeof value === 'string' || typeof value === 'number';
const TIME: Shapes[string] = [(value) => types.isDate(value) && !Number.isNaN(+value), 'a valid Date'];
const QUERY: Shapes = {
  model: [(value) => [value].flat().every(MODEL[0]), `${MODEL[1]}, or a list of those`],
  sourceKey: [(value) => isId(value) || (typeof value === 'object' && value !== null), 'a primary key'],
  actor: [(value) => isId(value) || isId((value as { id?: unknown } | null)?.id), 'an actor or its id'],
  status: oneOf('queued', 'running', 'succeeded', 'failed'),
  since: TIME,
  until: TIME,
  limit: LIMIT,
  offset: wholeNumber(0),
  before: [isRunId, "a run's id"],
  undoes: [isRunId, "a run's id"],
};

export function searchHistory(session: Session, query: HistoryQuery): Promise<Entry[]> {
  checkShape(query, QUERY, 'the history query');
  const { model, sourceKey, actor, status, since, until, before, undoes, limit = 50, offset = 0 } = query;
  const text = (value: unknown) => session.dialect.text(indexed(String(value)));
  const names = model && [model].flat().map((each) => text(typeof each === 'string' ? each : each.name));
  const ofRecord = [
    names && `model IN (${names.join() || 'NULL'})`,
    sourceKey !== undefined && `source_key = ${text(keyText(sourceKey))}`,
  ]
    .filter(Boolean)
    .join(' AND ');
  const conditions = [
    undoes ? `model = '${UNDO}' AND source_key = '${undoes}'` : `model <> '${UNDO}'`,
    ofRecord && `(${ofRecord} OR id IN (SELECT run_id FROM ${RECORDS} WHERE ${ofRecord}))`,
    actor !== undefined && `actor_id = ${text(typeof actor === 'object' ? actor.id : actor)}`,
    status && `status = '${status}'`,
    since && `created_at >= ${+since}`,
    until && `created_at < ${+until}`,
    before && `id < '${before}'`,
  ].filter(Boolean);
  return selectEntries(session, `${conditions.join(' AND ')} ORDER BY id DESC LIMIT ${limit} OFFSET ${offset}`);
}
