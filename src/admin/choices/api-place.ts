import type { Model } from 'sequelize';
import { z } from 'zod';
import { openParent, openReceiver, settableParents } from '../access/places';
import type { Choices } from '../duplicate/review';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { maxTimes } from './placement';

const keyPart = z.union([z.string(), z.number()]);
const key = z.union([keyPart, z.record(z.string(), keyPart)], 'expected the key of a record');

/** The fields of the API's body that set the destination and the number of copies. */
export const placeSchema = z.object({
  under: z.record(z.string(), key, 'expected keys by association, as in { "course": 2 }').nullish(),
  into: key.nullish(),
  times: z.int().min(1).max(maxTimes(1)).nullish(),
});

type Given = z.infer<typeof placeSchema> & { set?: object | null; track?: boolean | null };

const senseless = (message: string) => new HttpError(400, 'invalid_rules', message);
const noSuch = (place: string, { noun }: Resource) =>
  new HttpError(422, 'validation_failed', `${place}: There is no such ${noun}. Choose another.`);

/** Converts a key to an id and calls `open` with it. A malformed key is treated as not found. */
async function byKey<T>(resource: Resource, given: z.infer<typeof key>, open: (id: string) => Promise<T>) {
  const parts = typeof given === 'object' ? given : { [resource.keyFields[0].name]: given };
  const fits = resource.keyFields.every(
    ({ name, kind }) =>
      Object.hasOwn(parts, name) && (kind !== 'datetime' || !Number.isNaN(Date.parse(String(parts[name])))),
  );
  return fits ? open(idOfKey(resource, parts)) : undefined;
}

function checkCombination({ under, into, times, set, track }: Given): void {
  const isGiven = (values?: object | null) => Object.keys(values ?? {}).length > 0;
  const isRepeated = (times ?? 1) > 1;
  if (into != null && (isGiven(under) || isGiven(set) || isRepeated || track)) {
    throw senseless('"into" makes no new record, so it can’t go with "under", "set", "times" or "track".');
  }
}

async function readUnder(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  { under, set }: Given,
  profile?: string,
) {
  const given = Object.entries(under ?? {});
  const settable = given.length > 0 ? await settableParents(ctx, resource, profile) : [];
  // A polymorphic key has several parent models under one name, so that name alone is ambiguous.
  const fitting = (name: string) => settable.filter(({ names }) => names.includes(name));
  const parents: Record<string, Model> = {};
  for (const [name, wanted] of given) {
    const own = fitting(name).filter(({ names }) => names[0] === name);
    const [parent, other] = own.length > 0 ? own : fitting(name);
    // Hidden, read-only and unknown names get the same error, so that it doesn't reveal which parents exist.
    if (!parent || other) {
      const names = settable
        .map(({ names }) => names[0])
        .filter((each, _, all) => all.indexOf(each) === all.lastIndexOf(each));
      throw senseless(`"under" can only name these parents of ${resource.name}: ${names.join(', ') || 'none'}.`);
    }
    if (parent.attributes.some((each) => Object.hasOwn(set ?? {}, each) || Object.hasOwn(parents, each))) {
      throw senseless(`under.${name} is also given by "set", or under another name. Remove one.`);
    }
    const row = await byKey(parent.target, wanted, (id) =>
      openParent(ctx, { resource, records: [record] }, parent, id),
    );
    if (!row) throw noSuch(`under.${name}`, parent.target);
    parents[parent.attribute] = row;
  }
  return parents;
}

async function readInto(ctx: RequestContext, resource: Resource, { into }: Given): Promise<Model | undefined> {
  if (into == null) return undefined;
  const record = await byKey(resource, into, (id) => openReceiver(ctx, resource, id));
  if (record === 'forbidden') throw HttpError.forbidden(`You may not update the ${resource.noun} of "into".`);
  if (record === undefined || record === 'none') throw noSuch('into', resource);
  return record;
}

export async function readPlace(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  given: Given,
  profile: string | undefined,
): Promise<Pick<Choices, 'under' | 'into' | 'times'>> {
  checkCombination(given);
  return {
    under: await readUnder(ctx, resource, record, given, profile),
    into: await readInto(ctx, resource, given),
    times: given.times ?? 1,
  };
}
