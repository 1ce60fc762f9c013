import type { Cell } from '../../db/dialects/schema';
import { readColumns } from '../../db/sessions/columns';
import type { Field } from '../../engine/plan/data/field';
import { aliasOf, keptSql } from '../../engine/plan/source/conditions';
import type { Search } from '../../engine/plan/source/contract';
import { DatabaseSource } from '../../engine/plan/source/database';

const ROWS_PER_SEARCH = 200;

/** Gives only the first rows of each relation, so that a part of a huge copy can be planned. */
export class PartialSource extends DatabaseSource {
  override find(search: Search, values: Cell[], fields: readonly Field[]): Promise<Cell[][]> {
    const session = this.databaseSession;
    const rest = `${keptSql(session.dialect, search, values)} LIMIT ${Math.max(ROWS_PER_SEARCH, values.length)}`;
    const columns = fields.map((field) => field.source);
    return readColumns(session, columns, rest, { alias: aliasOf(session.dialect, search.model) });
  }
}
