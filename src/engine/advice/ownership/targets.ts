import { groupBy } from '../../../support/collections';
import { Target } from './fit';
import type { Key } from './keys';
import type { Sample } from './sample';
import type { Tree, Verdict } from './tree';

/** With this many shared rows expected by chance, seeing none happens one time in twenty. */
const ENOUGH_EXPECTED = 3;

const shared = (reason: string, isDoubtful = false): Verdict => ({ isOn: false, reason, isDoubtful });

const countOf = (sample: Sample) => (sample.id ? new Target(sample, sample.id).count : sample.size);

/** Whether the rows that a copied table references belong to the record, because no other record uses them. */
export function judgeTarget(tree: Tree, key: Key): Verdict {
  const { schema, root, members } = tree;
  const { parent, child } = key;
  if (parent === root) return shared(child === root ? 'another record' : 'leads back to the record');
  if (members.has(parent)) return shared(`${parent.name} is copied another way, and the key follows the copy`);
  if (tree.leftOut.has(parent)) return shared(`${parent.name} is not copied`);
  if (schema.isPeople(parent) || schema.isTenant(parent) || schema.isLookup(parent) || parent.table?.isView)
    return shared('shared');

  // All the keys by which copied rows use the table count, since a row may be shared through any two of them.
  const uses = schema
    .to(parent)
    .filter((other) => members.has(other.child) && other.to === key.to)
    .flatMap(({ child: holder, from, filled }) =>
      filled.map((row) => ({ target: from.keyAt(row), record: members.get(holder)!.records[row] })),
    )
    .filter(({ record }) => record !== undefined);
  const users = [...groupBy(uses, ({ target }) => target).values()].map((all) => new Set(all.map((use) => use.record)));
  const common = users.filter(({ size }) => size > 1).length;
  if (common > 0) return shared(`shared: ${common} of ${users.length} rows serve several records`);
  // The first rows of a large table may each use another row, though later ones use the same rows again.
  const isCounted = parent.isWhole || parent.id?.last !== undefined;
  if (child === root && key.isAlwaysSet && !key.from.isUnique && isCounted && countOf(root) > 1.5 * countOf(parent))
    return shared(`shared: ${root.name} has more rows than ${parent.name}`);

  const isPivot = child !== root && schema.isPivot(child);
  // Tables that use other rows of it, as staff and customers each have their addresses, don't depend on these rows.
  const usesSame = ({ from, filled }: Key) =>
    filled.length === 0 || filled.some((row) => key.from.index.has(from.keyAt(row)!));
  const dependents = schema.to(parent).filter((other) => other.child !== child && usesSame(other));
  // People and companies have an address or a picture. They are no parts of it, so they don't make it a parent.
  const isPart = (other: Key) => other.cascades || !(schema.isPeople(other.child) || schema.isTenant(other.child));
  const isContainer =
    child === root && key.isAlwaysSet && (key.cascades || (!key.from.isUnique && dependents.some(isPart)));
  const isOneToOne = key.from.isUnique && key.from !== child.id && !isContainer;
  if (users.length === 0) {
    return isOneToOne
      ? { isOn: true, reason: 'one to one, by a unique key', isDoubtful: true }
      : shared('taken as shared');
  }

  const sizes = [...groupBy(users, ([record]) => record).values()].map(({ length }) => length);
  const pairs = (users.length ** 2 - sizes.reduce((sum, size) => sum + size ** 2, 0)) / 2;
  const expected = pairs / Math.max(parent.size, users.length);
  const reason = `each of ${users.length} rows of ${parent.name} belongs to one ${root.name}`;
  if (isContainer) return shared(`${reason}, but looks like its parent`, expected >= ENOUGH_EXPECTED);
  if (isOneToOne) return { isOn: true, reason, isDoubtful: dependents.length > 1 };
  if (expected < ENOUGH_EXPECTED) return shared(`taken as shared: too few rows to tell`, users.length >= parent.size);
  // Many rows that no record uses suggest a library that records pick from.
  const isMostlyUsed = !parent.isWhole || !child.isWhole || users.length >= 0.6 * parent.size;
  if (!isMostlyUsed || key.inferred === 'guess') return shared(`${reason}, but that may be chance`, true);
  return { isOn: true, reason, isDoubtful: !isPivot && dependents.length > (child === root ? 0 : 2) };
}
