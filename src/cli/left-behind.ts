import type { Model } from 'sequelize';
import { choiceAt, leftBehind, type LeftBehind, offersOf, type Path } from '../admin/choices/offers';
import { classOf } from '../db/sequelize/metadata';
import type { Advice, CloneManyOptions, Cloner } from '../index';
import { countOf } from '../support/text';
import { readRelations } from './arguments';
import type { ChoosingFlags } from './copying';
import { section } from './preview-text';
import { printNote } from './terminal';

/** The relations of models without rules that neither `--with` nor `--without` mentions. */
function unmentioned(cloner: Cloner, record: Model, { relations }: CloneManyOptions): Path[] {
  return offersOf(cloner, classOf(record), (path) => choiceAt(relations, path) === true)
    .map(({ path }) => path)
    .filter((path) => choiceAt(relations, path) === undefined);
}

/** Switches the offered relations off explicitly, because a preview doesn't count relations that no rule names. */
async function previewWithout(
  offered: Path[],
  cloner: Cloner,
  record: Model,
  options: CloneManyOptions,
  flags: ChoosingFlags,
) {
  const relations = readRelations(flags.with ?? [], flags.without ?? [], offered);
  const preview = await cloner.previewMany([record], { ...options, relations });
  return { preview, left: leftBehind(preview, offered) };
}

export function previewWithOffers(cloner: Cloner, record: Model, options: CloneManyOptions, flags: ChoosingFlags) {
  return previewWithout(unmentioned(cloner, record, options), cloner, record, options, flags);
}

/**
 * Previews a copy that is about to be made, if its model has no rules or the caller wants advice. A run by itself
 * counts no rows that it leaves behind, and reads no values for advice.
 */
export async function lookAhead(
  cloner: Cloner,
  record: Model,
  options: CloneManyOptions,
  flags: ChoosingFlags,
  { isAdvised = false } = {},
): Promise<{ left: LeftBehind[]; advice?: Advice[] }> {
  const offered = unmentioned(cloner, record, options);
  if (offered.length === 0 && !isAdvised) return { left: [] };
  // Ignore a failed preview: the run will report the same error, or is a replay that doesn't need the source.
  const seen = await previewWithout(offered, cloner, record, options, flags).catch(() => undefined);
  return { left: seen?.left ?? [], advice: isAdvised ? seen?.preview.advice : undefined };
}

export function leftBehindJson(left: LeftBehind[]) {
  return left.length > 0 ? { leftBehind: left.map(({ path, model, count }) => ({ path, model, count })) } : {};
}

export const leftBehindSection = (left: LeftBehind[]) => section('Left behind', left.map(describeLeftBehind));

export function noteLeftBehind(left: LeftBehind[]): void {
  for (const rows of left) printNote(`Left behind: ${describeLeftBehind(rows)}`);
}

function describeLeftBehind({ path, model, count, links, uncertain }: LeftBehind): string {
  const what = countOf(count, `${model} ${links ? 'link' : 'row'}`);
  return `${what}${uncertain ? ', unless copied through another relation' : ''}. Add --with ${path.join('.')}`;
}
