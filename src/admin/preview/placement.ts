import type { Model } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { mayAddTo, parentKeysIn } from '../access/places';
import { isPlace, type PlaceKind, type Placement, placeValue } from '../choices/placement';
import type { PreviewForm } from '../choices/preview-form';
import type { Sources } from '../choices/sources';
import type { TrackChoice } from '../choices/tracking';
import { byLabel, type Choice, findCandidates, type Finder } from '../forms/pickers';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { describeRecords } from '../models/describe';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import { capitalize, inSentence } from '../words';
import { seriesOfPreview } from './series';

const GONE = 'A place that is gone';

/** The view model for `views/partials/place-picker.ejs`. */
interface PlacePicker {
  /** The label of the first option, which keeps the default destination. */
  usual: string;
  /** The option for a chosen place that is gone. Without it, the browser would choose the first option. */
  gone: Choice[];
  groups: { label: string; choices: Choice[] }[];
  value: string;
  finder?: Finder;
  error?: string;
}

/** Prefers the foreign key's label, to distinguish two keys to one model, such as a reviewer and an author. */
function nounOf(resource: Resource, { parent, target }: PlaceKind): string {
  const field = parent && resource.field(parent.attribute);
  return field?.reference ? inSentence(field.label) : target.noun;
}

/** Leaves out the sources' current parent, which is already the first option, and copying a record into itself. */
async function isOffered(
  ctx: RequestContext,
  { parent, target }: PlaceKind,
  sources: Model[],
  row: Model,
): Promise<boolean> {
  if (!parent) return !sources.some((each) => idOf(target, each) === idOf(target, row)) && mayAddTo(ctx, target, row);
  const key: unknown = row.getDataValue(parent.to.key);
  const holdsKey = (source: Model) =>
    keyText(source.getDataValue(parent.attribute)) === keyText(key) &&
    parent.when.every(({ attribute, values }) => values.includes(source.getDataValue(attribute)));
  return key != null && !sources.every(holdsKey);
}

/** Returns `undefined` if there is no other destination. */
async function placePicker(
  ctx: RequestContext,
  form: FormBody,
  { resource, records }: Sources,
  { kinds, chosen, gone, errors }: Placement,
): Promise<PlacePicker | undefined> {
  const groups: PlacePicker['groups'] = [];
  const finders: Finder[] = [];
  for (const kind of kinds) {
    const { target } = kind;
    // Name each destination with its own parent: someone who picks a section needs to see its course.
    const owner = parentKeysIn(ctx, target).find((key) => isPlace(target, key));
    const parent = owner && target.field(owner.attribute);
    const found = await ctx.orElse(undefined, () => findCandidates(ctx, form, '.place', target, { parent }));
    if (found?.finder) finders.push(found.finder);
    const rows = new Map<string, Model>();
    for (const row of found?.rows ?? []) {
      if (await isOffered(ctx, kind, records, row)) rows.set(placeValue(kind, row), row);
    }
    if (chosen?.kind === kind) rows.set(placeValue(kind, chosen.row), chosen.row);

    // An option must also differ from the rows that are not offered, above all from the source's own parent.
    const describe = await describeRecords(ctx, target, [...(found?.rows ?? []), ...rows.values()], {
      parent: parent ?? found?.isByParent,
      wholeTable: Boolean(found?.finder),
    });
    const choices = [...rows].map(([value, row]) => ({ value, label: describe(row).text })).sort(byLabel);
    const label = `${kind.parent ? 'Another' : 'Add to an existing'} ${nounOf(resource, kind)}`;
    if (choices.length > 0) groups.push({ label, choices });
  }
  if (groups.length === 0 && finders.length === 0 && !errors.place) return undefined;

  const parents = kinds.filter(({ parent }) => parent);
  const same = parents.length === 1 ? `The same ${nounOf(resource, parents[0])}` : 'The same place';
  const fresh = records.length > 1 ? `New ${resource.nouns}` : `A new ${resource.noun}`;
  const status = [...new Set(finders.map((finder) => finder.status))].join(' ');
  return {
    usual: parents.length > 0 ? same : fresh,
    groups,
    gone: gone ? [{ value: gone, label: GONE }] : [],
    value: chosen ? placeValue(chosen.kind, chosen.row) : (gone ?? ''),
    finder: finders.length > 1 ? { ...finders[0], label: 'Search', status } : finders.at(0),
    error: errors.place,
  };
}

function placeText(resource: Resource, { kind, row }: NonNullable<Placement['chosen']>): string {
  return `${kind.parent ? '' : 'the existing '}${nounOf(resource, kind)} “${kind.target.nameOf(row)}”`;
}

/** The view model for `views/partials/preview-tracking.ejs`. */
function trackingOfPreview({ isTicked, isPossible }: TrackChoice, { records }: Sources) {
  const one = records.length === 1;
  return {
    isTicked,
    label: `Keep ${one ? 'the' : 'each'} copy linked to its source`,
    now: isTicked && isPossible ? 'Can be taken over from the source' : 'Stay in the source',
    hint: isPossible
      ? 'A linked copy can be updated from its source whenever you like, and keeps its own edits.'
      : 'Not used with this place: what is added to an existing record can’t stay linked. Choose another place for that.',
  };
}

/** The view model for `views/partials/preview-placement.ejs`. */
export async function placementOfPreview(ctx: RequestContext, draft: PreviewForm) {
  const { form, request, placement } = draft;
  const { resource } = request;
  const { chosen, into } = placement;
  const picker = await placePicker(ctx, form, request, placement);
  return {
    place: picker && {
      picker,
      now: chosen ? capitalize(placeText(resource, chosen)) : placement.gone ? GONE : picker.usual,
      isOpen: Boolean(chosen ?? picker.error ?? picker.finder?.text),
      hint: [
        into && `No new ${resource.noun} is made. This one keeps its own values, and gains what is listed below.`,
        draft.setAside.note,
      ]
        .join(' ')
        .trim(),
    },
    series: await seriesOfPreview(ctx, draft),
    tracking: draft.tracking && trackingOfPreview(draft.tracking, request),
  };
}
