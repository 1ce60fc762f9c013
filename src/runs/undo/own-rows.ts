import { type Column, findColumn, qualified, type Table } from '../../db/dialects/schema';
import { attributeOf, managedAttributes, type ModelClass } from '../../db/sequelize/metadata';
import { inSchema } from '../../db/sequelize/schemas';
import { findRows, type FoundRows } from '../../db/sessions/find-rows';
import { distinctKeys } from '../../engine/cells/distinct';
import { type Token, tokenAt } from '../../engine/cells/keys';
import { entry as entryOf, groupBy } from '../../support/collections';
import { inSlices } from '../../support/pace';
import type { Entry } from '../audit/entry';
import { type MadeRows, type NamedModel, STAMPS } from '../audit/inventory';
import { madeSince } from '../audit/undone';
import type { Planning, RunRows, Verdict } from './data';
import { isSameStamp, looksInsertedSince } from './timestamps';

export function modelOf({ call }: Planning, { model: name, schema }: NamedModel): ModelClass | undefined {
  const { models } = call.settings.sequelize;
  if (!Object.hasOwn(models, name)) return undefined;
  return schema ? inSchema(models[name], ...schema) : models[name];
}

/** Whether these keys are generated and never reused. For inventory version 1, this has to be inferred. */
export function hasGeneratedKeys({ made, table }: Pick<RunRows, 'made' | 'table'>): boolean {
  const isGenerated = ({ name, serial, kind }: Column) => made.columns.includes(name) && (serial || kind === 'uuid');
  return made.drawn ?? (!made.reusable && (!made.createdAt || table.columns.some(isGenerated)));
}

/** Some of the run's rows, and how their table is searched for them. */
interface Group {
  made: MadeRows;
  model: ModelClass;
  table: Table;
  /** Keys that later runs have reused for their own rows. */
  madeAgain: ReadonlySet<Token>;
  /** The rows of `made` that have the searched key at this index. Only a table without a key has several. */
  rowsAt(place: number): number[];
  lostColumn?: string;
}

/** The rows that were found, with the cells of the timestamps and the version that were asked for. */
interface Found extends FoundRows {
  stamps: Partial<Record<(typeof STAMPS)[number], { column: Column; cells: FoundRows['cells'][number] }>>;
}

/** Pairs each found row with one of the run's rows, and gives it a verdict based on its own values. */
async function judge({ session }: Planning, entry: Entry, group: Group, found: Found) {
  const { made, madeAgain, lostColumn, rowsAt } = group;
  const hasStamp = (name: (typeof STAMPS)[number], place: number, row: number) => {
    const [then, now] = [made[name]?.cells, found.stamps[name]];
    return then && now && isSameStamp(session, now.column, then[then.length > 1 ? place : 0], now.cells[row]);
  };
  const isIntact = (place: number, row: number) => {
    if (made.checksums) {
      return !lostColumn && found.checksums[row] !== null && made.checksums.sums[place] === found.checksums[row];
    }
    const hasContents = !made.contents || made.contents.sums[place] === found.sums[row];
    return hasContents && STAMPS.every((name) => !made[name] || hasStamp(name, place, row));
  };
  const isGeneratedKey = hasGeneratedKeys(group);
  const verdictOnChanged = (place: number, row: number): Verdict => {
    const { createdAt, updatedAt } = found.stamps;
    if (hasStamp('createdAt', place, row)) {
      // If a later row could have the same key and `createdAt`, only a changed `updatedAt` shows that it is an edit.
      return !made.reusable || (updatedAt && updatedAt.cells[row] !== createdAt!.cells[row]) ? 'edited' : 'doubtful';
    }
    if (createdAt && looksInsertedSince(session, entry, createdAt.cells[row], updatedAt?.cells[row])) return 'newer';
    return isGeneratedKey ? 'edited' : 'doubtful';
  };

  const count = found.places.length;
  const [places, verdicts] = [new Array<number>(count).fill(-1), new Array<Verdict>(count).fill('other')];
  const taken = new Uint8Array(made.keys[0].length);
  const pair = (row: number, place: number | undefined, verdictOf: (place: number) => Verdict) => {
    if (place === undefined || madeAgain.has(tokenAt(made.keys, place))) return;
    [taken[place], places[row], verdicts[row]] = [1, place, verdictOf(place)];
  };
  // Thousands of rows without a key may share their foreign keys, so those are looked up by their checksums.
  const [storedSums, sums] = made.checksums
    ? [made.checksums.sums, found.checksums]
    : [made.contents?.sums, found.sums];
  const bySum = new Map<number, Map<number | null | undefined, number[]>>();
  const candidatesFor = (row: number): number[] => {
    const all = rowsAt(found.places[row]);
    if (all.length === 1) return all;
    return entryOf(bySum, found.places[row], () => groupBy(all, (at) => storedSums?.[at])).get(sums[row]) ?? [];
  };
  await inSlices(count, (row) => {
    const candidates = candidatesFor(row);
    const at = candidates.findLastIndex((place) => !taken[place] && isIntact(place, row));
    if (at >= 0) pair(row, candidates.splice(at, 1)[0], () => 'intact');
  });
  const unpaired = new Map<number, number[]>();
  await inSlices(count, (row) => {
    if (places[row] >= 0) return;
    const free = entryOf(unpaired, found.places[row], () => rowsAt(found.places[row]).filter((at) => !taken[at]));
    pair(row, free.pop(), (place) => verdictOnChanged(place, row));
  });
  return { places, verdicts };
}

