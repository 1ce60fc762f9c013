import { groupBy } from '../../../support/collections';
import type { Copied, Place } from '../copied';
import type { Sampled, Survey, Values } from '../survey';

/** The share of the owners' lists that must start alike. Deletions leave some that start later. */
const MOST = 0.75;

/** One owner's rows, in a table that has no column for that owner. */
export type OwnedList = { key: string; values: Values }[];

/** Whether the copy reached the row through a pivot or a belongsTo, so that none of its columns names its owner. */
export function isReferenced({ rows }: Copied, row: number): boolean {
  const { branch, isPivot } = rows.visits[row];
  const kind = branch.relation?.association.kind;
  return !isPivot && (kind === 'belongsTo' || kind === 'belongsToMany');
}

/** Groups rows by their owner: the parent of the row that references them, or that row itself if it has none. */
function byOwner(copied: Copied, sample: readonly Sampled[]): Sampled[][] {
  const wanted = new Map(sample.filter(({ row }) => isReferenced(copied, row)).map((each) => [each.row, each]));
  if (wanted.size === 0) return [];
  return copied.context.plan.tables.flatMap((holders) =>
    holders.fields.flatMap((field) =>
      field.links
        .filter(({ targetField }) => copied.rows.fields.includes(targetField))
        .flatMap(({ rows: targets }) => {
          const ownerOf = (holder: number) => {
            const ties = holders.visits[holder].ties.filter((tie) => tie !== field);
            return JSON.stringify([
              holders.indexAt(holder),
              ties.length > 0 ? ties.map(({ cells }) => String(cells[holder])) : holder,
            ]);
          };
          const isOwning = (holder: number) => {
            if (!wanted.has(targets[holder])) return false;
            const { branch, isPivot } = holders.visits[holder];
            const reached = copied.rows.visits[targets[holder]].branch;
            return isPivot ? branch === reached : branch.children.get(reached.relation!.association.name) === reached;
          };
          const lists = [...groupBy(holders.where(isOwning), ownerOf).values()];
          return lists.map((list) => [...new Set(list.map((holder) => wanted.get(targets[holder])!))]);
        }),
    ),
  );
}

/** The sampled rows that the copies reach through a pivot or a belongsTo, in one list for each owner. */
export async function ownedLists(groups: readonly Copied[], survey: Survey): Promise<OwnedList[]> {
  const lists: OwnedList[] = [];
  for (const copied of groups) {
    for (const list of byOwner(copied, await survey.sample(copied)))
      lists.push(list.map(({ row, values }) => ({ key: copied.rows.keyCells(row).join(), values })));
  }
  return lists;
}

/** Whether these columns would put the rows of one owner into different lists. */
export function splits(lists: readonly OwnedList[], within: readonly Place[]): boolean {
  return lists.some((list) => within.some(({ name }) => new Set(list.map(({ values }) => values[name])).size > 1));
}

/** What the owners' lists say about a column of positions. */
export function readOwned(lists: readonly OwnedList[], { name, column }: Place) {
  const rank = ({ values }: OwnedList[number]) =>
    column.kind === 'text' ? String(values[name]) : Number(values[name]);
  const sorted = lists
    .map((list) => list.filter(({ values }) => values[name] != null).sort((a, b) => (rank(a) < rank(b) ? -1 : 1)))
    .filter(({ length }) => length > 0);
  const apart = sorted.filter((list) => new Set(list.map(rank)).size === list.length);
  const [alike = []] = [...groupBy(apart, ([first]) => rank(first)).values()].sort((a, b) => b.length - a.length);
  const mayBeLists = apart.length >= sorted.length * MOST && apart.some(({ length }) => length > 1);
  return {
    /** The positions tell each owner's rows apart. */
    mayBeLists,
    /** How many lists start at the same position, if most do. Owners that share their first row count once. */
    alike: mayBeLists && alike.length >= sorted.length * MOST ? new Set(alike.map(([{ key }]) => key)).size : 0,
  };
}
