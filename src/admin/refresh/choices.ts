import { z } from 'zod';
import type { Conflict, RefreshOptions, Resolution } from '../../index';
import { MAX_CHECKED } from '../access/access';
import { fieldName, type FormBody } from '../http/body';
import { HttpError } from '../http/errors';

/** What the actor confirmed. Without `conflicts`, the copy keeps its values and the conflicts stay open. */
export interface RefreshChoices {
  conflicts?: RefreshOptions['conflicts'];
  fingerprint?: string;
}

const PREFIX = 'take';

const keyPart = z.union([z.string(), z.int()]);
const side = z.enum(['source', 'copy']);
const resolution = z.strictObject({
  model: z.string(),
  key: z.union([keyPart, z.record(z.string(), keyPart)]),
  attribute: z.string().nullable(),
  take: side,
  // A preview's conflict can be sent back with `take` added.
  reason: z.string().optional(),
});
const bodySchema = z.strictObject({
  conflicts: z.union([side, z.array(resolution).max(MAX_CHECKED)]).nullish(),
  fingerprint: z.string().min(1).nullish(),
});

/** The name says which conflict it is, so that a choice keeps its meaning when the list of conflicts changes. */
export function choiceName({ model, key, attribute }: Conflict): string {
  return fieldName(PREFIX, JSON.stringify({ model, key, attribute }));
}

/** The name of the field that says how a conflict stood when the page showed it. */
export const stampName = (conflict: Conflict) => `seen.${choiceName(conflict)}`;

function readResolution(name: string, take: string): Resolution {
  try {
    return resolution.parse({ ...(JSON.parse(decodeURIComponent(name.slice(PREFIX.length + 1))) as object), take });
  } catch {
    throw HttpError.badRequest('The form has a choice that the page didn’t offer. Open the page again.');
  }
}

export function choicesInForm(form: FormBody): RefreshChoices {
  const fingerprint = form.get('fingerprint');
  if (!fingerprint || !form.get('token')) throw HttpError.badRequest('The form is incomplete. Open the page again.');
  const names = form.names.filter((name) => name.startsWith(`${PREFIX}.`) && form.get(name));
  const conflicts = names.map((name) => readResolution(name, form.get(name)!));
  return { fingerprint, conflicts: conflicts.length > 0 ? conflicts : undefined };
}

export function choicesInBody(body: unknown): RefreshChoices {
  const { data } = bodySchema.safeParse(body);
  if (data) return { conflicts: data.conflicts ?? undefined, fingerprint: data.fingerprint ?? undefined };
  throw HttpError.badRequest(
    'The body must be an object, with at most the "fingerprint" of a preview, and "conflicts": "source", "copy" or a list of { model, key, attribute, take }.',
  );
}
