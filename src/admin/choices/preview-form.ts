import type { Model } from 'sequelize';
import { recallKept } from '../attachments/kept';
import { Uploads } from '../attachments/uploads';
import { type CopyRequest, copyRequest, type Review, review, reviewInTime } from '../duplicate/review';
import { withUploads } from '../duplicate/with-uploads';
import { type Edits, readEdits } from '../forms/edits';
import { isTyped, type Slot, slotOf } from '../forms/slots';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { type DateOffer, hasSwitch, leadingDates, readDateOffer, shiftOf } from './dates';
import { isPlaced, parentsOf, placementProblems, placementTerm, readPlacement } from './placement';
import type { Placement } from './placement';
import { chosenEntry, excuseMissing, ownFileFields, readSwaps, type Swap } from './replacements';
import { chooseRows, type ChosenRows } from './single-rows';
import { numberedTexts, steppedDates } from './series';
import { readSetAside, type SetAside } from './set-aside';
import { type Term, type Topic, unseenTopic } from './shown';
import type { Sources } from './sources';
import { checkProfile, type Path, pathText, switchesOf } from './switches';
import { readTrackChoice, type TrackChoice } from './tracking';

/** The state of the preview form: what the editor has chosen so far, and what that would copy. */
export interface PreviewForm {
  form: FormBody;
  request: CopyRequest;
  reviewed: Review;
  switches: Map<string, Path>;
  off: string[];
  rows: ChosenRows;
  /** The relations in `off` that are off by default, and that the editor has not switched on. */
  offered: Path[];
  slots: Slot[];
  edits: Edits;
  placement: Placement;
  tracking: TrackChoice | undefined;
  /** Validation errors of the form's own inputs. */
  typos: string[];
  /** The record's dates that a shift can start from. */
  dates: string[];
  dateOffer: DateOffer | undefined;
  uploads: Uploads;
  swaps: Swap[];
  setAside: SetAside;
  /** The terms on which a page of this form is drawn. */
  terms: Term[];
  /** Set if the form asks for something that the submitted page didn't show. */
  unseen: Topic | undefined;
}

/** Files are not copied for a value given in `set`, so JSON that holds files can't be set: they would be shared. */
const isSettable = (field: ResourceField) => isTyped(field) && field.filesInside.length === 0;

/** The root record's values that the editor may set. There are none when several records are copied. */
export async function settableSlots({ access }: RequestContext, resource: Resource, records: Model[]): Promise<Slot[]> {
  if (records.length !== 1) return [];
  return (await access.editable(resource, 'new')).filter(isSettable).map((field) => {
    const slot = slotOf(field, records[0]);
    return field.primary && !field.reference ? { ...slot, text: '' } : slot;
  });
}

