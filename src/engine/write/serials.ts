import type { Cell } from '../../db/dialects/schema';
import { letOthersRun } from '../../support/pace';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';

function wanted(tables: readonly RowSet[]) {
  return tables.flatMap((rows) =>
    rows.fields
      .filter((field) => field.target.serial && !field.target.unreservable && field.awaitsSerial())
      .map((field) => ({ rows, field, ids: rows.where((row) => field.awaitsSerial(row)) })),
  );
}

/** Assigns serial keys before the insert, where the database allows that. */
export class Serials {
  private readonly reserved = new Map<Field, Cell[]>();

  constructor(private readonly context: Context) {}

  async assign(unit: readonly RowSet[]): Promise<void> {
    const { target } = this.context;
    const { tables } = this.context.plan;
    const { dialect } = target;
    const now = dialect.reserve ? wanted(unit) : [];
    const isShort = ({ field, ids }: (typeof now)[number]) => (this.reserved.get(field)?.length ?? 0) < ids.length;
    if (now.some(isShort)) {
      const asked = (dialect.serials === 'sequence' || this.writesAlone() ? wanted(tables) : now).filter(isShort);
      const requests = asked.map(({ rows, field, ids }) => ({
        table: rows.target.table,
        column: field.target,
        count: ids.length,
      }));
      (await dialect.reserve!(target, requests)).forEach((cells, at) => this.reserved.set(asked[at].field, cells));
    }
    for (const { rows, field, ids } of now) {
      await letOthersRun();
      field.fill(rows.inKeyOrder(ids), this.reserved.get(field)!);
      this.reserved.delete(field);
    }
  }

  /** Keys that are computed, not reserved, stay free only if no hook, `key` function or trigger inserts a row. */
  private writesAlone(): boolean {
    const { context } = this;
    const isQuiet = (rows: RowSet) =>
      !rows.target.table.hasTriggers && !rows.everyRules.some((rules) => context.hooks.hasBefore(rules));
    return context.plan.tables.every(isQuiet) && !context.plan.fileCopies.some(({ holder }) => holder.rule.key);
  }
}
