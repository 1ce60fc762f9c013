import { type ModelClass, tableKey, tableNameOf } from '../../db/sequelize/metadata';
import { tablesHidingRows } from '../../db/sessions/visibility';
import { pick } from '../../engine/cells/distinct';
import type { RowSet } from '../../engine/plan/data/row-set';
import { PlanReferences } from '../../engine/plan/keys/references';
import { walk } from '../../engine/plan/rows';
import { prepareTables } from '../../engine/plan/rows/tables';
import { Walker } from '../../engine/plan/rows/walker';
import { DatabaseSource } from '../../engine/plan/source/database';
import { entry, groupBy } from '../../support/collections';
import { failure, isCloneError } from '../../support/errors';
import { trackedModel } from '../tracking/columns';
import { readCopySums } from '../tracking/copy-sums';
import { isSameOrigin, originsOf } from '../tracking/origins';
import { sizeOf } from '../tracking/rows';
import { readSourceSums, type SourceSums } from '../tracking/source-sums';
import type { TrackedRows } from '../tracking/types';
import { checkInScope } from '../undo/naming';
import { checkCopyIsThere, type RefreshCall, subjectOf } from './call';
import { ignoreLacking, startTracking } from './columns';
import type { Differences, RowDifferences } from './differences';
import { Digest } from './digest';
import { checkNoneHidden } from './hidden-sources';
import { searchedModels, unexportedIn } from './lost-rows';
import { pairCopies, type Paired, pairSources, referencingNewRows, trackedFinder, unpairDependents } from './pairing';
import { checkIdentities } from './recognition';
import type { Refreshing } from './refreshing';
import { findRestored } from './removals/restored';
import { disownStrays, type Existing } from './strays';
import type { RefreshRows } from './types';
import { compareValues } from './values';

type Comparing = Pick<Refreshing, 'session' | 'locks' | 'track' | 'walked' | 'notices'> & { call: RefreshCall };

export interface Comparison extends Pick<Refreshing, 'differences' | 'trackedIn'> {
  /** Changes with every value that the refresh could write or discard. */
  digest: string;
  exists: Existing;
}

function refuseSource({ call, notices }: Comparing): false {
  if (!call.archive) throw failure({ reason: 'refreshed_source_gone', ...subjectOf(call.copy) });
  notices.block({ reason: 'archive_of_other', ...subjectOf(call.copy) });
  return false;
}

/** A child whose key another row has taken is lost. The record itself never is, because that would empty the copy. */
function areRecordsPaired(comparing: Comparing, all: readonly Paired[]): boolean {
  const { rows, row } = comparing.walked.plan.roots[0]!;
  const paired = all.find((each) => each.rows === rows);
  if (!paired?.of.inCopy[paired.of.tracked.paths.indexOf('')])
    throw failure({ reason: 'not_tracked', ...subjectOf(comparing.call.copy) });
  return paired.trackedAt[row] >= 0 || refuseSource(comparing);
}

/** Walks the source, once both records are known to be the tracked ones. Returns false if that is blocked. */
async function walkSource(comparing: Comparing): Promise<boolean> {
  const { call, session, track, walked, notices } = comparing;
  const { model } = call.copy;
  const subject = subjectOf(call.copy);
  await prepareTables(walked);
  await checkCopyIsThere(call, session);
  const [ofCopy] = await originsOf(new DatabaseSource(session), model, [track.copyKey]);
  if (!isSameOrigin(track.origins.copy, ofCopy)) throw failure({ reason: 'not_tracked', ...subject });
  const [ofSource] = await originsOf(walked.source, model, [track.sourceKey]);
  if (!isSameOrigin(track.origins.source, ofSource)) return refuseSource(comparing);
  try {
    await walk(new Walker(walked, new PlanReferences(walked.request)));
  } catch (error) {
    const facts = isCloneError(error) ? error.facts : undefined;
    if (facts?.reason === 'source_gone' || facts?.reason === 'source_deleted')
      throw failure({ reason: 'refreshed_source_gone', ...subject });
    if (facts?.reason !== 'too_large') throw error;
    notices.block(facts);
    return false;
  }
  return true;
}

