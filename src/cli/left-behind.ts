import type { Model } from 'sequelize';
import { choiceAt, leftBehind, type LeftBehind, offersOf, type Path } from '../admin/copies/offers';
import type { CloneManyOptions, Cloner } from '../index';
import { classOf } from '../model/metadata';
import { countOf } from '../text';
import { readRelations } from './arguments';
import type { ChoosingFlags } from './copying';

/** The relations of models without rules that neither `--with` nor `--without` mentions. */
function unmentioned(cloner: Cloner, record: Model, { relations }: CloneManyOptions): Path[] {
  return offersOf(cloner, classOf(record), (path) => choiceAt(relations, path) === true)
    .map(({ path }) => path)
    .filter((path) => choiceAt(relations, path) === undefined);
}

/** A preview counts the rows of a relation that is switched off, but not of one that is never named. */
export async function previewWithOffers(
  cloner: Cloner,
  record: Model,
  options: CloneManyOptions,
  flags: ChoosingFlags,
) {
  const offered = unmentioned(cloner, record, options);
  const relations = readRelations(flags.with ?? [], flags.without ?? [], offered);
  const preview = await cloner.previewMany([record], { ...options, relations });
  return { preview, left: leftBehind(preview, offered) };
}

export async function leftBehindBy(
  cloner: Cloner,
  record: Model,
  options: CloneManyOptions,
  flags: ChoosingFlags,
): Promise<LeftBehind[]> {
  if (unmentioned(cloner, record, options).length === 0) return [];
  // If the preview fails, the run says why, or is a repeat that needs no source.
  return (await previewWithOffers(cloner, record, options, flags).catch(() => undefined))?.left ?? [];
}

export function leftBehindJson(left: LeftBehind[]) {
  return left.length > 0 ? { leftBehind: left.map(({ path, model, count }) => ({ path, model, count })) } : {};
}

export function describeLeftBehind({ path, model, count, links, uncertain }: LeftBehind): string {
  const what = countOf(count, `${model} ${links ? 'link' : 'row'}`);
  return `${what}${uncertain ? ', unless copied through another relation' : ''}. Add --with ${path.join('.')}`;
}
