import type { Entry } from '../audit/entry';
import { STAMPS } from '../audit/inventory';
import type { MadeRows, NamedModel, Stamp } from '../audit/inventory';
import { madeSince } from '../audit/undone';
import { positions } from '../database/batches';
import { findRows } from '../database/find-rows';
import type { Session } from '../database/session';
import { findColumn, fractionDigits, qualified } from '../dialects/schema';
import type { Cell, Column, Table } from '../dialects/schema';
import type { ForeignKeys } from '../foreign-keys';
import type { Rows } from '../foreign-keys/pointing';
import type { ModelClass } from '../model/metadata';
import { inSchema } from '../model/schemas';
import { inSlices } from '../pace';
import { distinctKeys, pickFrom, tokensOf } from '../values/distinct';
import { tokenAt } from '../values/keys';
import { parseInstant } from '../values/time';
import { joined, rowsWhere, sizeOf, subset } from './data';
import type { Planning, RunRows } from './data';
import { rowsPointingAt } from './in-use';
import { areUntouched } from './untouched';

/** What holds the keys of some of the run's rows today. */
export interface Findings {
  own: RunRows;
  /** Rows with such a key that the run didn't make. */
  others: Rows;
}

export function modelOf({ call }: Planning, { model: name, schema }: NamedModel): ModelClass | undefined {
  const { models } = call.settings.sequelize;
  if (!Object.hasOwn(models, name)) return undefined;
  return schema ? inSchema(models[name], ...schema) : models[name];
}

/** Without a `createdAt`, even a serial key is no proof: its sequence may have been started again. */
const isUnsure = (made: MadeRows) => made.reusable || !made.createdAt;

/** Whether these are the table's own key, and numbers, which the database gives back as they were planned. */
const isNumberedBy = ({ identity }: Table, columns: readonly Column[]) =>
  identity.length === columns.length &&
  columns.every((column) => column.kind === 'integer' && identity.includes(column));

/** Whether a row still has its stamp. The column may have rounded the one that the plan gave it. */
function stampTest({ database, dialect }: Session, column: Column, stamp: Stamp, cells: readonly Cell[]) {
  const step = 10 ** -Math.min(fractionDigits(dialect.name, column), 6);
  const isEqual = (then: Cell, now: Cell) => {
    const [a, b] = [then, now].map((cell) => parseInstant(String(cell), database.timezone));
    if (!a || !b) return String(then) === String(now);
    return Math.abs(a.seconds - b.seconds + Number(`0.${a.fraction}`) - Number(`0.${b.fraction}`)) < step - 1e-7;
  };
  let last: { then: Cell; now: Cell; answer: boolean } | undefined;
  return (place: number, row: number) => {
    const [then, now] = [stamp.cells[stamp.cells.length > 1 ? place : 0], cells[row]];
    if (last?.then !== then || last.now !== now) last = { then, now, answer: then === now || isEqual(then, now) };
    return last.answer;
  };
}

