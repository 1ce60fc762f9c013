import type { Model } from 'sequelize';
import { z } from 'zod';
import { checkKeys } from '../access/keys';
import { BadValue, parseJsonValue } from '../forms/values';
import { HttpError } from '../http/errors';
import type { Visit } from '../http/visit';
import type { Resource } from '../models/resource';
import { settableSlots } from './draft';
import { choiceAt } from './offers';
import type { Choices } from './review';
import { checkProfile, pathsSwitchedOff, switchesOf } from './switches';

const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value);

const bodySchema = z.strictObject({
  set: z.custom<Record<string, unknown>>(isObject, 'expected an object').nullish(),
  relations: z.unknown().optional(),
  profile: z.string().nullish(),
  fingerprint: z.string().min(1).nullish(),
});

function badValue(name: string, message: string): HttpError {
  return new HttpError(422, 'validation_failed', `set.${name}: ${message}`);
}

async function readSet(visit: Visit, resource: Resource, record: Model, given: Record<string, unknown>) {
  const fields = (await settableSlots(visit, resource, [record])).map((slot) => slot.field);
  const set: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    const field = fields.find((candidate) => candidate.name === name);
    // One answer for hidden, read-only and unknown names, so that it tells nothing about them.
    if (!field) {
      const names = fields.map((candidate) => candidate.name).join(', ') || 'none';
      throw new HttpError(400, 'invalid_rules', `"set" can only reach these attributes of ${resource.name}: ${names}.`);
    }
    try {
      set[name] = parseJsonValue(field, value);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      throw badValue(name, error.message);
    }
  }
  const [problem] = await checkKeys(visit, resource, record, set);
  if (problem) throw badValue(...problem);
  return set;
}

export async function readChoices(visit: Visit, resource: Resource, record: Model, body: unknown): Promise<Choices> {
  const { data, error } = bodySchema.safeParse(body);
  if (!data) {
    const [{ path, message }] = error.issues;
    const shape = 'The body must be an object with any of "set", "relations", "profile" and "fingerprint".';
    throw HttpError.badRequest(path.length > 0 ? `${path.join('.')}: ${message}.` : shape);
  }
  const profile = checkProfile(resource, data.profile);
  const switches = switchesOf(visit.site.cloner, resource, profile, (path) => choiceAt(data.relations, path) === true);
  return {
    profile,
    offers: switches.offers,
    off: pathsSwitchedOff(data.relations ?? undefined, switches),
    set: await readSet(visit, resource, record, data.set ?? {}),
    fingerprint: data.fingerprint ?? undefined,
  };
}
