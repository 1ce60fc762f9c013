import type { Model } from 'sequelize';
import { integerCell } from '../../../../db/dialects/common';
import { groupBy } from '../../../../support/collections';
import { invalidRules } from '../../../../support/errors';
import { letOthersRun } from '../../../../support/pace';
import { isTooLong, whyUnfit } from '../../../cells/encode';
import { needsWholeRow, runValidators } from '../../checks/validate';
import type { Context } from '../../context';
import type { Field } from '../../data/field';
import type { RowSet } from '../../data/row-set';
import { forEachSource } from '../../source-records';
import { Draft } from '../draft';
import { type Availability, type Candidate, type Constraint, isFresh, newTargetOf, plannedCell, probe } from './probe';
import { drawing, randomLike } from './random';
import { seriesNamers } from './series';
import { isCode, namer, type Namer, stylesFor } from './suffix';

/** Ends the search when a `unique` function keeps returning values that are taken. */
const MAX_ATTEMPTS = 100_000;
/** The attempts that are tried on the validators. The first may fail for being taken, and any for its length. */
const TRIALS = [1, 2, 3, 10, 9973];

export function lostValue(rows: RowSet, field: Field, cell: unknown): string {
  return JSON.stringify([rows.target.table.id, field.target.name, cell]);
}

