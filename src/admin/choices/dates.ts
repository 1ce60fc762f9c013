import type { Model } from 'sequelize';
import type { Shift, ShiftedDates } from '../../index';
import { daysBetween } from '../../support/calendar';
import { countOf } from '../../support/text';
import { type CopyRequest, type Review, review } from '../duplicate/review';
import type { Edits } from '../forms/edits';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { showValue } from '../models/display';
import type { Resource } from '../models/resource';
import { type Placement, STEPS } from './placement';
import { dayIn } from './series';
import type { SourceArchive } from './sources';

type ShiftedDate = NonNullable<ShiftedDates['first']>;

/** The offer to shift the copy's other dates along with a date that the editor changed. */
export interface DateOffer {
  attribute: string;
  /** `undefined` when the editor has switched that off. */
  shift: Shift | undefined;
}

/** The dates that a shift can start from: the record's visible date attributes that have a value. */
export function leadingDates({ site }: RequestContext, resource: Resource, record: Model, profile?: string): string[] {
  const { dates } = site.cloner.describe(resource.model, { profile });
  return dates.filter((name) => resource.field(name) && record.getDataValue(name) != null);
}

export function readDateOffer(form: FormBody, dates: readonly string[], { values }: Edits): DateOffer | undefined {
  const attribute = dates.find((name) => values[name] != null);
  if (attribute === undefined) return undefined;
  // An unticked box sends nothing, so the form also says that it has the switch.
  const isOn = form.get('shiftShown') === undefined || form.get('shift') !== undefined;
  return { attribute, shift: isOn ? { attribute, to: values[attribute] as Date | string } : undefined };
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

/** How many days the copy's earliest date is from `start`. Sets the placement's error if that can't be told. */
async function daysToStart(ctx: RequestContext, request: CopyRequest, start: string, { errors }: Placement) {
  const options = { ...request.options, shift: { days: 0 }, times: undefined, setEach: undefined };
  const unmoved = await review(ctx, { ...request, options }, new AbortController().signal);
  const [first] = await visibleEnds(ctx, unmoved, request.archive);
  if (first) return daysBetween(dayIn(ctx.timeZone, first.value), start);
  errors.start = 'There is no date here that you can move to a given day. Clear this one.';
  return undefined;
}

/** The one shift that a typed date, the first date and the step of a series make together. */
export async function shiftOf(
  ctx: RequestContext,
  request: CopyRequest,
  placement: Placement,
  offer: DateOffer | undefined,
): Promise<Shift | undefined> {
  const { timeZone } = ctx;
  const { start, times, errors } = placement;
  const span = placement.step ? STEPS[placement.step].span : undefined;
  // Without a step of its own, a span would be repeated from copy to copy.
  const step = times > 1 && { step: span ?? {} };
  if (offer?.shift) {
    const { label } = request.resource.field(offer.attribute)!;
    if (start) errors.start = `The dates already move with “${label}”. Clear this one, or switch that off.`;
    return { ...offer.shift, ...step, timeZone };
  }
  if (start) {
    const days = await daysToStart(ctx, request, start, placement);
    return days === undefined ? undefined : { days, ...step, timeZone };
  }
  return span && !offer ? { ...span, timeZone } : undefined;
}

/** Whether the page shows the offer's switch. It doesn't if no other date would move. */
export function hasSwitch(offer: DateOffer | undefined, reviewed?: Review): offer is DateOffer {
  return offer !== undefined && (!offer.shift || reviewed?.preview.shifted?.count !== 0);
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
  if (!hasSwitch(offer, reviewed)) return undefined;
  const { attribute, shift } = offer;
  if (!shift)
    return { attribute, on: false, text: reviewed.preview.shifted ? '' : 'They stay as they are in the source.' };
  return { attribute, on: true, text: await movedDates(ctx, reviewed, archive) };
}
