import { type Cell, columnsOfIndex } from '../../../db/dialects/schema';
import { columnSql, ROW } from '../../../db/sessions/columns';
import { listToken, rowsOfLists } from '../../../engine/adjust/lists';
import { setCells } from '../../../engine/adjust/set-cells';
import { toKey, tupleToken } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Adjustments } from '../../../engine/plan/data/adjustments';
import { groupBy } from '../../../support/collections';
import { failure } from '../../../support/errors';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import { arrange, type Arrangement, type Move, positionsOf } from './arrange';
import { type CopyList, Gathering, type Member } from './gather';
import { hasChanged, presentCells, tokenOf } from './moves';
import { Numbering } from './numbering';
import type { Ordering } from './orderings';
import { sourceListsOf } from './source-lists';

type Placement = { identity: Cell[]; cell: Cell };

/** The new positions of the rows of one ordering. */
export class Positions {
  /** A unique index is checked row by row, so the rows that change first go to unused positions. */
  private readonly parked: Placement[] = [];
  private readonly shifted: Placement[] = [];
  /** The rows that change their list stay parked until they have been updated. */
  private readonly arrived: Placement[] = [];
  private strays: Member[] = [];
  private readonly numbering: Numbering;
  private readonly isUnique: boolean;

  constructor(
    private readonly refreshing: Refreshing,
    private readonly ordering: Ordering,
  ) {
    const { table, position } = ordering.lists;
    this.numbering = new Numbering(refreshing.session.database, ordering);
    this.isUnique = table.uniques.some((index) => columnsOfIndex(index, table).includes(position));
  }

  /** Also gives the new rows of `added` their positions. */
  async plan(added: Context | undefined, adjustments: Adjustments): Promise<void> {
    const { refreshing, ordering } = this;
    const { model, table } = ordering.lists;
    const sources = await sourceListsOf(refreshing, ordering);
    const gathering = new Gathering(refreshing, ordering, sources);
    const renumbered = ordering.models
      .flatMap((of) => [...of.inCopy.keys()].map((at): TrackedRow => ({ of, at })))
      .filter((row) => row.of.inCopy[row.at] && hasChanged('source', row, ordering.order.attribute))
      .filter((row) => sources.placeOf(sources.rowOf(row)));
    await gathering.addListsOf(renumbered);
    await gathering.addDeletions();
    await gathering.addMoves();
    if (added) gathering.addNewRows(added);
    this.strays = gathering.strays;

    const taken = new Set<string>();
    const mirrored: TrackedRow[] = [];
    const lists = await gathering.read();
    for (const list of lists) {
      const arrangement = arrange(list, this.numbering);
      const used = arrangement && this.enter(list, arrangement);
      if (!used) return refreshing.notices.block(this.noRoom);
      for (const position of used) taken.add(position);
      for (const move of arrangement.moves) this.record(move);
      if (arrangement.mirrorsSource)
        for (const { tracked } of arrangement.positions.keys()) if (tracked) mirrored.push(tracked);
    }
    await this.parkMovers(taken);

    this.settle(mirrored, renumbered);
    const changed = [...this.parked, ...this.shifted].map(({ identity }) => tupleToken(identity));
    adjustments.note(this, model, table, changed);
    for (const { identity, cell } of [...this.shifted, ...this.arrived])
      refreshing.ledger.cover(['position', model.name, tupleToken(identity), cell]);
  }

  /** Gives the rows that stay in their lists their new positions, and frees those of the rows that join them. */
  async makeRoom(): Promise<void> {
    await this.write(this.parked);
    await this.write(this.shifted);
  }

  /** Places the rows that have been moved to other lists. */
  async finish(): Promise<void> {
    await this.write(this.arrived);
    if (this.strays.length === 0) return;
    const { refreshing, strays } = this;
    const { lists } = this.ordering;
    const names = await presentCells(
      refreshing,
      strays.map(({ tracked }) => tracked!),
      lists.within,
    );
    const groups = [...groupBy(strays.keys(), (at) => listToken(lists, names[at])).values()];
    const joined = groups.map(([at]) => names[at]);
    const found = await rowsOfLists(refreshing.session, lists, joined, { lock: true });
    const isStray = new Set(strays.map(({ identity }) => tupleToken(identity!)));
    const placements = groups.flatMap((places, i) => {
      const group = places.map((at) => strays[at]).filter(({ position }) => position !== null);
      const others = found[i].filter(
        ({ identity, position }) => position !== null && !isStray.has(tupleToken(identity)),
      );
      const held = others.map(({ position }) => String(position));
      // The first row of an empty list keeps its position.
      const first = held.length === 0 ? positionsOf(group.slice(0, 1)) : [];
      const last = this.numbering.spare([...held, ...first], group.length - first.length);
      if (!last) throw failure(this.noRoom);
      return [...first, ...last].map((cell, at) => ({ identity: group[at].identity!, cell }));
    });
    await this.write(placements);
  }

