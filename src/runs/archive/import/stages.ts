import { type Cell, findColumn } from '../../../db/dialects/schema';
import { keyPart } from '../../../engine/cells/encode';
import { type Token, toKey, tupleToken } from '../../../engine/cells/keys';
import type { ExtraStages } from '../../../engine/plan';
import type { Context } from '../../../engine/plan/context';
import type { Edit, Field } from '../../../engine/plan/data/field';
import { traitsOf } from '../../../engine/plan/data/origins';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { earlierCopiesBy } from '../../../engine/plan/keys/earlier-copies';
import { applies, endOf, loadReference } from '../../../engine/plan/keys/redirect';
import { type BoundReference, holds, TEXT_ITEMS } from '../../../engine/plan/keys/references';
import { inScope } from '../../../engine/plan/rows/search';
import { load } from '../../../engine/plan/source/cells';
import { entry } from '../../../support/collections';
import { shown } from '../../../support/errors';
import type { Archive } from '../format/archive';
import { eachHeldKey, planHolds } from '../../../engine/plan/keys/held-keys';
import type { OutsideRow } from '../types';
import { fillLacking, warnOfMasks, warnOfUnreached } from './drift';
import { blockSurvivingFileKeys } from './file-keys';
import { warnOfKeptLinks } from './links';
import { recogniseByKey } from './recognise';
import type { ImportRules } from './rules';
import type { ArchiveSource } from './source';

/** The rows of the plan that hold one key. */
interface Holding {
  key: Cell[];
  ids: number[];
}

/** What an import adds to a copy's planning. Above all, no key from the archive may be mistaken for a local key. */
export class ImportStages implements ExtraStages {
  private readonly outsideRows = new Map<string, OutsideRow>();
  /** The outside rows whose links were merged with others. They are listed last, so that the rest keep their order. */
  private readonly mergedRows = new Map<string, OutsideRow>();
  private byKey = new Map<RowSet, Set<Token>>();

  constructor(
    private readonly archive: Archive,
    readonly source: ArchiveSource,
    readonly book: ImportRules,
    readonly trustKeys: boolean,
  ) {}

  /** The rows that the plan references but the archive doesn't contain. */
  get outside(): OutsideRow[] {
    return [...new Map([...this.outsideRows, ...this.mergedRows]).values()];
  }

  async afterWalk(context: Context): Promise<void> {
    const { models } = context.request;
    const named = this.archive.models.flatMap(({ model: { name } }) =>
      Object.hasOwn(models, name) ? models[name] : [],
    );
    await warnOfUnreached(context, this.source, this.archive);
    this.byKey = await recogniseByKey(context, this, named);
  }

  /** A caller who builds a dictionary from `outside` needs the rows of these links too. */
  async beforeDroppingLinks(context: Context, rows: RowSet, ids: number[], references: readonly BoundReference[]) {
    for (const reference of references) {
      const replaced = ids.filter((row) => reference.fields.every((field) => field.edits[row]));
      await this.checkKeys(context, rows, reference, replaced, this.mergedRows);
    }
  }

  async afterValues(context: Context, rows: RowSet, references: readonly BoundReference[]): Promise<void> {
    await fillLacking(context, this.source, rows);
    warnOfMasks(context, this.source, rows);
    for (const reference of references.filter(({ ambiguous }) => !ambiguous))
      await this.checkKeys(context, rows, reference);
    if (this.trustKeys && !context.request.options.scope) return;
    await blockSurvivingFileKeys(context, rows);
    await this.blockUnexplained(context, rows, references);
    await blockNearMisses(context, rows, references);
    await warnOfKeptLinks(context, rows);
  }

  /** Blocks each reference to a row outside the plan that has not been mapped to a key of this database. */
  private async checkKeys(
    context: Context,
    rows: RowSet,
    reference: BoundReference,
    among = rows.all(),
    noted = this.outsideRows,
  ): Promise<void> {
    const { fields } = reference;
    const isInside = Boolean(reference.path?.length);
    const isFromArchive = (field: Field, row: number) => {
      const distrust = traitsOf(field.edits[row])?.distrust ?? 'all';
      return isInside ? distrust !== 'none' : distrust === 'all' && !field.linkAt(row);
    };
    const held = new Map<Token, Holding>();
    const ids = among.filter((row) => fields.some((field) => field.written && isFromArchive(field, row)));
    await eachHeldKey(context, rows, reference, ids, (key, row) =>
      entry(held, tupleToken(key), () => ({ key, ids: [] })).ids.push(row),
    );
    if (held.size === 0) return;

    const end = await endOf(context, reference, true);
    if (!end) {
      for (const { key, ids } of this.trustKeys ? [] : held.values())
        blockAsUnexplained(context, rows, fields[0], ids[0], key);
      return;
    }
    const { model, table, keyFields } = end.rows;
    const isPlanned = await planHolds(context, end);
    const outside = [...held.values()].filter(({ key }) => !isPlanned(key));
    const replaced = await earlierCopiesBy(context, end.rows, end.fields);
    const [keyColumns, columns] = [end.fields, keyFields].map((list) => list.map((field) => field.source));
    const primaryKeys = await this.source.lookUp(
      table,
      keyColumns,
      outside.map(({ key }) => key),
      columns,
    );
    const isToldOf = context.plan.notices.blockers.some(
      (blocker) => blocker.model === model.name && blocker.code === 'not_found',
    );
    const soughtIn = inScope(context, model).length > 0 ? 'scope' : 'database';
    const isTrusted = this.trustKeys && soughtIn === 'database';

    for (const [at, { key, ids }] of outside.entries()) {
      const open = ids.filter((row) => isInside || fields.some((field) => !field.edits[row] && !field.linkAt(row)));
      const isFound = replaced?.has(tupleToken(key)) || context.plan.unmatched.get(end.fields[0])?.has(String(key[0]));
      this.note(context, end.rows, primaryKeys[at] ?? key, noted);
      if (open.length === 0 || (isInside && isFound) || (isTrusted && !primaryKeys[at])) continue;
      if (!isToldOf || !primaryKeys[at] || !this.book.matchOf(model)) {
        const about = { ...rows.subject(open[0], fields[0]), target: model.name, targetKey: key.join(', ') };
        const awaits = context.plan.awaiting.get(end.fields[0])?.get(tupleToken(key));
        context.plan.notices.block({
          reason: 'outside_not_found',
          ...about,
          hasRule: this.book.declaredMatchOf(model) !== undefined,
          ...(awaits && { awaits }),
          ...(this.trustKeys && { soughtIn }),
        });
      }
      // Clear the archive's key, so that no later stage looks it up or reports it again.
      if (!isInside) for (const field of fields) rows.editAll(field, open, UNKNOWN);
    }
  }

