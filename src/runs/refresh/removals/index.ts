import { deletionFlags } from '../../../db/sequelize/deletion-flags';
import { modelsBeside } from '../../../db/sequelize/schemas';
import { tokenAt, toKey } from '../../../engine/cells/keys';
import type { RootRow } from '../../../engine/file-journal/manifest';
import { ReferenceGraph } from '../../../engine/references';
import { entry, groupBy } from '../../../support/collections';
import { failure } from '../../../support/errors';
import type { Deleting } from '../../undo/data';
import { deleteRows } from '../../undo/delete';
import type { FileRemoval } from '../../undo/files';
import { warnOfUnseenRows } from '../../undo/hidden-rows';
import { checkInScope } from '../../undo/naming';
import type { RowDifferences, TrackedRow } from '../differences';
import { MAX_LISTED } from '../ledger';
import type { Refreshing, Writing } from '../refreshing';
import type { Conflict } from '../types';
import { decide, type Decision, reach } from './decide';
import { planFileRemovals } from './files';
import {
  byModel,
  findHolders,
  indexOf,
  type LostRow,
  lostRows,
  referencesTo,
  rowsOf,
  tablesOf,
  type Use,
} from './holders';
import { MentionedFiles } from './mentioned-files';
import { nameReferrers, reasonToStay } from './referrers';
import { setDeleted } from './soft-delete';

function keysOf({ of: { tracked }, at }: TrackedRow) {
  const { keyNames, copyKeys, sourceKeys } = tracked;
  return { key: toKey(keyNames, copyKeys.at(at)), sourceKey: toKey(keyNames, sourceKeys.at(at)) };
}

/** A restored row keeps a flag that its source still has. */
function flagsToClear({ model, sums, tracked }: RowDifferences, at: number): string[] {
  return deletionFlags(model).filter((flag) => {
    const now = sums.get(flag);
    return !now || tracked.attributes.get(flag)?.own[at] || now.source[at] !== now.copy[at];
  });
}

/** What a refresh takes out of the copy: the rows that the source has lost, and the files that no value keeps. */
export class Removals {
  private readonly deleting: Deleting;
  private readonly keys: ReferenceGraph;
  private readonly lost: LostRow[];
  private readonly mentioned: MentionedFiles;
  private decision: Decision = { conflicts: new Map(), parts: new Set(), first: [], last: [] };
  private files: FileRemoval[] = [];

  private constructor(private readonly refreshing: Refreshing) {
    const { call, copying, differences, session, notices, locks } = refreshing;
    const models = new Set(differences.flatMap(({ model }) => Object.values(modelsBeside(model))));
    this.deleting = { call: { ...call, givenStore: undefined }, session, notices, locks };
    this.keys = new ReferenceGraph(session, [...models], copying.request.book.byKey);
    this.lost = lostRows(differences);
    this.mentioned = new MentionedFiles(refreshing);
  }

  /** The first half of the plan, before the updates are planned. It assumes that each of them can be made. */
  static async find(refreshing: Refreshing): Promise<Removals> {
    const removals = new Removals(refreshing);
    const { deleting, keys, lost } = removals;
    keys.expectTo([...tablesOf(lost).values()].map(({ name }) => name));
    await findHolders(deleting, keys, refreshing.copying.request, refreshing.differences, lost);
    removals.decide((of, attribute) => {
      const { taken = [], contested = [] } = of.changed.get(attribute) ?? {};
      return [...taken, ...contested.filter((at) => removals.isForSource({ of, at }, attribute, 'changed'))];
    });
    return removals;
  }

  /** The rows that will be deleted. `isFirst` says that it happens before any other write. */
  get going(): { of: RowDifferences; ids: number[]; isSoft: boolean; isFirst: boolean }[] {
    return [this.decision.first, this.decision.last].flatMap((rows, phase) =>
      [true, false].flatMap((isSoft) =>
        byModel(rows.filter((row) => row.isSoft === isSoft)).map((each) => ({ ...each, isSoft, isFirst: phase === 0 })),
      ),
    );
  }

  /** The second half, once the ledger has the updates. */
  async plan(): Promise<void> {
    const { refreshing, deleting, keys } = this;
    const { ledger, notices } = refreshing;
    const isMoved = this.decide((of, attribute) => ledger.settled.get(of)?.get(attribute) ?? []);
    const { conflicts, parts, first, last } = this.decision;
    const going = new Set([...first, ...last]);
    const useOf = reasonToStay(this.decision, isMoved);
    const [chosen, uses]: [LostRow[], [Conflict, Use][]] = [[], []];
    for (const [row, reason] of conflicts) {
      const conflict = { model: row.of.model.name, key: keysOf(row).key, attribute: null, reason };
      const take = ledger.resolve(conflict);
      if (take === 'copy') chosen.push(row);
      const use = !take && reason === 'in_use' && uses.length < MAX_LISTED && useOf(row);
      if (use) uses.push([conflict, use]);
    }
    await nameReferrers(refreshing.session, uses);
    const own = reach(chosen, ({ children }) => children.filter((child) => parts.has(child)));
    for (const row of this.lost) {
      const about = { model: row.of.model.name, ...keysOf(row), ...(row.isSoft && { isSoft: true }) };
      if (going.has(row) && row.isSoft) entry(ledger.trashed, row.of, () => []).push(row.at);
      else if (going.has(row) || own.has(row)) ledger.release(row.of, [row.at]);
      if (!own.has(row)) ledger.record({ action: 'delete', ...about, isConflict: !going.has(row) });
    }

    for (const of of refreshing.differences) {
      for (const at of of.restored) {
        const { sourceKey } = keysOf({ of, at });
        ledger.record({ action: 'add', model: of.model.name, key: null, sourceKey, isConflict: false });
      }
      for (const flag of of.restored.length > 0 ? deletionFlags(of.model) : [])
        if (of.sums.has(flag)) ledger.settle(of, flag, of.restored);
      await checkInScope(deleting, rowsOf(of, of.restored), 'refresh');
    }

    for (const { message } of going.size > 0 ? keys.problems : []) {
      const problem = `Keys that only these rules declare were not looked for: ${message}`;
      notices.warn({ reason: 'ignored_rule', problem });
    }
    const unseen = await warnOfUnseenRows(deleting, keys, tablesOf([...going].filter(({ isSoft }) => !isSoft)));
    if (unseen.length > 0) ledger.cover(unseen.sort());
  }

