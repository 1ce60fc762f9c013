import type { Model, ModelStatic } from 'sequelize';
import { choiceAt, type LeftBehind, offersOf, type Path } from '../admin/copies/offers';
import type { Cloner, Relations } from '../index';
import { countOf } from '../text';

/** The relations of models without rules that neither `--with` nor `--without` mentions. */
export function unmentioned(cloner: Cloner, model: ModelStatic<Model>, relations: Relations | undefined): Path[] {
  return offersOf(cloner, model, (path) => choiceAt(relations, path) === true)
    .map(({ path }) => path)
    .filter((path) => choiceAt(relations, path) === undefined);
}

export function describeLeftBehind({ path, model, count, links, uncertain }: LeftBehind): string {
  const what = countOf(count, `${model} ${links ? 'link' : 'row'}`);
  return `${what}${uncertain ? ', unless copied through another relation' : ''}. Add --with ${path.join('.')}`;
}
