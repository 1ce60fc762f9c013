import type { Model } from 'sequelize';
import { Uploads } from '../attachments/uploads';
import { type CopyRequest, copyRequest, type Review, review, reviewInTime } from '../duplicate/review';
import { type Edits, readEdits } from '../forms/edits';
import { isTyped, type Slot, slotOf } from '../forms/slots';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { type DateOffer, leadingDates, readDateOffer } from './dates';
import { isPlaced, parentsOf, placementProblems, placementToken, readPlacement, STEPS } from './placement';
import type { Placement } from './placement';
import { chosenEntry, excuseMissing, ownFileFields, readSwaps, type Swap } from './replacements';
import { chooseRows, type ChosenRows } from './single-rows';
import type { Sources } from './sources';
import { checkProfile, type Path, pathText, switchesOf } from './switches';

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
  /** Validation errors of the form's own inputs. */
  typos: string[];
  /** The record's dates that a shift can start from. */
  dates: string[];
  dateOffer: DateOffer | undefined;
  uploads: Uploads;
  swaps: Swap[];
  /** The root's file attributes that are replaced or left out. */
  filesSet: string[];
  /** The form asks to copy more than the submitted page previewed. */
  unseen: boolean;
  /** Other dates would move, and the submitted page didn't show that. */
  movesUnseen: boolean;
  /** The submitted page previewed another destination or number of copies. */
  placementUnseen: boolean;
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
  const { into, times, step } = placement;
  const settable = await settableSlots(ctx, resource, records);
  const dates = settable.length > 0 ? leadingDates(ctx, resource, records[0], profile) : [];
  const slots = settable.filter(
    ({ field }) => (archive?.maySet(field) ?? true) && !isPlaced(placement, dates, field.name),
  );
  const edits = await readEdits(ctx, form, slots, resource, records[0]);
  const typos = [
    ...placementProblems(placement),
    ...[...edits.errors].map(([name, message]) => `${resource.field(name)!.label}: ${message}`),
  ];
  // Shifting to a fixed date makes sense only for a single copy.
  const dateOffer = times === 1 ? readDateOffer(form, dates, edits) : undefined;
  const under = await parentsOf(ctx, placement, edits);
  const uploads = new Uploads(ctx);
  const set = Object.fromEntries(Object.entries(edits.values).filter(([name]) => !Object.hasOwn(under, name)));
  const fileFields = ownFileFields({ ...sources, options: { into, times } });
  for (const field of fileFields) {
    const entry = chosenEntry(form, fieldName('file', field.name), field, uploads);
    if (entry !== undefined) set[field.name] = entry;
    else if (field.nullable && form.get(fieldName('remove', field.name))) set[field.name] = null;
  }

  const fingerprint = form.refreshing ? undefined : form.get('fingerprint') || undefined;
  const paths = [...off.map((path) => switches.get(path)!), ...barred];
  const choices = {
    profile,
    offers,
    off: paths,
    set,
    shift: step ? STEPS[step].shift : dateOffer?.shift,
    under,
    into,
    times,
    fingerprint,
  };
  const whole = { ...(await copyRequest(ctx, resource, records, choices)), archive };
  const { request, rows } = await chooseRows(ctx, form, whole);

  const otherProfile = (form.get('shownProfile') ?? profile ?? '') !== (profile ?? '');
  const filesSet = fileFields.map(({ name }) => name).filter((name) => Object.hasOwn(set, name));
  const fileIsBack = form.all('shownWithout').some((name) => !filesSet.includes(name));
  const unseen = rows.unseen || otherProfile || fileIsBack || form.all('shownOff').some((path) => on.has(path));

  const stamp = placementToken(placement);
  const placementUnseen = (form.get('shownPlacement') ?? stamp) !== stamp;

  // Only a valid confirmation may skip the full preview, since any other form has to be rendered again.
  const datesAreNew = dateOffer?.wasShown === false;
  const ready =
    confirming &&
    !rows.searched &&
    !unseen &&
    !placementUnseen &&
    !datesAreNew &&
    typos.length === 0 &&
    uploads.count === form.fileFields.length;
  let reviewed = await (ready ? reviewInTime : review)(ctx, request);
  const swaps = archive ? [] : await readSwaps(ctx, form, { request, reviewed }, uploads);
  if (excuseMissing(request, reviewed.preview, swaps)) reviewed = await review(ctx, request);
  const movesUnseen = datesAreNew && Boolean(reviewed.preview.shifted?.count);
  return {
    form,
    request,
    reviewed,
    switches,
    off,
    rows,
    offered,
    slots,
    edits,
    placement,
    typos,
    dates,
    dateOffer,
    uploads,
    swaps,
    filesSet,
    unseen,
    movesUnseen,
    placementUnseen,
  };
}
