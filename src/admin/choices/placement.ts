import type { Model } from 'sequelize';
import type { Shift } from '../../index';
import { mayAddTo, openParent, openReceiver, type SettableParent, settableParents } from '../access/places';
import type { Edits } from '../forms/edits';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import type { Sources } from './sources';

const MAX_COPIES = 500;

/** The intervals by which each copy's dates can be shifted from those of the previous copy. */
export const STEPS: Record<string, { label: string; shift: Shift }> = {
  day: { label: 'A day later', shift: { days: 1 } },
  week: { label: 'A week later', shift: { days: 7 } },
  fortnight: { label: 'Two weeks later', shift: { days: 14 } },
  month: { label: 'A month later', shift: { months: 1 } },
  year: { label: 'A year later', shift: { years: 1 } },
};

/** A group of destinations under "Put it in": new parents or, without `parent`, records to copy into. */
export interface PlaceKind {
  /** An option's value is this prefix followed by the row's id. */
  prefix: string;
  target: Resource;
  parent?: SettableParent;
}

/** What the form says under "Put it in" and "Number of copies". */
export interface Placement {
  kinds: PlaceKind[];
  chosen?: { kind: PlaceKind; row: Model };
  into?: Model;
  times: number;
  /** A name in `STEPS`. */
  step?: string;
  errors: { place?: string; times?: string };
}

/** How many copies of each source one request may ask for. */
export function maxTimes(sources: number): number {
  return Math.floor(MAX_COPIES / sources);
}

/** A parent is offered as a destination if its key is required, or if it has an association to these children. */
export function isPlace(
  resource: Resource,
  { attribute, names }: Pick<SettableParent, 'attribute' | 'names'>,
): boolean {
  return names.at(-1) !== attribute || resource.field(attribute)?.nullable === false;
}

async function kindsOf(ctx: RequestContext, resource: Resource, profile: string | undefined): Promise<PlaceKind[]> {
  const parents = (await settableParents(ctx, resource, profile)).filter((parent) => isPlace(resource, parent));
  const hasChildren = resource.copiedRelations(profile).some(({ kind }) => kind !== 'belongsTo');
  return [
    ...parents.map((parent) => ({
      prefix: `under.${parent.attribute}.${parent.target.name}:`,
      target: parent.target,
      parent,
    })),
    ...(hasChildren && (await mayAddTo(ctx, resource)) ? [{ prefix: 'into:', target: resource }] : []),
  ];
}

async function openPlace(ctx: RequestContext, sources: Sources, kinds: PlaceKind[], value: string) {
  const kind = kinds.find(({ prefix }) => value.startsWith(prefix));
  if (!kind) return undefined;
  const id = value.slice(kind.prefix.length);
  const row = await (kind.parent ? openParent(ctx, sources, kind.parent, id) : openReceiver(ctx, kind.target, id));
  return typeof row === 'object' ? { kind, row } : undefined;
}

export async function readPlacement(
  ctx: RequestContext,
  sources: Sources,
  form: FormBody,
  profile?: string,
): Promise<Placement> {
  if (sources.archive) return { kinds: [], times: 1, errors: {} };
  const kinds = await kindsOf(ctx, sources.resource, profile);
  const value = form.get('place') ?? '';
  const chosen = await openPlace(ctx, sources, kinds, value);
  const errors: Placement['errors'] = {};
  if (value !== '' && !chosen) errors.place = 'That place is gone, or you may not use it. Choose another.';
  // `into` creates no new record, so the number of copies doesn't apply.
  if (chosen && !chosen.kind.parent) return { kinds, chosen, into: chosen.row, times: 1, errors };

  const [typed, most] = [form.get('times')?.trim() || '1', maxTimes(sources.records.length)];
  const isCount = /^\d+$/.test(typed) && Number(typed) >= 1 && Number(typed) <= most;
  if (!isCount) errors.times = `Enter a whole number from 1 to ${most}.`;
  const step = Object.keys(STEPS).find((name) => name === form.get('step'));
  return { kinds, chosen, times: isCount ? Number(typed) : 1, step, errors };
}

/** The placement's errors, worded for the page's list of problems. */
export function placementProblems({ errors: { place, times } }: Placement): string[] {
  return [...(place ? [`Put it in: ${place}`] : []), ...(times ? [`Number of copies: ${times}`] : [])];
}

/** Whether the placement determines this attribute of the root record, which then gets no input. */
export function isPlaced({ chosen, into, step }: Placement, dates: readonly string[], attribute: string): boolean {
  const attributes = [...(chosen?.kind.parent?.attributes ?? []), ...(step ? dates : [])];
  return into !== undefined || attributes.includes(attribute);
}

export function placeValue({ prefix, target }: PlaceKind, row: Model): string {
  return prefix + idOf(target, row);
}

/** Sent with the form, so that a destination or number of copies that the page didn't preview is never confirmed. */
export function placementToken({ chosen, times, step = '' }: Placement): string {
  return JSON.stringify([chosen ? placeValue(chosen.kind, chosen.row) : '', times, step]);
}

/** The copy's new parents by foreign key: the one under "Put it in", and any that were edited as values. */
export async function parentsOf({ access }: RequestContext, { kinds, chosen }: Placement, { values }: Edits) {
  const parents: Record<string, Model> = chosen?.kind.parent ? { [chosen.kind.parent.attribute]: chosen.row } : {};
  for (const { parent, target } of kinds) {
    if (!parent || parent.when.length > 0 || values[parent.attribute] == null) continue;
    const [row] = (await access.byValues(target, parent.to.key, [values[parent.attribute]])).values();
    if (row) parents[parent.attribute] = row;
  }
  return parents;
}
