import type { Model } from 'sequelize';
import type { ValueChange } from '../../index';
import { groupBy } from '../../support/collections';
import { countOf, formatNumber } from '../../support/text';
import { movedDates } from '../choices/dates';
import { maxTimes, STEPS } from '../choices/placement';
import type { PreviewForm } from '../choices/preview-form';
import { typedName } from '../choices/series';
import type { RequestContext } from '../http/request-context';
import { showValue } from '../models/display';
import type { Resource } from '../models/resource';
import { formatDay, inSentence } from '../words';

/** A longer series is listed by its first copies and its last. */
const MAX_LISTED = 12;

/** The changes to the only root record in one of its copies. */
export function changesOfCopy({ reviewed, placement }: PreviewForm, index: number): ValueChange[] {
  const own = reviewed.preview.changes.filter((change) => !change.isChild && !change.path);
  // The first copy may keep a unique value that is free, so each attribute's changes are counted from the last copy.
  return [...groupBy(own, ({ attribute }) => attribute).values()].flatMap(
    (list) => list.at(index - placement.times) ?? [],
  );
}

/** Builds an unsaved record with the copy's values, so that getters return what they will for the real copy. */
export function withChanges(resource: Resource, changes: ValueChange[], source: Model): Model {
  const values = {
    ...source.dataValues,
    ...Object.fromEntries(changes.map(({ attribute, to }) => [attribute, to ?? null])),
  };
  return resource.unscoped.build(values, { raw: true, isNewRecord: false });
}

/** One line for each copy of a series: its name, the codes that were numbered, and its date. */
function linesOf(ctx: RequestContext, draft: PreviewForm) {
  const { request, placement, dates, dateOffer } = draft;
  const { resource, records, options } = request;
  const { times } = placement;
  if (times === 1 || records.length > 1) return [];
  const varied = Object.keys(options.setEach ?? {});
  const fields = [...new Set([...varied, dateOffer?.attribute ?? dates[0]])]
    .flatMap((name) => resource.field(name) ?? [])
    .filter((field) => !field.file && !resource.naming.includes(field));
  const all = Array.from({ length: times }, (_, index) => index);
  const listed = times > MAX_LISTED ? [...all.slice(0, MAX_LISTED - 2), times - 1] : all;
  return listed.map((index, at) => {
    const copy = withChanges(resource, changesOfCopy(draft, index), records[0]);
    const skipped = index - (listed[at - 1] ?? -1) - 1;
    return {
      number: index + 1,
      gap: skipped > 0 ? `${countOf(skipped, 'more copy', 'more copies')}, in the same way` : undefined,
      name: resource.nameOf(copy),
      details: fields.map((field) => showValue(field, copy.getDataValue(field.name), 40, ctx.clock).text).join(' · '),
    };
  });
}

function hasDates({ site }: RequestContext, { request, reviewed }: PreviewForm): boolean {
  const { profile } = request.options;
  return Object.keys(reviewed.preview.counts).some((name) => {
    const { model, profiles } = site.resource(name);
    return site.cloner.describe(model, profiles.includes(profile ?? '') ? { profile } : {}).dates.length > 0;
  });
}

async function stepHint(ctx: RequestContext, { request, reviewed, placement, dateOffer }: PreviewForm) {
  const { times, step, start } = placement;
  const moved = request.options.shift && !dateOffer?.shift ? await movedDates(ctx, reviewed, request.archive) : '';
  const isIdle = step && times === 1 && (start ?? dateOffer);
  return [isIdle ? 'The date that you entered applies. This only spaces further copies.' : '', moved].join(' ').trim();
}

/** The view model for `views/partials/preview-series.ejs`: the number of copies, their dates and their names. */
export async function seriesOfPreview(ctx: RequestContext, draft: PreviewForm) {
  const { form, request, placement, slots, dates, edits } = draft;
  const { times, step, start, sameName, into, errors } = placement;
  const startText = form.get('start') ?? '';
  const isDated = step !== undefined || startText !== '' || hasDates(ctx, draft);
  if (into && !isDated) return undefined;
  const later = step && (times > 1 || !(start ?? draft.dateOffer)) && inSentence(STEPS[step].label);
  const now = [
    into ? '' : formatNumber(times),
    start ? `from ${formatDay(new Date(start))}` : '',
    later ? `${times > 1 ? 'each ' : ''}${later}` : '',
  ];
  const ownDate = slots.find(({ field }) => dates.includes(field.name))?.field;
  const steps = Object.entries(STEPS).map(([value, { label }]) => ({ value, label }));
  return {
    title: into ? 'Dates' : 'Number of copies',
    now: now.filter(Boolean).join(', ') || 'As in the source',
    isOpen: times > 1 || step !== undefined || startText !== '' || errors.times !== undefined,
    times: into
      ? undefined
      : {
          text: errors.times ? (form.get('times') ?? '') : String(times),
          most: maxTimes(request.records.length),
          error: errors.times,
        },
    // Where the record has a date of its own, that is where the series starts.
    start: isDated && (!ownDate || startText !== '') ? { text: startText, error: errors.start } : undefined,
    step: isDated && {
      label: into ? 'The added dates' : 'Each copy’s dates',
      choices: [
        { value: '', label: (start ?? draft.dateOffer) ? 'The same in every copy' : 'As in the source' },
        ...steps,
      ],
      value: step ?? '',
      hint: await stepHint(ctx, draft),
    },
    sameName: { isOffered: times > 1 && typedName(request.resource, edits)?.unique === false, isOn: sameName },
    firstDate: ownDate && !start && !draft.dateOffer ? `To start on another day, change “${ownDate.label}” below.` : '',
    lines: linesOf(ctx, draft),
  };
}
