import { failure, throwIfAborted } from '../../../support/errors';
import type { ArchiveInput } from '../types';
import { readLines } from './lines';
import {
  archivedFile,
  checksumOf,
  damaged,
  hasTooManyValues,
  MANIFEST,
  MAX_VALUES,
  parsed,
  parseManifest,
} from './manifest';
import type { ArchivedFile, ArchiveManifest } from './manifest';
import { RowFile, RowSpace } from './row-file';
import { type ReadLimits, ZipReader } from './zip-reader';

/** The cap on rows times attributes, per row that the limits allow. Real tables are narrower on average. */
const CELLS_PER_ROW = 200;
const FEWEST_CELLS = 1_000_000;
const LIST_BYTES = { base: 4 << 20, perFile: 4 << 10 };

/** An open archive, every byte of which has been checked against its manifest. */
export class Archive {
  readonly models: RowFile[] = [];
  readonly files: ArchivedFile[] = [];
  /** Equal for archives of the same content, however they were zipped. */
  readonly checksum: string;
  private readonly space = new RowSpace();
  private bytes = 0;

  private constructor(
    readonly zip: ZipReader,
    readonly manifest: ArchiveManifest,
  ) {
    this.checksum = checksumOf(manifest);
  }

  static async open(input: ArchiveInput, limits: ReadLimits, validate: boolean): Promise<Archive> {
    const zip = await ZipReader.open(input, limits);
    let archive: Archive | undefined;
    try {
      archive = new Archive(zip, parseManifest(await zip.manifest()));
      await archive.load(limits);
      if (validate) await archive.refuseHugeJson();
      return archive;
    } catch (error) {
      await (archive ?? zip).close();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.zip.close(), this.space.close()]);
  }

  /** Validators and rules parse JSON values, and a parsed value takes many times its size in memory. */
  private async refuseHugeJson(): Promise<void> {
    const isHuge = (cell: unknown) => typeof cell === 'string' && /^\s*[[{]/.test(cell) && hasTooManyValues(cell);
    for (const file of this.models) {
      const { name: model, attributes } = file.model;
      for (let line = 0; line < file.count; line++) {
        if (file.lengths[line] <= MAX_VALUES) continue;
        const at = (await file.read([...attributes.keys()], [line])).findIndex(([cell]) => isHuge(cell));
        if (at >= 0)
          throw failure({ reason: 'json_too_large', model, attribute: attributes[at].name, most: MAX_VALUES });
      }
    }
  }

  /** Limits are checked against the declared sizes, and no entry is unpacked beyond its declared size. */
  private async load(limits: ReadLimits): Promise<void> {
    const { zip, manifest } = this;
    const { signal } = limits;
    this.checkSize(limits);
    for (const model of manifest.models) this.models.push(await RowFile.load(zip, model, this.space, signal));

    const list = manifest.files;
    if (!list) return;
    // The list stays in memory, so it must be in proportion to the files that are really there.
    if (list.count > zip.entryCount || list.bytes > LIST_BYTES.base + list.count * LIST_BYTES.perFile) {
      throw damaged(list.entry, 'it lists more than the archive holds');
    }
    await readLines(zip, list, signal, (lines) => {
      for (const file of lines.map(parsed)) {
        if (!archivedFile.validate(file)) throw damaged(list.entry, 'a line is not as the format has it');
        this.addBytes(file.bytes, limits);
        this.files.push(file);
      }
    });
    for (const file of this.files) {
      const chunks = zip.read(file);
      while (!(await chunks.next()).done) throwIfAborted(signal);
    }
  }

  private checkSize(limits: ReadLimits): void {
    const { models, files } = this.manifest;
    if (new Set(models.map(({ name }) => name)).size < models.length) throw damaged(MANIFEST, 'it lists a model twice');
    const sum = (counts: (number | undefined)[]) => counts.reduce<number>((all, count = 0) => all + count, 0);
    const lines = [models.map(({ rows }) => rows?.count), models.map(({ outside }) => outside?.count), [files?.count]];
    const cells = sum(
      models.map(({ rows, outside, attributes }) => sum([rows?.count, outside?.count]) * attributes.length),
    );
    if (
      lines.some((counts) => sum(counts) > limits.rows) ||
      cells > Math.max(limits.rows * CELLS_PER_ROW, FEWEST_CELLS)
    ) {
      throw failure({ reason: 'archive_too_large', limit: 'rows', most: limits.rows });
    }
    this.addBytes(sum([files?.bytes, ...models.flatMap(({ rows, outside }) => [rows?.bytes, outside?.bytes])]), limits);
  }

  private addBytes(bytes: number, { bytes: most }: ReadLimits): void {
    this.bytes += bytes;
    if (this.bytes > most) throw failure({ reason: 'archive_too_large', limit: 'bytes', most });
  }
}
