import type { Model } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import type { Blocker, Key, OutsideRow } from '../../index';
import { groupBy } from '../../support/collections';
import { countOf, formatKey } from '../../support/text';
import type { SourceArchive, Sources } from '../choices/sources';
import { Edits } from '../forms/edits';
import { inputOf } from '../forms/inputs';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { readableRows } from '../messages/notes';
import { describeMixed, findNamesakes, SEPARATOR } from '../models/describe';
import { linkTo, showValue } from '../models/display';
import type { ResourceField } from '../models/fields';
import { idOfKey, keyValue } from '../models/keys';
import type { Resource } from '../models/resource';

const MISSING_SHOWN = 20;
const MATCHED_SHOWN = 50;
const NOT_FOUND = ['no_match', 'several_matches', 'outside_not_found', 'key_not_droppable'];

/** A row that the archive references but doesn't contain, as one actor sees it. */
export interface Referred {
  resource: Resource;
  /** Its key in the archive. */
  key: Key;
  /** The matching row in this database, if there is one and the actor may read it. */
  row?: Model;
  /** The editor picked the match by hand. The picked row may no longer exist. */
  isPicked: boolean;
  /** There is no match, and the import needs one. */
  isMissing: boolean;
}

/** Presents the row as a foreign key field, to reuse the form's picker. Composite keys get no picker. */
function pickerField({ resource, key }: Pick<Referred, 'resource' | 'key'>): ResourceField | undefined {
  if (!resource.addressable || resource.keyFields.length > 1) return undefined;
  const [field] = resource.keyFields;
  const reference = { model: resource.name, attribute: field.name, label: resource.label };
  return { ...field, name: `standIn${digest(resource.name, key).slice(0, 12)}`, label: resource.label, reference };
}

const keyIn = ({ keyFields }: Resource, row: Model) => keyText(row.getDataValue(keyFields[0].name));

/** The row picked in the form: `undefined` if the match is unchanged, and `null` if the picked row isn't found. */
async function pickedRow(
  { access }: RequestContext,
  form: FormBody,
  referred: Referred,
): Promise<Model | null | undefined> {
  const { resource, row } = referred;
  const field = pickerField(referred);
  const text = field && form.get(fieldName('value', field.name));
  if (!text || (row && keyIn(resource, row) === text)) return undefined;
  const [picked = null] = (
    await access.byValues(resource, field.reference!.attribute, [keyValue(field, text)])
  ).values();
  return picked;
}

function isAboutOutside({ facts, code }: Blocker): boolean {
  return facts?.reason === 'more_rows' ? code === 'not_found' : NOT_FOUND.includes(facts?.reason ?? '');
}

/** Combines the matches that the cloner found with those that the editor picked in the form. */
export async function readReferred(
  ctx: RequestContext,
  form: FormBody,
  { outside, blockers }: { outside: OutsideRow[]; blockers: Blocker[] },
): Promise<Referred[]> {
  const found = outside.map(({ model, foundKey }) => ({ model, key: foundKey ?? undefined }));
  const rowOf = await readableRows(ctx, found);
  // The rules may allow a row to have no match, so only the models named by a blocker need one.
  const needed = new Set(
    blockers.filter(isAboutOutside).map(({ facts, model }) => (facts && 'target' in facts ? facts.target : model)),
  );
  const all: Referred[] = [];
  for (const { model, key, foundKey, by } of outside) {
    const row = rowOf(model, foundKey ?? undefined);
    const isMissing = !row && (foundKey !== null || needed.has(model));
    const referred = { resource: ctx.site.resource(model), key, row, isPicked: by === 'dictionary', isMissing };
    const picked = await pickedRow(ctx, form, referred);
    all.push(
      picked === undefined ? referred : { ...referred, row: picked ?? undefined, isPicked: true, isMissing: !picked },
    );
  }
  return all;
}

/** Replaces the cloner's blockers for unmatched rows with one that also counts rows the actor may not read. */
export function withMissing(blockers: Blocker[], referred: Referred[]): Blocker[] {
  const count = referred.filter(({ isMissing }) => isMissing).length;
  if (count === 0) return blockers;
  const message =
    `The archive refers to ${countOf(count, 'record')} that can’t be found here. ` +
    `Choose below what takes ${count === 1 ? 'its' : 'their'} place, or switch off the relation.`;
  return [{ code: 'not_found', message }, ...blockers.filter((blocker) => !isAboutOutside(blocker))];
}

/** The archive holds only the attributes needed to match the row, which may not include its name. */
function nameInArchive(ctx: RequestContext, { resource, key }: Referred, row: Model | undefined): string {
  const hasValue = ({ name }: ResourceField) => row?.getDataValue(name) != null;
  if (row && resource.naming.some(hasValue)) return resource.nameOf(row);
  const known = resource.fields.filter((field) => hasValue(field) && !field.primary && !field.reference);
  const texts = known.map((field) => showValue(field, row!.getDataValue(field.name), 80, ctx.clock).text);
  return texts.join(', ') || `${resource.label} ${formatKey(key)}`;
}