  private note(context: Context, rows: RowSet, cells: Cell[], noted: Map<string, OutsideRow>): void {
    const { model, keyNames, keyFields, format } = rows;
    const token = tupleToken(cells);
    // The call has named the row that replaces this one.
    if (context.plan.parents.of(model)?.has(token)) return;
    const known = context.request.known.of(model)?.get(token);
    const found = context.plan.matched.of(model)?.get(token)?.copy;
    const local = this.source.linesOf(rows.table).local.columns;
    const inLocalForm = (cell: Cell, i: number) =>
      keyPart(context.target.database, findColumn(local, keyFields[i].source.name) ?? keyFields[i].source, cell);
    const by = (): OutsideRow['by'] => {
      if (known) return 'dictionary';
      if (this.byKey.get(rows)?.has(token)) return this.trustKeys ? 'key' : 'uuid';
      if (this.book.declaredMatchOf(model)) return 'match';
      return this.book.matchOf(model) ? 'unique' : null;
    };
    noted.set(`${model.name}/${token}`, {
      model: model.name,
      key: toKey(
        keyNames,
        cells.map((cell, i) => keyPart(format, (keyFields[i] ?? keyFields[0]).source, cell)),
      ),
      foundKey: known?.given ?? (found ? toKey(keyNames, found.map(inLocalForm)) : null),
      by: by(),
    });
  }

  /** Blocks polymorphic keys whose type names no known model, which would otherwise be written unchanged. */
  private async blockUnexplained(context: Context, rows: RowSet, references: readonly BoundReference[]): Promise<void> {
    const doubtful = references.filter(
      ({ ambiguous, when, path, conditional }) => (ambiguous || (when.length > 0 && !conditional)) && !path?.length,
    );
    for (const field of new Set(doubtful.map(({ fields }) => fields[0]))) {
      const own = references.filter(({ fields, ambiguous }) => fields[0] === field && !ambiguous);
      const open = rows.where((row) => field.written && !field.edits[row] && !field.linkAt(row));
      await load(context.source, rows, [field, ...own.flatMap(({ when }) => when.map(([type]) => type))], open);
      const ids = open.filter(
        (row) => field.cells[row] !== null && !own.some((reference) => applies(reference, rows, row)),
      );
      for (const row of ids) blockAsUnexplained(context, rows, field, row, [field.cells[row]]);
    }
  }
}

/** Blocks rows that meet a reference's `where` only by a collation that ignores case or trailing spaces. */
async function blockNearMisses(context: Context, rows: RowSet, references: readonly BoundReference[]): Promise<void> {
  const fold = (value: unknown) => String(value).trimEnd().toLowerCase();
  for (const reference of references.filter(({ conditional, path }) => conditional && path !== TEXT_ITEMS)) {
    const {
      fields: [field],
      when,
      rules,
    } = reference;
    await loadReference(context, rows, reference);
    const isNear = (row: number) =>
      when.every(([type, values]) => [...values].some((value) => fold(value) === fold(type.cells[row])));
    const isOpen = (row: number) => rows.visits[row].rules === rules && field.cells[row] !== null && !field.linkAt(row);
    for (const row of rows.where((row) => isOpen(row) && !holds(when, row) && isNear(row)))
      blockAsUnexplained(context, rows, field, row, [field.cells[row]]);
  }
}

const UNKNOWN: Edit = { origin: 'mapped', cell: null };

function blockAsUnexplained({ plan, request }: Context, rows: RowSet, field: Field, row: number, key: unknown[]): void {
  // Under a scope, `trustKeys` is no way out.
  const scoped = request.options.scope && { isScoped: true };
  plan.notices.block({
    reason: 'key_unexplained',
    ...rows.subject(row, field),
    values: shown(key.join(', ')),
    ...scoped,
  });
}
