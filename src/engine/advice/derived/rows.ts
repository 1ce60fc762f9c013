import type { ModelClass } from '../../../db/sequelize/metadata';
import type { Copied } from '../copied';
import { keyIn, type Sampled, type Survey, type Values } from '../survey';

/** A sampled row, with the group that it is from. */
export interface Drawn extends Sampled {
  copied: Copied;
}

export async function drawnFrom(survey: Survey, groups: readonly Copied[]): Promise<Drawn[]> {
  const drawn: Drawn[] = [];
  for (const copied of groups) for (const each of await survey.sample(copied)) drawn.push({ ...each, copied });
  return drawn;
}

/** These rows and a sample of their table, without repeats, which would count as evidence twice. */
export async function withUsual(survey: Survey, model: ModelClass, own: readonly Values[]): Promise<Values[]> {
  const all = [...(await survey.usual(model)), ...own];
  return [...new Map(all.map((values) => [JSON.stringify(keyIn(model, values) ?? values), values])).values()];
}
