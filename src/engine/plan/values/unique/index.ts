import { columnsOfIndex } from '../../../../db/dialects/schema';
import { associationsOf } from '../../../../db/sequelize/associations';
import { typeKey } from '../../../../db/sequelize/metadata';
import { groupBy } from '../../../../support/collections';
import { shown } from '../../../../support/errors';
import { type Warning, type WarningFacts, warningOf } from '../../../../support/notices';
import { reportValue } from '../../checks/report';
import type { Context } from '../../context';
import type { Edit, Field } from '../../data/field';
import { NoticeList } from '../../data/notices';
import type { Plan } from '../../data/plan';
import type { RowSet } from '../../data/row-set';
import { holdsRandomId, isOwnId, planRandomIds } from '../../keys/random-ids';
import { load } from '../../source/cells';
import { generatorOf, hasPlainDefault } from '../edits';
import {
  binds,
  type Constraint,
  constraintsOf,
  isFresh,
  isRedirected,
  plannedCell,
  probe,
  RULE_INDEX,
  staysEmpty,
} from './probe';
import { rename } from './rename';
import { isCode, isLabelName, isSlugName } from './suffix';

/** Makes the copies' values unique, or reports why they can't be. It can run again after hooks have changed them. */
export async function planUniqueValues(
  context: Context,
  rows: RowSet,
  constraints = constraintsOf(context, rows),
): Promise<void> {
  for (const { edits } of rows.fields.filter((field) => field.hasEdit(({ origin }) => origin === 'suffix'))) {
    edits.forEach((edit, row) => {
      if (edit?.origin === 'suffix') edits[row] = edit.replaced;
    });
  }
  const clashes = new Map<Constraint, Set<number>>();
  for (const constraint of constraints) clashes.set(constraint, await findClashes(context, rows, constraint));

  for (const [constraint, clashing] of clashes) {
    for (const [field, ids] of groupBy(clashing, (row) => fieldToChange(context, rows, constraint, row))) {
      const affected = constraints.filter(({ keys }) => keys.includes(field!));
      const unsolved = new Set(field ? await change(context, rows, field, ids, affected) : ids);
      for (const row of ids) {
        if (unsolved.has(row)) reportTaken(context, rows, constraint, row, field);
        // Where the rule itself finds no value, a wider index would only report the same failure again.
        if (!unsolved.has(row) || constraint.index.name === RULE_INDEX)
          for (const other of affected) clashes.get(other)!.delete(row);
      }
    }
  }
}

async function findClashes(context: Context, rows: RowSet, constraint: Constraint): Promise<Set<number>> {
  // Rows under a new parent can only clash with each other, and they didn't in the source. The exception is a parent
  // that `match` creates: the copies of `times` share it, and so do the children of merged rows.
  const { plan } = context;
  const shareParents = (rows.isRepeated && plan.createsMatches) || plan.merged.size > 0;
  const isEdited = shareParents || constraint.fields.some((field) => field.hasEdit(({ make }) => !make));
  const ids: number[] = [];
  for (let row = 0, { size } = rows; row < size; row++) {
    if (isFresh(constraint, row) || !binds(constraint, rows, row)) continue;
    if (isEdited || !isRedirected(constraint, row)) ids.push(row);
    else constraint.unclaimed.push(row);
  }
  return claim(context, rows, constraint, ids);
}

/** Reserves the rows' values, and returns the rows whose value is already taken. */
async function claim(context: Context, rows: RowSet, constraint: Constraint, wanted: number[]): Promise<Set<number>> {
  if (wanted.length === 0) return new Set();
  await load(context.source, rows, constraint.fields);

  // A value that the user chose has priority.
  const isChosen = (row: number) => Number(constraint.keys.some(({ edits }) => edits[row]?.chosen));
  const given = wanted.filter((row) => !staysEmpty(constraint, rows, row));
  const ids = rows.inKeyOrder(given).toSorted((a, b) => isChosen(b) - isChosen(a));
  const candidates = ids.map((row) => ({ row }));
  const clashing = new Set<number>();
  (await probe(context, rows, constraint, candidates)).forEach((answer, at) => {
    if (answer && (answer.taken || constraint.claimed.has(answer.value))) clashing.add(ids[at]);
    else if (answer) constraint.claimed.add(answer.value);
  });
  return clashing;
}

