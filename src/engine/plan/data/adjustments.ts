import type { Table } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { groupBy } from '../../../support/collections';
import { addCount } from '../../../support/counts';
import type { Counts } from '../../../support/terms';
import type { Lists, Places } from '../../adjust/lists';
import type { Token } from '../../cells/keys';
import type { Field } from './field';

/** The existing rows that a copy changes. */
export class Adjustments {
  /** For each position field: where existing rows must shift, and which positions the copies take. */
  readonly rooms = new Map<Field, { lists: Lists; places: Places[]; taken: Places[] }>();
  private readonly changed = new Map<unknown, { model: ModelClass; table: Table; rows: readonly Token[] }>();

  /** Records which rows change for one cause, replacing any earlier record for that cause. */
  note(cause: unknown, model: ModelClass, table: Table, rows: readonly Token[]): void {
    this.changed.set(cause, { model, table, rows });
  }

  /** The identities of the rows that change for a cause. */
  rowsFor(cause: unknown): readonly Token[] {
    return this.changed.get(cause)?.rows ?? [];
  }

  /** The number of changed rows for each model. A row counts once, however many of its values change. */
  get counts(): Counts {
    return this.countsWithout(new Map());
  }

  /** Like `counts`, but for the `excluded` rows, whose identities are given by table. */
  countsWithout(excluded: ReadonlyMap<string, ReadonlySet<Token>>): Counts {
    const counts: Counts = {};
    for (const [id, group] of groupBy(this.changed.values(), ({ table }) => table.id)) {
      const { size } = new Set(group.flatMap(({ rows }) => rows).filter((token) => !excluded.get(id)?.has(token)));
      if (size > 0) addCount(counts, group[0].model.name, size);
    }
    return counts;
  }
}
