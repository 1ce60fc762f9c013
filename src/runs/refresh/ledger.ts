import { toKey } from '../../engine/cells/keys';
import { entry } from '../../support/collections';
import { addCount } from '../../support/counts';
import type { Counts, Key } from '../../support/terms';
import type { RowDifferences } from './differences';
import { Digest } from './digest';
import { keyText, type Resolutions } from './resolutions';
import type { Conflict, RefreshChange, RefreshRows } from './types';

export const MAX_LISTED = 1000;

type Values = Pick<RefreshChange, 'from' | 'to'>;

/** Tracked rows, by attribute. */
type Marks = Map<RowDifferences, Map<string, number[]>>;

/** Where the steps enter, while they plan, what they will do. The preview, the result and the new track follow from it. */
export class Ledger {
  readonly added: Counts = {};
  readonly updated: Counts = {};
  readonly deleted: Counts = {};
  /** The steps add to this themselves. */
  readonly adjusts: Counts = {};
  readonly conflicts: Conflict[] = [];
  readonly changes: RefreshChange[] = [];
  readonly settled: Marks = new Map();
  readonly kept: Marks = new Map();
  readonly owned: Marks = new Map();
  readonly redirected: Marks = new Map();
  /** The rows that will be soft-deleted, and stay in the track. */
  readonly trashed = new Map<RowDifferences, number[]>();
  readonly released = new Map<RowDifferences, number[]>();
  /** The rows that are expected to be deleted, for the steps that plan before the deletions are entered. */
  readonly going = new Map<RowDifferences, Set<number>>();
  deletedFiles = 0;
  private readonly updatedRows = new Map<string, Set<string>>();
  private readonly deletedRows = new Map<string, Set<string>>();
  private readonly listed = { made: 0, inConflict: 0 };
  private readonly digest = new Digest();

  constructor(
    private readonly resolutions: Resolutions,
    /** By model, the attributes whose values must not be listed. */
    private readonly hidden: Record<string, readonly string[] | undefined> = {},
    /** Receives every key, for a caller who checks permissions. */
    private readonly rows?: RefreshRows,
  ) {}

  /** Enters a conflict, once, and returns the side that the call takes. Without one, the conflict stays open. */
  resolve(conflict: Conflict): 'source' | 'copy' | undefined {
    this.cover([conflict.model, keyText(conflict.key), conflict.attribute, conflict.reason]);
    const take = this.resolutions.take(conflict);
    if (take === undefined) this.conflicts.push(conflict);
    return take;
  }

  /** The side that the call would take in a conflict, which this doesn't enter. */
  sideOf(conflict: Conflict): 'source' | 'copy' | undefined {
    return this.resolutions.take(conflict);
  }

  /** Whether the next change of this kind will be listed, so that its values are worth reading. */
  isListing(isConflict: boolean): boolean {
    return this.listed[isConflict ? 'inConflict' : 'made'] < MAX_LISTED;
  }

  /** Enters one added row, deleted row, moved row or updated value, or what an open conflict holds back. It does the counting. */
  record(change: RefreshChange, values?: () => Values): void {
    const { action, model, key, sourceKey, attribute, isConflict } = change;
    this.cover([action, model, keyText(key ?? sourceKey), attribute, isConflict]);
    if (this.isListing(isConflict)) {
      this.listed[isConflict ? 'inConflict' : 'made']++;
      const { from: _from, to: _to, ...bare } = change;
      this.changes.push(this.isHidden(model, attribute) ? bare : { ...change, ...values?.() });
    }
    if (isConflict) return;
    if (action === 'update' || action === 'move') return this.countUpdate(model, key!, attribute!);
    if (action === 'delete') entry(this.deletedRows, model, () => new Set<string>()).add(keyText(key!));
    const done = action === 'add' ? 'added' : 'deleted';
    addCount(this[done], model, 1);
    if (this.rows) entry(this.rows[done], model, () => []).push(key ?? sourceKey);
  }

  /** Whether a step has entered this action for a tracked row. */
  does(action: 'update' | 'delete', { model, tracked }: RowDifferences, at: number): boolean {
    const keys = (action === 'update' ? this.updatedRows : this.deletedRows).get(model.name);
    return keys?.has(keyText(toKey(tracked.keyNames, tracked.copyKeys.at(at)))) ?? false;
  }

  /** These values will be written, or both sides agree on them. The track gets both of their new checksums. */
  settle(of: RowDifferences, attribute: string, ids: readonly number[]): void {
    mark(this.settled, of, attribute, ids);
  }

  /** The copy keeps these values for good, as when a conflict is resolved for it. Only the source's checksums move on. */
  keep(of: RowDifferences, attribute: string, ids: readonly number[]): void {
    mark(this.kept, of, attribute, ids);
  }

  /** These written values don't derive from the source's, as random ones don't, so no later refresh changes them. */
  own(of: RowDifferences, attribute: string, ids: readonly number[]): void {
    mark(this.owned, of, attribute, ids);
  }

  /** Only the mentions of other rows change in these values. That is no edit, and it settles no conflict. */
  redirect(of: RowDifferences, attribute: string, ids: readonly number[]): void {
    mark(this.redirected, of, attribute, ids);
  }

  /** These rows leave the track, because they will be deleted, or because the copy keeps them as its own. */
  release(of: RowDifferences, ids: readonly number[]): void {
    const list = entry(this.released, of, () => []);
    for (const at of ids) list.push(at);
  }

  /** Makes the fingerprint depend on this too. The order of the calls doesn't matter. */
  cover(facts: readonly unknown[]): void {
    this.digest.add(facts);
  }

  get changesRows(): boolean {
    return [this.added, this.updated, this.deleted, this.adjusts].some((counts) => Object.keys(counts).length > 0);
  }

  get covered(): string {
    return String(this.digest);
  }

  private isHidden(model: string, attribute: string | undefined): boolean {
    return attribute !== undefined && Object.hasOwn(this.hidden, model) && this.hidden[model]!.includes(attribute);
  }

  private countUpdate(model: string, key: Key, attribute: string): void {
    const seen = entry(this.updatedRows, model, () => new Set<string>());
    const isFirst = !seen.has(keyText(key));
    seen.add(keyText(key));
    if (isFirst) addCount(this.updated, model, 1);
    if (!this.rows) return;
    const { keys, attributes } = entry(this.rows.updated, model, () => ({ keys: [], attributes: new Set<string>() }));
    if (isFirst) keys.push(key);
    attributes.add(attribute);
  }
}

function mark(marks: Marks, of: RowDifferences, attribute: string, ids: readonly number[]): void {
  const list = entry(
    entry(marks, of, () => new Map<string, number[]>()),
    attribute,
    () => [],
  );
  for (const at of ids) list.push(at);
}
