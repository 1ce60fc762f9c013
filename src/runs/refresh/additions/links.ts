import type { Cell } from '../../../db/dialects/schema';
import { type Token, tokenAt, tupleToken } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { redirectKeys } from '../../../engine/plan/keys/redirect';
import { PlanReferences } from '../../../engine/plan/keys/references';
import { pivotKeys } from '../../../engine/plan/match';
import { existingLinks, withTypes } from '../../../engine/plan/match/links';
import { load } from '../../../engine/plan/source/cells';
import { groupBy } from '../../../support/collections';
import { dropRows } from '../narrow';
import type { Refreshing } from '../refreshing';
import { isLinkOfOwner, uniqueEnds } from './child-links';
import { trackedByCopy } from './copy-rows';

/** A new link of the source that the copy has already, and which from now on counts as its copy. */
export interface AdoptedLink {
  /** The source's row, in the walked plan. */
  rows: RowSet;
  row: number;
  /** The primary key and the ends of the copy's link, by the name of the source's column. */
  cells: Map<string, Cell>;
  /** False for an ordinary child, whose unique foreign keys make it a link. */
  isPivot: boolean;
}

/** Takes the links that the copy has already out of a narrowed plan. */
export async function adoptLinks(refreshing: Refreshing, context: Context): Promise<AdoptedLink[]> {
  const { plan } = context;
  const references = new PlanReferences(context.request);
  const adopted: AdoptedLink[] = [];
  const doubled = new Map<RowSet, Set<number>>();
  for (const rows of plan.tables) {
    const pivots = pivotKeys(context, rows);
    const keys = references.all(rows).filter(({ path, ambiguous }) => !path?.length && !ambiguous);
    const isPivot = pivots.length > 0;
    const ends = isPivot ? pivots : uniqueEnds(rows, keys);
    if (ends.length === 0) continue;
    await redirectKeys(context, rows, keys);
    const walked = refreshing.walked.plan.findRows(rows.table.id)!;
    const trackedAs = await trackedByCopy(refreshing, context, rows);
    const identity = rows.identity.map(({ cells }) => cells);
    const [dropped, taken] = [new Set<number>(), new Set<Token>()];
    doubled.set(rows, dropped);

    for (const each of ends) {
      const fields = withTypes(each, keys);
      const found = await existingLinks(context, rows, fields);
      const twinsOf = found.size > 0 ? await twinCounter(refreshing, walked, fields) : () => 1;
      for (const [row, existing] of found) {
        if (dropped.has(row) || !(isPivot || isLinkOfOwner(context, rows, row, fields, keys))) continue;
        // An application that saves a link again often deletes it and inserts another. Only the new one then remains.
        const staying = existing.filter((key) => {
          const tracked = trackedAs(key);
          // A child that the source still has is another row, whose ends this refresh may change.
          if (!isPivot && tracked?.of.inSource[tracked.at]) return false;
          return !tracked || !refreshing.ledger.does('delete', tracked.of, tracked.at);
        });
        const copyKey = staying.find((key) => !trackedAs(key) && !taken.has(tupleToken(key)));
        // Links that are duplicates in the source are intended, and are copied.
        if (!copyKey && staying.length < twinsOf(row)) continue;
        dropped.add(row);
        if (!copyKey) continue;
        taken.add(tupleToken(copyKey));
        plan.earlier.add(rows.model, { source: rows.keyCells(row), copy: copyKey });
        const cells = new Map([
          ...fields.map((field) => [field.source.name, field.value(row) ?? null] as const),
          ...rows.keyFields.map(({ source }, i) => [source.name, copyKey[i]] as const),
        ]);
        adopted.push({ rows: walked, row: walked.byIdentity.get(tokenAt(identity, row))!, cells, isPivot });
      }
    }
  }
  await dropRows(context, doubled);
  return adopted;
}

/** Counts the source's links that join the same records as a new one does, including that one. */
async function twinCounter(refreshing: Refreshing, walked: RowSet, fields: readonly Field[]) {
  const theirs = fields.map(({ source }) => walked.column(source.name)!);
  await load(refreshing.walked.source, walked, theirs);
  const [all, own] = [theirs, fields].map((list) => list.map(({ cells }) => cells));
  const twins = groupBy(walked.all(), (row) => tokenAt(all, row));
  return (row: number) => twins.get(tokenAt(own, row))?.length ?? 1;
}
