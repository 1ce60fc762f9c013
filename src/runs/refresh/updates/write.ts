import type { Cell } from '../../../db/dialects/schema';
import { freshKeys } from '../../../engine/file-journal/keys';
import { addressing, parseValue } from '../../../engine/file-journal/value';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { editMarks, nextVersion } from '../../../engine/plan/destination/overwrite';
import { nameFiles } from '../../../engine/write/file-keys';
import { copyFiles } from '../../../engine/write/files';
import { makeValues } from '../../../engine/write/make-values';
import { overwriteRows, setValues } from '../../../engine/write/overwrite';
import { checkCopiesInScope } from '../../../engine/write/scope';
import { lockSharingSources } from '../../../engine/write/shared-files';
import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import type { Writing } from '../refreshing';
import type { Followers } from './followers';
import type { Revision } from './revision';
import type { Targets } from './targets';

/** The planned updates of a refresh. */
export class Updates {
  constructor(
    readonly context: Context,
    private readonly revisions: readonly Revision[],
    readonly targets: Targets,
    readonly followers: Followers,
  ) {}

  /** Updates the rows that need no new row, and frees the unique values that the others give up. */
  async writeFirst(writing: Writing): Promise<void> {
    const { context, revisions } = this;
    writing.progress.expectAlso(0, context.plan.bytes);
    await lockSharingSources(context);
    for (const revision of revisions) {
      await makeValues(context, revision.sources);
      await nameNewFiles(context, revision);
      for (const [field, cells] of revision.parked) await setCells(context, revision, field, [...cells]);
    }
    for (const revision of revisions) await this.update(revision, (row) => !revision.late.has(row), writing);
  }

  /** Updates the rows that reference the new rows of `added`, which must be written, and then copies the files. */
  async writeLast(writing: Writing, added: Context | undefined): Promise<void> {
    const { context, revisions, targets } = this;
    const { files, progress } = writing;
    targets.added = added;
    for (const revision of revisions) await this.update(revision, (row) => revision.late.has(row), writing);
    await this.followers.write(writing);
    await checkCopiesInScope(context);
    if (context.plan.fileCopies.length === 0) return;
    progress.enter('files');
    await copyFiles(context, files, (bytes) => progress.add('bytes', bytes));
  }

  private async update(revision: Revision, isDue: (row: number) => boolean, { progress }: Writing): Promise<void> {
    const { context } = this;
    const { sources, of, stamps } = revision;
    const ids = revision.writing().filter(isDue);
    const { stamp, counter } = editMarks(sources, of.model);
    for (const row of ids) {
      if (stamp && stamps[row]?.origin === 'stamp') sources.edit(stamp, row, stamps[row]);
      if (counter) sources.edit(counter, row, nextVersion(revision.there(counter).cells[row]));
    }
    const marks = [stamp, counter].flatMap((field) => (field?.written ? field : []));
    for (const [fields, group] of revision.byFields(ids, [...new Set([...revision.fields, ...marks])]))
      await overwriteRows(context, revision, group, fields, (count) => progress.add('rows', count));

    for (const [field, cells] of revision.parked) {
      const unchanged = [...cells.keys()].filter((row) => isDue(row) && !revision.isWritten(field, row));
      const own = unchanged.map((row) => [row, revision.there(field).cells[row] as Cell] as const);
      await setCells(context, revision, field, own);
    }
  }
}

async function setCells(context: Context, revision: Revision, field: Field, cells: (readonly [number, Cell])[]) {
  for (const batch of chunks(cells, KEYS_PER_QUERY)) {
    const ids = batch.map(([row]) => row);
    await setValues(context, revision, ids, [{ column: field.target, cells: batch.map(([, cell]) => cell) }]);
  }
}

/** A `key` function may name the file that is being replaced, which must stay as it is until the commit. */
async function nameNewFiles(context: Context, revision: Revision): Promise<void> {
  const holders = context.plan.fileCopies.map(({ holder }) => holder).filter(({ rows }) => rows === revision.sources);
  const replaced = new Set(
    holders.flatMap(({ form, field, row, rule }) => {
      const items = parseValue(form, revision.there(field).cells[row] ?? null)?.items ?? [];
      return items.map((item) => item && addressing(rule).toKey(item));
    }),
  );
  await nameFiles(context, revision.sources, (key) => (replaced.has(key) ? freshKeys(key)[0] : key));
}