  /** The files of the deleted rows and of the replaced values. The ledger must have the mentions that follow them. */
  async planFiles(): Promise<void> {
    const { refreshing, deleting, keys } = this;
    const replaced = [...refreshing.ledger.settled].flatMap(([of, attributes]) =>
      [...attributes].map(([attribute, ids]) => ({ of, attribute, ids })),
    );
    const deleted = this.going.filter(({ isSoft }) => !isSoft);
    const givenUp = [...deleted, ...replaced];
    this.files = await this.mentioned.plan(keys, givenUp, await planFileRemovals(refreshing, deleting, keys, givenUp));
    for (const { files } of this.files) refreshing.ledger.deletedFiles += new Set(files.map(({ key }) => key)).size;
  }

  /** Deletes the rows that nothing references any more. */
  writeFirst(writing: Writing): Promise<void> {
    return this.delete(this.decision.first, writing);
  }

  /** Restores the soft-deleted rows whose sources are back. Their lists must have room for them. */
  async writeRestored({ progress }: Writing): Promise<void> {
    const { session, differences, walked } = this.refreshing;
    for (const of of differences.filter(({ restored }) => restored.length > 0)) {
      for (const ids of groupBy(of.restored, (at) => flagsToClear(of, at).join()).values())
        await setDeleted(session, rowsOf(of, ids), false, walked.now, flagsToClear(of, ids[0]));
      progress.add('rows', of.restored.length);
    }
  }

  /** Deletes the rows that the updates have moved the references away from. */
  async writeLast(writing: Writing): Promise<void> {
    const { last } = this.decision;
    const find = indexOf(last);
    // A new value or a hook may reference one of them again, and a cascade would then run over that row.
    for await (const { key, from, to, trashed } of referencesTo(this.deleting, this.keys, tablesOf(last))) {
      for (const pair of from.identity[0].keys()) {
        const target = find(to, pair);
        if (!target || find(from, pair) || (target.isSoft && trashed.has(tokenAt(from.identity, pair)))) continue;
        const about = { model: target.of.model.name, key: keysOf(target).key };
        throw failure({ reason: 'referenced_again', ...about, columns: key.from.columns });
      }
    }
    await this.delete(last, writing);
  }

  /** Has the files deleted after the commit. `witness` is a row that exists only if this attempt commits. */
  async writeFiles({ files }: Writing, witness: RootRow): Promise<void> {
    await files.removeLater(this.refreshing.session, await this.mentioned.check(this.files), witness);
  }

  /** Returns the test that it used for whether a reference is moved away. */
  private decide(written: (of: RowDifferences, attribute: string) => readonly number[]) {
    const known = new Map<RowDifferences, Map<string, Set<number>>>();
    const writtenIn = (of: RowDifferences, attribute: string) =>
      entry(
        entry(known, of, () => new Map<string, Set<number>>()),
        attribute,
        () => new Set(written(of, attribute)),
      );
    const { call, ledger } = this.refreshing;
    const sideOf = (row: LostRow) =>
      ledger.sideOf({ model: row.of.model.name, key: keysOf(row).key, attribute: null, reason: 'in_use' });
    const isMoved = ({ of, at, attributes }: LostRow['movable'][number]) =>
      attributes.some((attribute) => writtenIn(of, attribute).has(at));
    this.decision = decide(this.lost, {
      isMoved,
      isGivenUp: (row) => this.isForSource(row, null, 'edited'),
      isWanted: (row) => Array.isArray(call.options.conflicts) && sideOf(row) === 'copy',
    });
    return isMoved;
  }

  private isForSource(row: TrackedRow, attribute: string | null, reason: Conflict['reason']): boolean {
    const { key } = keysOf(row);
    return this.refreshing.ledger.sideOf({ model: row.of.model.name, key, attribute, reason }) === 'source';
  }

  private async delete(rows: readonly LostRow[], { progress }: Writing): Promise<void> {
    const { session, walked } = this.refreshing;
    for (const { of, ids } of byModel(rows.filter(({ isSoft }) => isSoft))) {
      await setDeleted(session, rowsOf(of, ids), true, walked.now);
      progress.add('rows', ids.length);
    }
    const toDelete = tablesOf(rows.filter(({ isSoft }) => !isSoft));
    await deleteRows(session, { toDelete, keys: this.keys }, (count) => progress.add('rows', count));
  }
}