  private get noRoom() {
    const { lists, order } = this.ordering;
    return { reason: 'list_has_no_room', model: lists.model.name, attribute: order.attribute } as const;
  }

  private record({ member, from, to }: Move): void {
    const { of, at } = member.tracked!;
    const { keyNames, copyKeys, sourceKeys } = of.tracked;
    const [key, sourceKey] = [copyKeys, sourceKeys].map((keys) => toKey(keyNames, keys.at(at)));
    const { attribute } = this.ordering.order;
    this.refreshing.ledger.record({
      action: 'move',
      model: of.model.name,
      key,
      sourceKey,
      attribute,
      from,
      to,
      isConflict: false,
    });
  }

  /** Plans the writes for one list. Returns every position that the list holds at some time. */
  private enter(list: CopyList, { positions }: Arrangement): string[] | undefined {
    const { compare } = this.numbering;
    const arrivals = new Set(list.arrivals);
    const changing: Member[] = [];
    for (const [member, cell] of positions) {
      const { identity, edit, position } = member;
      const isSame = cell === null || position == null ? cell === position : compare(cell, position) === 0;
      if (edit) edit.cell = cell !== null && this.isSafeInteger(cell) ? Number(cell) : cell;
      else if (arrivals.has(member)) this.arrived.push({ identity: identity!, cell });
      else if (!isSame) changing.push(member);
    }
    for (const member of changing) this.shifted.push({ identity: member.identity!, cell: positions.get(member)! });
    if (!this.isUnique) return [];

    const final = [...positions.values()].filter((cell) => cell !== null);
    const fold = (text: string) => (this.ordering.lists.position.kind === 'text' ? text.toLowerCase() : Number(text));
    const isWanted = new Set(final.map(fold));
    // A deleted row makes way for good, since a soft deletion leaves it in the index.
    const inTheWay = [...list.deleted, ...list.hidden].filter(
      ({ identity, position }) => identity && position != null && isWanted.has(fold(position)),
    );
    const taken = [...final, ...positionsOf([...list.members, ...list.deleted, ...list.departures, ...list.hidden])];
    const spare = this.park([...inTheWay, ...changing], taken);
    return spare && [...taken, ...spare];
  }

  private isSafeInteger(text: string): boolean {
    return this.ordering.lists.position.kind === 'integer' && Number.isSafeInteger(Number(text));
  }

  private park(rows: readonly Pick<Member, 'identity'>[], taken: readonly string[]): string[] | undefined {
    const spare = this.numbering.spare(taken, rows.length);
    spare?.forEach((cell, at) => this.parked.push({ identity: rows[at].identity!, cell }));
    return spare;
  }

  /** A row that changes its list needs a position that is free in both. */
  private async parkMovers(taken: Set<string>): Promise<void> {
    const { session, notices } = this.refreshing;
    const { table, position } = this.ordering.lists;
    const movers = [...this.arrived, ...this.strays.filter((member) => member.position !== null)];
    if (!this.isUnique || movers.length === 0) return;
    if (this.strays.length > 0) {
      const highest = session.dialect.read(position, `max(${columnSql(session.dialect, position)})`);
      const [[cell]] = await session.dialect.cells(session, [highest], `FROM ${table.sql} AS ${ROW}`);
      if (cell !== null) taken.add(String(cell));
    }
    if (taken.size > 0 && !this.park(movers, [...taken])) notices.block(this.noRoom);
  }

  /** Only a list that mirrors its source counts as unedited from now on. */
  private settle(mirrored: readonly TrackedRow[], renumbered: readonly TrackedRow[]): void {
    const { ledger } = this.refreshing;
    const { attribute } = this.ordering.order;
    const inMirrors = new Set(mirrored.map(tokenOf));
    for (const { of, at } of mirrored) ledger.settle(of, attribute, [at]);
    for (const row of renumbered) if (!inMirrors.has(tokenOf(row))) ledger.keep(row.of, attribute, [row.at]);
  }

  private write(placements: readonly Placement[]): Promise<void> {
    const { lists, order } = this.ordering;
    return setCells(
      this.refreshing.session,
      { ...lists, column: lists.position, attribute: order.attribute },
      placements,
    );
  }
}
