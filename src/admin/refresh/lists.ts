import type { Model } from 'sequelize';
import { liveWhere } from '../../db/sequelize/where';
import type { Conflict, Counts, Key, RefreshChange } from '../../index';
import { groupBy } from '../../support/collections';
import { type Referrer, referrerOf } from '../../support/preview-details';
import { formatKey } from '../../support/text';
import { mayTakeSource } from '../access/refresh';
import type { ArchiveRows } from '../choices/sources';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { rowsOf } from '../log/run-views';
import { readableRows } from '../messages/notes';
import { describeRecords } from '../models/describe';
import { linkTo, type Shown } from '../models/display';
import type { Resource } from '../models/resource';
import { listOf as inWords } from '../words';
import { choiceName, stampName } from './choices';
import type { RefreshReview } from './review';
import { type ChangedValue, valuePairs } from './values';

/** The most records that each list shows. */
const MAX_SHOWN = 100;

interface Address {
  model: string;
  key: Key;
}

const addressText = ({ model, key }: Address) => JSON.stringify([model, formatKey(key)]);

/** Names rows of the copy or of the source. One that the actor may not read gets only its model's label. */
async function namesOf(ctx: RequestContext, addresses: Address[], archive?: ArchiveRows) {
  const rowOf = await readableRows(ctx, addresses, archive);
  const names = new Map<Model, Shown>();
  for (const [model, group] of groupBy(addresses, (address) => address.model)) {
    const resource = ctx.site.resource(model);
    const rows = group.flatMap(({ key }) => rowOf(model, key) ?? []);
    const describe = await describeRecords(ctx, resource, rows, { archive, uniform: true });
    for (const row of rows) {
      const href = archive ? undefined : linkTo(ctx, resource, row).href;
      names.set(row, { text: describe(row).text, href });
    }
  }
  return ({ model, key }: Address) => {
    const [resource, row] = [ctx.site.resource(model), rowOf(model, key)];
    const record: Shown = (row && names.get(row)) ?? { text: 'Not shown', style: 'empty' };
    return { resource, row, line: { record, kind: resource.label } };
  };
}

type Names = Awaited<ReturnType<typeof namesOf>>;

const inCopy = ({ model, key }: RefreshChange): Address => ({ model, key: key! });
const inSource = ({ model, sourceKey }: RefreshChange): Address => ({ model, key: sourceKey });

/** The label and both values of each update. A hidden attribute has neither. */
async function valuesOf(ctx: RequestContext, changes: RefreshChange[], nameOf: Names, archive?: ArchiveRows) {
  const ofFiles = changes.filter(({ model, attribute }) => ctx.site.resource(model).field(attribute!)?.file);
  const sourceOf = await readableRows(ctx, ofFiles.map(inSource), archive);
  const visible = changes.flatMap((change): ChangedValue | [] => {
    const { resource, row } = nameOf(inCopy(change));
    const field = resource.field(change.attribute!);
    return field && row && change.action === 'update'
      ? { change, resource, field, row, source: sourceOf(change.model, change.sourceKey) }
      : [];
  });
  const pairs = await valuePairs(ctx, visible);
  const labels = new Map(visible.map(({ change, field }) => [change, field.label]));
  return (change: RefreshChange) => pairs.has(change) && { label: labels.get(change)!, ...pairs.get(change)! };
}

/** The choices for a conflict. The first is the default, and the copy loses nothing by it. */
async function optionsOf(ctx: RequestContext, conflict: Conflict, row: Model) {
  const [keep, take] =
    conflict.attribute === null ? ['Keep it', 'Delete it, with its edits'] : ['Keep the copy’s', 'Take the source’s'];
  return [
    { value: '', label: `${keep} ${conflict.reason === 'in_use' ? 'while it is used' : 'for now'}` },
    { value: 'copy', label: `${keep} for good` },
    ...((await mayTakeSource(ctx, conflict, row)) ? [{ value: 'source', label: take }] : []),
  ];
}

/** An earlier choice is kept only while its conflict stands as the page showed it. */
async function choiceOf(ctx: RequestContext, conflict: Conflict, row: Model, form: FormBody, stamp: string) {
  const name = choiceName(conflict);
  const options = await optionsOf(ctx, conflict, row);
  const earlier = options.find((option) => option.value === form.get(name))?.value ?? '';
  const isReset = earlier !== '' && form.get(stampName(conflict)) !== stamp;
  return { name, options, chosen: isReset ? '' : earlier, isReset, hidden: [[stampName(conflict), stamp]] };
}

function editsInWords(resource: Resource, edited: string[]): string | undefined {
  const labels = edited.flatMap((name) => resource.field(name)?.label ?? []);
  if (labels.length === 0) return undefined;
  return `Edited: ${inWords(labels.length < edited.length ? [...labels, 'something that isn’t shown here'] : labels)}.`;
}

/** Names what the actor may see of a row that keeps another in use: its model, its attribute and the row itself. */
async function referrerInWords(ctx: RequestContext, referrer: Referrer | undefined, nameOf: Names) {
  const resource = referrer?.model === undefined ? undefined : ctx.site.find(referrer.model);
  if (!referrer || !resource || !(await ctx.access.can('read', resource))) return undefined;
  const { key, attribute } = referrer;
  const named = key === undefined ? undefined : nameOf({ model: resource.name, key });
  const who = named?.row
    ? `“${named.line.record.text}” (${resource.label} ${formatKey(key!)})`
    : `one of the ${resource.nouns}`;
  const field = resource.field(attribute);
  return `It is used by ${who}${field ? `, in ${field.label}` : ''}.`;
}

