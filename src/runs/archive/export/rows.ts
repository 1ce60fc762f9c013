import type { Cell } from '../../../db/dialects/schema';
import { concurrentChange } from '../../../db/sessions/concurrent-change';
import { keyPart } from '../../../engine/cells/encode';
import { compareCells, tokenAt, toKey } from '../../../engine/cells/keys';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { load, sizedBatches, weigh } from '../../../engine/plan/source/cells';
import type { Source } from '../../../engine/plan/source/contract';
import { chunks } from '../../../support/collections';
import { failure } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import type { Key } from '../../../support/terms';
import { type ArchivedAttribute, type ArchivedModel, MAX_LINE_BYTES, UNDECLARED_PREFIX } from '../format/manifest';
import { freeName, type ZipWriter } from '../format/zip-writer';
import { LEFT_OUT } from './left-out';
import type { Description } from './outside';
import { LineSample } from './sample';

const ROWS_PER_QUERY = 10_000;
/** Small chunks are garbage-collected cheaply, and each is compressed while the next one is built. */
const CHARACTERS_PER_CHUNK = 100_000;

/** Splits a large text into chunks, never in the middle of a surrogate pair. */
function* inPieces(text: string): Generator<Buffer> {
  for (let start = 0, end; start < text.length; start = end) {
    end = start + 2 * CHARACTERS_PER_CHUNK;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield Buffer.from(text.slice(start, end));
  }
}

/** One table's part of an archive. */
export class ExportedTable {
  /** `ofRows` are the fields that some exported row has. `fields` adds those that only outside rows have. */
  private readonly ofRows: Field[];
  readonly fields: Field[];
  readonly attributes: ArchivedAttribute[];
  readonly sample: LineSample;

  constructor(
    readonly rows: RowSet,
    readonly outside: readonly Description[],
    masked: ReadonlySet<Field>,
  ) {
    const stored = rows.fields.filter(({ source }) => !source.pseudo);
    this.ofRows = stored.filter(({ edits }) => rows.all().some((row) => edits[row] !== LEFT_OUT));
    const used = stored.filter((field) => this.ofRows.includes(field) || outside.some((row) => row.has(field)));
    const models = [rows.model, ...rows.everyRules.map(({ model }) => model)];
    const named = used.map((field) => {
      const { name: column, kind, type, baseType, charset, loose } = field.source;
      const name = models.flatMap((model) => rows.attributesFor(model).get(field)?.fieldName ?? []).at(0);
      const attribute = {
        name: name ?? column,
        ...(!name && { undeclared: true }),
        kind,
        type,
        baseType,
        charset,
        loose: loose || undefined,
        masked: masked.has(field) || undefined,
      };
      return { field, attribute };
    });
    // Sort by name, because the order of a table's columns depends on its migration history.
    const rank = ({ field, attribute }: (typeof named)[number]) =>
      `${rows.keyFields.includes(field) ? 0 : 1}${attribute.name}`;
    named.sort((a, b) => compareCells(rank(a), rank(b)));
    for (const { attribute } of named) {
      const isTaken = () =>
        named.some((other) => other.attribute !== attribute && other.attribute.name === attribute.name);
      if (attribute.undeclared && isTaken()) attribute.name = `${UNDECLARED_PREFIX}${attribute.name}`;
    }
    this.fields = named.map(({ field }) => field);
    this.attributes = named.map(({ attribute }) => attribute);
    this.sample = new LineSample(this.attributes.map(({ name }) => name));
  }

  get outsideKeys(): Key[] {
    const { keyFields, keyNames, format } = this.rows;
    return this.outside.map((row) =>
      toKey(
        keyNames,
        keyFields.map((field) => keyPart(format, field.source, row.get(field)!)),
      ),
    );
  }