export async function readPreviewForm(
  ctx: RequestContext,
  sources: Sources,
  form: FormBody,
  confirming = false,
): Promise<PreviewForm> {
  const { resource, records, archive } = sources;
  const profile = checkProfile(resource, form.get('profile') ?? ctx.query.get('profile'));
  const on = new Set(form.all('relation'));
  const { paths: switches, offers } = switchesOf(ctx.site.cloner, resource, profile, (path) => on.has(pathText(path)));
  const barred = [...switches.values()].filter((path) => archive?.mayBring(path) === false);
  for (const path of barred) switches.delete(pathText(path));
  const offered = offers.filter((offer) => !offer.on && switches.has(pathText(offer.path))).map(({ path }) => path);
  // An unticked box sends nothing, so the form also lists the switches that it has.
  const unticked = form.all('switch').filter((path) => switches.has(path) && !on.has(path));
  const off = [...new Set([...unticked, ...offered.map(pathText)])];

  const placement = await readPlacement(ctx, sources, form, profile);
  const { into, times } = placement;
  const tracking = readTrackChoice(ctx, form, sources, placement);
  const settable = await settableSlots(ctx, resource, records);
  const dates = settable.length > 0 ? leadingDates(ctx, resource, records[0], profile) : [];
  const allowed = settable.filter(({ field }) => archive?.maySet(field) ?? true);
  const slots = allowed.filter(({ field }) => !isPlaced(placement, field.name));
  const placed = allowed.filter((slot) => !slots.includes(slot));
  const setAside = await readSetAside(ctx, form, sources, placement, placed);
  const edits = await readEdits(ctx, form, slots, resource, records[0]);
  const dateOffer = readDateOffer(form, dates, edits);
  const allDates = [...dates, ...ctx.site.cloner.describe(resource.model, { profile }).dates];
  const setEach = {
    ...numberedTexts(resource, edits, placement),
    ...steppedDates(allDates, edits, placement, ctx.timeZone),
  };
  const series = times > 1 ? digest(setEach, dateOffer?.shift && edits.values[dateOffer.attribute]).slice(0, 16) : '';
  const under = await parentsOf(ctx, placement, edits);
  const goneFiles = await recallKept(ctx, form);
  const uploads = new Uploads(ctx);
  const isPlain = (name: string) => !Object.hasOwn(under, name) && !Object.hasOwn(setEach, name);
  const set = Object.fromEntries(Object.entries(edits.values).filter(([name]) => isPlain(name)));
  const fileFields = ownFileFields({ ...sources, options: { into } });
  for (const field of fileFields) {
    const entries = Array.from({ length: times }, () =>
      chosenEntry(form, fieldName('file', field.name), field, uploads),
    );
    if (entries[0] !== undefined) setEach[field.name] = entries;
    else if (field.nullable && form.get(fieldName('remove', field.name))) set[field.name] = null;
  }

  const fingerprint = form.refreshing ? undefined : form.get('fingerprint') || undefined;
  const paths = [...off.map((path) => switches.get(path)!), ...barred];
  const choices = {
    profile,
    offers,
    off: paths,
    set,
    setEach,
    under,
    into,
    times,
    track: tracking?.isTicked && tracking.isPossible,
    fingerprint,
  };
  const whole = { ...(await copyRequest(ctx, resource, records, choices)), archive };
  const { request, rows } = await chooseRows(ctx, form, whole);
  const shift = await shiftOf(ctx, request, placement, dateOffer);
  if (shift) request.options.shift = shift;
  const typos = [
    ...goneFiles,
    ...placementProblems(placement),
    ...[...edits.errors].map(([name, message]) => `${resource.field(name)!.label}: ${message}`),
  ];

  const filesSet = fileFields.filter(({ name }) => Object.hasOwn(set, name) || Object.hasOwn(setEach, name));
  const termsOf = (reviewed?: Review): Term[] => [
    ['contents', { profile }],
    ...off.map((path): Term => ['contents', { off: path }]),
    ...filesSet.map(({ name }): Term => ['contents', { without: name }]),
    placementTerm(placement),
    ['series', series],
    ['dates', [placement.start, hasSwitch(dateOffer, reviewed)]],
    ['zone', ctx.timeZone],
  ];
  // Only a shift depends on the zone, since each typed time names the zone that it was typed in.
  const unseenWith = (terms: Term[]) =>
    rows.unseen ? 'contents' : unseenTopic(form, terms, shift ? undefined : 'zone');

  // Only a valid confirmation may skip the full preview, since any other form has to be rendered again.
  const ready =
    confirming &&
    !rows.searched &&
    !unseenWith(termsOf()) &&
    typos.length === 0 &&
    uploads.count === form.fileFields.length;
  let reviewed = await (ready ? reviewInTime : review)(ctx, request);
  const swaps = await readSwaps(ctx, form, reviewed, uploads, archive);
  if (excuseMissing(request, reviewed.preview, swaps)) reviewed = await review(ctx, request);
  const terms = termsOf(reviewed);
  return {
    form,
    request,
    reviewed: withUploads(ctx, request, reviewed, uploads, swaps),
    switches,
    off,
    rows,
    offered,
    slots,
    edits,
    placement,
    tracking,
    typos,
    dates,
    dateOffer,
    uploads,
    swaps,
    setAside,
    terms,
    unseen: ready ? undefined : unseenWith(terms),
  };
}