function ruleFor(rows: RowSet, field: Field, row: number) {
  const { unique, values, files } = rows.visits[row].rules;
  const name = rows.nameOf(field, row);
  const isFixed = unique.get(name) === false || values.get(name)?.kind === 'keep' || files.has(name);
  return { name, unique: unique.get(name), isFixed: isFixed || field.edits[row]?.chosen === true };
}

/** Picks the field to change: one that can be regenerated, or else the text that looks most like the row's name. */
function fieldToChange(context: Context, rows: RowSet, { keys }: Constraint, row: number): Field | undefined {
  const free = keys.filter((field) => !field.structural && !field.linkAt(row) && field.edits[row]?.origin !== 'suffix');
  const generated = free.filter((field) => canRegenerate(context, rows, field, row));
  const sure = generated.find((field) => !hasPlainDefault(context, rows, field, rows.modelAt(row)));
  if (sure) return sure;
  const id = free.find((field) => isRenewableId(context, rows, field, row));
  if (id) return id;

  const rank = (field: Field) => {
    const { name, unique } = ruleFor(rows, field, row);
    const length = Math.min(String(field.value(row)).length, 1e5);
    if (unique !== undefined) return length + (unique ? 2e6 : -1e9);
    return length + (isSlugName(name) || isLabelName(name) ? 1e6 : 0);
  };
  const [best] = free
    .filter((field) => {
      const isText =
        field.target.kind === 'text' && !['ENUM', 'UUID'].includes(typeKey(rows.attributeAt(field, row)) ?? '');
      const { unique } = ruleFor(rows, field, row);
      const takesAnyType = typeof unique === 'function' || unique === 'next' || unique === 'random';
      return (isText || takesAnyType) && field.value(row) != null;
    })
    .sort((a, b) => rank(b) - rank(a));
  return best && !ruleFor(rows, best, row).isFixed ? best : generated.at(0);
}

function canRegenerate(context: Context, rows: RowSet, field: Field, row: number): boolean {
  const { isFixed, unique } = ruleFor(rows, field, row);
  return !isFixed && !unique && generatorOf(context, rows, field, rows.modelAt(row)) !== undefined;
}

/** A random id in a composite key is only renewed when the key would clash: under a new parent it can stay. */
function isRenewableId(context: Context, rows: RowSet, field: Field, row: number): boolean {
  if (rows.keyFields.length < 2 || field.edits[row] || !isOwnId(rows, field)) return false;
  const { isFixed, unique } = ruleFor(rows, field, row);
  return !isFixed && !unique && !canRegenerate(context, rows, field, row) && holdsRandomId(context, field, row);
}

async function change(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: number[],
  affected: Constraint[],
): Promise<number[]> {
  const toRename: number[] = [];
  const renewed = new Set(ids.filter((row) => isRenewableId(context, rows, field, row)));
  planRandomIds(context, rows, field, [...renewed]);
  const others = ids.filter((row) => !renewed.has(row));
  const alike = groupBy(others, (row) => `${rows.modelAt(row).name}/${canRegenerate(context, rows, field, row)}`);
  for (const group of alike.values()) {
    const make =
      canRegenerate(context, rows, field, group[0]) && generatorOf(context, rows, field, rows.modelAt(group[0]));
    const edit = make ? ({ origin: 'regenerated', make } as const) : undefined;
    for (const row of group) {
      if (edit) rows.edit(field, row, edit);
      else toRename.push(row);
    }
  }
  if (toRename.length === 0) return [];
  await load(
    context.source,
    rows,
    affected.flatMap((constraint) => constraint.fields),
    toRename,
  );
  for (const constraint of affected) await claim(context, rows, constraint, constraint.unclaimed.splice(0));
  return rename(context, rows, field, toRename, affected);
}

