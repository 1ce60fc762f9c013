import { writesOfTriggers } from '../../../db/dialects/triggers';
import type { Adviser } from '../adviser';

/** An insert trigger whose work may be done twice: once by itself, and once by the copy. */
export const trigger: Adviser = {
  fromSchema(copied) {
    const tables = [...new Set(writesOfTriggers(copied.rows.target.table).map(({ table }) => table))];
    return tables.length > 0
      ? [{ model: copied.model, facts: { code: 'trigger', model: copied.model.name, tables } }]
      : [];
  },
};
