import type { Model } from 'sequelize';
import { z } from 'zod';
import type { Shift } from '../../index';
import { isTimeZone, isWrittenDate } from '../../support/text';
import { MAX_CHECKED } from '../access/access';
import { checkKeys } from '../access/keys';
import { requireOmittable } from '../access/omit';
import type { Choices } from '../duplicate/review';
import { BadValue } from '../forms/bad-value';
import { parseJsonValue } from '../forms/values';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import { placeSchema, readPlace } from './api-place';
import { leadingDates } from './dates';
import { choiceAt } from './offers';
import { settableSlots } from './preview-form';
import { checkProfile, pathsSwitchedOff, switchesOf } from './switches';

const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value);

const wholeNumber = (most: number) => z.int().min(-most).max(most).optional();
const timeZone = z.string().refine(isTimeZone, 'expected the name of a time zone, such as "Europe/Berlin"').optional();
const span = { days: wholeNumber(3_000_000), months: wholeNumber(100_000), years: wholeNumber(9000) };
const SHIFT_FORMS = 'expected { days, months, years }, or { attribute, to }';
const shiftSchema = z
  .strictObject({
    ...span,
    step: z.strictObject(span).optional(),
    attribute: z.string().optional(),
    to: z.string().refine(isWrittenDate, 'expected a date such as "2027-03-01"').optional(),
    timeZone,
  })
  .refine(
    ({ days, months, years, attribute, to }) =>
      (days ?? months ?? years) === undefined
        ? attribute !== undefined && to !== undefined
        : (attribute ?? to) === undefined,
    SHIFT_FORMS,
  )
  .transform((shift) => shift as Shift);

const keyPart = z.union([z.string(), z.int()]);
const omitSchema = z
  .record(z.string(), z.array(z.union([keyPart, z.record(z.string(), keyPart)], 'expected a key')))
  .refine((omit) => Object.values(omit).flat().length <= MAX_CHECKED, `expected at most ${MAX_CHECKED} keys`);

const bodySchema = z.strictObject({
  set: z.custom<Record<string, unknown>>(isObject, 'expected an object').nullish(),
  relations: z.unknown().optional(),
  omit: omitSchema.nullish(),
  shift: shiftSchema.nullish(),
  ...placeSchema.shape,
  track: z.boolean().nullish(),
  profile: z.string().nullish(),
  fingerprint: z.string().min(1).nullish(),
});

function badValue(name: string, message: string): HttpError {
  return new HttpError(422, 'validation_failed', `set.${name}: ${message}`);
}

async function readSet(ctx: RequestContext, resource: Resource, record: Model, given: Record<string, unknown>) {
  const fields = (await settableSlots(ctx, resource, [record])).map((slot) => slot.field);
  const set: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    const field = fields.find((candidate) => candidate.name === name);
    // Hidden, read-only and unknown names get the same error, so that it doesn't reveal which attributes exist.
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
  const [problem] = await checkKeys(ctx, resource, record, set);
  if (problem) throw badValue(...problem);
  return set;
}

export async function readChoices(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  body: unknown,
): Promise<Choices> {
  const { data, error } = bodySchema.safeParse(body);
  if (!data) {
    const [{ path, message }] = error.issues;
    const shape =
      'The body must be an object with any of "set", "relations", "omit", "shift", "under", "into", "times", "track", "profile" and "fingerprint".';
    throw HttpError.badRequest(path.length > 0 ? `${path.join('.')}: ${message}.` : shape);
  }
  if (data.track && !ctx.site.options.refresh)
    throw HttpError.badRequest('"track" needs an admin with the option "refresh".');
  const profile = checkProfile(resource, data.profile);
  const dates = leadingDates(ctx, resource, record, profile);
  if (data.shift?.attribute !== undefined && !dates.includes(data.shift.attribute)) {
    const message = `"shift" can only start from these dates of this ${resource.name}: ${dates.join(', ') || 'none'}.`;
    throw new HttpError(400, 'invalid_rules', message);
  }
  await requireOmittable(ctx, data.omit ?? {}, [record]);
  const switches = switchesOf(ctx.site.cloner, resource, profile, (path) => choiceAt(data.relations, path) === true);
  return {
    profile,
    offers: switches.offers,
    off: pathsSwitchedOff(data.relations ?? undefined, switches),
    ...(await readPlace(ctx, resource, record, data, profile)),
    set: await readSet(ctx, resource, record, data.set ?? {}),
    omit: data.omit ?? undefined,
    shift: data.shift ?? undefined,
    track: data.track ?? undefined,
    fingerprint: data.fingerprint ?? undefined,
  };
}
