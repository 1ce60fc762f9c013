import type { Model } from 'sequelize';
import type { Cell, Column } from '../../db/dialects/schema';
import { attributeOf, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { beside } from '../../db/sequelize/schemas';
import { amongSql, readSql, ROW } from '../../db/sessions/columns';
import { readLocked } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import { RuleBook } from '../../rules/rule-book';
import { isCloneError } from '../../support/errors';
import { encode } from '../cells/encode';
import { columnOf } from './columns';
import { type Counter, counterIn, findParents, recount } from './counters';
import { refusedAdjustment } from './refusals';

/** The write that is about to be made to a record. */
export type Write = 'save' | 'destroy';

interface Counted {
  counter: Counter;
  attribute: string;
  /** The child's attribute that references the parent. */
  key: string;
}

/** The declared counters that count rows of this model. */
async function countersOver(session: Session, model: ModelClass): Promise<Counted[]> {
  const book = new RuleBook({});
  const modelOf = (other: ModelClass) => beside(model, other);
  const found: Counted[] = [];
  for (const owner of Object.values(session.database.sequelize.models)) {
    try {
      for (const [attribute, association] of book.withCounters([owner]).flatMap(({ counters }) => [...counters])) {
        const child = association.through ?? association.target;
        if (tableKey(modelOf(child.model)) !== tableKey(model)) continue;
        const counter = await counterIn(session, owner, attribute, association, modelOf);
        found.push({ counter, attribute, key: child.key });
      }
    } catch (error) {
      // A parent's invalid rules are reported for that parent, and must not stop work on its children.
      if (!isCloneError(error) || error.code !== 'invalid_rules') throw error;
    }
  }
  return found;
}

function cellOf({ database }: Session, model: ModelClass, column: Column, name: string, value: unknown): Cell {
  if (value == null) return null;
  const encoded = encode(database, column, attributeOf(model, name), value);
  return 'cell' in encoded ? encoded.cell : null;
}

/** The parent that the row has in the database. A default, a trigger or another editor may have chosen it. */
async function storedParent(session: Session, { child }: Counter, valueOf: (name: string) => unknown): Promise<Cell[]> {
  const { dialect } = session;
  const { model, table, key } = child;
  const identity = model.primaryKeyAttributes.map((name) => {
    const column = columnOf(table, model, name);
    return { column, cells: [cellOf(session, model, column, name, valueOf(name))] };
  });
  if (identity.length === 0 || identity.some(({ cells }) => cells[0] === null)) return [];
  const rest = `FROM ${table.sql} AS ${ROW} WHERE ${amongSql(dialect, identity)}`;
  return (await readLocked(session, [readSql(dialect, key)], rest, 'change'))[0];
}

/** Runs `work`, which writes the record, and then recounts the parents that the record has joined or left. */
export async function withRecount(
  session: Session,
  model: ModelClass,
  record: Model,
  write: Write,
  work: () => Promise<void>,
): Promise<void> {
  const isEdit = write === 'save' && !record.isNewRecord;
  const current = (name: string): unknown => record.getDataValue(name);
  const previous = (name: string): unknown => record.previous(name as keyof Model) ?? current(name);
  const parentIn = ({ counter, key }: Counted, valueOf: typeof current) =>
    cellOf(session, model, counter.child.key, key, valueOf(key));

  // An edit changes a count by moving the row, or by changing whether it meets the counter's conditions.
  const affected = (await countersOver(session, model))
    .filter(({ counter, key }) => !isEdit || record.changed(key as keyof Model) || counter.where.length > 0)
    .map((counted) => ({ ...counted, parents: [parentIn(counted, previous), parentIn(counted, current)] }));
  // On InnoDB a foreign key takes a shared lock on the parent, and upgrading that after the write can deadlock.
  if (session.dialect.locksSource)
    for (const { counter, parents } of affected) await findParents(session, counter, parents, { lock: true });
  if (!record.isNewRecord)
    for (const { counter, parents } of affected) parents.push(...(await storedParent(session, counter, previous)));

  await work();

  for (const { counter, attribute, parents } of affected) {
    if (write === 'save') parents.push(...(await storedParent(session, counter, current)));
    await recount(session, counter, parents).catch((error) => {
      throw refusedAdjustment(session, counter.parent.model, attribute, error);
    });
  }
}