/** Finds and locks what is left of these rows. Gives a blocker's facts instead, when their table has changed. */
export async function findOwnRows(
  planning: Planning,
  entry: Entry,
  made: MadeRows,
): Promise<Findings | { missing: string }> {
  const { session, locks } = planning;
  const [model, table] = [modelOf(planning, made), await session.findTable(made.table)];
  if (!model) return { missing: `the model ${made.model}` };
  if (!table || table.isView) return { missing: `the table "${qualified(made.table)}"` };
  const stamps = STAMPS.flatMap((name) => (made[name] ? { name, ...made[name] } : []));
  const names = [made.columns, stamps.map(({ column }) => column), made.contents?.columns ?? []];
  const missing = names.flat().find((name) => !findColumn(table.columns, name));
  if (missing) return { missing: `the column "${missing}" of "${table.name}"` };
  const [keyColumns, stampColumns, summed] = names.map((list) => list.map((name) => findColumn(table.columns, name)!));

  const lock = locks ? ` ${session.dialect.lock('update')}` : '';
  const laterKeys = () =>
    isUnsure(made) && made.isModelKey ? madeSince(session, entry, made.table, made.keys) : undefined;

  const isPlain = !made.contents && stamps.every(({ cells }) => cells.length === 1) && isNumberedBy(table, keyColumns);
  if (isPlain) {
    const planned: Rows = { table, identity: table.identity.map((column) => made.keys[keyColumns.indexOf(column)]) };
    const common = stamps.map((stamp, i) => ({
      column: stampColumns[i],
      holds: (cell: Cell) => stampTest(session, stampColumns[i], stamp, [cell])(0, 0),
    }));
    if ((await areUntouched(session, planned, common, lock)) && !(await laterKeys())?.size) {
      const places = positions(sizeOf(planned));
      return { own: { ...planned, made, model, places, edited: places.map(() => false) }, others: subset(planned, []) };
    }
  }

  const { keys, rowsAt } = distinctKeys(made.keys);
  const found = await findRows(session, {
    table,
    keyColumns,
    keys,
    wanted: [...stampColumns, ...table.identity],
    summed,
    lock,
  });
  const all: Rows = { table, identity: found.cells.slice(stamps.length) };
  const tests = stamps.map((stamp, i) => ({
    name: stamp.name,
    holds: stampTest(session, stampColumns[i], stamp, found.cells[i]),
  }));
  const created = tests.find(({ name }) => name === 'createdAt');
  const changing = tests.filter((test) => test !== created);
  const madeAgain = await laterKeys();

  const isEdited = (place: number, row: number) => changing.some(({ holds }) => !holds(place, row));
  const hasContents = (place: number, row: number) => !made.contents || made.contents.sums[place] === found.sums[row];
  const mayBe = (place: number, row: number) =>
    (!created || created.holds(place, row)) && !madeAgain?.has(tokenAt(made.keys, place));
  // Other contents are an edit only where the row's age vouches for it, and a stamp shows that there was one.
  const rounds = [hasContents, ...(created && made.contents ? [isEdited] : [])];

  const placeOfRow = new Array<number>(sizeOf(all)).fill(-1);
  const taken = new Uint8Array(made.keys[0].length);
  for (const fits of rounds) {
    await inSlices(placeOfRow.length, (row) => {
      if (placeOfRow[row] >= 0) return;
      const place = rowsAt(found.places[row]).find((at) => !taken[at] && fits(at, row) && mayBe(at, row));
      if (place === undefined) return;
      taken[place] = 1;
      placeOfRow[row] = place;
    });
  }
  const own = rowsWhere(all, (row) => placeOfRow[row] >= 0);
  return {
    own: {
      ...subset(all, own),
      made,
      model,
      places: pickFrom(placeOfRow, own),
      edited: own.map((row) => isEdited(placeOfRow[row], row)),
    },
    others: subset(
      all,
      rowsWhere(all, (row) => placeOfRow[row] < 0),
    ),
  };
}

/** A row that only its key and contents vouch for is not the run's when it belongs to a row that has taken a key over. */
export async function leaveRowsOfOthers({ session }: Planning, keys: ForeignKeys, findings: Findings[]): Promise<void> {
  const open = findings
    .map(({ own, others }) => ({ name: own.made.table, rows: others }))
    .filter(({ rows }) => sizeOf(rows) > 0);
  for (const { name, rows } of open) {
    for (const key of await keys.to(name)) {
      const unsure = findings.filter(
        ({ own: { made } }) => isUnsure(made) && qualified(made.table) === qualified(key.from.table),
      );
      const pointing = unsure.length > 0 && key.path.length === 0 && (await rowsPointingAt(session, key, rows));
      if (!pointing) continue;
      const tokens = new Set(tokensOf(pointing.identity));
      for (const finding of unsure) {
        const { own, others } = finding;
        const isLeft = (row: number) => tokens.has(tokenAt(own.identity, row));
        const [left, rest] = [subset(own, rowsWhere(own, isLeft)), rowsWhere(own, (row) => !isLeft(row))];
        if (sizeOf(left) === 0) continue;
        finding.own = {
          ...own,
          ...subset(own, rest),
          places: pickFrom(own.places, rest),
          edited: pickFrom(own.edited, rest),
        };
        finding.others = joined(own.table, [others, left]);
        open.push({ name: own.made.table, rows: left });
      }
    }
  }
}
