import type { Model } from 'sequelize';
import { groupBy } from '../../database/batches';
import { Draft } from '../draft';
import type { Field } from '../field';
import { forEachSource } from '../instances';
import type { Plan } from '../plan';
import type { RowSet } from '../row-set';
import { needsWholeRow, runValidators } from '../validate';
import { isFresh, plannedCell, probe } from './probe';
import type { Candidate, Constraint, Verdict } from './probe';
import { namer, stylesFor } from './suffix';
import type { Namer } from './suffix';

/** A function that keeps giving taken values must not keep the search going for ever. */
const MOST_ATTEMPTS = 100_000;

export function lostValue(rows: RowSet, field: Field, cell: unknown): string {
  return JSON.stringify([rows.target.table.id, field.target.name, cell]);
}

function roomIn(rows: RowSet, field: Field, row: number): number {
  const len = rows.attributeAt(field, row)?.validate?.len as unknown;
  const validated = (Array.isArray(len) ? len : (len as { args?: unknown[] } | undefined)?.args)?.[1];
  const prefixes = rows.target.table.uniques.flatMap(({ parts }) =>
    parts.filter((part) => part.column === field.target),
  );
  const limits = [field.target.maxLength, validated, ...prefixes.map((part) => part.prefix)];
  return Math.min(...limits.filter((limit) => typeof limit === 'number'));
}

/** For each row that can take a suffix, the first style whose result its validators accept. */
async function namersFor(plan: Plan, rows: RowSet, field: Field, ids: number[]): Promise<Map<number, Namer>> {
  const namers = new Map<number, Namer>();
  const choose = async (source: Model | undefined, row: number) => {
    const attribute = rows.attributeAt(field, row);
    const name = attribute?.fieldName ?? field.source.name;
    const value = String(field.value(row));
    const rule = rows.visits[row].rules.unique.get(name);
    const options: Namer[] =
      typeof rule === 'function'
        ? [(attempt) => String(rule(value, attempt))]
        : (rule ? [rule] : stylesFor(name, value)).map((style) =>
            namer(value, style, plan.request.suffixes, roomIn(rows, field, row)),
          );
    for (const option of options) {
      if (option(1) === undefined) continue;
      if (attribute?.validate && plan.request.options.validate !== false) {
        const { instance } = new Draft(plan, { rows, row }, source);
        instance.dataValues[name] = option(1);
        if (await runValidators(instance, [name])) continue;
      }
      return void namers.set(row, option);
    }
  };

  const name = rows.attributeAt(field, ids[0])?.fieldName;
  if (name && needsWholeRow(rows.modelAt(ids[0]), [name])) {
    await forEachSource(plan, rows, ids, choose);
  } else {
    for (const [i, row] of ids.entries()) {
      await choose(undefined, row);
      if (i % 500 === 499) await new Promise(setImmediate);
    }
  }
  return namers;
}

/** Gives the rows values that are free in all the constraints. Gives back the rows for which there is none. */
export async function rename(plan: Plan, rows: RowSet, field: Field, ids: number[], constraints: Constraint[]) {
  const namers = await namersFor(plan, rows, field, ids);
  const renamed = new Set<number>();
  // Rows that compete for the same values share one search.
  const others = [...new Set(constraints.flatMap((constraint) => constraint.fields))].filter(
    (other) => other !== field,
  );
  const contest = (row: number) =>
    JSON.stringify([namers.get(row)!(1), constraints.length === 1 && others.map((other) => plannedCell(other, row))]);
  let searches = [...groupBy(namers.keys(), contest).values()].map((waiting) => ({ waiting, attempt: 1 }));

  for (let spare = searches.length > 200 ? 0 : 24; searches.length > 0; spare = Math.min(spare * 8 + 3, 4000)) {
    const candidates: (Candidate & { search: (typeof searches)[number] })[] = [];
    for (const search of searches) {
      const count = search.waiting.length + spare;
      for (let i = 0; i < count && search.attempt <= MOST_ATTEMPTS + ids.length; i++) {
        const row = search.waiting[i % search.waiting.length];
        const cell = namers.get(row)!(search.attempt++);
        if (cell !== undefined) candidates.push({ row, field, cell, search });
      }
    }
    const verdicts: Verdict[][] = [];
    for (const constraint of constraints) verdicts.push(await probe(plan, rows, constraint, candidates));

    candidates.forEach(({ row, cell }, at) => {
      const claims = constraints.flatMap((constraint, i) => {
        const verdict = isFresh(constraint, row) ? undefined : verdicts[i][at];
        return verdict ? [{ ...verdict, claimed: constraint.claimed }] : [];
      });
      const isTaken = claims.some(({ taken, value, claimed }) => taken || claimed.has(value));
      if (isTaken || renamed.has(row) || plan.lost.has(lostValue(rows, field, cell))) return;
      for (const { claimed, value } of claims) claimed.add(value);
      rows.edit(field, row, { origin: 'suffix', cell, value: cell, replaced: field.edits[row] });
      renamed.add(row);
    });

    const live = new Set(candidates.map(({ search }) => search));
    for (const search of live) search.waiting = search.waiting.filter((row) => !renamed.has(row));
    searches = [...live].filter(({ waiting }) => waiting.length > 0);
  }
  return ids.filter((row) => !renamed.has(row));
}
