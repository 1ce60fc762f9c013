import type { Model } from 'sequelize';
import { chunks } from '../database/batches';
import { qualified, type TableName } from '../dialects/schema';
import type { End } from '../model/associations';
import { classOf, type ModelClass, tableNameOf } from '../model/metadata';
import { whereSql } from '../model/sql';
import { pick } from '../values/distinct';
import { tokenAt } from '../values/keys';
import { cascadingByHooks, endOf, PLAIN_KEY } from './declared';
import type { ForeignKeys } from './index';
import { countRows, pointingAt, readRows, type Rows, type Selection, without } from './pointing';
import type { ForeignKey } from './types';

const ROWS_PER_QUERY = 5000;

/** Rows that point at a record that is destroyed, or at rows that go with it. */
export interface Dependents {
  key: ForeignKey;
  /** The key that points at the record itself, on the way to these rows. */
  firstKey: ForeignKey;
  /** They point at the record itself. Only such rows are listed when they are `kept`. */
  direct: boolean;
  effect: 'deleted' | 'detached' | 'kept';
  /** `undefined` for a table that this user of the database may not read. */
  count: number | undefined;
  where: Selection['where'];
}

/** How rows go. */
interface Removal {
  /** Through `destroy`, which follows the associations that have `hooks: true`. */
  byModel: boolean;
  /** They leave the table, which sets off its constraints. A paranoid model's are only marked. */
  forGood: boolean;
}

interface Step extends Removal {
  name: TableName;
  model?: ModelClass;
  rows: Rows;
  firstKey?: ForeignKey;
}

function removalBy(key: ForeignKey, parent: Removal): Removal | undefined {
  const byModel = parent.byModel && key.cascadesByHooks;
  const forGood = (parent.forGood && key.onDelete === 'cascade') || (byModel && !key.from.model?.options.paranoid);
  return byModel || forGood ? { byModel, forGood } : undefined;
}

function effectOf(key: ForeignKey, parent: Removal): Dependents['effect'] {
  if (removalBy(key, parent)) return 'deleted';
  return parent.forGood && key.onDelete === 'detach' ? 'detached' : 'kept';
}

/** The rows that no earlier step has followed, in batches. This is what ends a ring of rows. */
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
 * `hooks: true` on a cascading belongsTo or belongsToMany makes Sequelize destroy the rows that a record points at.
 * Each such way is given as the keys to follow, written as if they pointed at the record.
 */
function waysToTargets(model: ModelClass | undefined): ForeignKey[][] {
  const key = (from: End, to: End) => ({ ...PLAIN_KEY, from: endOf(from), to: endOf(to), cascadesByHooks: true });
  return (model ? cascadingByHooks(model) : []).flatMap(({ kind, source, target, through }) => {
    if (through) return [[key(through, source), key(target, { model: through.model, key: through.otherKey })]];
    return kind === 'belongsTo' ? [[key(target, source)]] : [];
  });
}

/** What `record.destroy()` would do to other rows, at every depth. It sees no trigger, and nothing that a hook does. */
export async function dependentsOf(keys: ForeignKeys, record: Model): Promise<Dependents[]> {
  const { session } = keys;
  const model = classOf(record);
  const own = Object.fromEntries(
    model.primaryKeyAttributes.map((name) => [name, record.getDataValue(name) as unknown]),
  );
  const rows = await readRows(session, { table: await session.table(model), where: () => whereSql(model, own) });
  const steps: Step[] = [{ name: tableNameOf(model), model, rows, byModel: true, forGood: !model.options.paranoid }];
  const seen = new Set<string>();
  const found: Dependents[] = [];

  async function follow(step: Step, key: ForeignKey, targets: Rows): Promise<void> {
    const { firstKey = key } = step;
    const [direct, effect] = [!step.firstKey, effectOf(key, step)];
    if (key.path.length > 0 || (effect === 'kept' && !direct)) return;
    const pointing = await pointingAt(session, key, targets);
    if (!pointing) return;
    const selection = pointing.table.id === rows.table.id ? without(session, pointing, rows) : pointing;
    const count = await countRows(session, selection).catch((error: unknown) => {
      if (key.from.model) throw error;
      return undefined;
    });
    if (count !== 0) found.push({ key, firstKey, direct, effect, count, where: selection.where });
    const removal = removalBy(key, step);
    if (!count || !removal) return;
    const { table: name, model: holder } = key.from;
    const onward = [...(await keys.to(name)), ...waysToTargets(holder).flat()];
    if (onward.every((next) => effectOf(next, removal) === 'kept')) return;
    steps.push({ ...removal, name, model: holder, rows: await readRows(session, selection), firstKey });
  }

  async function followToTargets(step: Step, [first, second]: ForeignKey[], sources: Rows): Promise<void> {
    if (!second) return follow(step, first, sources);
    const selection = await pointingAt(session, first, sources);
    const links = selection && (await readRows(session, selection));
    if (links && links.identity[0].length > 0) await follow(step, second, links);
  }

  for (const step of steps) {
    for (const batch of unseenRows(step, seen)) {
      for (const key of await keys.to(step.name)) await follow(step, key, batch);
      for (const way of step.byModel ? waysToTargets(step.model) : []) await followToTargets(step, way, batch);
    }
  }
  return found;
}
