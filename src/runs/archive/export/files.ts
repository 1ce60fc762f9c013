import { createHash } from 'node:crypto';
import { compareCells } from '../../../engine/cells/keys';
import { storageError, storageFacts } from '../../../engine/file-journal/stores';
import { addressing, type FileValue, withItems } from '../../../engine/file-journal/value';
import { variantKeys } from '../../../engine/file-journal/variants';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { Holder } from '../../../engine/plan/data/files';
import { findHolders, lookAt } from '../../../engine/plan/files/find';
import type { FileInfo, Storage } from '../../../storage/contract';
import { propertiesOf } from '../../../storage/transfer';
import { entry } from '../../../support/collections';
import { failure, shown, throwIfAborted } from '../../../support/errors';
import type { Subject } from '../../../support/terms';
import type { ArchivedFile, Lines } from '../format/manifest';
import { freeName, type ZipWriter } from '../format/zip-writer';
import { holderName } from '../rules';

/** A stored file that the archive is to hold. */
export interface WantedFile {
  store: Storage;
  key: string;
  info: FileInfo;
  /** The first row that names it. */
  subject: Subject;
  heldBy: Set<string>;
  addresses: Set<string>;
}

/** A masked value names no file of the archive, even if it is the key of a stored one. */
function dropMasked({ plan }: Context, holders: Map<Holder, FileValue>, masked: ReadonlySet<Field>): void {
  for (const [holder, { items }] of holders) {
    const { rows, row, field, rule } = holder;
    if (!masked.has(field) || rule.mode === 'clear') continue;
    holders.delete(holder);
    if ((rule.mode ?? 'copy') !== 'copy' || !items.some((item) => item && addressing(rule).toKey(item))) continue;
    const { model, attribute } = rows.subject(row, field);
    const problem = `The mask of ${model}.${attribute} names a file, and the archive holds none for a masked attribute. An import will miss it, unless the mask gives null there.`;
    plan.notices.warn({ reason: 'ignored_rule', problem, model, attribute });
  }
}

/** Each file that the plan's rows reference, once, with its variants. `mode: 'clear'` removes keys from rows. */
export async function findFiles(context: Context, masked: ReadonlySet<Field>): Promise<WantedFile[]> {
  const { notices } = context.plan;
  const holders = await findHolders(context);
  dropMasked(context, holders, masked);
  const looks = await lookAt(context, holders);
  const wanted = new Map<Storage, Map<string, WantedFile>>();

  for (const [{ rows, row, field, rule, form }, { items }] of holders) {
    if (rule.mode === 'clear') {
      // A URL could give the archive's reader access to the file, so it is left out too.
      const cleared = new Map(items.flatMap((item, index) => (item ? [[index, null] as const] : [])));
      rows.edit(field, row, { origin: 'file', ...withItems(form, field.value(row) ?? null, cleared) });
    }
    const store = context.request.stores.find(rule);
    if (!store || (rule.mode ?? 'copy') !== 'copy') continue;
    const subject = rows.subject(row, field);
    /** `null` when the store has no such object. */
    const want = (key: string) => {
      const look = looks.get(store)!.get(key)!;
      if ('error' in look) return notices.block(storageFacts(look.error, subject), look.error);
      const { info } = look;
      if (!info) return null;
      const files = entry(wanted, store, () => new Map<string, WantedFile>());
      const file = entry(files, key, () => ({
        store,
        key,
        info,
        subject,
        heldBy: new Set<string>(),
        addresses: new Set<string>(),
      }));
      file.heldBy.add(holderName(rows.modelAt(row), rule));
      return file;
    };

    const isRequired = (index: number) =>
      (!field.source.nullable || rows.attributeAt(field, row)?.allowNull === false) &&
      withItems(form, field.value(row) ?? null, new Map([[index, null]])).cell === null;

    for (const [index, item] of items.entries()) {
      const key = item && addressing(rule).toKey(item);
      if (!key) continue;
      const file = want(key);
      const about = { ...subject, values: shown(key) };
      if (file === null && (rule.missing ?? 'fail') === 'fail') notices.block({ reason: 'file_missing', ...about });
      else if (file === null)
        notices.warn({ reason: 'missing_file_left_out', ...about, ...(isRequired(index) && { isRequired: true }) });
      if (!file) continue;
      if (item !== key) file.addresses.add(item);
      for (const variant of variantKeys(rule, key)) want(variant);
    }
  }
  const order = (file: WantedFile) => `${file.key}\0${[...file.heldBy].sort()[0]}`;
  return [...wanted.values()].flatMap((files) => [...files.values()]).sort((a, b) => compareCells(order(a), order(b)));
}

/** The entry is named by a hash of the key, so it is stable between exports. The extension lets people open it. */
function entryOf({ key }: WantedFile, taken: Set<string>): string {
  const stem = `files/${createHash('sha256').update(key).digest('hex').slice(0, 16)}`;
  const ending = /\.[a-z\d]{1,8}$/i.exec(key)?.[0].toLowerCase() ?? '';
  return freeName(stem, ending, taken);
}

/** Writes the files, and then their list. */
export async function writeFiles(
  zip: ZipWriter,
  files: readonly WantedFile[],
  signal: AbortSignal | undefined,
  onWritten: (bytes: number) => void,
): Promise<Lines> {
  async function* bytesOf({ store, key, info, subject }: WantedFile) {
    let size = 0;
    try {
      for await (const given of await store.read(key, { signal })) {
        throwIfAborted(signal);
        const chunk = Buffer.isBuffer(given) ? given : Buffer.from(given as string);
        size += chunk.length;
        yield chunk;
        onWritten(chunk.length);
      }
    } catch (error) {
      throwIfAborted(signal);
      throw storageError(error, subject);
    }
    if (size !== info.size) throw failure({ reason: 'file_changed', ...subject, values: shown(key) });
  }

  const taken = new Set<string>();
  const lines: Buffer[] = [];
  for (const file of files) {
    const { key, info, heldBy, addresses } = file;
    const line: ArchivedFile = {
      key,
      heldBy: [...heldBy].sort(),
      ...(addresses.size > 0 && { addresses: [...addresses].sort() }),
      ...(await zip.add(entryOf(file, taken), bytesOf(file), false)),
      properties: propertiesOf(info),
    };
    lines.push(Buffer.from(`${JSON.stringify(line)}\n`));
  }
  return { ...(await zip.add('files.ndjson', lines, true)), count: lines.length };
}
