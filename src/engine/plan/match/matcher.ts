import type { Cell } from '../../../db/dialects/schema';
import type { Rules } from '../../../rules/types';
import { entry, groupBy } from '../../../support/collections';
import { shown } from '../../../support/errors';
import type { AwaitedRow } from '../../../support/notices/words/archives';
import { looseToken } from '../../adjust/columns';
import { pickFrom } from '../../cells/distinct';
import { type Token, tokenAt, tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { earlierCopiesBy } from '../keys/earlier-copies';
import { applies, type ReferenceEnd } from '../keys/redirect';
import type { BoundReference } from '../keys/references';
import { RowFinder } from '../keys/row-finder';
import { find, inScope, reportLeftOut, valueBatches } from '../rows/search';
import type { Walker } from '../rows/walker';
import { load } from '../source/cells';
import { importerValues } from '../source/scoped-import';
import { findMatchingKeys } from './find';
import { type OutsideKey, type OutsideRows, readOutsideRows } from './outside-rows';

/** What becomes of a key in the copy. */
export type Fate =
  /** `left` means that the row belongs to the old parent, and no `match` rule can find a replacement. */
  | { is: 'kept' | 'left' | 'dropped' }
  /** `unknown` is the row that nothing identifies: this one, or one that its match needs. */
  | { is: 'blocked'; unknown?: AwaitedRow }
  /** `as` is the primary key of an equal row. One copy is made, and is used for both rows. */
  | { is: 'copied'; as?: Cell[] }
  /** `cells` is the new value of the key. */
  | { is: 'replaced'; cells?: Cell[] };

type FollowedKey = OutsideKey & { fates: Map<number, Fate> };
/** The values that a match must have. A cell that is wrapped in an array is already in the target's format. */
type Values = Map<Field, Cell | [Cell]>;

/** Stops the recursion when rows are matched by foreign keys that form a cycle. */
const MAX_LEVELS = 50;
/** A row that `match` creates is copied without relations: a lane must not bring the old board's cards. */
const ALONE: Rules = { relations: [] };

/** Decides, once for each row outside the copy, which row of the target takes its place. */
export class Matcher {
  private readonly context: Context;
  private readonly decided = new Map<RowSet, Map<Token, Fate>>();
  /** The source keys of the rows to create, indexed by the values for which no match was found. */
  private readonly created = new Map<RowSet, Map<string, Cell[]>>();
  private readonly branches = new Map<RowSet, Branch>();

  constructor(private readonly walker: Walker) {
    this.context = walker.context;
  }

  /** Decides the fate of each key. `roots` holds the index of the root record from which each key was reached. */
  async follow(end: ReferenceEnd, keys: readonly Cell[][], roots: readonly number[], level = 0): Promise<Fate[]> {
    const { context } = this;
    await load(context.source, end.rows, end.fields);
    const finder = new RowFinder(end.rows, end.fields);
    const isCopied = (key: Cell[]) => finder.findKey(key) >= 0;
    const before = await earlierCopiesBy(context, end.rows, end.fields);
    const open = [...keys.keys()].filter((at) => !isCopied(keys[at]) && !before?.has(tupleToken(keys[at])));

    const decided = open.length > 0 ? await this.decide(end, pickFrom(keys, open), pickFrom(roots, open), level) : [];
    const fates = new Map(open.map((at, i) => [at, decided[i]]));
    const hasNew = decided.some(({ is }) => is === 'replaced');
    const known = hasNew ? await earlierCopiesBy(context, end.rows, end.fields) : before;
    return keys.map((key, at): Fate => {
      const cells = isCopied(key) ? undefined : known?.get(tupleToken(key));
      return cells ? { is: 'replaced', cells } : (fates.get(at) ?? { is: 'copied' });
    });
  }

  /** Like `follow`, for the foreign keys of some rows. The result is keyed by row, and omits rows with a NULL key. */
  async followRows(rows: RowSet, ids: readonly number[], reference: BoundReference, end: ReferenceEnd, level = 0) {
    const vectors = reference.fields.map(({ cells }) => cells as Cell[]);
    const holding = ids.filter((row) => applies(reference, rows, row) && vectors.every((cells) => cells[row] !== null));
    const groups = [...groupBy(holding, (row) => tokenAt(vectors, row)).values()];
    const keys = groups.map(([row]) => vectors.map((cells) => cells[row]));
    const roots = groups.map(([row]) => rows.roots[row]);
    const fates = keys.length > 0 ? await this.follow(end, keys, roots, level) : [];
    return new Map(groups.flatMap((group, at) => group.map((row) => [row, fates[at]] as const)));
  }

  private async decide(end: ReferenceEnd, keys: Cell[][], roots: number[], level: number): Promise<Fate[]> {
    const outside = await readOutsideRows(this.walker, end, keys, roots, level > 0);
    // An untrusted key that isn't replaced must not be compared with the target's keys. The import reports it.
    const unknown = (key: Cell[]): Fate =>
      this.context.source.isUntrusted
        ? { is: 'blocked', unknown: { model: end.rows.model.name, key: key.join(', ') } }
        : { is: 'kept' };
    if (!outside) return keys.map(unknown);
    const { rows, places } = outside;
    const decided = entry(this.decided, end.rows, () => new Map<Token, Fate>());
    const tokenOf = (row: number) => tupleToken(rows.keyCells(row));
    const undecided = () => rows.where((row) => !decided.has(tokenOf(row)));

    const links: FollowedKey[] = [];
    for (const key of level < MAX_LEVELS ? outside.keys : []) {
      links.push({ ...key, fates: await this.followRows(rows, undecided(), key.reference, key.end, level + 1) });
    }
    const fates = await this.match(end.rows, outside, undecided(), level < MAX_LEVELS ? links : undefined);
    for (const [row, fate] of fates) decided.set(tokenOf(row), fate);
    return places.map((row, at) => {
      const fate = row < 0 ? unknown(keys[at]) : decided.get(tokenOf(row))!;
      if (row >= 0 && fate.is === 'blocked' && fate.unknown) {
        entry(this.context.plan.awaiting, end.fields[0], () => new Map()).set(tupleToken(keys[at]), fate.unknown);
      }
      if (fate.is === 'copied' && fate.as) {
        entry(this.context.plan.merged, end.fields[0], () => new Map()).set(tupleToken(keys[at]), fate.as);
      }
      return fate;
    });
  }

  /** `links` is undefined when `MAX_LEVELS` was reached, so that the rows' own foreign keys weren't followed. */
  private async match(table: RowSet, outside: OutsideRows, ids: number[], links: FollowedKey[] | undefined) {
    const { context } = this;
    const { rows, rule, by } = outside;
    const fates = new Map<number, Fate>();
    const missing: number[] = [];
    const asked: { row: number; values: Values }[] = [];

    for (const row of ids) {
      const moved = (links ?? []).flatMap((link) => {
        const fate = link.fates.get(row) ?? { is: 'kept' };
        const counts = link.isCompared ? fate.is !== 'kept' : fate.is === 'replaced' || fate.is === 'left';
        return counts ? { fields: link.reference.fields, fate } : [];
      });
      const has = (...kinds: Fate['is'][]) => moved.some(({ fate }) => kinds.includes(fate.is));
      const values: Values = new Map(by.map((field) => [field, field.cells[row] as Cell]));
      for (const { fields, fate } of moved) {
        if (fate.is === 'replaced') fate.cells?.forEach((cell, i) => values.set(fields[i], [cell]));
      }

      if (!context.crossesDatabases && moved.length === 0) fates.set(row, { is: 'kept' });
      else if (!rule || has('left')) fates.set(row, { is: 'left' });
      else if (has('blocked')) fates.set(row, moved.find(({ fate }) => fate.is === 'blocked')!.fate);
      else if (!links || has('copied', 'dropped')) missing.push(row);
      else asked.push({ row, values });
    }

    const block = (reason: 'no_match' | 'several_matches', row: number) => {
      const fixed = importerValues(context, rows.model);
      const attributes = by.length > 0 ? by.map((field) => rows.nameOf(field)) : [...(rule?.by ?? [])];
      const values = shown(...attributes.map((name, i) => (by[i] ? by[i].cells[row] : fixed.get(name))));
      const search = {
        ...(inScope(context, rows.model).length > 0 && { isScoped: true }),
        ...(rule?.isImplied && { isImplied: true }),
      };
      context.plan.notices.block({ reason, ...rows.subject(row), attributes, values, ...search });
      fates.set(row, { is: 'blocked', unknown: { model: rows.model.name, key: rows.keyCells(row).join(', ') } });
    };
    const among = rule?.among ? [{ where: rows.model.sequelize!.literal(rule.among) }] : [];
    const compared = ({ values }: (typeof asked)[number]) => [...values.keys()].map(({ source }) => source.name).join();
    for (const group of groupBy(asked, compared).values()) {
      const cells = group.map(({ values }) => [...values.values()]);
      const matches = await findMatchingKeys(context, rows, [...group[0].values.keys()], cells, among);
      for (const [at, { row, values }] of group.entries()) {
        if (matches[at].length === 0) {
          const equal = rule?.missing === 'create' ? this.equalCreated(table, rows.keyCells(row), values) : undefined;
          if (equal) fates.set(row, { is: 'copied', as: equal });
          else missing.push(row);
        }
        if (matches[at].length > 1) block('several_matches', row);
        if (matches[at].length !== 1) continue;
        context.plan.matched.add(rows.model, { source: rows.keyCells(row), copy: matches[at][0] });
        fates.set(row, { is: 'replaced' });
      }
    }

    for (const row of missing) {
      if (rule?.missing === 'block') block('no_match', row);
      else fates.set(row, { is: rule?.missing === 'drop' ? 'dropped' : 'copied' });
    }
    if (rule?.missing === 'create' && missing.length > 0) await this.create(table, rows, missing);
    return fates;
  }

  /** Rows of different old parents can be equal under the new one. Returns the first one's key for each later one. */
  private equalCreated(table: RowSet, key: Cell[], values: Values): Cell[] | undefined {
    if (this.context.crossesDatabases) return undefined;
    const tokens = [...values].map(([{ source }, cell]) => [source.name, looseToken(source, [cell].flat()[0])]);
    const created = entry(this.created, table, () => new Map<string, Cell[]>());
    const first = entry(created, JSON.stringify(tokens), () => key);
    return first === key ? undefined : first;
  }

  /** Adds the rows to the plan, which then copies them like any other. */
  private async create(rows: RowSet, outside: RowSet, ids: readonly number[]): Promise<void> {
    const { context } = this;
    const { model, keyFields } = rows;
    const branch = entry(this.branches, rows, () => context.plan.tree.addMatched(model.name));
    const layers = [...context.request.book.matchLayers(model), ALONE];
    const search = {
      model,
      rows,
      key: keyFields[0],
      related: [],
      allowed: inScope(context, model),
      live: [],
      filter: [],
    };
    const wanted = new RowFinder(outside, outside.keyFields, ids);

    for (const values of valueBatches(outside.keyFields[0], ids)) {
      const found = await find(context, search, values, []);
      const keys = keyFields.map((field) => found.vectors[found.fields.indexOf(field)]);
      const own = keys[0].map((_, at) => wanted.find(keys, at));
      const roots = own.filter((row) => row >= 0).map((row) => outside.roots[row]);
      const vectors = found.vectors.map((cells) => cells.filter((_, at) => own[at] >= 0));
      await this.walker.admit({ ...found, vectors }, { branch, layers, rootOf: (at) => roots[at] });
      await reportLeftOut(context, search, values, branch);
    }
  }
}
