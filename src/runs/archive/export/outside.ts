import { type Cell, columnsIn } from '../../../db/dialects/schema';
import { cellToken, type Token, tokenAt, tupleToken } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { endOf } from '../../../engine/plan/keys/redirect';
import type { BoundReference, PlanReferences } from '../../../engine/plan/keys/references';
import { inScope } from '../../../engine/plan/rows/search';
import { isOwner, parentKeysOf } from '../../../engine/references/parent-keys';
import { chunks, entry, KEYS_PER_QUERY } from '../../../support/collections';
import { eachHeldKey, planHolds } from '../../../engine/plan/keys/held-keys';
import { ArchiveRules, onlyUniqueIndex } from '../rules';
import { ExportRules } from './rules';

/** Some cells of a row. */
export type Description = Map<Field, Cell>;

/** The rows that an export references but doesn't contain, with the values that an import matches them by. */
export class OutsideRows {
  readonly tables = new Map<RowSet, Map<Token, Description>>();

  constructor(
    private readonly context: Context,
    private readonly references: PlanReferences,
  ) {}

  async collect(): Promise<void> {
    const { context } = this;
    for (const rows of context.plan.tables) {
      for (const reference of this.references.all(rows).filter(({ ambiguous }) => !ambiguous)) {
        const { fields } = reference;
        const ids = rows.where(
          (row) => fields.every(({ edits }) => !edits[row]) && fields.some((field) => !field.linkAt(row)),
        );
        const keys = new Map<Token, Cell[]>();
        await eachHeldKey(context, rows, reference, ids, (key) => keys.set(tupleToken(key), key));
        await this.add(reference, [...keys.values()]);
      }
    }
  }

  private async add(reference: BoundReference, wanted: Cell[][]): Promise<void> {
    const { context } = this;
    const end = wanted.length > 0 ? await endOf(context, reference, true) : undefined;
    if (!end) return;
    const { rows } = end;
    const isInside = await planHolds(context, end);
    const keys = wanted.filter((key) => !isInside(key));
    const { compared, pointers } = this.describing(rows);
    const ofPointers = pointers.flatMap(({ fields, when }) => [...fields, ...when.map(([type]) => type)]);
    const needed = new Set([...rows.keyFields, ...end.fields, ...compared, ...ofPointers]);
    const fields = [...new Set([...needed, ...this.naming(rows)])];
    const [keyColumns, columns] = [end.fields, fields].map((list) => list.map((field) => field.source));
    const found = (await context.source.lookUp(rows.table, keyColumns, keys, columns)).filter(
      (cells) => cells !== undefined,
    );

    const known = entry(this.tables, rows, () => new Map<Token, Description>());
    const added: Description[] = [];
    for (const cells of await this.insideScope(rows, found)) {
      const token = tupleToken(cells.slice(0, rows.keyFields.length));
      const description = known.get(token) ?? new Map<Field, Cell>();
      if (!known.has(token)) added.push(description);
      for (const [i, field] of fields.entries()) {
        if (needed.has(field) || this.mayShowName(cells[i])) description.set(field, cells[i]);
      }
      known.set(token, description);
    }
    for (const pointer of pointers.filter(({ fields }) => fields.some((field) => compared.includes(field)))) {
      const holding = added.filter((row) =>
        pointer.when.every(([type, values]) => values.has(cellToken(row.get(type)!))),
      );
      await this.add(
        pointer,
        holding.map((row) => pointer.fields.map((field) => row.get(field)!)),
      );
    }
  }

  /** A generated column is never exported, because it could reveal the values that it is computed from. */
  private naming(rows: RowSet): Field[] {
    const { book } = this.context.request;
    const names = book instanceof ExportRules ? book.namesOf(rows.model) : [];
    return names.map((name) => rows.field(rows.model, name)).filter(({ source }) => !source.generated);
  }

  private mayShowName(cell: Cell): boolean {
    const { book } = this.context.request;
    return book instanceof ExportRules && book.mayShowName(String(cell));
  }

  /** The fields that an import compares, and the foreign keys that may identify the row's owner. */
  describing(rows: RowSet): { compared: Field[]; pointers: BoundReference[] } {
    const { book, models } = this.context.request;
    const { model } = rows;
    const rules = book.rulesFor(model, []);
    const withheld = book instanceof ArchiveRules ? book.withheldOf(model) : [];
    const index = onlyUniqueIndex(rows.table, model);
    // The import must also be able to tell whether the index covers the row.
    const tested = columnsIn(index?.among ?? '', rows.table.columns).flatMap(({ name, generated }) =>
      generated ? [] : (rows.attributesFor(model).get(rows.column(name)!)?.fieldName ?? []),
    );
    const unique = [...new Set([...(index?.by ?? []), ...tested])].filter(
      (name) => rules.values.get(name)?.kind !== 'default',
    );
    const by = (book.matchOf(model)?.by ?? unique).filter((name) => !withheld.includes(name));
    const type = by.length > 0 ? book.family(model)?.attribute : undefined;
    // Include parent keys: to import a card under a lane of another board, we must know the old lane's board.
    const owners = parentKeysOf(rules, Object.values(models))
      .filter((key) => isOwner(book, model, key))
      .map(({ attribute }) => rows.field(model, attribute));
    const matters = (fields: Field[]) => by.length > 0 || fields.some((field) => owners.includes(field));
    const isOpen = (field: Field) => !withheld.includes(rows.attributesFor(model).get(field)?.fieldName ?? '');
    return {
      compared: [...by, ...(type ? [type] : [])].map((name) => rows.field(model, name)),
      pointers: this.references
        .all(rows, [rules])
        .filter(
          ({ path, ambiguous, fields }) => !path?.length && !ambiguous && fields.every(isOpen) && matters(fields),
        ),
    };
  }

  /** Filters `found` to the call's scope. Each item must start with its row's key. */
  private async insideScope(rows: RowSet, found: Cell[][]): Promise<Cell[][]> {
    const { context } = this;
    const { model, keyFields } = rows;
    const allowed = inScope(context, model);
    if (allowed.length === 0) return found;
    const search = { model, rows, key: keyFields[0], related: [], allowed, live: [], filter: [] };
    const inside = new Set<Token>();
    for (const values of chunks([...new Set(found.map(([first]) => first))], KEYS_PER_QUERY)) {
      const vectors = (await context.source.find(search, values, keyFields, 2 ** 32)) ?? [[]];
      for (const at of vectors[0].keys()) inside.add(tokenAt(vectors, at));
    }
    return found.filter((cells) => inside.has(tupleToken(cells.slice(0, keyFields.length))));
  }
}
