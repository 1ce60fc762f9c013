import type { Model } from 'sequelize';
import type { Key } from '../../index';
import { groupBy } from '../../support/collections';
import type { SeenRun } from '../access/runs';
import type { RequestContext } from '../http/request-context';
import type { Note } from '../messages/notes';
import { describeRecords } from '../models/describe';
import { detailsOf } from '../models/details';
import { linkTo, type Shown } from '../models/display';
import { idOf, idOfKey, whereIdBatches } from '../models/keys';
import { referencedBy } from '../models/link-names';
import type { Resource } from '../models/resource';
import { placesToUnlink } from './ways-out';

/** A row that a note of an undo is about, and that the actor may read. */
export interface NoteSubject {
  resource: Resource;
  record: Shown;
  isSoftDeleted: boolean;
  /** How the actor can remove it, if it is a link. */
  wayOut?: string;
  /** The name of its parent, if it is the copy itself and is not where its source is. */
  newParent?: { resource: Resource; name: string };
}

type Address = { model?: string; key?: Key };

async function softDeletedRows({ access }: RequestContext, resource: Resource, ids: string[]): Promise<Model[]> {
  const rows: Model[] = [];
  for (const where of resource.model.options.paranoid && resource.addressable ? whereIdBatches(resource, ids) : []) {
    rows.push(...(await access.find(resource, { where, hiddenToo: 'deleted' })));
  }
  return rows;
}

/** The library reports moves only below the copy, because the copy's own parent was never part of the run. */
async function parentsOfCopies(ctx: RequestContext, { run, resource, pairs }: SeenRun) {
  const parents = new Map<string, NoteSubject['newParent']>();
  const { parent: field } = detailsOf(ctx.site, resource);
  // Only a record that owns its children loses one. A course's teacher doesn't.
  const owner = field && ctx.site.resource(field.reference!.model);
  const isOwned = owner?.relations.some(
    ({ target }) => target.model.name === resource.name && target.key === field!.name,
  );
  if (!field || !isOwned || run.options.into) return parents;
  const keyOf = (row?: Model) => String(row?.getDataValue(field.name));
  const moved = pairs.flatMap(({ source, copy }) =>
    copy?.row && keyOf(copy.row) !== keyOf(source.row) ? copy.row : [],
  );
  const found = await referencedBy(ctx, field, moved);
  const describe = await describeRecords(ctx, found.resource, found.rows, { wholeTable: true });
  for (const row of moved) {
    const parent = found.rowOf(row);
    if (parent) parents.set(idOf(resource, row), { resource: found.resource, name: describe(parent).text });
  }
  return parents;
}

/** Loads and describes the rows that the notes name, with a few queries for each model. */
export async function subjectsOf(ctx: RequestContext, seen: SeenRun, notes: Note[]) {
  const parents = notes.flatMap(({ facts }) => (facts?.reason === 'moved' ? facts.parent : []));
  const named = [...notes, ...parents].filter(({ key }) => key !== undefined);
  const subjects = new Map<string, NoteSubject>();
  for (const [model, addresses] of groupBy<Address, string | undefined>(named, ({ model }) => model)) {
    const resource = ctx.site.find(model ?? '');
    if (!resource) continue;
    const ids = addresses.map(({ key }) => idOfKey(resource, key!));
    const live = await ctx.access.byIds(resource, ids);
    const missing = ids.filter((id) => !live.has(id));
    const rows = [...live.values(), ...(await softDeletedRows(ctx, resource, missing))];
    // A new parent is often the source's own, and so has the name of the parent in the copy.
    const wholeTable = parents.some((parent) => parent.model === model);
    const describe = await describeRecords(ctx, resource, rows, { wholeTable });

    const own = notes.filter((note) => note.model === model);
    const [target] = own.flatMap(({ facts }) => (facts?.reason === 'in_use' ? facts.target : []));
    const places =
      resource.isLink && target ? await placesToUnlink(ctx, resource, [...live.values()], target) : undefined;
    const isEditedCopy = model === seen.resource.name && own.some(({ facts }) => facts?.reason === 'edited');
    const newParents = isEditedCopy ? await parentsOfCopies(ctx, seen) : undefined;
    for (const row of rows) {
      const [id, place] = [idOf(resource, row), places?.get(row)];
      const isSoftDeleted = !live.has(id);
      const href = isSoftDeleted ? undefined : (place ?? linkTo(ctx, resource, row)).href;
      const record = { text: describe(row).text, href };
      subjects.set(`${model} ${id}`, {
        resource,
        record,
        isSoftDeleted,
        wayOut: place?.wayOut,
        newParent: newParents?.get(id),
      });
    }
  }
  return ({ model, key }: Address): NoteSubject | undefined => {
    const resource = ctx.site.find(model ?? '');
    return resource && key !== undefined ? subjects.get(`${model} ${idOfKey(resource, key)}`) : undefined;
  };
}