function moveInWords({ from, to }: RefreshChange): string {
  if (to === null) return 'It loses its place in its list.';
  if (from === null) return `It gets place ${Number(to)} in its list.`;
  if (from === to) return 'It gets other neighbours in its list.';
  return `It moves from place ${Number(from)} to place ${Number(to)} in its list.`;
}

const WHY: Record<Conflict['reason'], string | undefined> = {
  changed: undefined,
  edited: 'The source no longer has it, but it was edited in the copy.',
  in_use:
    'The source no longer has it, but other records use it. If you delete those here, it is deleted with them, unless you keep it for good.',
};

const FATES = { soft: 'Marked as deleted, but kept in the database.', hard: 'Deleted for good.' };

const listOf = <Item>(items: Item[], counts: Counts) => {
  const count = rowsOf({ counts });
  return { items, count, more: count - items.length };
};

/** The view models of the page's four lists. `form` has the choices that were made on the page before. */
export async function listsOf(ctx: RequestContext, review: RefreshReview, form: FormBody, archive?: ArchiveRows) {
  const { preview, conflictStates } = review;
  const made = (...actions: RefreshChange['action'][]) =>
    preview.changes.filter((change) => actions.includes(change.action) && !change.isConflict);
  const [added, deleted] = [made('add').slice(0, MAX_SHOWN), made('delete').slice(0, MAX_SHOWN)];
  const updated = [...groupBy(made('update', 'move'), (change) => addressText(inCopy(change))).values()].slice(
    0,
    MAX_SHOWN,
  );
  const held = groupBy(
    preview.changes.filter(({ action, isConflict }) => action === 'update' && isConflict),
    (change) => addressText(inCopy(change)),
  );
  const conflicts = preview.conflicts.slice(0, MAX_SHOWN).map((conflict) => ({
    conflict,
    change: held.get(addressText(conflict))?.find(({ attribute }) => attribute === conflict.attribute),
  }));

  const ofCopy = await namesOf(ctx, [
    ...[...deleted, ...updated.flat()].map(inCopy),
    ...conflicts.map(({ conflict }) => conflict),
    ...conflicts.flatMap(({ conflict }) => {
      const { model, key } = referrerOf.get(conflict) ?? {};
      return model !== undefined && key !== undefined && ctx.site.find(model)?.addressable ? { model, key } : [];
    }),
  ]);
  const ofSource = await namesOf(ctx, added.map(inSource), archive);
  const valueOf = await valuesOf(
    ctx,
    [...updated.flat(), ...conflicts.flatMap(({ change }) => change ?? [])],
    ofCopy,
    archive,
  );

  const conflictLines = [];
  for (const { conflict, change } of conflicts) {
    const { resource, row, line } = ofCopy(conflict);
    const value = change && valueOf(change);
    // The input's name would reveal a hidden attribute's name, or an unreadable row's key.
    const isNamed = row && (conflict.attribute === null || resource.field(conflict.attribute));
    const { stamp, edited } = conflictStates?.get(conflict) ?? { stamp: preview.fingerprint, edited: [] };
    const choice = isNamed && (await choiceOf(ctx, conflict, row, form, stamp));
    const edits = row && conflict.attribute === null ? editsInWords(resource, edited) : undefined;
    const unseen = 'Both have changed a value that isn’t shown here. The copy keeps its own.';
    const reason = WHY[conflict.reason] ?? (value ? undefined : unseen);
    const usedBy = row && (await referrerInWords(ctx, referrerOf.get(conflict), ofCopy));
    const why = usedBy ? `${reason} ${usedBy}` : reason;
    conflictLines.push({ ...line, values: value ? [value] : [], why, edits, choice });
  }
  const updatedLines = updated.map((changes) => {
    const values = changes.flatMap((change) => valueOf(change) || []);
    const { resource, row, line } = ofCopy(inCopy(changes[0]));
    const moves = changes.filter(({ action, attribute }) => action === 'move' && row && resource.field(attribute!));
    const why = values.length + moves.length < changes.length ? 'A value that isn’t shown here changes.' : undefined;
    return { ...line, values, moves: moves.map(moveInWords), why };
  });
  const kinds = new Set(Object.keys(preview.deleted).map((name) => Boolean(liveWhere(ctx.site.resource(name).model))));
  const [hasSoft, isMixed] = [kinds.has(true), kinds.size > 1];
  const deletedLines = deleted.map((change) => ({
    ...ofCopy(inCopy(change)).line,
    why: isMixed ? FATES[change.isSoft ? 'soft' : 'hard'] : undefined,
  }));
  return {
    conflicts: listOf(conflictLines, { all: preview.conflicts.length }),
    added: listOf(
      added.map((change) => ofSource(inSource(change)).line),
      preview.added,
    ),
    updated: listOf(updatedLines, preview.updated),
    deleted: { ...listOf(deletedLines, preview.deleted), lead: isMixed ? undefined : FATES[hasSoft ? 'soft' : 'hard'] },
  };
}
