import { isDeepStrictEqual } from 'node:util';
import type { ValueChange } from '../../index';
import { redirectedKeysOf } from '../../support/inside-copy';
import { dateSwitch } from '../choices/dates';
import type { PreviewForm } from '../choices/preview-form';
import type { SourceArchive } from '../choices/sources';
import { inputOf } from '../forms/inputs';
import { slotOf } from '../forms/slots';
import type { RequestContext } from '../http/request-context';
import { isAboutSource } from '../messages/explain';
import type { Explanation } from '../messages/repeats';
import { readableRows } from '../messages/notes';
import { distinctChanges } from '../messages/repeats';
import { showRows, showValue } from '../models/display';
import { humanize } from '../words';
import { changesOfCopy, withChanges } from './series';
import { wordsOf } from './words';

const LENGTH = 160;
const CHANGES_SHOWN = 50;
const reasonsOf = ({ verb, done }: { verb: string; done: string }): Record<ValueChange['reason'], string> => ({
  set: 'Set by the rules',
  transform: 'Changed by the rules',
  unique: 'Must be unique',
  default: `Not ${done}`,
  overwrite: 'Taken from the source',
  order: 'Its place in the list',
  counter: `Counted for the ${verb}`,
  tree: 'Its place in the tree',
  shift: 'Moved with the other dates',
});

/** The root's editable values: its name, those that will change, and the others. */
export async function editableValues(ctx: RequestContext, draft: PreviewForm, blockers: Explanation[]) {
  const { form, request, reviewed, slots, edits, dates, dateOffer } = draft;
  const { resource, records } = request;
  const changes = slots.length > 0 ? changesOfCopy(draft, 0) : [];
  const copy = withChanges(resource, changes, records[0]);
  const [before] = await showRows(
    ctx,
    slots.map((slot) => slot.field),
    [records[0]],
    LENGTH,
  );
  const toggle = await dateSwitch(ctx, dateOffer, reviewed, request.archive);
  const reasons = reasonsOf(wordsOf(request));
  const ruled = reviewed.preview.warnings.flatMap(({ facts, model, attribute }) =>
    facts && 'byRule' in facts && model === resource.name ? attribute : [],
  );
  const reasonOf = ({ reason, attribute }: ValueChange) =>
    reasons[reason === 'unique' && ruled.includes(attribute) ? 'transform' : reason];
  const redirected = redirectedKeysOf.get(reviewed.preview.tree) ?? [];
  const rows = [];
  for (const [index, slot] of slots.entries()) {
    const { name, primary, reference } = slot.field;
    const change = changes.findLast(({ attribute }) => attribute === name);
    const edited = edits.typed.has(name);
    // The copy will reference a row that doesn't exist yet, so an input could only show a wrong one.
    if (redirected.includes(name) && !edited) continue;
    const later = change ? change.to === undefined : primary && !reference;
    const input = await inputOf(ctx, form, change && !edited ? slotOf(resource.field(name)!, copy) : slot, edits);
    const blocker = blockers.find((each) => each.attribute === name && isAboutSource(each, request));
    const error = input.error ?? blocker?.text;
    const unedited = change
      ? !isDeepStrictEqual(change.from, change.to) && reasonOf(change)
      : later && 'It needs its own';
    rows.push({
      name,
      dates: toggle?.attribute === name ? toggle : undefined,
      input: { ...input, error, placeholder: later ? wordsOf(request).later : undefined },
      before: before[index],
      reason: edited ? 'Edited by you' : unedited,
    });
  }
  const naming = rows.filter((row) => resource.naming.some(({ name }) => name === row.name));
  const rest = rows.filter((row) => !naming.includes(row));
  const prominent = rest.filter((row) => row.reason || row.input.error || row.name === dates[0]);
  return { naming, changing: prominent, others: rest.filter((row) => !prominent.includes(row)) };
}

/** The changes that the actor may see, each with its row. */
export async function visibleChanges(ctx: RequestContext, changes: ValueChange[], archive?: SourceArchive) {
  const rowOf = await readableRows(ctx, changes, archive);
  return changes.flatMap((change) => {
    const resource = ctx.site.resource(change.model);
    const [field, row] = [resource.field(change.attribute), rowOf(change.model, change.key)];
    return field && row ? { change, resource, field, row } : [];
  });
}

/** The changes that have no input: those to children, to several records, and to read-only attributes. */
export async function fixedChanges(ctx: RequestContext, { request, reviewed, slots }: PreviewForm) {
  const hasInput = ({ isChild, attribute, path }: ValueChange) =>
    !isChild && !path && slots.some(({ field }) => field.name === attribute);
  const visible = await visibleChanges(
    ctx,
    reviewed.preview.changes.filter((change) => !hasInput(change)),
    request.archive,
  );
  const rowOrder = visible.map(({ row }) => row);
  const values = visible
    .filter(({ field }) => !field.file)
    .sort((a, b) => rowOrder.indexOf(a.row) - rowOrder.indexOf(b.row));
  const all = values.map(({ change, resource, field, row }) => ({
    record: resource.nameOf(row),
    label: [field.label, ...(change.path?.slice(change.attribute.length).match(/[^.[\]*]+/g) ?? []).map(humanize)].join(
      ' › ',
    ),
    // A preview withholds the old value at a path, which may be a secret.
    before: change.path
      ? { text: 'The source’s value', style: 'empty' }
      : showValue(field, change.from, LENGTH, ctx.clock),
    after:
      change.to === undefined
        ? { text: wordsOf(request).later, style: 'empty' }
        : showValue(field, change.to, LENGTH, ctx.clock),
  }));
  const rows = distinctChanges(all);
  return { rows: rows.slice(0, CHANGES_SHOWN), more: rows.length > CHANGES_SHOWN };
}
