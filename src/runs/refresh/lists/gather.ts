import type { Cell } from '../../../db/dialects/schema';
import { type ListRow, listToken, rowsOfLists } from '../../../engine/adjust/lists';
import { type Token, tokenAt, tupleToken } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Edit } from '../../../engine/plan/data/field';
import type { Position } from '../../../engine/plan/data/row-set';
import { entry, groupBy } from '../../../support/collections';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import type { Item } from './merge';
import {
  deletedRows,
  hasChanged,
  identityOf,
  isExisting,
  type Planned,
  plannedValues,
  presentCells,
  restoredRows,
  settledRows,
  tokenOf,
} from './moves';
import { followsSource, type Ordering } from './orderings';
import type { SourceLists, SourcePlace } from './source-lists';

/** A row that is in a list of the copy, or that joins it. */
export interface Member extends Item {
  /** A new row has an `edit` for its position instead. */
  identity?: Cell[];
  edit?: Edit;
  tracked?: TrackedRow;
  /** The position that the row has now, in whichever list. */
  position?: string | null;
  /** Only for a row that follows its source. */
  source?: SourcePlace;
}

/** A list of the copy that the refresh may change. */
export interface CopyList {
  /** `undefined` if the list's parent is still to be added. */
  name?: Cell[];
  members: Member[];
  arrivals: Member[];
  /** The rows that will be deleted, and those that move to another list. */
  deleted: Member[];
  departures: Member[];
  /** Soft-deleted rows, which may still hold their positions in a unique index. */
  hidden: Member[];
}

/** Collects the lists of one ordering in which the source has changed something. */
export class Gathering {
  /** The rows that move to a list that isn't known before they are updated. */
  readonly strays: Member[] = [];
  private readonly found = new Map<string, CopyList>();
  private readonly leaving = new Map<Token, 'deleted' | 'departures'>();

  constructor(
    private readonly refreshing: Refreshing,
    private readonly ordering: Ordering,
    private readonly sources: SourceLists,
  ) {}

  /** Includes the lists that these rows are in now, and returns those lists. */
  async addListsOf(rows: readonly TrackedRow[]): Promise<CopyList[]> {
    const { within } = this.ordering.lists;
    const names = await presentCells(this.refreshing, rows, within);
    return names.map((name) => this.listNamed(within.map((_, i) => name[i] ?? null)));
  }

  async addDeletions(): Promise<void> {
    const rows = this.ordering.models.flatMap((of) => deletedRows(this.refreshing, of));
    for (const row of rows) this.leaving.set(tokenOf(row), 'deleted');
    await this.addListsOf(rows);
  }

  async addMoves(): Promise<void> {
    const { refreshing, ordering, sources } = this;
    const { lists, within, models } = ordering;
    // A restored row joins its list like one that has moved there.
    const restored = new Map(models.flatMap(restoredRows).map((row) => [tokenOf(row), row]));
    const settled = models
      .flatMap((of) => settledRows(refreshing, of, within))
      .filter((row) => !restored.has(tokenOf(row)));
    const moved = [...settled, ...restored.values()].filter((row) => sources.rowOf(row));
    if (moved.length === 0) return;
    const present = await presentCells(refreshing, moved, [lists.position, ...lists.within]);
    const names = present.map(([, ...name]): (Planned | undefined)[] => name);
    for (const [i, attribute] of within.entries()) {
      const changed = new Set(models.flatMap((of) => settledRows(refreshing, of, [attribute])).map(tokenOf));
      const places = [...moved.keys()].filter((at) => changed.has(tokenOf(moved[at])));
      for (const [rows, group] of groupBy(places, (at) => sources.rowOf(moved[at])!.rows)) {
        const ids = group.map((at) => sources.rowOf(moved[at])!.row);
        (await plannedValues(refreshing, rows, attribute, ids)).forEach((value, n) => (names[group[n]][i] = value));
      }
    }

    for (const [at, tracked] of moved.entries()) {
      const [position, ...name] = present[at];
      const home = this.listNamed(name);
      const destination = names[at].every((value) => value !== undefined) && this.listNamed(names[at] as Planned[]);
      if (destination === home && !restored.has(tokenOf(tracked))) continue;
      const source = sources.placeOf(sources.rowOf(tracked));
      const member = { identity: identityOf(tracked), tracked, position: textOf(position), source, rank: source?.rank };
      this.leaving.set(tokenOf(tracked), 'departures');
      (destination ? destination.arrivals : this.strays).push(member);
    }
  }

