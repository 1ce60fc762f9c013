import type { Model } from 'sequelize';
import { choiceAt, leftBehind, type LeftBehind, offersOf, type Path } from '../admin/choices/offers';
import { classOf } from '../db/sequelize/metadata';
import type { CloneManyOptions, Cloner } from '../index';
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
  return { preview, left: leftBehind(cloner, preview, offered) };
}

export function previewWithOffers(cloner: Cloner, record: Model, options: CloneManyOptions, flags: ChoosingFlags) {
  return previewWithout(unmentioned(cloner, record, options), cloner, record, options, flags);
}

export async function leftBehindBy(
  cloner: Cloner,
  record: Model,
  options: CloneManyOptions,
  flags: ChoosingFlags,
): Promise<LeftBehind[]> {
  const offered = unmentioned(cloner, record, options);
  if (offered.length === 0) return [];
  // Ignore a failed preview: the run will report the same error, or is a replay that doesn't need the source.
  return (await previewWithout(offered, cloner, record, options, flags).catch(() => undefined))?.left ?? [];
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
