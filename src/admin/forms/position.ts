import type { Model, Transaction } from 'sequelize';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import type { Edits } from './edits';
import type { Slot } from './slots';

/** The attribute that holds the model's position, unless the actor's scope fixes it. */
export async function positionOf({ site, access }: RequestContext, resource: Resource): Promise<string | undefined> {
  const name = resource.problem ? undefined : site.cloner.orderRuleOf(resource.model)?.attribute;
  return name === undefined || Object.hasOwn(await access.fixedValues(resource), name) ? undefined : name;
}

/** A new record's position starts empty. It is worked out on saving, when the record's list is known. */
export function positionSlot({ field }: Slot): Slot {
  return { field: { ...field, nullable: true }, text: '', hint: 'Leave this empty to put it last.' };
}

/** Puts a new record at the position that the editor has typed, or else at the end of its list. */
export async function placeNew(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  edits: Edits,
  transaction: Transaction,
): Promise<void> {
  const name = await positionOf(ctx, resource);
  if (name === undefined) return;
  if (edits.values[name] != null) return ctx.site.cloner.freePosition(resource.model, record, transaction);
  const position = await ctx.site.cloner.lastPosition(resource.model, record, transaction);
  if (position !== undefined) return record.setDataValue(name, position);
  // A position that no form offers is the application's to fill in.
  const field = resource.editable('new').find((each) => each.name === name);
  if (field)
    throw new HttpError(
      422,
      'no_position',
      `The last place in the list could not be worked out. Fill in “${field.label}”.`,
    );
}
