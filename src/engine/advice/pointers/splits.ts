import type { Cell } from '../../../db/dialects/schema';
import { groupBy } from '../../../support/collections';
import { endsWithNoun, phraseOf } from '../names';
import type { Profile } from '../profile';
import { hitsOf, type Inquiry, judge, type Verdict } from './judge';
import { isSeries, recordOf, type Sighting } from './odds';
import { isInteger, type Target } from './targets';

const MAX_KINDS = 60;
const MAX_DISCRIMINATORS = 30;

/** Another value that says what a location holds: an attribute of the row, or a property of the same JSON object. */
interface Discriminator {
  name: string;
  isAttribute: boolean;
  of(sighting: Sighting): Cell;
}

/** The values of a discriminator for which a location holds identities, and of what. */
export interface Split {
  by: Discriminator;
  verdicts: Map<Cell, Verdict>;
}

function discriminatorsOf({ place, items: [{ copied, beside, path }] }: Profile): Discriminator[] {
  const attributes = copied.places
    .filter(
      ({ name, field }) => name !== place.name && field.links.length === 0 && !copied.rows.keyFields.includes(field),
    )
    .filter(({ column }) => ['text', 'enum', 'boolean', 'integer', 'uuid'].includes(column.kind))
    .map(({ name }): Discriminator => ({ name, isAttribute: true, of: ({ item }) => item.values[name] ?? null }));
  const properties = [...beside.keys()]
    .filter((name) => name !== path.at(-1))
    .map((name): Discriminator => ({ name, isAttribute: false, of: ({ item }) => item.beside.get(name) ?? null }));
  return [...attributes.slice(0, MAX_DISCRIMINATORS), ...properties.slice(0, MAX_DISCRIMINATORS)];
}

/** Whether the two names are a pair such as `heroId` and `heroType`. */
function isPair({ place, items: [{ path }] }: Profile, { name, isAttribute }: Discriminator): boolean {
  const own = phraseOf(path.at(-1) ?? place.name);
  return isAttribute === (path.length === 0) && /(^| )id$/.test(own) && phraseOf(name) === own.replace(/id$/, 'type');
}

function splitBy(
  inquiry: Inquiry,
  sightings: readonly Sighting[],
  by: Discriminator,
  isPaired: boolean,
): Split | undefined {
  const groups = groupBy(sightings, (sighting) => by.of(sighting));
  // A kind of row recurs, whereas a title or a token doesn't.
  if (!isPaired && (groups.size < 2 || groups.size > Math.min(MAX_KINDS, sightings.length / 2))) return undefined;
  const judged = (tries: number) =>
    new Map(
      [...groups].flatMap(([value, own]) => {
        const hintOf = ({ nouns, isPrimary }: Target) => {
          const isNamed = isPrimary && endsWithNoun(phraseOf(String(value)), nouns);
          return isNamed
            ? isPaired
              ? 'strong'
              : 'weak'
            : isPaired && !isInteger(String(value)) && namesAnother(own, value)
              ? 'against'
              : undefined;
        };
        const verdict = String(value).length <= 100 ? judge({ ...inquiry, tries }, own, hintOf) : undefined;
        return verdict && (isPaired || verdict.isProven) ? [[value, verdict] as const] : [];
      }),
    );
  // Once one kind of row is known to hold keys, the other kinds are no longer one guess among many.
  const isFound = judged(inquiry.tries * groups.size).size > 0;
  return isFound ? { by, verdicts: judged(Math.min(inquiry.tries, groups.size)) } : undefined;
}

function namesAnother([{ item }]: readonly Sighting[], value: Cell): boolean {
  return Object.keys(item.copied.model.sequelize!.models).some((name) => phraseOf(name) === phraseOf(String(value)));
}

/** The log-likelihood of so many hits among so many values, at their own rate. */
function fit(hits: number, total: number): number {
  const term = (count: number) => (count > 0 ? count * Math.log(count / total) : 0);
  return term(hits) + term(total - hits);
}

/** How much better the split tells hits from misses than one rule for all rows would. */
function gainOf({ by, verdicts }: Split, sightings: readonly Sighting[], whole: Verdict | undefined): number {
  const inside = [...verdicts.values()];
  const sum = (count: (verdict: Verdict) => number) => inside.reduce((total, verdict) => total + count(verdict), 0);
  const [hits, total] = [sum((verdict) => verdict.hits.length), sum((verdict) => verdict.total)];
  const outside = sightings.filter((sighting) => !verdicts.has(by.of(sighting)));
  const stray = hitsOf(outside, (whole ?? inside[0]).target);
  // Keys in the rows that the split leaves out would stay stale.
  if (new Set(stray.map(recordOf)).size > 2 && stray.length > outside.length / 4 && whole) return -Infinity;
  const kinds = new Set(inside.map(({ target }) => target)).size;
  const before = kinds > 1 && whole ? whole.hits.length : hits + stray.length;
  return fit(hits, total) + fit(stray.length, outside.length) - fit(before, sightings.length) + (kinds > 1 ? hits : 0);
}

/** Finds the discriminator of a location that holds a key only in some rows, or keys of several models. */
export function bestSplit(
  inquiry: Inquiry,
  profile: Profile,
  sightings: readonly Sighting[],
  whole: Verdict | undefined,
  isEcho: boolean,
): Split | undefined {
  const all = discriminatorsOf(profile);
  const pair = all.find((by) => isPair(profile, by));
  const paired = pair && splitBy(inquiry, sightings, pair, true);
  // A type such as "featured" names no model, and may have nothing to do with the key.
  const namesModels =
    paired && [...paired.verdicts].some(([value, { target }]) => endsWithNoun(phraseOf(String(value)), target.nouns));
  if (namesModels) return paired;
  if (isEcho || isSeries(sightings) || whole?.hits.length === sightings.length) return undefined;
  const tries = inquiry.tries * all.length;
  const hits = inquiry.targets.map((target) => hitsOf(sightings, target));
  // Judging is slow, and small numbers prove nothing until one kind of row hits in three records.
  const recurs = (own: Sighting[]) => !isInteger(own[0].text) || new Set(own.map(recordOf)).size >= 3;
  const [best] = all
    .filter((by) => hits.some((own) => [...groupBy(own, (hit) => by.of(hit)).values()].some(recurs)))
    .flatMap((by) => splitBy({ ...inquiry, tries }, sightings, by, false) ?? [])
    .filter(({ verdicts }) => verdicts.size > 0)
    .map((split) => ({ split, gain: gainOf(split, sightings, whole) }))
    .sort((a, b) => b.gain - a.gain);
  return best && (!whole || best.gain >= Math.log(100 * all.length)) ? best.split : undefined;
}
