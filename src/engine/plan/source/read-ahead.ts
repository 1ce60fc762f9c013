// A typical copy is small, and round trips dominate its time. The query for the root record therefore also prefetches
// the child rows that the walk is expected to need. A prefetched result is used only for a search with identical SQL.
import type { Select } from '../../../db/dialects/contract';
import type { Cell, Column } from '../../../db/dialects/schema';
import { columnSql, normalize, readSql } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { compareCells } from '../../cells/keys';
import type { Field } from '../data/field';
import { aliasOf, keptSql } from './conditions';
import type { Expected, Reading, Search } from './contract';

/** A prefetch that finds more rows is discarded with its nested searches, and the walk queries them itself. */
const MAX_ROWS = 200;

/** Whether joining the two columns matches the same rows as comparing one with the other's values as literals. */
function areAlike(a: Column, b: Column): boolean {
  if (a.kind === 'integer' && b.kind === 'integer') return true;
  return ['uuid', 'text'].includes(a.kind) && a.type === b.type && a.collation === b.collation;
}

interface Part extends Select {
  reading: Reading;
  columns: Column[];
}

export class ReadAhead {
  /** The prefetched cells of each column, keyed by the SQL of the search. */
  private readonly answers = new Map<string, Map<Column, Cell[]>>();

  constructor(private readonly session: Session) {}

  /** Runs the root record's SELECT together with the expected searches, and returns the root's cells. */
  async read(root: Reading, { expressions, rest }: Omit<Select, 'name'>): Promise<Cell[][]> {
    const { dialect } = this.session;
    const parts: Part[] = [];
    const add = (reading: Reading, expressions: readonly string[], rest: string) => {
      const columns = reading.fields.map(({ source }) => source);
      const part = { name: `_found${parts.length}`, expressions: [...expressions], rest, reading, columns };
      parts.push(part);
      for (const next of reading.next) {
        const { search, fields, ownerKey } = next;
        if (!areAlike(ownerKey.source, search.key.source)) continue;
        const [ownAlias, alias] = [aliasOf(dialect, reading.search.model), aliasOf(dialect, search.model)];
        const key = columnSql(dialect, ownerKey.source, ownAlias);
        if (!part.expressions.includes(key)) part.expressions.push(key);
        const keys = `SELECT c${part.expressions.indexOf(key)} FROM ${part.name}`;
        const among = dialect.together!.among(columnSql(dialect, search.key.source, alias), keys);
        const cells = fields.map(({ source }) => readSql(dialect, source, alias));
        add(next, cells, `${keptSql(dialect, search, among)} LIMIT ${MAX_ROWS + 1}`);
      }
    };
    add(root, expressions, rest);

    const results = await dialect.together!.cells(this.session, parts);
    const found = new Map(parts.map(({ reading, columns }, i) => [reading, byColumn(columns, results[i])]));
    this.keep(root, found);
    return results[0].slice(0, expressions.length);
  }

  /** Returns a search's prefetched result, if there is one. Each result can be taken once. */
  take(search: Search, values: Cell[], fields: readonly Field[]): Cell[][] | undefined {
    if (this.answers.size === 0 || values.length > MAX_ROWS) return undefined;
    const sql = keptSql(this.session.dialect, search, values);
    const answer = this.answers.get(sql);
    this.answers.delete(sql);
    const vectors = fields.map(({ source }) => answer?.get(source));
    return vectors.every((cells) => cells !== undefined) ? vectors : undefined;
  }

  forget(): void {
    this.answers.clear();
  }

  private keep(owners: Reading, found: ReadonlyMap<Reading | Expected, Map<Column, Cell[]>>): void {
    for (const next of owners.next) {
      const answer = found.get(next);
      if (!answer || answer.get(next.search.key.source)!.length > MAX_ROWS) continue;
      const values = [...new Set(found.get(owners)!.get(next.ownerKey.source))].filter((cell) => cell !== null);
      if (values.length === 0) continue;
      this.answers.set(keptSql(this.session.dialect, next.search, values), answer);
      this.keep(next, found);
    }
  }
}

/** Sorts the rows, by identity first, so that a preview's samples don't depend on the query plan. */
function byColumn(columns: readonly Column[], found: Cell[][]): Map<Column, Cell[]> {
  const vectors = columns.map((column, i) => normalize(column, found[i]));
  const compare = (a: number, b: number) =>
    vectors.reduce((order, cells) => order || compareCells(cells[a], cells[b]), 0);
  const order = [...vectors[0].keys()].sort(compare);
  return new Map(columns.map((column, i) => [column, order.map((at) => vectors[i][at])]));
}
