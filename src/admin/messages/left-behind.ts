import type { Preview } from '../../index';
import { groupBy } from '../../support/collections';
import { countOf } from '../../support/text';
import { leftBehind } from '../choices/offers';
import { type Path, pathText } from '../choices/switches';
import { nodesOf } from '../duplicate/review';
import type { Site } from '../site';
import { listOf } from '../words';
import { DONE, type Work } from './refusals';

const MAX_RELATIONS = 4;

/** Warns about rows in relations that are off by default, which the editor could otherwise miss. One line for each owner. */
export function leftBehindNotes(site: Site, preview: Preview, offered: Path[], work: Work) {
  const pivotAt = new Map(nodesOf(preview.tree).map(({ path, through }) => [pathText(path), through]));
  const all = leftBehind(preview, offered);
  const ownerOf = ({ path }: { path: Path }) => pathText(path.slice(0, -1));
  // A pivot's rows are also offered as links, which is how an editor knows them.
  const relations = all.filter(
    (each) =>
      each.links ||
      !all.some((other) => ownerOf(other) === ownerOf(each) && pivotAt.get(pathText(other.path)) === each.model),
  );
  const named = relations.length > MAX_RELATIONS + 1 ? relations.slice(0, MAX_RELATIONS) : relations;
  const done = DONE[work];

  const notes = [...groupBy(named, (each) => JSON.stringify([ownerOf(each), each.uncertain])).values()].map((group) => {
    const [{ owner, uncertain }] = group;
    const parent = site.resource(owner);
    const rows = group.map(({ model, count, links }) =>
      links ? `${countOf(count, 'link')} to ${site.resource(model).nouns}` : site.resource(model).count(count),
    );
    const switches = group.map(({ path }) => `“${parent.relationLabel(path.at(-1)!)}”`);
    const isOne = group.length === 1 && group[0].count === 1;
    return {
      text: `Left behind: ${listOf(rows)} of the ${done} ${parent.nouns}${uncertain ? `, unless ${done} through another relation` : ''}.`,
      wayOut: `Switch on ${listOf(switches)} below to ${work} ${isOne ? 'it' : 'them'} too.`,
    };
  });
  const more = relations.length - named.length;
  if (more === 0) return notes;
  return [
    ...notes,
    { text: `Left behind: the rows of ${more} more relations.`, wayOut: 'They are marked “skipped” below.' },
  ];
}
