import type { Cell } from '../dialects/schema';
import { breathe } from '../pace';
import type { Field } from '../plan/field';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';

function wanted(tables: readonly RowSet[]) {
  return tables.flatMap((rows) =>
    rows.fields
      .filter((field) => field.awaitsSerial())
      .map((field) => ({ rows, field, ids: rows.where((row) => field.awaitsSerial(row)) })),
  );
}

/** Hands out serial keys before the insert, where the database lets us. */
export class Serials {
  private readonly reserved = new Map<Field, Cell[]>();

  constructor(private readonly plan: Plan) {}

  async assign(unit: readonly RowSet[]): Promise<void> {
    const { target, tables } = this.plan;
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
      await breathe();
      fillSerials(rows, field, rows.inKeyOrder(ids), this.reserved.get(field)!);
      this.reserved.delete(field);
    }
  }

  /** Keys that are only counted out stay free as long as no hook, `key` function or trigger adds a row. */
  private writesAlone(): boolean {
    const { plan } = this;
    const isQuiet = (rows: RowSet) =>
      !rows.target.table.hasTriggers && !rows.everyRules.some((rules) => plan.hasHooksBefore(rules));
    return plan.tables.every(isQuiet) && !plan.fileCopies.some(({ holder }) => holder.rule.key);
  }
}

export function fillSerials(rows: RowSet, field: Field, ids: readonly number[], cells: readonly Cell[]): void {
  if (field.made.length < rows.size) field.made.length = rows.size;
  for (let at = 0; at < ids.length; at++) field.made[ids[at]] = cells[at];
}