function isKeyOfBelongsTo(rows: RowSet, field: Field): boolean {
  const name = rows.nameOf(field);
  return [...associationsOf(rows.model).values()].some(
    ({ kind, source }) => kind === 'belongsTo' && source.key === name,
  );
}

function reportTaken(context: Context, rows: RowSet, constraint: Constraint, row: number, tried: Field | undefined) {
  const { keys, fields, index } = constraint;
  const chosen = keys.findLast((field) => field.edits[row]?.chosen);
  const blamed = tried ?? chosen ?? keys.findLast((field) => !field.structural) ?? keys[0];
  const wayOut = () => {
    const { name, unique } = ruleFor(rows, blamed, row);
    if (unique && rows.visits[row].rules.values.get(name)?.kind === 'keep') return 'drop_keep';
    if (tried && ruleFor(rows, tried, row).unique === 'next') return 'no_series';
    if (tried && ruleFor(rows, tried, row).unique === 'random') return 'no_random_value';
    if (tried && !ruleFor(rows, tried, row).unique && isCode(rows.nameOf(tried, row), String(tried.value(row)))) {
      return 'add_rule';
    }
    if (tried) return typeof ruleFor(rows, tried, row).unique === 'function' ? 'correct_function' : 'no_suffix_fits';
    if (chosen) return 'choose_again';
    if (keys.length === 1 && isKeyOfBelongsTo(rows, blamed)) return 'copy_target';
    return blamed.edits[row]?.origin === 'stamp' ? 'keep' : 'give_value';
  };
  reportValue(
    context,
    { rows, row },
    {
      reason: 'taken',
      ...rows.subject(row, blamed),
      constraint: index.name,
      attributes: keys.map((field) => rows.nameOf(field, row)),
      values: shown(...keys.map((field) => plannedCell(field, row))),
      conditions: fields.filter((field) => !keys.includes(field)).map((field) => rows.nameOf(field, row)),
      wayOut: wayOut(),
    },
  );
}

const isAltered = ({ origin, isRandom }: Edit) => origin === 'regenerated' || origin === 'suffix' || isRandom;

/** A primary key that `unique` numbers or draws anew is not a renamed value. */
function isNewKey(rows: RowSet, field: Field, row: number): boolean {
  if (!rows.keyFields.includes(field)) return false;
  const { unique } = ruleFor(rows, field, row);
  return unique === 'random' || (unique === 'next' && field.target.kind === 'integer');
}

/** Whether only the `unique` rule asks for another value. `'random'` also acts where a wider index would allow the old. */
function isOnlyRuled(rows: RowSet, field: Field, { origin, isRandom }: Edit): boolean {
  if (origin !== 'suffix' || (rows.keyFields.length === 1 && rows.keyFields[0] === field)) return false;
  const { table } = rows.target;
  const indexes = table.uniques.filter(({ parts, predicate }) => !isRandom || (parts.length === 1 && !predicate));
  return !indexes.some((index) => columnsOfIndex(index, table).includes(field.target));
}

/** Derived from the final edits, because a hook may make an earlier suffix unnecessary. */
export function renameWarnings({ written }: Plan): Warning[] {
  const warnings = new NoticeList<WarningFacts>();
  for (const rows of written) {
    for (const field of rows.fields.filter((field) => field.hasEdit(isAltered))) {
      field.edits.forEach((edit, row) => {
        if (!edit || !isAltered(edit) || isNewKey(rows, field, row)) return;
        const about = { ...rows.subject(row, field), ...(isOnlyRuled(rows, field, edit) && { byRule: true }) };
        const paths = edit.paths?.flatMap(({ kind, name }) => (kind === 'random' ? name : []));
        if (edit.origin === 'regenerated' || edit.isRandom)
          warnings.add({ reason: 'regenerated', ...about, ...(paths?.length && { paths }) });
        if (edit.origin !== 'suffix' || edit.isRandom) return;
        const values = shown(edit.cell, edit.replaced?.cell ?? field.cells[row]);
        warnings.add({ reason: 'renamed', ...about, values });
      });
    }
  }
  return warnings.all().map(warningOf);
}
