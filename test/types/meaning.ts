import { Model } from 'sequelize';
import type { InferAttributes, NonAttribute } from 'sequelize';
import { cloneable } from 'sequelize-cloner';
import type { Cloner, Counts, Key } from 'sequelize-cloner';
import { exactly } from './exactly';

class Topic extends Model<InferAttributes<Topic>> {
  declare parentId: number | null;
  declare position: number;
  declare childCount: number;
  declare path: string;
  declare opensAt: Date;
  declare children?: NonAttribute<Topic[]>;
}

declare const cloner: Cloner;
declare const topic: Topic;

cloneable(Topic, {
  order: { attribute: 'position', within: ['parentId'], place: 'after' },
  counters: { childCount: 'children' },
  tree: { parent: 'parentId', path: 'path' },
  dates: ['opensAt'],
  unique: { path: 'random', position: 'next' },
  transform: { path: (path, _source, event) => (event.isChild ? path : null) },
  onCloned: (_clone, _source, event) => exactly<Key | undefined>()(event.copyOf(Topic, 1)),
  profiles: { top: { order: { place: 'first' }, tree: false, counters: { childCount: false } } },
});

// @ts-expect-error: a misspelt position
cloneable(Topic, { order: { attribute: 'postion', place: 'last' } });
// @ts-expect-error: a misspelt list
cloneable(Topic, { order: { attribute: 'position', within: ['parent'], place: 'last' } });
// @ts-expect-error: an unknown place
cloneable(Topic, { order: { attribute: 'position', place: 'before' } });
// @ts-expect-error: a counter of an unknown relation
cloneable(Topic, { counters: { childCount: 'childs' } });
// @ts-expect-error: a misspelt path
cloneable(Topic, { tree: { parent: 'parentId', path: 'pth' } });
// @ts-expect-error: a misspelt date
cloneable(Topic, { dates: ['opensOn'] });

export async function calls() {
  exactly<Counts>()((await cloner.duplicate(topic, { shift: { days: 7, timeZone: 'UTC' } })).adjusts);
  await cloner.preview(topic, { shift: { attribute: 'opensAt', to: new Date() } });
  // @ts-expect-error: a shift from an unknown attribute
  await cloner.preview(topic, { shift: { attribute: 'opensOn', to: new Date() } });
  // @ts-expect-error: both kinds of shift at once
  await cloner.preview(topic, { shift: { days: 1, attribute: 'opensAt', to: new Date() } });
}
