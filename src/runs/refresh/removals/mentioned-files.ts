import type { Cell } from '../../../db/dialects/schema';
import { tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import { tokenAt } from '../../../engine/cells/keys';
import type { ReferenceGraph } from '../../../engine/references';
import { columnOf, keysOfPatterns, keysOfRules } from '../../../engine/references/declared';
import { columnsOfKey, type Rows } from '../../../engine/references/row-queries';
import type { ReferenceEdge } from '../../../engine/references/types';
import { readCells } from '../../undo/data';
import type { FileRemoval } from '../../undo/files';
import { mentionsOf } from '../../undo/mentions';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import { copiedFiles, type GivenUp } from './files';
import { indexOf, rowsOf } from './holders';

/** One way to mention the files of some rows, with the values that those rows had before the refresh. */
interface Search {
  key: ReferenceEdge;
  rows: Rows;
  /** One list for each referenced column, and then for each column of the rows' identity. */
  cells: Cell[][];
  /** Which of those lists has the files. */
  fileAt: number;
}

/** A reference by plain columns is searched for like a text that holds nothing but the file. */
function asMention(key: ReferenceEdge, at: number): ReferenceEdge {
  if (key.pattern || key.path.length > 0) return key;
  const [from, to] = [key.from, key.to].map((end) => ({ ...end, columns: [end.columns[at]] }));
  return { ...key, from, to, listOf: undefined, pattern: ['', ''] };
}

/** Keeps the files that a pattern or a reference still mentions, from inside the copy or from outside. */
export class MentionedFiles {
  private readonly searches: Search[] = [];

  constructor(private readonly refreshing: Refreshing) {}

  /** Leaves out the files that are mentioned by a value which the refresh neither writes nor deletes. */
  async plan(keys: ReferenceGraph, givenUp: readonly GivenUp[], removals: FileRemoval[]): Promise<FileRemoval[]> {
    if (removals.length === 0) return removals;
    for (const each of givenUp) await this.prepare(keys, each);
    const deleted = givenUp.flatMap(({ of, ids, attribute }) => (attribute ? [] : ids.map((at) => ({ of, at }))));
    return this.spare(removals, (key) => indexOf([...deleted, ...this.writtenIn(key)]));
  }

  /** Looks again after the writes, since a new value or a hook may mention a file too. */
  check(removals: FileRemoval[]): Promise<FileRemoval[]> {
    return this.spare(removals, () => () => undefined);
  }

  private async prepare(keys: ReferenceGraph, { of, ids, attribute: only }: GivenUp): Promise<void> {
    const { session, copying } = this.refreshing;
    const attributes = copiedFiles(this.refreshing, of).flatMap(([name]) => ((only ?? name) === name ? name : []));
    if (attributes.length === 0) return;
    const ofCall = [...copying.request.book.reached];
    const edges = [
      ...(await keys.to(tableNameOf(of.model))),
      ...keys.patternsTo(tableNameOf(of.model)),
      ...[...keysOfRules(ofCall), ...keysOfPatterns(ofCall)].filter(
        ({ to }) => tableKey(to.model!) === tableKey(of.model),
      ),
    ];
    const seen = new Set<string>();
    const rows = rowsOf(of, ids);
    for (const column of attributes.map((key) => columnOf({ model: of.model, key }))) {
      for (const edge of edges.filter(({ to }) => to.columns.includes(column))) {
        const key = asMention(edge, edge.to.columns.indexOf(column));
        const { from, to, when, path, pattern } = key;
        const types = when.map(({ attribute, values }) => [attribute, values]);
        const name = JSON.stringify([column, from.table, from.columns, to.columns, types, path, pattern]);
        const columns = seen.has(name) ? undefined : await columnsOfKey(session, key, of.table);
        seen.add(name);
        if (!columns) continue;
        const cells = await readCells(session, rows, [...columns.to, ...of.table.identity]);
        this.searches.push({ key, rows, cells, fileAt: to.columns.indexOf(column) });
      }
    }
  }

  private writtenIn({ from }: ReferenceEdge): TrackedRow[] {
    const { settled, redirected } = this.refreshing.ledger;
    return [...settled, ...redirected].flatMap(([of, attributes]) =>
      [...attributes].flatMap(([key, ids]) =>
        columnOf({ model: of.model, key }) === from.columns[0] ? ids.map((at) => ({ of, at })) : [],
      ),
    );
  }

  private async spare(
    removals: FileRemoval[],
    ignoring: (key: ReferenceEdge) => (among: Rows, row: number) => unknown,
  ): Promise<FileRemoval[]> {
    const { session, notices } = this.refreshing;
    const items = new Set<Cell>();
    for (const { key, rows, cells, fileAt } of removals.length > 0 ? this.searches : []) {
      const { from, to } = (await mentionsOf(session, key, rows, new Map(), cells))!;
      const isIgnored = ignoring(key);
      const mentioned = new Set(
        to.identity[0].flatMap((_, pair) => (isIgnored(from, pair) ? [] : [tokenAt(to.identity, pair)])),
      );
      const identity = cells.slice(key.to.columns.length);
      cells[fileAt].forEach((item, row) => mentioned.has(tokenAt(identity, row)) && items.add(item));
    }
    return removals.flatMap((removal) => {
      // A variant shares its original's item, and so stays with it.
      const all = removal.columns.flatMap(({ files }) => files);
      const kept = new Set(all.flatMap(({ key, item }) => (items.has(item) ? key : [])));
      notices.tally({ reason: 'files_held', count: kept.size });
      const isFree = ({ key }: { key: string }) => !kept.has(key);
      const columns = removal.columns.map((column) => ({ ...column, files: column.files.filter(isFree) }));
      return all.some(isFree) ? { ...removal, columns, files: removal.files.filter(isFree) } : [];
    });
  }
}
