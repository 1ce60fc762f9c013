// A tracked row is the copy's only while it stays below the copy. Otherwise it was moved, or a later row has its key.
import type { Association } from '../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { tokenAt } from '../../engine/cells/keys';
import { entry, groupBy } from '../../support/collections';
import { summer } from '../tracking/checksums';
import { columnNamed } from '../tracking/columns';
import type { RowDifferences } from './differences';
import { associationsAlong } from './lost-rows';
import type { Refreshing } from './refreshing';

type Comparing = Pick<Refreshing, 'session' | 'track' | 'walked' | 'notices'>;

/** For each table, 1 where the copy's row still exists, even if it is soft-deleted. */
export type Existing = Map<RowDifferences, Uint8Array>;

type RowTest = (at: number) => boolean;
type End = Pick<Association['source'], 'model' | 'key'>;

/** The end of an association whose rows reference their owners. A `belongsTo` has none. */
const childEnd = ({ kind, through, target }: Association) => through ?? (kind === 'belongsTo' ? undefined : target);

const isIn = (of: RowDifferences, model: ModelClass) => tableKey(of.model) === tableKey(model);

/** Follows the references between the copy's rows by their checksums, which were read under the rows' locks. */
class Places {
  private readonly strays = new Map<RowDifferences, Set<number>>();
  private readonly keySums = new Map<readonly unknown[], number[]>();

  constructor(
    private readonly comparing: Comparing,
    private readonly existing: Existing,
  ) {}

  disown(of: RowDifferences, at: number): void {
    this.existing.get(of)![at] = of.inCopy[at] = 0;
    entry(this.strays, of, () => new Set()).add(at);
  }

  /** Finds the rows that have left the copy, among those that this association led to. */
  hasLeft(of: RowDifferences, association: Association, others: readonly Association[]): RowTest {
    const end = childEnd(association);
    if (!end || !isIn(of, end.model)) return this.wentWithHolder(of, association);
    const owning = [...new Set([association, ...others])].filter((each) => isIn(of, childEnd(each)!.model));
    const ties = owning.map((each) => ({ key: childEnd(each)!.key, holds: this.isBelowCopy(of, each) }));
    const isDetached = this.hasValue(of, end.key, null);
    // A row that names another owner is that owner's, whatever its other keys say.
    return (at) => !ties.some(({ key, holds }) => (key === end.key || isDetached(at)) && holds(at));
  }

  private isBelowCopy(of: RowDifferences, association: Association): RowTest {
    const { source, scope, through, unconstrained } = association;
    const keys = this.sumsOf(of, childEnd(association)!.key);
    const owners = this.valuesAt(source, (owner, at) => this.existing.get(owner)![at] === 1);
    if (!keys || !owners) return () => true;
    // The scope of a polymorphic association says which table the key is of.
    const types = Object.entries((unconstrained && (through ? through.scope : scope)) || {}).flatMap(([name, value]) =>
      typeof value === 'string' || typeof value === 'number' ? this.hasValue(of, name, String(value)) : [],
    );
    return (at) => owners.has(keys[at]) && types.every((isOfType) => isOfType(at));
  }

  /** A row that was copied because others reference it leaves with the last of them. */
  private wentWithHolder(of: RowDifferences, { source, target, through }: Association): RowTest {
    const holders = through ? { model: through.model, key: through.otherKey } : source;
    const gone = this.valuesAt(holders, (holder, at) => this.strays.get(holder)?.has(at));
    const keys = gone?.size ? this.sumsOf(of, target.key) : undefined;
    if (!keys) return () => false;
    const held = this.valuesAt(holders, (holder, at) => this.existing.get(holder)![at] === 1)!;
    return (at) => gone!.has(keys[at]) && !held.has(keys[at]);
  }

  /** The checksums that some tracked rows have at one end of an association. `undefined` if they aren't known. */
  private valuesAt({ model, key }: End, counts: (of: RowDifferences, at: number) => boolean | undefined) {
    const of = [...this.existing.keys()].find((each) => isIn(each, model));
    const values = new Set<number>();
    if (!of) return values;
    const sums = this.sumsOf(of, key);
    sums?.forEach((sum, at) => counts(of, at) && values.add(sum));
    return sums && values;
  }

  private hasValue(of: RowDifferences, name: string, cell: string | null): RowTest {
    const sums = this.sumsOf(of, name);
    if (!sums) return () => true;
    const sum = this.summerOf(of, name)(cell);
    return (at) => sums[at] === sum;
  }

  private sumsOf(of: RowDifferences, name: string): Float64Array | number[] | undefined {
    const { keyNames, copyKeys } = of.tracked;
    if (!keyNames.includes(name)) return of.sums.get(name)?.copy;
    const [cells, sumOf] = [copyKeys.vectors[keyNames.indexOf(name)], this.summerOf(of, name)];
    return entry(this.keySums, cells, () => cells.map((cell) => sumOf(cell)));
  }

  private summerOf({ model, table }: RowDifferences, name: string) {
    const { track, session } = this.comparing;
    return summer(track.salt, { format: session.database, column: columnNamed(model, table, name)! });
  }
}

/** The tracked rows that the walk of the source has found. */
function inSource({ track, walked }: Comparing, existing: Existing) {
  return [...(track.isImported ? [] : existing)].flatMap(([of, exists]) => {
    const walkedRows = walked.plan.findRows(of.model)?.byIdentity;
    const ids = [...exists.keys()].filter((at) => exists[at] && walkedRows?.has(tokenAt(of.identity, at)));
    return ids.map((at) => ({ of, at }));
  });
}

/** Counts the rows that now belong to the source or to another record as lost, and so the rows below them too. */
export function disownStrays(comparing: Comparing, existing: Existing): void {
  const { request } = comparing.walked;
  const places = new Places(comparing, existing);
  const found = inSource(comparing, existing);
  // Every refresh would copy the copy into itself once more.
  const root = found.find(({ of, at }) => of.tracked.paths[at] === '');
  if (root) return comparing.notices.block({ reason: 'copy_inside_source', model: root.of.model.name });
  for (const { of, at } of found) places.disown(of, at);

  const relations = [...request.book.reached].flatMap((rules) => [...rules.relations.values()]);
  const owning = relations.flatMap(({ association, action }) =>
    action !== 'skip' && childEnd(association) ? association : [],
  );
  const groups = [...existing].flatMap(([of, exists]) =>
    [...groupBy([...exists.keys()], (at) => of.tracked.paths[at])].flatMap(([path, ids]) => {
      const association = associationsAlong(request, path, of.model)?.at(-1);
      return association ? { of, exists, ids, association } : [];
    }),
  );
  for (let isDone = false; !isDone;) {
    isDone = true;
    for (const { of, exists, ids, association } of groups) {
      const hasLeft = places.hasLeft(of, association, owning);
      for (const at of ids.filter((each) => exists[each] && hasLeft(each))) {
        places.disown(of, at);
        isDone = false;
      }
    }
  }
}
