import type { Cell } from '../../../db/dialects/schema';
import { type ModelClass, typeKey } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import { cellToken, type Token, toKey, tupleToken } from '../../cells/keys';
import { parseInstant } from '../../../support/instants';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { loosen } from '../keys/row-finder';
import type { Keyed } from '../source/contract';
import type { OmittedKey } from './list';

/** The token of a key, which is the same for every spelling of a number, a UUID or a time. */
function tokenOf(rows: RowSet, cells: readonly Cell[]): Token {
  const { keyFields, format } = rows;
  const plain = (cell: Cell, i: number): Cell => {
    const { kind } = keyFields[i].source;
    if (typeof cell !== 'string') return cell;
    if (kind === 'datetime') return JSON.stringify(parseInstant(cell, format.timezone) ?? cell);
    // MySQL stores a UUID as text.
    const isUuid = kind === 'uuid' || typeKey(rows.attributesFor(rows.model).get(keyFields[i])) === 'UUID';
    if (kind === 'binary' || isUuid) return cell.toLowerCase();
    return kind === 'integer' || kind === 'decimal' ? loosen(cell) : cell;
  };
  return tupleToken(cells.map(plain));
}

/** Matches the rows that one attempt finds against the keys of `omit`. */
export class Omissions {
  /** The keys that have matched a row so far. */
  private readonly used = new Set<OmittedKey>();
  private readonly byTable = new Map<string, Map<Token, OmittedKey[]>>();
  private readonly counted = new Map<Branch, Set<Token>>();

  constructor(private readonly context: Context) {}

  private keysOf(rows: RowSet, model: ModelClass) {
    return entry(this.byTable, rows.table.id, () => {
      const tokens = new Map<Token, OmittedKey[]>();
      for (const key of this.context.request.omit.of(model)) {
        if (key.cells.length === rows.keyFields.length) entry(tokens, tokenOf(rows, key.cells), () => []).push(key);
      }
      return tokens;
    });
  }

  concerns({ rows, model }: Pick<Keyed, 'rows' | 'model'>): boolean {
    return !this.context.request.omit.isEmpty && this.keysOf(rows, model).size > 0;
  }

  /** Whether `omit` names the row that has this primary key. */
  names({ rows, model }: Pick<Keyed, 'rows' | 'model'>, cells: readonly Cell[]): boolean {
    const keys = this.keysOf(rows, model).get(tokenOf(rows, cells));
    for (const key of keys ?? []) this.used.add(key);
    return keys !== undefined;
  }

  /** For each value of a key to the targets, whether `omit` names the row that it references. */
  async namesTargets(targets: Keyed, pointers: readonly Cell[]): Promise<boolean[]> {
    const { rows, key } = targets;
    // Only the database knows which row a value means in another column, or under a collation that ignores case.
    if (rows.keyFields.length === 1 && rows.keyFields[0] === key && !key.source.loose)
      return pointers.map((cell) => this.names(targets, [cell]));
    const values = [...new Set(pointers)].filter((cell) => cell !== null);
    const columnsOf = (fields: Field[]) => fields.map(({ source }) => source);
    const keys = values.map((cell) => [cell]);
    const found = await this.context.source.lookUp(rows.table, [key.source], keys, columnsOf(rows.keyFields));
    const named = new Set<Cell>(values.filter((_, at) => found[at] && this.names(targets, found[at])));
    return pointers.map((cell) => named.has(cell));
  }

  warnOfUnused(): void {
    const { request, plan } = this.context;
    for (const { model, cells } of request.omit.all.filter((key) => !this.used.has(key))) {
      const key = toKey(model.primaryKeyAttributes, cells.map(cellToken));
      plan.notices.warn({ reason: 'omit_unmatched', model: model.name, key });
    }
  }

  /** Counts rows or links in the tree and in a warning. A row that the walk meets again in a branch counts once. */
  count(branch: Branch, identities: readonly Token[]): void {
    const seen = entry(this.counted, branch, () => new Set<Token>());
    const before = seen.size;
    for (const token of identities) seen.add(token);
    const count = seen.size - before;
    branch.omitted += count;
    branch.skipped += count;
    const [path, areLinks] = [branch.path.join('.'), branch.relation?.action === 'link'];
    this.context.plan.notices.tally({ reason: 'omitted', model: branch.model, path, areLinks, count });
  }
}