  addNewRows({ plan }: Context): void {
    const { lists } = this.ordering;
    for (const rows of plan.tables.filter(({ target }) => target.table.id === lists.table.id)) {
      const [field, ...within] = [lists.position, ...lists.within].map(({ name }) =>
        rows.fields.find(({ target, dropped }) => target.name === name && !dropped),
      );
      const walked = this.refreshing.walked.plan.findRows(rows.table.id)!;
      const identity = rows.identity.map(({ cells }) => cells);
      for (const row of rows.where((row) => field?.edits[row]?.origin === 'merged')) {
        const name = within.map((each): Planned | undefined => {
          if (!each?.isRedirected(row)) return each?.value(row);
          const link = each.linkAt(row)!;
          return { keyOfNew: link.targetField.cells[link.rows[row]] ?? null };
        });
        if (name.includes(undefined)) continue;
        const at = walked?.byIdentity.get(tokenAt(identity, row));
        const position: Position | undefined = at === undefined ? undefined : { rows: walked, row: at };
        const source = this.sources.placeOf(position);
        this.listNamed(name as Planned[]).arrivals.push({ edit: field!.edits[row], source, rank: source?.rank });
      }
    }
  }

  /** Reads the rows of the lists, and in a real run locks them. */
  async read(): Promise<CopyList[]> {
    const { session, locks } = this.refreshing;
    const existing = [...this.found.values()].filter(({ name }) => name);
    const names = existing.map(({ name }) => name!);
    const found = await rowsOfLists(session, this.ordering.lists, names, { lock: locks });
    const tracked = new Map<Token, TrackedRow>();
    for (const of of names.length > 0 ? this.ordering.models : []) {
      for (const at of of.inCopy.keys()) if (of.inCopy[at]) tracked.set(tokenOf({ of, at }), { of, at });
    }
    for (const [at, list] of existing.entries()) {
      for (const row of found[at]) {
        const token = tupleToken(row.identity);
        // A restored row's old position is no part of the list, but it is taken until the row is parked.
        if (!row.isLive && this.leaving.has(token)) {
          list.hidden.push({ position: textOf(row.position) });
          continue;
        }
        list[row.isLive ? (this.leaving.get(token) ?? 'members') : 'hidden'].push(this.member(row, tracked.get(token)));
      }
    }
    return [...this.found.values()];
  }

  private member({ identity, position }: ListRow, tracked: TrackedRow | undefined): Member {
    const member = { identity, position: textOf(position), tracked };
    const row = tracked && this.sources.rowOf(tracked);
    if (!row || !followsSource(row.rows.visits[row.row].rules)) return member;
    const { order, within } = this.ordering;
    const base = tracked.of.tracked.ranks?.[tracked.at] ?? 0;
    const isOwn = tracked.of.tracked.attributes.get(order.attribute)?.own[tracked.at] === 1;
    if (isOwn || base < 0 || within.some((name) => hasChanged('copy', tracked, name))) return member;

    const [source, copy] = (['source', 'copy'] as const).map((side) => hasChanged(side, tracked, order.attribute));
    const based = { ...member, baseRank: base > 0 && row.rows.visits[row.row].isChild ? base : undefined };
    const hasLeft = within.some((name) => hasChanged('source', tracked, name));
    const place = hasLeft ? undefined : this.sources.placeOf(row);
    return { ...based, renumbered: { source, copy }, source: place, rank: place?.rank };
  }

  private listNamed(values: readonly Planned[]): CopyList {
    const name = values.every(isExisting) ? [...values] : undefined;
    const token = name
      ? listToken(this.ordering.lists, name)
      : `new ${JSON.stringify(values.map((value) => (isExisting(value) ? String(value) : [String(value.keyOfNew)])))}`;
    return entry(this.found, token, () => ({
      name,
      members: [],
      arrivals: [],
      deleted: [],
      departures: [],
      hidden: [],
    }));
  }
}

const textOf = (cell: Cell | undefined) => (cell == null ? null : String(cell));
