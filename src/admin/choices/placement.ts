import type { Model } from 'sequelize';
import type { Shift } from '../../index';
import { mayAddTo, openParent, openReceiver, type SettableParent, settableParents } from '../access/places';
import type { Edits } from '../forms/edits';
import { isDay } from '../forms/values';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import type { Term } from './shown';
import type { Sources } from './sources';

const MAX_COPIES = 500;

/** The intervals by which each copy's dates can be shifted from those of the previous copy. */
export const STEPS: Record<string, { label: string; span: NonNullable<Shift['step']> }> = {
  day: { label: 'A day later', span: { days: 1 } },
  week: { label: 'A week later', span: { days: 7 } },
  fortnight: { label: 'Two weeks later', span: { days: 14 } },
  month: { label: 'A month later', span: { months: 1 } },
  year: { label: 'A year later', span: { years: 1 } },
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
  /** The chosen option, if it names no place that the actor may use. It stays chosen until the editor picks another. */
  gone?: string;
  into?: Model;
  times: number;
  /** A name in `STEPS`. */
  step?: string;
  /** The day to which the earliest date moves. */
  start?: string;
  /** The copies of a series don't get numbers in their names. */
  sameName: boolean;
  errors: { place?: string; times?: string; start?: string };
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
  // An import's parents are chosen among its outside rows.
  const kinds = sources.archive ? [] : await kindsOf(ctx, sources.resource, profile);
  const value = form.get('place') ?? '';
  const chosen = await openPlace(ctx, sources, kinds, value);
  const errors: Placement['errors'] = {};
  const gone = value !== '' && !chosen ? value : undefined;
  if (gone) errors.place = 'That place is gone, or you may not use it. Choose another.';
  const day = form.get('start')?.trim() || undefined;
  if (day && !isDay(day)) errors.start = 'Enter a date, such as 2027-03-01.';
  const step = Object.keys(STEPS).find((name) => name === form.get('step'));
  const common = {
    kinds,
    chosen,
    gone,
    step,
    start: errors.start ? undefined : day,
    sameName: Boolean(form.get('sameName')),
    errors,
  };
  // `into` creates no new record, so the number of copies doesn't apply.
  if (chosen && !chosen.kind.parent) return { ...common, into: chosen.row, times: 1 };

  const [typed, most] = [form.get('times')?.trim() || '1', maxTimes(sources.records.length)];
  const isCount = /^\d+$/.test(typed) && Number(typed) >= 1 && Number(typed) <= most;
  if (!isCount) errors.times = `Enter a whole number from 1 to ${most}.`;
  return { ...common, times: isCount ? Number(typed) : 1 };
}

/** The placement's errors, worded for the page's list of problems. */
export function placementProblems({ errors: { place, times, start } }: Placement): string[] {
  const labelled = Object.entries({ 'Put it in': place, 'Number of copies': times, 'The first date': start });
  return labelled.flatMap(([label, error]) => (error ? `${label}: ${error}` : []));
}

/** Whether the place determines this attribute of the root record, which then gets no input. */
export function isPlaced({ chosen, into }: Placement, attribute: string): boolean {
  return into !== undefined || Boolean(chosen?.kind.parent?.attributes.includes(attribute));
}

export function placeValue({ prefix, target }: PlaceKind, row: Model): string {
  return prefix + idOf(target, row);
}

/** The choices that a confirmation may not change unseen. */
export function placementTerm({ chosen, times, step }: Placement): Term {
  return ['placement', [chosen && placeValue(chosen.kind, chosen.row), times, step]];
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
