import type { Cell } from '../../../db/dialects/schema';
import { descendsFrom, type ModelClass } from '../../../db/sequelize/metadata';
import type { ResolvedRelation, ResolvedRules } from '../../../rules/resolved';
import type { Rules } from '../../../rules/types';
import { entry, positions } from '../../../support/collections';
import { inSlices } from '../../../support/pace';
import { tokenAt } from '../../cells/keys';
import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet, Visit } from '../data/row-set';
import type { PlanReferences } from '../keys/references';
import { Omissions } from '../omit/omissions';

/** Rows whose relations are still to be followed. */
export interface Group {
  rows: RowSet;
  ids: number[];
  rules: ResolvedRules;
  branch: Branch;
  /** True if another path has already reached these rows. Only the relations that this path adds are followed. */
  again: boolean;
}

/** One relation to follow from a group of owner rows. */
export interface Step {
  owners: Side;
  relation: ResolvedRelation;
  branch: Branch;
}

/** Rows of the plan, and their field that a relation joins on. */
export interface Side {
  rows: RowSet;
  ids: number[];
  key: Field;
}

/** The walk went from each row of `starts` to the row at the same place in `ends`, unless that is -1. */
export interface Hop {
  from: RowSet;
  starts: readonly number[];
  to: RowSet;
  ends: readonly number[];
  /** True from owners to their children, and false from rows to those that they reference. */
  leadsDown: boolean;
}

/** Rows that a query found. */
export interface Found {
  rows: RowSet;
  model: ModelClass;
  fields: Field[];
  vectors: Cell[][];
}

export interface Arrival {
  branch: Branch;
  layers: readonly Rules[];
  /** The rows' rules, if they are resolved already. */
  rules?: ResolvedRules;
  ties?: readonly Field[];
  isPivot?: boolean;
  isChild?: boolean;
  /** The index of the root record from which a found row was reached. */
  rootOf(at: number): number;
}

export interface SetAside extends Pick<Arrival, 'layers' | 'rules' | 'ties'> {
  found: Found;
}

/** The state of the walk: which rows are in the plan, and which are next. */
export class Walker {
  readonly omissions: Omissions;
  /** The found rows that `omit` names. */
  readonly setAside: SetAside[] = [];
  /** The steps to children that may have skipped some, because they are soft-deleted or fail a condition. */
  readonly incomplete: Step[] = [];
  /** The steps to children that have skipped some outside the scope. */
  readonly hiding: Step[] = [];
  /** How each row was reached. The row numbers hold only until rows are taken out of the plan. */
  readonly hops: Hop[] = [];
  private next = new Map<string, Group>();
  private readonly revisited = new Map<ResolvedRules, Set<number>>();
  private visitCount = 0;

  constructor(
    readonly context: Context,
    readonly references: PlanReferences,
    /** For a walk below left-out rows: the walk of the copy. */
    readonly main?: Walker,
  ) {
    this.omissions = main?.omissions ?? new Omissions(context);
  }

  takeLevel(): Group[] {
    const groups = [...this.next.values()];
    this.next = new Map();
    return groups;
  }

