import { takesNull, uniquesOver } from '../../db/dialects/schema';
import { entry, groupBy } from '../../support/collections';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { Position, RowSet } from '../plan/data/row-set';

/** The temporary value of a foreign key, from its row's INSERT until an UPDATE makes it reference the copy. */
export type StandIn = 'null' | 'source';

export interface Schedule {
  inserts: { rows: RowSet; ids: readonly number[] }[];
  postponed: Map<Field, StandIn>;
  /** Some rows form a cycle that neither reordering nor a stand-in can break. */
  hasCycle?: boolean;
}

/** A field that can't get its value before other rows of the same unit are written. */
interface Need {
  rows: RowSet;
  field: Field;
  /** The rows that wait, each with the row that it waits for. */
  waits: Map<number, Position>;
  targets: Set<RowSet>;
  /** The referenced key is unknown until its row is inserted. If false, only a constraint forces the order. */
  unknown: boolean;
  standIn?: StandIn;
}

/** Orders the inserts of tables that reference each other or themselves, with as few later updates as possible. */
export function scheduleOf(context: Context, unit: readonly RowSet[]): Schedule {
  const needs = unit.flatMap((rows) => rows.fields.flatMap((field) => needOf(context, unit, rows, field) ?? []));
  const postpone = (inserts: Schedule['inserts'], later: Need[]): Schedule => ({
    inserts,
    postponed: new Map(later.map(({ field, standIn }) => [field, standIn ?? 'source'])),
  });

  for (const allowed of [[], ['null'], ['null', 'source']]) {
    let firm = needs.filter(({ standIn }) => !allowed.includes(standIn!));
    let inserts = byTable(unit, firm);
    if (!inserts) continue;
    // Try the fields with the most waiting rows first, because not postponing those saves the most updates.
    for (const need of needs.filter((open) => !firm.includes(open)).sort((a, b) => b.waits.size - a.waits.size)) {
      const better = byTable(unit, [...firm, need]);
      if (better) [firm, inserts] = [[...firm, need], better];
    }
    return postpone(
      inserts,
      needs.filter((need) => !firm.includes(need)),
    );
  }

  const { waves, stuck } = byRow(
    unit,
    needs.filter(({ standIn }) => !standIn),
  );
  // A cycle of rows that can't be broken is left to the database, whose constraints may be deferred.
  const inserts = [...waves, stuck].flatMap((wave) =>
    [...groupBy(wave, ({ rows }) => rows)].map(([rows, group]) => ({
      rows,
      ids: rows.inKeyOrder(group.map(({ row }) => row)),
    })),
  );
  const hasCycle = stuck.length > 0;
  const later = needs.filter(({ standIn, unknown }) => standIn || (unknown && hasCycle));
  return { ...postpone(inserts, later), hasCycle };
}

function needOf(context: Context, unit: readonly RowSet[], rows: RowSet, field: Field): Need | undefined {
  const targets = new Map(field.links.map((link) => [link, context.plan.rowsWith(link.targetField)]));
  if (!field.written || ![...targets.values()].some((target) => unit.includes(target))) return undefined;
  const isEnforced = rows.target.table.foreignKeys.some(
    ({ from, deferred }) =>
      !deferred && from.columns.some((name) => name.toLowerCase() === field.target.name.toLowerCase()),
  );
  const need: Need = { rows, field, waits: new Map(), targets: new Set(), unknown: false };
  for (let row = 0; row < rows.size; row++) {
    const link = field.linkAt(row);
    const target = link && targets.get(link);
    if (!target || !unit.includes(target)) continue;
    const unknown = field.value(row) === undefined;
    if (!unknown && (!isEnforced || (target === rows && link.rows[row] === row))) continue;
    need.waits.set(row, { rows: target, row: link.rows[row] });
    need.targets.add(target);
    need.unknown ||= unknown;
  }
  return need.waits.size > 0 ? { ...need, standIn: standInFor(context, rows, field) } : undefined;
}

/** A stand-in that violates no constraint, if there is one. */
function standInFor(context: Context, rows: RowSet, field: Field): StandIn | undefined {
  const { table } = rows.target;
  const isTarget = context.plan.tables.some(({ fields }) =>
    fields.some(({ links }) => links.some((link) => link.targetField === field)),
  );
  if (isTarget || field.target.insertOnly || rows.locator.length === 0 || rows.locator.includes(field))
    return undefined;
  if (takesNull(table, field.target)) return 'null';
  return uniquesOver(table, field.target).length === 0 && !context.crossesDatabases ? 'source' : undefined;
}

/** Schedules one insert for each table. Returns `undefined` if the needs make that impossible. */
function byTable(unit: readonly RowSet[], needs: readonly Need[]): Schedule['inserts'] | undefined {
  const inserts: Schedule['inserts'] = [];
  const left = new Set(unit);
  const isReady = (rows: RowSet) =>
    needs.every((need) => need.rows !== rows || [...need.targets].every((to) => to === rows || !left.has(to)));
  while (left.size > 0) {
    const rows = [...left].find(isReady);
    if (!rows) return undefined;
    left.delete(rows);
    const own = needs.filter((need) => need.rows === rows && need.targets.has(rows));
    if (own.length === 0) {
      inserts.push({ rows, ids: rows.inKeyOrder(rows.all()) });
      continue;
    }
    // An insert assigns serial keys in row order, so its rows must stay in key order and can't be sorted parents first.
    if (own.some(({ unknown }) => unknown) || rows.fields.some((field) => field.awaitsSerial())) return undefined;
    const { waves, stuck } = byRow([rows], own);
    if (stuck.length > 0) return undefined;
    inserts.push({ rows, ids: waves.flatMap((wave) => wave.map(({ row }) => row)) });
  }
  return inserts;
}

/** Sorts rows topologically into waves that depend only on earlier waves. `stuck` rows are in or behind a cycle. */
function byRow(tables: readonly RowSet[], needs: readonly Need[]): { waves: Position[][]; stuck: Position[] } {
  const open = new Map(tables.map((rows) => [rows, new Uint32Array(rows.size)]));
  const waiting = new Map(tables.map((rows) => [rows, new Map<number, Position[]>()]));
  for (const { rows, waits } of needs) {
    for (const [row, target] of waits) {
      if (!waiting.has(target.rows)) continue;
      open.get(rows)![row]++;
      entry(waiting.get(target.rows)!, target.row, () => []).push({ rows, row });
    }
  }
  const where = (isOpen: boolean) =>
    tables.flatMap((rows) => rows.all().flatMap((row) => (open.get(rows)![row] > 0 === isOpen ? { rows, row } : [])));
  const waves: Position[][] = [];
  for (let wave = where(false); wave.length > 0;) {
    waves.push(wave);
    wave = wave.flatMap((done) =>
      (waiting.get(done.rows)!.get(done.row) ?? []).filter(({ rows, row }) => --open.get(rows)![row] === 0),
    );
  }
  return { waves, stuck: where(true) };
}
