import { columnsIn, columnsOfIndex, columnsUnder, isLarge } from '../../../../db/dialects/schema';
import type { Cell, Column, UniqueIndex } from '../../../../db/dialects/schema';
import { amongSql, columnSql, subqueryKeySql } from '../../../../db/sessions/columns';
import type { ResolvedRules } from '../../../../rules/resolved';
import { chunks } from '../../../../support/collections';
import type { Context } from '../../context';
import type { Field } from '../../data/field';
import type { RowSet } from '../../data/row-set';
import { inScope } from '../../rows/search';
import { aliasOf, conditionSql } from '../../source/conditions';
import { pendingValues } from './pending';

const CANDIDATES_PER_QUERY = 10_000;
export const RULE_INDEX = 'the "unique" rule';

/** A unique index of the target, in terms of the plan's fields. */
export interface Constraint {
  index: UniqueIndex;
  /** The fields that the index's key parts are computed from. */
  keys: Field[];
  /** `keys`, plus the fields in the condition of a partial index. */
  fields: Field[];
  /** The values that rows of this run hold. */
  claimed: Set<string>;
  /** Rows that can't clash as they are, so their values are only claimed when another row needs a new one. */
  unclaimed: number[];
  /** If given, the other rows exist already and keep their values. */
  only?: ReadonlySet<number>;
}

/** A row, perhaps with another value in one field. */
export interface Candidate {
  row: number;
  field?: Field;
  cell?: Cell;
}

/** `undefined` when the index doesn't apply to the row. */
export type Availability = { value: string; taken: boolean } | undefined;

/** Constraints with the fewest keys come first, because a change made for one may also satisfy the wider ones. */
export function constraintsOf(context: Context, rows: RowSet): Constraint[] {
  const { table } = rows.target;
  const [key] = rows.keyFields;
  // The model relies on its key even when the table doesn't enforce it.
  const unenforced = rows.keyFields.length === 1 && key.written && !table.uniques.some((index) => index.primary);
  const parts = [{ sql: context.target.dialect.quote(key.target.name), column: key.target }];
  const enforced = [...table.uniques, ...(unenforced ? [{ name: 'the primary key', primary: true, parts }] : [])];
  const indexes = [...enforced, ...indexesOfRules(context, rows, enforced)];

  const fieldsIn = (sql: string) => columnsUnder(sql, table).map((column) => rows.writing(column));
  return indexes
    .flatMap((index: UniqueIndex): Constraint[] => {
      const keys = [...new Set(index.parts.flatMap((part) => fieldsIn(part.sql)))];
      const fields = [...new Set([...keys, ...fieldsIn(index.predicate ?? '')])];
      if (fields.length === 0 || fields.includes(undefined)) return [];
      return [{ index, keys: keys as Field[], fields: fields as Field[], claimed: new Set(), unclaimed: [] }];
    })
    .sort((a, b) => a.keys.length - b.keys.length);
}

/** Makes up an index for each `unique` rule that has none. A `'random'` value must be unique in the whole table. */
function indexesOfRules({ target }: Context, rows: RowSet, indexes: readonly UniqueIndex[]): UniqueIndex[] {
  const covers = (column: Column, index: UniqueIndex) => columnsOfIndex(index, rows.target.table).includes(column);
  const fields = rows.everyRules.flatMap(({ model, unique }) =>
    [...unique].flatMap(([name, rule]) => {
      const field = rows.field(model, name);
      const others =
        rule === 'random' ? indexes.filter(({ parts, predicate }) => parts.length === 1 && !predicate) : indexes;
      return rule && field.written && !others.some((index) => covers(field.target, index)) ? field : [];
    }),
  );
  return [...new Set(fields)].map(({ target: column }) => ({
    name: RULE_INDEX,
    primary: false,
    parts: [{ sql: target.dialect.quote(column.name), column, collation: column.collation, loose: column.loose }],
  }));
}

/** Whether the constraint applies to the row. One made up for a `unique` rule applies only to rows with that rule. */
export function binds({ index, keys: [field], only }: Constraint, rows: RowSet, row: number): boolean {
  if (only && !only.has(row)) return false;
  return index.name !== RULE_INDEX || Boolean(rows.visits[row].rules.unique.get(rows.nameOf(field, row)));
}

/** An empty text means "none", as NULL does. Unless an index objects, `'random'` and `'next'` leave it empty. */
export function staysEmpty({ index, keys: [field] }: Constraint, rows: RowSet, row: number): boolean {
  if (index.name !== RULE_INDEX || field.value(row) !== '') return false;
  const rule = rows.visits[row].rules.unique.get(rows.nameOf(field, row));
  return rule === 'random' || rule === 'next';
}

/** Whether a key's value is generated while copying, or otherwise known to be free, so that it can't clash. */
export function isFresh({ keys }: Constraint, row: number): boolean {
  return keys.some(
    ({ edits }) =>
      edits[row]?.make !== undefined || edits[row]?.isFree || (edits[row]?.origin === 'file' && edits[row].cell),
  );
}

export function isRedirected({ keys }: Constraint, row: number): boolean {
  return keys.some((field) => field.isRedirected(row));
}

/** The new row that a field references, or -1. This tells apart the copies of `times`, which share source keys. */
export function newTargetOf(field: Field, row: number): number {
  return field.isRedirected(row) ? field.origin(row)[1] : -1;
}