function ruleAt(rows: RowSet, field: Field, row: number) {
  return rows.visits[row].rules.unique.get(rows.nameOf(field, row));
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

/** The result of a `unique` function as text, or `undefined` if the column can't hold it. */
function fitting(context: Context, rows: RowSet, field: Field, row: number, value: unknown): string | undefined {
  if (!['string', 'number', 'bigint'].includes(typeof value)) {
    const { model, attribute } = rows.subject(row, field);
    const message = `The "unique" function of ${model}.${attribute} must return a string or a number, and can't be async.`;
    throw invalidRules(message, { model, attribute });
  }
  const text = String(value);
  return isTooLong(field.target, text) || whyUnfit(context.target.database, field.target, text) ? undefined : text;
}

/** For each row that can take a suffix, the first style whose result its validators accept. */
async function namersFor(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: number[],
  constraints: Constraint[],
): Promise<Map<number, Namer>> {
  const numbered = ids.filter((row) => ruleAt(rows, field, row) === 'next');
  const series = await seriesNamers(context, rows, field, numbered, constraints);
  const namers = new Map<number, Namer>();
  const choose = async (source: Model | undefined, row: number) => {
    const attribute = rows.attributeAt(field, row);
    const name = rows.nameOf(field, row);
    const value = String(field.value(row));
    const rule = ruleAt(rows, field, row);
    const fit = (text: unknown) => fitting(context, rows, field, row, text);
    const optionsOf = (): Namer[] => {
      if (typeof rule === 'function') return [(attempt) => fit(rule(value, attempt))];
      if (rule === 'random') return [drawing(() => fit(randomLike(value, field.target)))];
      if (rule === 'next') return [series.get(row) ?? []].flat().map((next) => (attempt) => fit(next(attempt)));
      const mayCut = Boolean(rule) || !isCode(name, value);
      return (rule ? [rule] : stylesFor(name, value)).map((style) =>
        namer(value, style, context.request.suffixes, roomIn(rows, field, row), mayCut),
      );
    };
    const options = optionsOf();
    const validates = attribute?.validate && context.request.options.validate !== false;
    const draft = validates ? new Draft(context, { rows, row }, source) : undefined;
    for (const option of options) {
      const refused: number[] = [];
      for (const attempt of TRIALS) {
        const text = option(attempt);
        if (draft) draft.instance.dataValues[name] = text;
        if (text === undefined || (draft && (await runValidators(draft, [name])))) {
          refused.push(attempt);
          continue;
        }
        namers.set(row, refused.length === 0 ? option : (each) => (refused.includes(each) ? undefined : option(each)));
        return;
      }
    }
  };

  const name = rows.attributeAt(field, ids[0])?.fieldName;
  if (name && needsWholeRow(rows.modelAt(ids[0]), [name])) {
    await forEachSource(context, rows, ids, choose);
  } else {
    for (const [i, row] of ids.entries()) {
      await choose(undefined, row);
      if (i % 100 === 99) await letOthersRun();
    }
  }
  return namers;
}

function firstOf(namer: Namer): string | undefined {
  return namer(1) ?? TRIALS.map(namer).find((text) => text !== undefined);
}

/** Rows that compete for the same values. */
interface Search {
  waiting: number[];
  attempt: number;
  /** How many of the waiting rows have been served in this round. */
  served: number;
  offered: Set<string>;
}

/** Gives the rows values that are free in all the constraints. Returns the rows for which none was found. */
export async function rename(context: Context, rows: RowSet, field: Field, ids: number[], constraints: Constraint[]) {
  const namers = await namersFor(context, rows, field, ids, constraints);
  const renamed = new Set<number>();
  const others = [...new Set(constraints.flatMap(({ fields }) => fields))].filter((other) => other !== field);
  const standing = (row: number) =>
    JSON.stringify(others.map((other) => [plannedCell(other, row), newTargetOf(other, row), !other.edits[row]?.make]));
  const contest = (row: number) =>
    JSON.stringify([firstOf(namers.get(row)!), constraints.length === 1 && standing(row)]);
  let searches = [...groupBy(namers.keys(), contest).values()].map((waiting): Search => ({
    waiting,
    attempt: 1,
    served: 0,
    offered: new Set(),
  }));

  for (let spare = searches.length > 200 ? 0 : 24; searches.length > 0; spare = Math.min(spare * 8 + 3, 4000)) {
    const candidates: (Candidate & { search: Search; attempt: number })[] = [];
    // A search ends when a round brings nothing new, as with a function that ignores its attempt.
    const live = new Set<Search>();
    for (const search of searches) {
      const count = search.waiting.length + spare;
      const offered = new Set<string>();
      for (let i = 0; i < count && search.attempt <= MAX_ATTEMPTS + ids.length; i++) {
        const [row, attempt] = [search.waiting[i % search.waiting.length], search.attempt++];
        const text = namers.get(row)!(attempt);
        // The first attempt may have been refused, so keep the search alive for the next trial.
        if (text === undefined && attempt < TRIALS[1]) live.add(search);
        if (text === undefined) continue;
        if (!search.offered.has(text)) live.add(search);
        offered.add(text);
        candidates.push({
          row,
          field,
          cell: field.target.kind === 'integer' ? integerCell(text) : text,
          search,
          attempt,
        });
      }
      search.offered = offered;
    }
    const answers: Availability[][] = [];
    for (const constraint of constraints) answers.push(await probe(context, rows, constraint, candidates));

    candidates.forEach(({ row: asked, cell, search, attempt }, at) => {
      const claims = constraints.flatMap((constraint, i) => {
        const answer = isFresh(constraint, asked) ? undefined : answers[i][at];
        return answer ? [{ ...answer, claimed: constraint.claimed }] : [];
      });
      const isTaken = claims.some(({ taken, value, claimed }) => taken || claimed.has(value));
      if (isTaken || context.lost.has(lostValue(rows, field, cell))) return;

      // The lowest free number goes to the first waiting row, if the database's answer also applies to that row.
      while (renamed.has(search.waiting[search.served])) search.served++;
      const first = search.waiting.at(search.served);
      if (first === undefined) return;
      const isAlike =
        first === asked || (standing(first) === standing(asked) && namers.get(first)!(attempt) === String(cell));
      const row = isAlike ? first : asked;
      if (renamed.has(row)) return;
      for (const { claimed, value } of claims) claimed.add(value);
      const isRandom = ruleAt(rows, field, row) === 'random';
      rows.edit(field, row, { origin: 'suffix', cell, isRandom, replaced: field.edits[row] });
      renamed.add(row);
    });

    for (const search of live)
      Object.assign(search, { waiting: search.waiting.filter((row) => !renamed.has(row)), served: 0 });
    searches = [...live].filter(({ waiting }) => waiting.length > 0);
  }
  return ids.filter((row) => !renamed.has(row));
}