/** Reads and locks the copy's rows of one table. `undefined` if the model or its table is gone. */
async function readCopy(comparing: Comparing, tracked: TrackedRows, exists: Existing) {
  const { call, session, locks, track, walked, notices } = comparing;
  const model = trackedModel(call.settings.sequelize, tracked);
  const table = model && (await session.findTable(tableNameOf(model)));
  const size = sizeOf(tracked);
  if (!model || !table)
    return void notices.tally({ reason: 'relation_passed_over', model: tracked.model, count: size });

  const lock = locks ? session.dialect.lock('update') : '';
  const copy = await readCopySums(walked, track.salt, tracked, model, tracked.copyKeys, lock);
  const existing = await pairCopies(comparing, model, tracked, copy);
  const of: RowDifferences = {
    tracked,
    model,
    table,
    identity: copy.identity,
    inSource: new Uint8Array(size),
    inCopy: existing.map((isThere, at) => Number(isThere && !copy.isDeleted[at])),
    restored: [],
    isEdited: new Uint8Array(size),
    changed: new Map(),
    sums: new Map(),
  };
  exists.set(of, existing);
  for (const [name, sums] of copy.attributes) {
    const then = tracked.attributes.get(name);
    const source = then?.source.slice() ?? new Float64Array(size);
    of.sums.set(name, { source, copy: shared(sums, then?.copy), followed: copy.followed.get(name) });
  }
  return of;
}

/** Where several classes share a table, each row is held to the scope of the class that its relation leads to. */
async function checkCopyInScope(
  { call, session, notices, locks, walked }: Comparing,
  of: RowDifferences,
): Promise<void> {
  if (!call.options.scope) return;
  const live = [...of.inCopy.keys()].filter((at) => of.inCopy[at]);
  const deleting = { call: { ...call, givenStore: undefined }, session, notices, locks };
  for (const [path, ids] of groupBy(live, (at) => of.tracked.paths[at])) {
    const passed = searchedModels(walked, undefined, path, of.model);
    const model = passed?.findLast((each) => tableKey(each) === tableKey(of.model)) ?? of.model;
    await checkInScope(deleting, { model, table: of.table, identity: pick(of.identity, ids) }, 'refresh');
  }
}

/** Most columns are as they were, and then one list serves for both times. */
function shared(now: Float64Array, then: Float64Array | undefined): Float64Array {
  return then && now.every((sum, at) => sum === then[at]) ? then : now;
}

function takeSourceSums({ of, trackedAt }: Paired, source: SourceSums): void {
  for (const at of trackedAt) if (at >= 0) of.inSource[at] = 1;
  for (const [name, sums] of source.attributes) {
    const now = of.sums.get(name)!.source;
    trackedAt.forEach((at, row) => at >= 0 && (now[at] = sums[row]));
  }
}

/** Tracks the columns that are new, and forgets those that are gone. */
async function followColumns(comparing: Comparing, of: RowDifferences, paired: Paired | undefined): Promise<void> {
  const { attributes } = of.tracked;
  for (const attribute of attributes.keys()) {
    if (of.sums.has(attribute)) continue;
    comparing.notices.warn({ reason: 'attribute_passed_over', model: of.model.name, attribute });
    attributes.delete(attribute);
  }
  for (const [name, now] of of.sums) {
    if (!attributes.has(name)) attributes.set(name, await startTracking(comparing, of, name));
    if (paired) await ignoreLacking(comparing, paired, name);
    now.source = shared(now.source, attributes.get(name)!.source);
  }
}