/** The copy's planned value. Until a key is generated, the source's key is used as a placeholder. */
export function plannedCell(field: Field, row: number): Cell {
  const cell = field.isRedirected(row) ? undefined : field.value(row);
  return cell === undefined ? (field.stored(row) ?? null) : cell;
}

/**
 * The table alias and the condition that select the existing rows to compare with. A `'next'` series without an index
 * is limited to the call's scope, so that each tenant has its own numbers.
 */
export function comparedRows(context: Context, rows: RowSet, { index, keys: [field] }: Constraint) {
  const { dialect } = context.target;
  const ruleOf = ({ model, unique }: ResolvedRules) =>
    [...unique].find(([name]) => rows.field(model, name) === field)?.[1];
  const ruled = index.name === RULE_INDEX ? rows.everyRules.filter(ruleOf) : [];
  const isScoped = ruled.length > 0 && ruled.every((rules) => ruleOf(rules) === 'next');
  const source = isScoped ? ruled[0].model : rows.model;
  const model = context.targetModel(source);
  return {
    alias: aliasOf(dialect, model),
    where: conditionSql(dialect, model, isScoped ? inScope(context, source) : []),
  };
}

/** The constraint's only column, if no index can look it up. MariaDB never searches the index of a long text. */
function unindexedColumn({ target }: Context, rows: RowSet, { index }: Constraint): Column | undefined {
  const [{ column, prefix }, ...others] = index.parts;
  if (!column || column.generated || prefix || others.length > 0 || index.predicate || index.nullsEqual)
    return undefined;
  const isEnforced = rows.target.table.uniques.includes(index);
  return !isEnforced || (target.dialect.scansLongText && isLarge(column)) ? column : undefined;
}

/** Asks the database whether each candidate is taken, since only it knows its collations and index expressions. */
export async function probe(context: Context, rows: RowSet, constraint: Constraint, candidates: readonly Candidate[]) {
  const { dialect } = context.target;
  const { table } = rows.target;
  const { index, fields } = constraint;
  const answers = new Array<Availability>(candidates.length).fill(undefined);
  const predicate = index.predicate ? [`(${index.predicate})`] : [];
  const generatedIn = (sql: string): Column[] =>
    columnsIn(sql, table.columns).flatMap((column) =>
      column.generated ? [...generatedIn(column.generated), column] : [],
    );
  const generated = new Set(generatedIn([...index.parts.map((part) => part.sql), ...predicate].join(' ')));
  const unindexed = unindexedColumn(context, rows, constraint);
  const pending = pendingValues(context.target, table, index);

  for (const batch of chunks([...candidates.keys()], CANDIDATES_PER_QUERY)) {
    const vectors = fields.map((field) => ({
      column: field.target,
      cells: batch.map((at) =>
        candidates[at].field === field ? candidates[at].cell! : plannedCell(field, candidates[at].row),
      ),
    }));
    const patch = dialect.patch(vectors);
    const named = fields.map((field, i) => `${patch.values[i]} AS ${dialect.quote(field.target.name)}`);
    let proposed = `SELECT ${patch.position} AS _position, ${named.join(', ')} FROM ${patch.from}`;
    for (const column of generated) {
      const value = `${dialect.typed(column, `(${column.generated})`)} AS ${dialect.quote(column.name)}`;
      proposed = `SELECT _base.*, ${value} FROM (${proposed}) AS _base`;
    }
    const parts = index.parts.map((part, i) => `${part.sql} AS _part${i}`);
    const keyed = `SELECT _position, ${parts.join(', ')} FROM (${proposed}) AS _proposed WHERE ${predicate[0] ?? '1 = 1'}`;

    const matches = index.parts.map(({ sql }, i) =>
      index.nullsEqual ? dialect.equalOrBothNull(sql, `_c._part${i}`) : `${sql} = _c._part${i}`,
    );
    let from = `(${keyed}) AS _c`;
    let isTaken = `EXISTS (SELECT 1 FROM ${table.sql} WHERE ${[...matches, ...predicate].join(' AND ')})`;
    if (unindexed) {
      // One scan finds all the values that are taken. EXISTS would scan the table for each candidate.
      const { alias, where } = comparedRows(context, rows, constraint);
      const value = columnSql(dialect, unindexed, alias);
      const stored = `SELECT DISTINCT ${value} AS _value FROM ${table.sql} AS ${alias} WHERE ${amongSql(dialect, vectors, alias)} AND ${where}`;
      from += ` LEFT JOIN (${stored}) AS _stored ON ${subqueryKeySql(dialect, '_stored._value')} = _c._part0`;
      isTaken = '_stored._value IS NOT NULL';
    }
    const [positions, taken, ...values] = await dialect.cells(
      context.target,
      [
        '_c._position',
        `CASE WHEN ${isTaken} THEN 1 ELSE 0 END`,
        ...index.parts.map((part, i) => dialect.comparable(part, `_c._part${i}`)),
      ],
      `FROM ${from} WHERE ${index.nullsEqual ? '1 = 1' : index.parts.map((_, i) => `_c._part${i} IS NOT NULL`).join(' AND ')}`,
    );

    positions.forEach((position, i) => {
      const at = batch[Number(position) - 1];
      const redirected = constraint.keys.map((field) => newTargetOf(field, candidates[at].row));
      const value = JSON.stringify([redirected, values.map((cells) => cells[i])]);
      const isStored = Number(taken[i]) === 1 && redirected.every((row) => row < 0);
      answers[at] = { value, taken: pending.get(value) ?? isStored };
    });
  }
  return answers;
}
