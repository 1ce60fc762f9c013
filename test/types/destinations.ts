import { Model } from 'sequelize';
import type { InferAttributes } from 'sequelize';
import { cloneable } from 'sequelize-cloner';
import type { Cloner } from 'sequelize-cloner';
import { exactly } from './exactly';

class Board extends Model<InferAttributes<Board>> {
  declare name: string;
}

class Card extends Model<InferAttributes<Card>> {
  declare title: string;
  declare boardId: number;
}

declare const cloner: Cloner;
declare const board: Board;
declare const card: Card;

cloneable(Board, { match: ['name'] });
cloneable(Card, { match: { by: ['title'], missing: 'create' } });
cloneable(Card, { transform: { title: (_title, _source, event) => `Week ${event.index + 1}` } });

// @ts-expect-error: a misspelt attribute to match by
cloneable(Board, { match: ['nme'] });
// @ts-expect-error: an unknown answer to a missing match
cloneable(Board, { match: { by: ['name'], missing: 'keep' } });

export async function calls() {
  await cloner.duplicate(card, { under: board });
  await cloner.preview(card, { under: { board, lane: 3 } });
  exactly<Card>()((await cloner.duplicate(card, { into: 2, overwrite: ['title'] })).clone);
  exactly<Card>()((await cloner.duplicateMany([card], { times: 3, shift: { days: 7 } }))[2].clone);
  await cloner.previewMany([card], { times: 3 });
  await cloner.enqueue(card, { times: 3, under: board });

  // @ts-expect-error: a key alone doesn't say which parent it is
  await cloner.duplicate(card, { under: 2 });
  // @ts-expect-error: a record of another model
  await cloner.duplicate(card, { into: board });
  // @ts-expect-error: a misspelt attribute to overwrite
  await cloner.duplicate(card, { into: card, overwrite: ['titel'] });
  // @ts-expect-error: several copies need a call with several results
  await cloner.duplicate(card, { times: 3 });
}