/** Keeps the rows that nothing looked for from counting as lost, and blocks if a missing row may only be hidden. */
async function judgeMissing(comparing: Comparing, of: RowDifferences, exists: Uint8Array): Promise<void> {
  const { call, session, walked, notices } = comparing;
  const { model, tracked, inSource, inCopy } = of;
  const searched = new Map<string, ModelClass[] | null>();
  const isUnexported = unexportedIn(call.archive, walked, of);
  let [passedOver, unexported, lacksCopies] = [0, 0, false];
  for (const at of inSource.keys()) {
    lacksCopies ||=
      !exists[at] &&
      of.identity.every((cells) => cells[at] === null) &&
      inSource[at] === 1 &&
      tracked.copyKeys.at(at)[0] !== null;
    if (inSource[at] || !inCopy[at]) continue;
    const path = tracked.paths[at];
    if (!entry(searched, path, () => searchedModels(walked, call.archive, path, model) ?? null)) passedOver++;
    else if (isUnexported(at)) unexported++;
    else continue;
    inSource[at] = 1;
  }
  notices.tally({ reason: 'unexported_passed_over', model: model.name, count: unexported });
  notices.tally({ reason: 'relation_passed_over', model: model.name, count: passedOver });
  const inDoubt = call.archive ? [] : [...searched.values()].flatMap((models) => models ?? []);
  if (lacksCopies) inDoubt.push(model);
  if ((await tablesHidingRows(session, inDoubt.map(tableNameOf))).length > 0)
    notices.block({ reason: 'refresh_rows_hidden', model: model.name });
}

/** Under another model's name, rows that the copy has already would pass for new ones. */
function checkNotRenamed({ track, notices }: Comparing, differences: Differences, rows: RowSet): void {
  const paths = new Set(rows.everyVisit.map(({ branch }) => branch.path.join('.')));
  for (const tracked of track.rows.filter((each) => !differences.some((of) => of.tracked === each))) {
    if (tracked.paths.some((path) => paths.has(path)))
      notices.block({ reason: 'tracked_table_changed', model: tracked.model });
  }
}

function coverNewRows(digest: Digest, rows: RowSet, { keys, attributes }: SourceSums, trackedAt?: Int32Array): void {
  const lists = [...attributes.values()];
  for (let row = 0; row < keys.length; row++) {
    if (!trackedAt || trackedAt[row] < 0) digest.add([rows.model.name, keys.at(row), lists.map((sums) => sums[row])]);
  }
}

/** The three-way comparison of the source, the copy and the track. `undefined` if a blocker ends it early. */
export async function compare(comparing: Comparing, listed: RefreshRows | undefined): Promise<Comparison | undefined> {
  const { call, session, track, walked } = comparing;
  if (!(await walkSource(comparing))) return undefined;
  const models = track.rows.flatMap((tracked) => trackedModel(call.settings.sequelize, tracked) ?? []);
  await session.checkTables(models.map(tableNameOf));
  const [differences, exists]: [RowDifferences[], Existing] = [[], new Map()];
  for (const tracked of track.rows) {
    const of = await readCopy(comparing, tracked, exists);
    if (of) differences.push(of);
  }

  disownStrays(comparing, exists);
  for (const of of differences) await checkCopyInScope(comparing, of);

  const digest = new Digest();
  const sources = new Map<Paired, SourceSums>();
  for (const rows of walked.plan.tables) {
    const of = differences.find(({ model }) => tableKey(model) === tableKey(rows.model));
    const source = await readSourceSums(walked, track.salt, of?.tracked ?? { keyNames: [] }, rows);
    if (of) sources.set({ of, rows, trackedAt: await pairSources(comparing, of, source) }, source);
    else {
      checkNotRenamed(comparing, differences, rows);
      coverNewRows(digest, rows, source);
    }
    for (const row of listed && !call.archive ? rows.all() : [])
      entry(listed!.read, rows.modelAt(row).name, () => []).push(rows.sourceKey(row));
  }
  const all = [...sources.keys()];
  unpairDependents(comparing, all);
  if (!areRecordsPaired(comparing, all)) return undefined;
  findRestored(walked, all, exists);

  for (const of of differences) {
    const paired = all.find((each) => each.of === of);
    if (paired) {
      takeSourceSums(paired, sources.get(paired)!);
      coverNewRows(digest, paired.rows, sources.get(paired)!, paired.trackedAt);
      sources.delete(paired);
    }
    await followColumns(comparing, of, paired);
    await judgeMissing(comparing, of, exists.get(of)!);
    const source = paired && { paired, repointed: referencingNewRows.bind(null, comparing, all, paired) };
    compareValues(walked, of, source, digest);
  }
  await checkNoneHidden(comparing, differences);
  checkIdentities(comparing, differences);
  return { differences, trackedIn: trackedFinder(all), digest: String(digest), exists };
}
