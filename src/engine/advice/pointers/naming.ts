import type { ModelClass } from '../../../db/sequelize/metadata';
import { PROPERTY_NAMES } from '../../../support/terms';
import { wordsOf } from '../../../support/text';
import { nameOfItem } from '../inside';
import { isProperty } from '../locations';
import { endsWithNoun, nounsOf, phraseOf } from '../names';
import type { Profile } from '../profile';
import type { Target } from './targets';

/** What a name says for a target: `lessonId` is strong, `lesson` is weak, and `authorId` speaks against a lesson. */
export type Hint = 'strong' | 'weak' | 'against' | undefined;

/** Keys with such names may be meant to keep referencing the source, or belong to another system. */
const NOT_OURS =
  /(^| )(source|original|origin|copied|cloned|forked|from|template|external|legacy|old|remote|import|imported)( |$)/;
const RELATIVE = /^(parent|next|previous|prev)$/;
const PAGING = /^(per ?page|page size|limit|size|total|offset)$/;
const PERSON = /(^| )(user|author|owner|creator|editor|assignee|by)( id)?$/;
const PEOPLE = /(^| )(user|author|owner|member|person|account|staff|employee|profile|customer)$/;

/** In JSON, the `id` of `lesson` is called "lesson id". */
function nameOf({ place, items: [{ path }] }: Profile): string {
  const own = nameOfItem(place, { path });
  const isInner = own === 'id' && path.some(isProperty);
  return isInner ? `${nameOfItem(place, { path: path.slice(0, path.lastIndexOf(own)) })} id` : own;
}

/** Whether the name says that the value records where a row came from. An edge's source has a target beside it. */
export function isProvenance(profile: Profile): boolean {
  const [{ beside, copied }] = profile.items;
  const phrase = phraseOf(nameOf(profile));
  const partner = phrase.replace(/\bsource\b/, 'target').replace(/\bfrom\b/, 'to');
  const neighbours = [...beside.keys(), ...copied.places.map(({ name }) => name)];
  return NOT_OURS.test(phrase) && (partner === phrase || !neighbours.some((name) => phraseOf(name) === partner));
}

/** The hints of a location's name. `isList` says that its texts are lists, for which a plural is natural. */
export function hintsOf(profile: Profile, isList: boolean): (target: Target) => Hint {
  const [{ path, beside, copied }] = profile.items;
  const name = nameOf(profile);
  const phrase = phraseOf(name);
  const isOurs = !isProvenance(profile);
  const models: ModelClass[] = Object.values(copied.model.sequelize!.models);
  return ({ nouns, model, isPrimary, attribute }) => {
    const noun = phrase.replace(/ \S+$/, (last) =>
      last === ` ${isPrimary ? 'id' : phraseOf(attribute).split(' ').pop()}` ? '' : last,
    );
    if (noun !== phrase) {
      const isRelative = model === copied.rows.model && path.length === 0 && RELATIVE.test(noun);
      if (isRelative || endsWithNoun(noun, nouns)) return isOurs ? 'strong' : undefined;
      const isAnother =
        !nouns.some((own) => endsWithNoun(own, [noun])) && models.some((other) => nounsOf(other).includes(noun));
      if (isAnother && !RELATIVE.test(noun)) return 'against';
    }
    if (PERSON.test(phrase) && !nouns.some((own) => PEOPLE.test(own))) return 'against';
    // Without "id", `lessons: 3` is a count, and `page: 1` next to `perPage` is pagination.
    const isOne =
      isList ||
      ['[]', PROPERTY_NAMES].includes(path.at(-1) ?? '') ||
      (path.length > 0 && wordsOf(name).join(' ') === phrase);
    const isPaging = [...beside.keys()].some((other) => PAGING.test(phraseOf(other)));
    return isOurs && isOne && !isPaging && nouns.includes(phrase) ? 'weak' : undefined;
  };
}
