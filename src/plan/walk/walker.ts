import { entry } from '../../database/batches';
import type { Cell } from '../../dialects/schema';
import { CloneError } from '../../errors';
import { descendsFrom } from '../../model/metadata';
import type { ModelClass } from '../../model/metadata';
import { inSlices } from '../../pace';
import type { ResolvedRules } from '../../rules/resolved';
import type { Rules } from '../../rules/types';
import { countOf } from '../../text';
import { tokenAt } from '../../values/keys';
import type { Branch } from '../branch';
import type { Field } from '../field';
import type { Plan } from '../plan';
import type { References } from '../pointers';
import type { RowSet, Visit } from '../row-set';

/** Rows whose relations are still to be followed. */
export interface Group {
  rows: RowSet;
  ids: number[];
  rules: ResolvedRules;
  branch: Branch;
  /** The rows were reached before. Only the relations that this path adds are followed. */
  again: boolean;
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
  ties?: readonly Field[];
  isPivot?: boolean;
  isChild?: boolean;
  /** The position of the given record that led to a found row. */
  rootOf(at: number): number;
}

export function limitError(what: string, limit: string): CloneError {
  return new CloneError(
    'limit_exceeded',
    `The copy would ${what}. Leave out some relations, or raise limits.${limit}.`,
  );
}

/** The state of the walk: which rows are in the plan, and which are next. */
export class Walker {
  private next = new Map<string, Group>();
  private readonly revisited = new Map<ResolvedRules, Set<number>>();
  private visitCount = 0;

  constructor(
    readonly plan: Plan,
    readonly references: References,
  ) {}

  /** The groups of the next level. */
  takeLevel(): Group[] {
    const groups = [...this.next.values()];
    this.next = new Map();
    return groups;
  }

  tooManyRows(): CloneError {
    return limitError(`have more than ${countOf(this.plan.request.limits.rows, 'row')}`, 'rows');
  }

  /** Adds found rows to the plan. For each it gives its row, or -1 when the dictionary has a copy of it. */
  async admit(found: Found, arrival: Arrival): Promise<number[]> {
    const { plan } = this;
    const { rows, fields, vectors } = found;
    const of = (wanted: readonly Field[]) => wanted.map((field) => vectors[fields.indexOf(field)]);
    const [identity, keys] = [of(rows.identity), of(rows.keyFields)];
    const known = plan.request.known.of(found.model);
    const visitAt = this.visitor(found, arrival);
    const [firstNew, sizeBefore] = [rows.size, plan.size];
    const hasTwins = rows.identity.some((field) => field.source.shared);
    // The first query for a table's children can't find a row twice.
    const areNew = firstNew === 0 && arrival.isChild !== false && !hasTwins;
    const result = new Array<number>(identity[0].length);
    let copiedBefore = 0;

    const take = (at: number): number => {
      if (known?.has(tokenAt(keys, at))) return (copiedBefore++, -1);
      const { visit, group } = visitAt(at);
      const first = areNew ? undefined : rows.byIdentity.get(tokenAt(identity, at));
      let row = first;
      if (row === undefined || (hasTwins && row >= firstNew)) {
        row = rows.visits.push(visit) - 1;
        rows.roots.push(arrival.rootOf(at));
        if (first !== undefined) entry(rows.twins, first, () => []).push(row);
        group?.ids.push(row);
        plan.size++;
      } else if (row < firstNew) {
        this.revisit(rows, row, visit);
      }
      for (let i = 0; i < fields.length; i++) fields[i].cells[row] = vectors[i][at];
      return row;
    };
    await inSlices(result.length, (at) => (result[at] = take(at)));

    if (plan.size > plan.request.limits.rows) throw this.tooManyRows();
    const { branch, isPivot } = arrival;
    if (isPivot) {
      branch.links += plan.size - sizeBefore;
    } else {
      branch.count += plan.size - sizeBefore;
      for (let row = firstNew; row < rows.size && branch.wantsSamples > 0; row++)
        branch.samples.push(rows.sourceKey(row));
    }
    branch.skipped += copiedBefore;
    const model = found.model.name;
    plan.notices.tally(
      model,
      { code: 'already_copied', model, count: copiedBefore },
      (count) => `${countOf(count, `${model} row`)} not copied again: the dictionary has a copy already.`,
    );
    return result;
  }

  /** Picks each found row's class, and with it its rules. */
  private visitor({ rows, model, fields, vectors }: Found, arrival: Arrival) {
    const { book } = this.plan.request;
    const { branch, layers, ties = [], isPivot = false, isChild = true } = arrival;
    const order = this.visitCount++;
    const visits = new Map<ModelClass, { visit: Visit; group?: Group }>();
    const visitFor = (member: ModelClass) => {
      const rules = book.rulesFor(member, layers);
      if (rules.cloneable === false) {
        const way = isChild
          ? `Switch off the relation "${branch.path.join('.')}".`
          : 'Change its declaration to copy it.';
        this.plan.notices.block('not_cloneable', `${member.name} is declared as never to be copied. ${way}`, {
          model: member.name,
        });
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
    const key = `${this.plan.request.book.signature([rules, branch])}/${again}`;
    return entry(this.next, key, () => ({ rows, ids: [], rules, branch, again }));
  }

  /** A row keeps the values of the path that came first, but no path's own relations are lost. */
  private revisit(rows: RowSet, row: number, { rules, branch }: Visit): void {
    const first = rows.visits[row];
    if (first.rules === rules || !first.isChild || !rules.relations.some((relation) => relation.nested)) return;
    const seen = entry(this.revisited, rules, () => new Set<number>());
    if (!seen.has(row)) this.group(rows, rules, branch, true).ids.push(row);
    seen.add(row);
  }
}
