import type { Model } from 'sequelize';
import { Uploads } from '../files/uploads';
import { type Edits, readEdits } from '../forms/edits';
import { isTyped, type Slot, slotOf } from '../forms/slots';
import { fieldName, type Form } from '../http/body';
import type { Visit } from '../http/visit';
import type { Field } from '../models/fields';
import type { Resource } from '../models/resource';
import { type DateOffer, leadingDates, readDateOffer } from './dates';
import { chosenEntry, excuseMissing, ownFileFields, readSwaps, type Swap } from './replacements';
import { type CopyRequest, copyRequest, type Review, review, reviewInTime } from './review';
import type { Sources } from './sources';
import { checkProfile, type Path, pathText, switchesOf } from './switches';

/** The state of the preview form: what the editor has chosen so far, and what that would copy. */
export interface Draft {
  form: Form;
  request: CopyRequest;
  reviewed: Review;
  switches: Map<string, Path>;
  off: string[];
  /** Those among them that are off because nobody has asked for them. */
  offered: Path[];
  slots: Slot[];
  edits: Edits;
  /** The record's dates that the others can follow. */
  dates: string[];
  dateOffer: DateOffer | undefined;
  uploads: Uploads;
  swaps: Swap[];
  /** The root's file attributes that are replaced or left out. */
  filesSet: string[];
  /** The form asks for more than the page that it came from showed. */
  unseen: boolean;
  /** Other dates would move, and that page didn't say so. */
  movesUnseen: boolean;
}

/** No file is copied for a value that is set, so the copy would share those inside its JSON. */
const isSettable = (field: Field) => isTyped(field) && field.filesInside.length === 0;

/** The root's values that the editor may set. Several records have no common form. */
export async function settableSlots({ access }: Visit, resource: Resource, records: Model[]): Promise<Slot[]> {
  if (records.length !== 1) return [];
  return (await access.editable(resource, 'new')).filter(isSettable).map((field) => {
    const slot = slotOf(field, records[0]);
    return field.primary && !field.reference ? { ...slot, text: '' } : slot;
  });
}

export async function readDraft(visit: Visit, sources: Sources, form: Form, confirming = false): Promise<Draft> {
  const { resource, records, archive } = sources;
  const profile = checkProfile(resource, form.get('profile') ?? visit.query.get('profile'));
  const on = new Set(form.all('relation'));
  const { paths: switches, offers } = switchesOf(visit.site.cloner, resource, profile, (path) =>
    on.has(pathText(path)),
  );
  const barred = [...switches.values()].filter((path) => archive?.mayBring(path) === false);
  for (const path of barred) switches.delete(pathText(path));
  const offered = offers.filter((offer) => !offer.on && switches.has(pathText(offer.path))).map(({ path }) => path);
  // An unticked box sends nothing, so the form also lists the switches that it has.
  const unticked = form.all('switch').filter((path) => switches.has(path) && !on.has(path));
  const off = [...new Set([...unticked, ...offered.map(pathText)])];

  const slots = (await settableSlots(visit, resource, records)).filter(({ field }) => archive?.maySet(field) ?? true);
  const edits = await readEdits(visit, form, slots, resource, records[0]);
  const dates = slots.length > 0 ? leadingDates(visit, resource, records[0], profile) : [];
  const dateOffer = readDateOffer(form, dates, edits);
  const uploads = new Uploads(visit);
  const set = { ...edits.values };
  const fileFields = ownFileFields(sources);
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
    shift: dateOffer?.shift,
    fingerprint,
  };
  const request = { ...(await copyRequest(visit, resource, records, choices)), archive };

  const otherProfile = (form.get('shownProfile') ?? profile ?? '') !== (profile ?? '');
  const filesSet = fileFields.map(({ name }) => name).filter((name) => Object.hasOwn(set, name));
  const fileIsBack = form.all('shownWithout').some((name) => !filesSet.includes(name));
  const unseen = otherProfile || fileIsBack || form.all('shownOff').some((path) => on.has(path));

  // Only a form that could go straight to the queue can do without the whole preview.
  const datesAreNew = dateOffer?.wasShown === false;
  const ready =
    confirming && !unseen && !datesAreNew && edits.errors.size === 0 && uploads.count === form.fileFields.length;
  let reviewed = await (ready ? reviewInTime : review)(visit, request);
  const swaps = archive ? [] : await readSwaps(visit, form, reviewed, uploads);
  if (excuseMissing(request, reviewed.preview, swaps)) reviewed = await review(visit, request);
  const movesUnseen = datesAreNew && Boolean(reviewed.preview.shifted?.count);
  return {
    form,
    request,
    reviewed,
    switches,
    off,
    offered,
    slots,
    edits,
    dates,
    dateOffer,
    uploads,
    swaps,
    filesSet,
    unseen,
    movesUnseen,
  };
}
