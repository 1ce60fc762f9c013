import type { Cell, Column } from '../../../db/dialects/schema';
import { COUNT, normalize } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { chunks, groupBy } from '../../../support/collections';

const EXPRESSIONS_PER_QUERY = 500;
const VALUES_PER_QUERY = 50_000;

export interface Expression {
  column: Column;
  sql: string;
  /** How many values to make. */
  count: number;
}

/** Evaluates SQL expressions in the database, each with the type of its column. */
export async function evaluate(session: Session, expressions: readonly Expression[]): Promise<Cell[][]> {
  const { dialect } = session;
  const results = expressions.map((): Cell[] => []);
  for (const [count, group] of groupBy(expressions.keys(), (at) => expressions[at].count)) {
    for (const batch of chunks(group, EXPRESSIONS_PER_QUERY)) {
      const list = batch.map((at) => {
        const { column, sql } = expressions[at];
        return dialect.read(column, dialect.typed(column, `(${sql})`));
      });
      for (let left = count; left > 0; left -= VALUES_PER_QUERY) {
        const rows = dialect.patch([{ column: COUNT, cells: [...Array(Math.min(left, VALUES_PER_QUERY)).keys()] }]);
        const vectors = await dialect.cells(session, list, `FROM ${rows.from}`);
        for (const [i, at] of batch.entries())
          results[at] = results[at].concat(normalize(expressions[at].column, vectors[i]));
      }
    }
  }
  return results;
}
