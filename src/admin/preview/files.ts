import type { Model } from 'sequelize';
import type { PreviewFile } from '../../index';
import { keepFiles, type KeptCard } from '../attachments/kept';
import { baseName, cardOf, cardsOf, type FileCard } from '../attachments/stored';
import type { PreviewForm } from '../choices/preview-form';
import { isOneCopy, ownFileFields, swapName, swappableField } from '../choices/replacements';
import type { SourceArchive } from '../choices/sources';
import { inputId } from '../forms/inputs';
import { fieldName } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { describeMixed, quoted } from '../models/describe';
import type { ResourceField } from '../models/fields';
import { idOf, idOfKey } from '../models/keys';
import { wordsOf } from './words';

const FILES_SHOWN = 24;
const UNPLACED = 'The file that it replaces is not copied now. Change that, or withdraw it.';

/** A file of the preview, for `views/partials/preview-files.ejs`. */
interface Entry {
  card: FileCard;
  owner: string;
  state?: string;
  upload?: { id: string; name: string; kept?: KeptCard };
  leaveOut?: { name: string; ticked: boolean };
}

/** The files that the actor may see, each with its row. */
export async function visibleFiles(
  ctx: RequestContext,
  files: PreviewFile[],
  archive?: SourceArchive,
): Promise<{ file: PreviewFile; row: Model }[]> {
  const shown = files.filter(({ model, attribute }) => !ctx.site.resource(model).hidden.has(attribute));
  const rowOf = await readableRows(
    ctx,
    shown.map(({ model, sourceKey }) => ({ model, key: sourceKey })),
    archive,
  );
  return shown.flatMap((file) => {
    const row = rowOf(file.model, file.sourceKey);
    return row ? { file, row } : [];
  });
}

function stateOf({ request }: PreviewForm, action: PreviewFile['action']): string | undefined {
  return { copy: undefined, share: 'Shared with the source', clear: `Not ${wordsOf(request).done}` }[action];
}

const uploadOf = (name: string): Entry['upload'] => ({ id: inputId(name), name });

/** Puts each kept file beside its input, and returns those whose input is not on the page. */
async function placeKept(ctx: RequestContext, { form, uploads }: PreviewForm, entries: Entry[]): Promise<KeptCard[]> {
  const others: KeptCard[] = [];
  for (const kept of await keepFiles(ctx, form)) {
    const upload = entries.find((entry) => entry.upload?.name === kept.field)?.upload;
    if (upload) upload.kept = kept;
    else others.push(uploads.places(kept.field) ? kept : { problem: UNPLACED, ...kept });
  }
  return others;
}

/** Reads the file from the record, because a file that is replaced or left out is not in the preview. */
async function ownEntry(
  ctx: RequestContext,
  draft: PreviewForm,
  field: ResourceField,
  file: PreviewFile | undefined,
): Promise<Entry> {
  const { resource, records, options } = draft.request;
  const [card] = await cardsOf(ctx, resource, records[0], field);
  const value = options.setEach?.[field.name]?.[0] ?? options.set?.[field.name];
  const name = fieldName('remove', field.name);
  // The tick outlasts a replacement, so that withdrawing that doesn't bring the source's file back.
  const leaveOut = { name, ticked: Boolean(draft.form.get(name)) };
  return {
    card: card ?? { name: 'No file', details: [], missing: false, image: false },
    owner: field.label,
    state: value ? 'Replaced' : card && stateOf(draft, file?.action ?? 'clear'),
    upload: uploadOf(fieldName('file', field.name)),
    leaveOut: card && field.nullable ? leaveOut : undefined,
  };
}

function otherEntry(ctx: RequestContext, draft: PreviewForm, file: PreviewFile, row: Model, owner: string): Entry {
  const resource = ctx.site.resource(file.model);
  const field = resource.field(file.attribute);
  const isStored = !draft.request.archive;
  const isServed = isStored && field?.file && file.variantOf === undefined;
  const href = !isServed ? undefined : ctx.urls.record(resource, row, 'files', file.attribute, file.index);
  const name = swapName(file);
  return {
    card: cardOf(baseName(file.key), file.missing ? null : file, href),
    owner: `${resource.label} ${owner}`,
    state: draft.swaps.some((swap) => swapName(swap.file) === name) ? 'Replaced' : stateOf(draft, file.action),
    upload: swappableField(ctx, file, draft.request.archive) ? uploadOf(name) : undefined,
  };
}

/** The first few files, missing ones first, and how many more there are. */
export async function filesOfPreview(
  ctx: RequestContext,
  draft: PreviewForm,
): Promise<{ entries: Entry[]; kept: KeptCard[]; unlisted: number }> {
  const { resource, records, archive } = draft.request;
  const { files: all } = draft.reviewed.preview;
  // Several copies list the same files, so deduplicate them.
  const files = isOneCopy(draft.request.options)
    ? all
    : [...new Map(all.map((file) => [JSON.stringify(file), file])).values()];
  const id = idOf(resource, records[0]);
  const own = new Set<PreviewFile | undefined>();
  const entries: Entry[] = [];
  for (const field of ownFileFields(draft.request)) {
    const file = files.find(
      ({ model, attribute, sourceKey }) =>
        model === resource.name && attribute === field.name && idOfKey(resource, sourceKey) === id,
    );
    own.add(file);
    entries.push(await ownEntry(ctx, draft, field, file));
  }
  const others = files.filter((file) => !own.has(file));
  const first = [...others.filter((file) => file.missing), ...others.filter((file) => !file.missing)];
  const visible = (await visibleFiles(ctx, first.slice(0, 4 * FILES_SHOWN), archive)).slice(0, FILES_SHOWN);
  const owners = visible.map(({ file, row }) => ({ resource: ctx.site.resource(file.model), row }));
  const descriptions = await describeMixed(ctx, owners, { archive });
  entries.push(...visible.map(({ file, row }, at) => otherEntry(ctx, draft, file, row, quoted(descriptions[at]))));
  return { entries, kept: await placeKept(ctx, draft, entries), unlisted: others.length - visible.length };
}