  /** Adds found rows to the plan. Returns each row's position, or -1 if an existing row is used instead of a copy. */
  async admit(found: Found, arrival: Arrival): Promise<number[]> {
    const { plan, request } = this.context;
    const { rows, fields, vectors } = found;
    const of = (wanted: readonly Field[]) => wanted.map((field) => vectors[fields.indexOf(field)]);
    const [identity, keys] = [of(rows.identity), of(rows.keyFields)];
    const sources = plan.receiver?.sources;
    const known = rows === sources ? undefined : request.known.of(found.model);
    // The `into` record replaces the source records, even when a cycle leads back to them.
    const taken = sources !== rows && sources?.table.id === rows.table.id ? sources.byIdentity : undefined;
    const visitAt = this.visitor(found, arrival);
    const [firstNew, sizeBefore] = [rows.size, plan.size];
    const hasIdentical = rows.identity.some((field) => field.source.shared);
    // The first query for a table's children can't find a row twice.
    const areNew = firstNew === 0 && arrival.isChild !== false && !hasIdentical;
    const result = positions(identity[0].length);
    let copiedBefore = 0;

    const take = (at: number): number => {
      if (known?.has(tokenAt(keys, at))) {
        copiedBefore++;
        return -1;
      }
      if (taken?.has(tokenAt(identity, at))) return -1;
      const { visit, group } = visitAt(at);
      const first = areNew ? undefined : rows.byIdentity.get(tokenAt(identity, at));
      let row = first;
      if (row === undefined || (hasIdentical && row >= firstNew)) {
        row = rows.visits.push(visit) - 1;
        rows.roots.push(arrival.rootOf(at));
        if (first !== undefined) entry(rows.identical, first, () => []).push(row);
        group?.ids.push(row);
        plan.size++;
      } else if (row < firstNew) {
        this.revisit(rows, row, visit);
      }
      for (let i = 0; i < fields.length; i++) fields[i].cells[row] = vectors[i][at];
      return row;
    };
    const takeAll = () => {
      const { visit, group } = visitAt(0);
      rows.visits = new Array<Visit>(result.length).fill(visit);
      rows.roots = result.map(arrival.rootOf);
      if (group) group.ids = group.ids.concat(result);
      fields.forEach((field, i) => (field.cells = vectors[i].slice()));
      plan.size += result.length;
    };
    // Fast path: usually all rows are new and of one class, so each array can be filled at once.
    if (areNew && result.length > 0 && !known?.size && !taken && !request.book.family(found.model)) takeAll();
    else await inSlices(result.length, (at) => void (result[at] = take(at)));

    if (plan.size > request.limits.rows) throw tooLarge(this.context, 'rows');
    const { branch, isPivot } = arrival;
    if (isPivot) {
      branch.links += plan.size - sizeBefore;
    } else {
      branch.count += plan.size - sizeBefore;
      for (let row = firstNew; row < rows.size && branch.wantsSamples > 0; row++)
        branch.samples.push(rows.sourceKey(row));
    }
    branch.skipped += copiedBefore;
    plan.notices.tally({ reason: 'already_copied', model: found.model.name, count: copiedBefore });
    return result;
  }

  /** Picks each found row's class, and with it its rules. */
  private visitor({ rows, model, fields, vectors }: Found, arrival: Arrival) {
    const { book } = this.context.request;
    const { branch, layers, ties = [], isPivot = false, isChild = true } = arrival;
    const order = this.visitCount++;
    const visits = new Map<ModelClass, { visit: Visit; group?: Group }>();
    const visitFor = (member: ModelClass) => {
      const rules = arrival.rules ?? book.rulesFor(member, layers);
      if (rules.cloneable === false) {
        this.context.plan.notices.block({ reason: 'never_copied', model: member.name, path: branch.path.join('.') });
      }
      const group = rules.relations.length > 0 ? this.group(rows, rules, branch, false) : undefined;
      return { visit: { rules, branch, order, isChild, isPivot, ties }, group };
    };

    const family = book.family(model);
    const types = family && vectors[fields.indexOf(rows.field(model, family.attribute))];
    return (at: number) => {
      const picked = types && family.classFor(types[at]);
      const member = picked && (descendsFrom(picked, model) || !descendsFrom(model, picked)) ? picked : model;
      return visits.get(member) ?? entry(visits, member, () => visitFor(member));
    };
  }

  private group(rows: RowSet, rules: ResolvedRules, branch: Branch, again: boolean): Group {
    const key = `${this.context.request.book.signature([rules, branch])}/${again}`;
    return entry(this.next, key, () => ({ rows, ids: [], rules, branch, again }));
  }

  /** A row that is reached twice keeps the first path's value rules, but the nested relations of both are followed. */
  private revisit(rows: RowSet, row: number, { rules, branch }: Visit): void {
    const first = rows.visits[row];
    if (first.rules === rules || !first.isChild || !rules.relations.some((relation) => relation.nested)) return;
    const seen = entry(this.revisited, rules, () => new Set<number>());
    if (!seen.has(row)) this.group(rows, rules, branch, true).ids.push(row);
    seen.add(row);
  }
}
