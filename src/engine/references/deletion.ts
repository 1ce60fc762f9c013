import { createHash } from 'node:crypto';
import type { Model } from 'sequelize';
import { qualified, type TableName } from '../../db/dialects/schema';
import type { End } from '../../db/sequelize/associations';
import { classOf, type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import { whereSql } from '../../db/sequelize/sql';
import { readColumns, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { mayHideTables, tablesHidingRows } from '../../db/sessions/visibility';
import { chunks, entry, groupBy } from '../../support/collections';
import { pick } from '../cells/distinct';
import { tokenAt } from '../cells/keys';
import { cascadingByHooks, endOf, PLAIN_KEY } from './declared';
import type { ReferenceGraph } from './index';
import { linkedBy, type LinkedRows } from './links';
import { ifPermitted } from './privileges';
import { countRows, readRows, referencing, type Rows, type Selection, without } from './row-queries';
import type { KeyEnd, ReferenceEdge } from './types';

const ROWS_PER_QUERY = 5000;

/** Rows that reference a destroyed record, or that reference rows which are deleted with it. */
export interface Dependents {
  key: ReferenceEdge;
  /** The first key on the path from the record to these rows. It references the record itself. */
  firstKey: ReferenceEdge;
  /** The rows reference the record itself. `kept` rows are listed only when they are direct. */
  direct: boolean;
  effect: 'deleted' | 'detached' | 'kept';
  /** `undefined` for a table that the database user may not read. */
  count: number | undefined;
  where: Selection['where'];
  /** For the pivot rows of a belongsToMany: the rows at their other end. */
  linked(): Promise<LinkedRows[]>;
}

/** What `record.destroy()` would do to other rows. */
export interface DeletionPlan {
  exists: boolean;
  dependents: Dependents[];
  /** Affected tables in which the database user may not see every row. */
  hiding: KeyEnd[];
  /** The deletion may cascade to tables that the catalogue doesn't list for this user. */
  mayHideTables: boolean;
  /** Equal for two plans that delete or change the same rows. */
  fingerprint: string;
}

/** How rows are deleted. */
interface Removal {
  /** Through `destroy`, which follows the associations that have `hooks: true`. */
  byModel: boolean;
  /** The rows are really deleted, which fires ON DELETE actions. A paranoid model's rows are only soft-deleted. */
  forGood: boolean;
}

interface Step extends Removal {
  name: TableName;
  model?: ModelClass;
  rows: Rows;
  firstKey?: ReferenceEdge;
}

function removalBy(key: ReferenceEdge, parent: Removal): Removal | undefined {
  const byModel = parent.byModel && key.cascadesByHooks;
  const forGood = (parent.forGood && key.onDelete === 'cascade') || (byModel && !key.from.model?.options.paranoid);
  return byModel || forGood ? { byModel, forGood } : undefined;
}

function effectOf(key: ReferenceEdge, parent: Removal): Dependents['effect'] {
  if (removalBy(key, parent)) return 'deleted';
  return parent.forGood && key.onDelete === 'detach' ? 'detached' : 'kept';
}

/** Splits a key that partitions declare differently, so that each edge has one effect on all of its rows. */
function byEffect(key: ReferenceEdge, parent: Removal): ReferenceEdge[] {
  if (!key.parts) return [key];
  const groups = groupBy(key.parts, ({ onDelete }) =>
    JSON.stringify([effectOf({ ...key, onDelete }, parent), removalBy({ ...key, onDelete }, parent)]),
  );
  return [...groups.values()].map((parts) => ({ ...key, onDelete: parts[0].onDelete, parts }));
}

function inParts(selection: Selection | undefined, { parts }: ReferenceEdge): Selection | undefined {
  if (!selection || !parts) return selection;
  const conditions = (alias: string) => parts.map(({ condition }) => `${alias}.${condition}`).join(' OR ');
  return { ...selection, where: (alias) => `${selection.where(alias)} AND (${conditions(alias)})` };
}

/** Yields, in batches, the rows that no earlier step has visited. This ends the traversal of a cycle. */
function* unseenRows({ name, rows, byModel, forGood }: Step, seen: Set<string>): Generator<Rows> {
  const fresh: number[] = [];
  for (const at of rows.identity[0].keys()) {
    const token = `${qualified(name)} ${byModel} ${forGood} ${tokenAt(rows.identity, at)}`;
    if (!seen.has(token)) fresh.push(at);
    seen.add(token);
  }
  for (const batch of chunks(fresh, ROWS_PER_QUERY)) {
    yield { table: rows.table, identity: pick(rows.identity, batch) };
  }
}

/**
 * `hooks: true` on a cascading belongsTo or belongsToMany makes Sequelize destroy the rows that a record references.
 * Each such path is returned as a list of edges, reversed as if they referenced the record.
 */
function waysToTargets(model: ModelClass | undefined): ReferenceEdge[][] {
  const key = (from: End, to: End) => ({ ...PLAIN_KEY, from: endOf(from), to: endOf(to), cascadesByHooks: true });
  return (model ? cascadingByHooks(model) : []).flatMap(({ kind, source, target, through }) => {
    if (through) return [[key(through, source), key(target, { model: through.model, key: through.otherKey })]];
    return kind === 'belongsTo' ? [[key(target, source)]] : [];
  });
}

/** With a foreign key, the lock blocks new references to the rows. It needs more privileges than a cascade does. */
async function lockRows(session: Session, { table, where }: Selection): Promise<void> {
  if (table.isView || session.dialect.singleWriter) return;
  const rest = `FROM ${table.sql} AS ${ROW} WHERE ${where(ROW)}`;
  const lock = ` ${session.dialect.lock('update')}`;
  await ifPermitted(session, () => readColumns(session, table.identity, rest, { lock }));
}

const tokensOf = ({ identity }: Rows) => identity[0].map((_, at) => String(tokenAt(identity, at)));

/** Sorts before hashing, because the database returns rows in any order. */
function fingerprintOf(parts: Map<string, string[]>): string {
  const hash = createHash('sha256');
  for (const label of [...parts.keys()].sort()) hash.update(JSON.stringify([label, parts.get(label)!.sort()]));
  return hash.digest('base64url');
}

/**
 * Follows every cascade, at every depth, but not the effects of triggers or hooks. In a transaction it locks each row
 * before it looks for the row's dependents, so that the plan stays valid until that transaction ends.
 */
export async function planDeletion(keys: ReferenceGraph, record: Model): Promise<DeletionPlan> {
  const { session } = keys;
  const locks = session.transaction !== null;
  // InnoDB's non-locking reads would use a snapshot from before the locks.
  session.locking = locks && session.dialect.locksSource;
  const model = classOf(record);
  const own = Object.fromEntries(
    model.primaryKeyAttributes.map((name) => [name, record.getDataValue(name) as unknown]),
  );
  const root = { table: await session.table(model), where: () => whereSql(model, own) };
  if (locks) await lockRows(session, root);
  const rows = await readRows(session, root);
  const steps: Step[] = [{ name: tableNameOf(model), model, rows, byModel: true, forGood: !model.options.paranoid }];
  const seen = new Set<string>();
  const found: Dependents[] = [];
  /** The tables whose rows would be deleted or changed, whether or not any were found. */
  const reached = new Map<string, KeyEnd>();
  const unreadable = new Set<string>();
  const touched = new Map([['record', tokensOf(rows)]]);

  /** `undefined` for a table without a model that this user may not read. */
  const read = <T>(key: ReferenceEdge, work: () => Promise<T>) =>
    key.from.model ? work() : ifPermitted(session, work);

  async function follow(step: Step, key: ReferenceEdge, targets: Rows): Promise<void> {
    const { firstKey = key } = step;
    const { table: name, model: holder } = key.from;
    const [direct, effect] = [!step.firstKey, effectOf(key, step)];
    // Rows that are kept are only listed on a page, and are no part of the fingerprint.
    if (key.path.length > 0 || (effect === 'kept' && (!direct || locks))) return;
    const pointing = inParts(await referencing(session, key, targets), key);
    if (!pointing) return;
    const selection = pointing.table.id === rows.table.id ? without(session, pointing, rows) : pointing;
    const linked = () => linkedBy(keys, key, selection);
    const list = (count: number | undefined) => {
      if (count !== 0) found.push({ key, firstKey, direct, effect, count, where: selection.where, linked });
    };
    if (effect === 'kept') return list(await read(key, () => countRows(session, selection)));

    reached.set(qualified(name), key.from);
    const removal = removalBy(key, step);
    const onward = removal ? [...(await keys.to(name)), ...waysToTargets(holder).flat()] : [];
    const leadsOn = removal && onward.some((next) => effectOf(next, removal) !== 'kept');
    // The rows of a view have no identity, so only their number can be compared.
    const isCounted = selection.table.isView && !leadsOn;
    if (locks && leadsOn) await lockRows(session, selection);
    const children = isCounted ? undefined : await read(key, () => readRows(session, selection));
    const count = isCounted ? await countRows(session, selection) : children?.identity[0].length;
    list(count);
    if (count === undefined) unreadable.add(qualified(name));
    if (!count) return;
    const tokens = entry(touched, `${effect} ${qualified(name)} ${key.from.columns}`, () => []);
    for (const token of children ? tokensOf(children) : Array<string>(count).fill('')) tokens.push(token);
    if (children && leadsOn) steps.push({ ...removal, name, model: holder, rows: children, firstKey });
  }

  async function followToTargets(step: Step, [first, second]: ReferenceEdge[], sources: Rows): Promise<void> {
    if (!second) return follow(step, first, sources);
    const selection = await referencing(session, first, sources);
    const links = selection && (await readRows(session, selection));
    if (links && links.identity[0].length > 0) await follow(step, second, links);
  }

  for (const step of steps) {
    for (const batch of unseenRows(step, seen)) {
      for (const key of (await keys.to(step.name)).flatMap((whole) => byEffect(whole, step)))
        await follow(step, key, batch);
      for (const way of step.byModel ? waysToTargets(step.model) : []) await followToTargets(step, way, batch);
    }
  }

  const ends = [...reached.values()];
  const filtered = await tablesHidingRows(
    session,
    ends.map(({ table }) => table),
  );
  const partlySeen = new Set([...unreadable, ...filtered.map(qualified)]);
  const emptied = steps.filter(({ forGood }) => forGood).map(({ name }) => name);
  return {
    exists: rows.identity[0].length > 0,
    dependents: found,
    hiding: ends.filter(({ table }) => partlySeen.has(qualified(table))),
    mayHideTables: await mayHideTables(session, emptied),
    fingerprint: fingerprintOf(touched.set('hiding', [...partlySeen])),
  };
}
