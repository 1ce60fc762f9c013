import type { Cell } from '../../../db/dialects/schema';
import { cellToken, type Token } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { endOf, type ReferenceEnd } from '../../../engine/plan/keys/redirect';
import { RowFinder } from '../../../engine/plan/keys/row-finder';
import { readNewest } from '../../../engine/plan/match/find';
import { load } from '../../../engine/plan/source/cells';
import { lookUp } from '../../../engine/plan/source/look-up';
import type { Refreshing } from '../refreshing';
import type { Revision } from './revision';

/**
 * If the source has moved A below B, and the copy B below A, following the source would cut both off from their tree.
 * Such a row stays where it is.
 */
export async function preventCycles(refreshing: Refreshing, context: Context, revision: Revision): Promise<void> {
  const { sources } = revision;
  for (const reference of revision.references) {
    const [field, ...others] = reference.fields;
    if (others.length > 0 || reference.path?.length || reference.when.length > 0) continue;
    const isParent = sources.everyVisit.some(
      ({ ties, rules }) => ties.includes(field) || rules.tree?.parent === sources.nameOf(field),
    );
    const moved = isParent ? revision.writing([field]) : [];
    const end = moved.length > 0 ? await endOf(context, reference, false) : undefined;
    if (end?.rows.table !== sources.table) continue;
    for (const row of await inCycles(refreshing, context, revision, field, end, moved)) {
      revision.keepOwn(field, row);
      refreshing.notices.warn({ reason: 'update_makes_cycle', ...revision.subject(row, field) });
    }
  }
}

async function inCycles(
  refreshing: Refreshing,
  context: Context,
  revision: Revision,
  field: Field,
  { rows, fields: [key] }: ReferenceEnd,
  moved: readonly number[],
): Promise<number[]> {
  const { sources, record } = revision;
  const parent = rows.fields[sources.fields.indexOf(field)];
  await load(context.source, rows, [key, parent]);
  await load(context.source, sources, [field], moved);
  const ownKey = sources.fields[rows.fields.indexOf(key)];
  await revision.remember(context, [ownKey]);
  const keyOf = (row: number) => cellToken(revision.there(ownKey).cells[row]!);

  // A new row is where the source has it, so the nearest row above it that exists already stands for it.
  const [finder, trackedAt] = [new RowFinder(rows, [key]), refreshing.trackedIn(rows)];
  const newParent = (row: number): Cell => {
    let at = field.linkAt(row)?.rows[row];
    if (at === undefined) return field.value(row) ?? null;
    for (let hops = 0; at >= 0 && !trackedAt(at) && hops < rows.size; hops++) at = finder.find([parent.cells], at);
    return at < 0 ? null : (key.value(at) ?? null);
  };
  const planned = new Map(moved.map((row) => [keyOf(row), { row, above: newParent(row) }]));

  const stored = new Map<Token, Cell>();
  const columns = [revision.there(ownKey).target, field.target];
  let level = moved.flatMap((row) => [revision.there(ownKey).cells[row]!, planned.get(keyOf(row))!.above]);
  while ((level = [...new Set(level)].filter((cell) => cell !== null && !stored.has(cellToken(cell)))).length > 0) {
    const keys = level.map((cell) => [cell]);
    const found = await readNewest(context, () =>
      lookUp(context.target, record.table, [columns[0]], keys, [columns[1]]),
    );
    level = level.map((cell, at) => {
      stored.set(cellToken(cell), found[at]?.[0] ?? null);
      return found[at]?.[0] ?? null;
    });
  }

  const held: number[] = [];
  const rooted = new Set<Token>();
  for (const start of [...planned.keys()]) {
    for (let line = new Set<Token>(), at: Token | undefined = start; ;) {
      if (at === undefined || rooted.has(at)) {
        for (const each of line) rooted.add(each);
        break;
      }
      if (line.has(at)) {
        const cycle = [...line].slice([...line].indexOf(at));
        const culprit = cycle.find((each) => planned.has(each));
        // The copy has this cycle already.
        if (culprit === undefined) break;
        held.push(planned.get(culprit)!.row);
        planned.delete(culprit);
        [line, at] = [new Set(), start];
        continue;
      }
      line.add(at);
      const above: Cell = planned.has(at) ? planned.get(at)!.above : (stored.get(at) ?? null);
      at = above === null ? undefined : cellToken(above);
    }
  }
  return held;
}