  async write(
    zip: ZipWriter,
    source: Source,
    taken: Set<string>,
    onWritten: (count: number) => void,
  ): Promise<ArchivedModel> {
    const { rows, outside, attributes } = this;
    const { name } = rows.model;
    const add = async (folder: string, count: number, lines: () => AsyncIterable<Buffer> | Iterable<Buffer>) => {
      if (count === 0) return undefined;
      const entry = freeName(`${folder}/${name.replace(/[^\w-]/g, '_').slice(0, 100)}`, '.ndjson', taken);
      return { ...(await zip.add(entry, lines(), true)), count };
    };
    return {
      name,
      key: rows.keyFields.some(({ source }) => source.pseudo) ? [] : rows.keyFields.map((field) => this.nameOf(field)),
      attributes,
      rows: await add('rows', rows.size, () => this.rowLines(source, onWritten)),
      outside: await add('outside', outside.length, () => this.outsideLines()),
    };
  }

  private nameOf(field: Field): string {
    return this.attributes[this.fields.indexOf(field)].name;
  }

  /** Sorts the rows by key, or by all values if there is no key, so that the same data gives the same lines. */
  private async inOrder(source: Source, fields: Field[]): Promise<readonly number[]> {
    const { rows } = this;
    if (!rows.keyFields.some((field) => field.source.pseudo)) return rows.inKeyOrder(rows.all());
    await load(source, rows, fields);
    return rows.inKeyOrder(rows.all(), fields);
  }

  private async *rowLines(source: Source, onWritten: (count: number) => void): AsyncGenerator<Buffer> {
    const { rows } = this;
    const fields = this.fields.filter((field) => this.ofRows.includes(field));
    const ids = await this.inOrder(source, fields);
    const unread = fields.filter(({ cells }) => ids.some((row) => cells[row] === undefined));
    const labels = fields.map((field) => `${JSON.stringify(this.nameOf(field))}:`);
    const identity = rows.identity.map(({ cells }) => cells);
    const columns = fields.map((field) => this.fields.indexOf(field));

    for (const batch of sizedBatches(ids, ROWS_PER_QUERY, await weigh(source, rows, unread, ids))) {
      const found = await source.cells(
        rows,
        batch,
        unread.map((field) => field.source),
      );
      const keys = found.splice(0, identity.length);
      const places = new Map(keys[0].map((_, at) => [tokenAt(keys, at), at]));
      const vectors = fields.map((field) => found[unread.indexOf(field)]);
      let text = '';
      for (const row of batch) {
        const at = places.get(tokenAt(identity, row));
        if (at === undefined) throw concurrentChange(rows.model, 'removed');
        let line = '';
        const written = new Array<Cell | undefined>(this.fields.length);
        for (let i = 0; i < fields.length; i++) {
          const edit = fields[i].edits[row];
          if (edit === LEFT_OUT) continue;
          const stored = vectors[i] ? vectors[i][at] : fields[i].cells[row];
          const cell = edit?.origin === 'file' || edit?.origin === 'path' ? edit.cell : stored;
          written[columns[i]] = cell;
          line += (line && ',') + labels[i] + JSON.stringify(cell);
        }
        this.sample.add(written);
        if (line.length > MAX_LINE_BYTES / 4 && Buffer.byteLength(line) + 2 > MAX_LINE_BYTES) {
          throw failure({ reason: 'row_too_large', ...rows.subject(row), most: MAX_LINE_BYTES });
        }
        text += `{${line}}\n`;
        if (text.length < CHARACTERS_PER_CHUNK) continue;
        yield* inPieces(text);
        text = '';
      }
      yield* inPieces(text);
      onWritten(batch.length);
      await letOthersRun();
    }
  }

  private *outsideLines(): Generator<Buffer> {
    const { keyFields } = this.rows;
    const compare = (a: Description, b: Description) =>
      keyFields.reduce((order, field) => order || compareCells(a.get(field)!, b.get(field)!), 0);
    for (const batch of chunks(this.outside.toSorted(compare), ROWS_PER_QUERY)) {
      for (const row of batch) this.sample.add(this.fields.map((field) => row.get(field)));
      const objects = batch.map((row) =>
        Object.fromEntries(this.fields.map((field) => [this.nameOf(field), row.get(field)])),
      );
      yield Buffer.from(objects.map((object) => `${JSON.stringify(object)}\n`).join(''));
    }
  }
}