/** The archive holds too little of these rows to describe them, so namesakes get their key in the archive. */
function namesInArchive(ctx: RequestContext, all: Referred[], rowOf: (referred: Referred) => Model | undefined) {
  const names = new Map(all.map((each) => [each, nameInArchive(ctx, each, rowOf(each))]));
  for (const group of groupBy(all, (each) => JSON.stringify([each.resource.name, names.get(each)])).values()) {
    if (group.length === 1) continue;
    for (const each of group) names.set(each, `${names.get(each)}${SEPARATOR}ID ${idOfKey(each.resource, each.key)}`);
  }
  return (each: Referred) => names.get(each)!;
}

/** Links to the rows of this database that take the place of the archive's. */
async function linksHere(ctx: RequestContext, all: Referred[]) {
  const found = all.flatMap(({ resource, row }) => (row ? { resource, row } : []));
  const descriptions = await describeMixed(ctx, found);
  return new Map(
    found.map(({ resource, row }, at) => [row, { ...linkTo(ctx, resource, row), text: descriptions[at].text }]),
  );
}

/** Advising to add a record whose name is here already would only make one more namesake. */
async function adviceFor(ctx: RequestContext, resource: Resource, archived: Model | undefined) {
  const namesakes = archived ? await ctx.orElse([], () => findNamesakes(ctx, resource, [archived])) : [];
  if (namesakes.length === 0)
    return { state: 'Missing', text: `Choose one, or add the ${resource.noun} and reload this page.` };
  const text =
    namesakes.length === 1
      ? `One ${resource.noun} here has this name. Choose it if it is the same, or choose another.`
      : `Several ${resource.nouns} here have this name. Choose the right one.`;
  return { state: 'Not matched', text };
}

/** Whether the row is a parent of the archive's root records. The editor may replace a parent that has a match. */
function isParent({ resource, records }: Sources, referred: Referred): boolean {
  const id = idOfKey(referred.resource, referred.key);
  const pointsAtIt = ({ name, reference }: ResourceField) =>
    reference?.model === referred.resource.name && records.some((record) => keyText(record.getDataValue(name)) === id);
  return resource.fields.some(pointsAtIt);
}

async function pickerOf(ctx: RequestContext, form: FormBody, referred: Referred, name: string, error?: string) {
  const { resource, row } = referred;
  const field = pickerField(referred);
  if (!field || !(await ctx.access.can('read', resource))) return undefined;
  const edits = new Edits();
  if (row) edits.typed.set(field.name, { text: keyIn(resource, row), stamp: '', timeZone: ctx.timeZone });
  if (error) edits.errors.set(field.name, error);
  return inputOf(ctx, form, { field: { ...field, label: `${resource.label} “${name}”` }, text: '' }, edits);
}

/** The view model for `views/partials/outside.ejs`. */
export async function outsideOf(
  ctx: RequestContext,
  form: FormBody,
  sources: Sources,
  archive: SourceArchive,
  all: Referred[],
) {
  const missing = all.filter(({ isMissing }) => isMissing);
  const unlisted = new Set(missing.slice(MISSING_SHOWN));
  const parents = new Set(all.filter((each) => isParent(sources, each)).slice(0, MISSING_SHOWN));
  const open = all.filter((each) => (each.isMissing || each.isPicked || parents.has(each)) && !unlisted.has(each));
  const matched = all.filter((each) => each.row && !each.isPicked && !parents.has(each));
  const shown = [...open, ...matched.slice(0, MATCHED_SHOWN)];
  const rowOf = await readableRows(
    ctx,
    shown.map(({ resource, key }) => ({ model: resource.name, key })),
    archive,
  );
  const archivedRow = ({ resource, key }: Referred) => rowOf(resource.name, key);
  const nameOf = namesInArchive(ctx, shown, archivedRow);
  const links = await linksHere(ctx, shown);

  const choices = [];
  for (const each of open) {
    const advice = each.isMissing ? await adviceFor(ctx, each.resource, archivedRow(each)) : undefined;
    const state = advice?.state ?? (each.isPicked ? 'Chosen by you' : each.row ? 'Matched' : 'Left out');
    const input = await pickerOf(ctx, form, each, nameOf(each), advice?.text);
    const here = each.row ? links.get(each.row) : { text: 'None that is shown to you', style: 'empty' };
    choices.push({ label: each.resource.label, name: nameOf(each), state, isMissing: each.isMissing, input, here });
  }
  return {
    choices,
    unlisted: unlisted.size,
    matchedCount: matched.length,
    matched: matched.slice(0, MATCHED_SHOWN).map((each) => ({
      label: each.resource.label,
      before: { text: nameOf(each) },
      after: links.get(each.row!),
    })),
  };
}
