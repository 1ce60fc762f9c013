import type { Model } from 'sequelize';
import type { Shift, ShiftedDates } from '../../index';
import { countOf } from '../../support/text';
import type { Review } from '../duplicate/review';
import type { Edits } from '../forms/edits';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { showValue } from '../models/display';
import type { Resource } from '../models/resource';
import type { SourceArchive } from './sources';

type ShiftedDate = NonNullable<ShiftedDates['first']>;

/** The offer to shift the copy's other dates along with a date that the editor changed. */
export interface DateOffer {
  attribute: string;
  /** `undefined` when the editor has switched that off. */
  shift: Shift | undefined;
  /** The submitted page already showed the switch. */
  wasShown: boolean;
}

/** The dates that a shift can start from: the record's visible date attributes that have a value. */
export function leadingDates({ site }: RequestContext, resource: Resource, record: Model, profile?: string): string[] {
  const { dates } = site.cloner.describe(resource.model, { profile });
  return dates.filter((name) => resource.field(name) && record.getDataValue(name) != null);
}

export function readDateOffer(form: FormBody, dates: readonly string[], { values }: Edits): DateOffer | undefined {
  const attribute = dates.find((name) => values[name] != null);
  if (attribute === undefined) return undefined;
  const wasShown = form.get('shiftShown') !== undefined;
  const isOn = !wasShown || form.get('shift') !== undefined;
  return { attribute, wasShown, shift: isOn ? { attribute, to: values[attribute] as Date | string } : undefined };
}

/** The first and the last of the moved dates, unless the actor may not see one of them. */
export async function visibleEnds(
  ctx: RequestContext,
  { preview: { shifted } }: Review,
  archive?: SourceArchive,
): Promise<ShiftedDate[]> {
  const ends = [shifted?.first, shifted?.last].filter((end) => end != null);
  const rowOf = await readableRows(ctx, ends, archive);
  const isVisible = ({ model, key, attribute }: ShiftedDate) =>
    rowOf(model, key) && ctx.site.resource(model).field(attribute);
  return ends.every(isVisible) ? ends : [];
}

/** A sentence that says how many dates move, and to when. */
export async function movedDates(ctx: RequestContext, reviewed: Review, archive?: SourceArchive): Promise<string> {
  const count = reviewed.preview.shifted?.count ?? 0;
  const [first, last] = (await visibleEnds(ctx, reviewed, archive)).map(
    (end) => showValue(ctx.site.resource(end.model).field(end.attribute)!, end.value, 40, ctx.clock).text,
  );
  const where = !first ? '' : first === last ? `, to ${first}` : `. The first becomes ${first}, and the last ${last}`;
  return `${countOf(count, 'date')} ${count === 1 ? 'moves' : 'move'}${where}.`;
}

/** The switch shown under the changed date, or `undefined` if no other date would move. */
export async function dateSwitch(
  ctx: RequestContext,
  offer: DateOffer | undefined,
  reviewed: Review,
  archive?: SourceArchive,
) {
  const count = reviewed.preview.shifted?.count;
  if (!offer || count === 0) return undefined;
  const { attribute } = offer;
  if (count === undefined) return { attribute, on: false, text: 'They stay as they are in the source.' };
  return { attribute, on: true, text: await movedDates(ctx, reviewed, archive) };
}