/**
 * Finds and locks the rows that currently have the keys in `made`, and judges each by its own values. If the model, the
 * table or a column no longer exists, returns what is missing instead.
 */
export async function findOwnRows(
  planning: Planning,
  entry: Entry,
  made: MadeRows,
): Promise<RunRows | { missing: string }> {
  const { session, locks } = planning;
  const [model, table] = [modelOf(planning, made), await session.findTable(made.table)];
  if (!model) return { missing: `the model ${made.model}` };
  if (!table || table.isView) return { missing: `the table "${qualified(made.table)}"` };
  const isLost = (name: string) => !findColumn(table.columns, name);
  const columnsNamed = (names: readonly string[] = []) =>
    names.flatMap((name) => findColumn(table.columns, name) ?? []);
  const stampNames = STAMPS.flatMap((name) => made[name]?.column ?? []);
  const missing = [...made.columns, ...stampNames, ...(made.contents?.columns ?? [])].find(isLost);
  if (missing) return { missing: `the column "${missing}" of "${table.name}"` };

  const { keys, rowsAt } = distinctKeys(made.keys);
  const managed = managedAttributes(model);
  const stampColumns = STAMPS.flatMap((name) => {
    const attribute = name === 'updatedAt' && managed[name] ? attributeOf(model, managed[name]) : undefined;
    const column = findColumn(table.columns, made[name]?.column ?? attribute?.field ?? '');
    return column ? { name, column } : [];
  });
  const search = async (stamps: typeof stampColumns): Promise<Found> => {
    const found = await findRows(session, {
      table,
      keyColumns: columnsNamed(made.columns),
      keys,
      wanted: [...table.identity, ...stamps.map(({ column }) => column)],
      summed: columnsNamed(made.contents?.columns),
      checksummed: columnsNamed(made.checksums?.columns),
      lock: locks ? ` ${session.dialect.lock('update')}` : '',
    });
    const cells = found.cells.splice(table.identity.length);
    return {
      ...found,
      stamps: Object.fromEntries(stamps.map(({ name, column }, i) => [name, { column, cells: cells[i] }])),
    };
  };

  // A checksum covers the timestamps, so they are read only when a row has changed.
  let found = await search(made.checksums ? [] : stampColumns);
  // Without a `createdAt`, even a serial key is no proof, because its sequence may have been restarted.
  const asksLog = (made.reusable || !made.createdAt) && made.isModelKey;
  const madeAgain = asksLog ? await madeSince(session, entry, made.table, made.keys) : new Set<Token>();
  const lostColumn = made.checksums?.columns.find(isLost);
  const group: Group = { made, model, table, madeAgain, rowsAt, lostColumn };
  let judged = await judge(planning, entry, group, found);
  if (made.checksums && judged.verdicts.some((verdict) => verdict !== 'intact')) {
    if (!asksLog && made.isModelKey) group.madeAgain = await madeSince(session, entry, made.table, made.keys);
    found = await search(stampColumns);
    judged = await judge(planning, entry, group, found);
  }
  const stamps = Object.values(found.stamps);
  const states = judged.verdicts.map((verdict, row) =>
    verdict === 'intact'
      ? ''
      : [found.checksums[row], found.sums[row], ...stamps.map(({ cells }) => cells[row])].join(),
  );
  return { table, identity: found.cells, made, model, lostColumn, states, ...judged };
}
