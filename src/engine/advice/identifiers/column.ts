import type { Choice } from '../../../rules/advice';
import type { Rules } from '../../../rules/types';
import { isAddress } from '../../plan/values/unique/random';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import type { Cohort } from '../study';
import { keyIn, type Survey, type Values } from '../survey';
import { isCredentialName } from './credentials';

const OWN_ID = /(^| )(public|unique|short|share|hash|nano|client) id$/;

/** The sampled rows of a model's table, with those that are being copied. Each row occurs once. */
export async function knownRows({ model, groups }: Cohort, survey: Survey): Promise<Values[]> {
  const usual = await survey.usual(model);
  const byKey = new Map(usual.map((values, at) => [JSON.stringify(keyIn(model, values) ?? at), values]));
  for (const copied of groups) {
    for (const { values } of await survey.sample(copied)) {
      const key = keyIn(model, values);
      if (key !== undefined) byKey.set(JSON.stringify(key), values);
    }
  }
  return [...byKey.values()];
}

/** A copied row whose value a unique index refuses. */
export interface Clash {
  copied: Copied;
  place: Place;
  row: number;
  /** The value with its suffix. Without one, the copy is blocked. */
  suffixed?: string;
}

export function clashesIn(copied: Copied): Clash[] {
  const { context, model, rules, ids, places } = copied;
  const { blockers, warnings } = context.plan.notices;
  // While a hook may still change the value, a clash is only a warning.
  const taken = [...blockers, ...warnings].flatMap(({ facts }) =>
    facts?.reason === 'taken' && facts.model === model.name ? facts.attribute : [],
  );
  return places.flatMap((place): Clash[] => {
    const { name, field } = place;
    if (field.structural || rules.mentions.attributes.has(name)) return [];
    const renamed = field.edits.length > 0 ? ids.find((row) => field.edits[row]?.origin === 'suffix') : undefined;
    if (renamed !== undefined) return [{ copied, place, row: renamed, suffixed: String(field.value(renamed)) }];
    const row = taken.includes(name) ? ids.find((at) => !field.edits[at] && field.cells[at] !== null) : undefined;
    return row === undefined ? [] : [{ copied, place, row }];
  });
}

/** One example for each attribute. */
export function clashesOf({ groups }: Cohort): Clash[] {
  return [
    ...new Map(
      groups
        .flatMap(clashesIn)
        .reverse()
        .map((clash) => [clash.place.name, clash]),
    ).values(),
  ].reverse();
}

type Declared = Pick<Place, 'name' | 'attribute' | 'column'>;

export function hasDefault({ attribute, column }: Declared): boolean {
  return (attribute.defaultValue ?? null) !== null || !/^(null\b.*)?$/i.test(column.defaultSql ?? '');
}

/** The choice `except`, if the column allows it. A default would be taken after the first copy, where it is unique. */
export function clearing(place: Declared, isUnique: boolean): Choice[] {
  const { name, attribute, column } = place;
  if (hasDefault(place)) return isUnique ? [] : [{ label: 'the default', rules: { except: [name] } }];
  const isOptional = column.nullable && attribute.allowNull !== false && !attribute.primaryKey && !column.checked;
  return isOptional ? [{ label: 'none', rules: { except: [name] } }] : [];
}

/** A prefix as in `cus_…`, or a name such as `stripeCustomerId`, marks an id that another service gave. */
function isForeignId(name: string, value: string): boolean {
  if (isCredentialName(name)) return false;
  const phrase = phraseOf(name);
  return /^[a-z]{2,8}_[A-Za-z\d]{8,}$/.test(value) || (/ id$/.test(phrase) && !OWN_ID.test(phrase));
}

/** Safest first. A made-up address or foreign id looks real and may be somebody else's, so clearing it is safer. */
export function bySafety(name: string, value: string, renewals: Choice[], clearings: Choice[]): Choice[] {
  return isAddress(value) || isForeignId(name, value) ? [...clearings, ...renewals] : [...renewals, ...clearings];
}

export const keeping = (location: string): Choice => ({ label: 'the same', rules: { keep: [location] } });

export const renewing = (location: string): Choice => ({
  label: 'a new random one',
  rules: { unique: { [location]: 'random' } },
});

export const numbering = (name: string): Rules => ({ unique: { [name]: 'next' } });
