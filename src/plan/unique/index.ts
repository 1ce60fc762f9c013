import { groupBy } from '../../database/batches';
import { nameRow, quoteValue } from '../../errors';
import { typeKey } from '../../model/metadata';
import type { Warning } from '../../types';
import { generatorOf, hasPlainDefault } from '../edits';
import type { Field } from '../field';
import { warningList } from '../notices';
import type { Plan } from '../plan';
import { load } from '../read';
import type { RowSet } from '../row-set';
import { constraintsOf, isFresh, isRedirected, plannedCell, probe } from './probe';
import type { Constraint } from './probe';
import { rename } from './rename';
import { isLabelName, isSlugName } from './suffix';

/** Makes the copies' values unique, or reports why they can't be. It can run again after hooks have changed them. */
export async function planUniqueValues(plan: Plan, rows: RowSet): Promise<void> {
  for (const { edits } of rows.fields) {
    edits.forEach((edit, row) => edit?.origin === 'suffix' && (edits[row] = edit.replaced));
  }
  const constraints = constraintsOf(plan, rows);
  const clashes = new Map<Constraint, Set<number>>();
  for (const constraint of constraints) clashes.set(constraint, await findClashes(plan, rows, constraint));

  for (const [constraint, clashing] of clashes) {
    for (const [field, ids] of groupBy(clashing, (row) => fieldToChange(plan, rows, constraint, row))) {
      const affected = constraints.filter(({ keys }) => keys.includes(field!));
      const unsolved = new Set(field ? await change(plan, rows, field, ids, affected) : ids);
      for (const row of ids) {
        if (unsolved.has(row)) report(plan, rows, constraint, row, field);
        else for (const other of affected) clashes.get(other)!.delete(row);
      }
    }
  }
}

async function findClashes(plan: Plan, rows: RowSet, constraint: Constraint): Promise<Set<number>> {
  // Rows under a new parent can only clash with each other, and they didn't in the source.
  const isEdited = constraint.fields.some(({ edits }) => edits.some((edit) => edit && !edit.make));
  const ids: number[] = [];
  for (const row of rows.all()) {
    if (!isFresh(constraint, row)) (isEdited || !isRedirected(constraint, row) ? ids : constraint.unclaimed).push(row);
  }
  return claim(plan, rows, constraint, ids);
}

/** Claims the rows' values, and gives the rows whose value is taken. */
async function claim(plan: Plan, rows: RowSet, constraint: Constraint, wanted: number[]): Promise<Set<number>> {
  if (wanted.length === 0) return new Set();
  await load(plan.source, rows, constraint.fields);

  // A value that the user chose has the first claim.
  const isChosen = (row: number) => Number(constraint.keys.some(({ edits }) => edits[row]?.chosen));
  const ids = rows.inKeyOrder(wanted).toSorted((a, b) => isChosen(b) - isChosen(a));
  const candidates = ids.map((row) => ({ row }));
  const clashing = new Set<number>();
  (await probe(plan, rows, constraint, candidates)).forEach((verdict, at) => {
    if (verdict && (verdict.taken || constraint.claimed.has(verdict.value))) clashing.add(ids[at]);
    else if (verdict) constraint.claimed.add(verdict.value);
  });
  return clashing;
}

function ruleFor(rows: RowSet, field: Field, row: number) {
  const { unique, values, files } = rows.visits[row].rules;
  const name = rows.attributeAt(field, row)?.fieldName ?? field.source.name;
  const isFixed = unique.get(name) === false || values.get(name)?.kind === 'keep' || files.has(name);
  return { name, unique: unique.get(name), isFixed: isFixed || field.edits[row]?.chosen === true };
}

/** A column that can be generated anew, or else the text that most looks like the row's name. */
function fieldToChange(plan: Plan, rows: RowSet, { keys }: Constraint, row: number): Field | undefined {
  const free = keys.filter((field) => !field.structural && !field.linkAt(row) && field.edits[row]?.origin !== 'suffix');
  const generated = free.filter((field) => canRegenerate(plan, rows, field, row));
  const sure = generated.find((field) => !hasPlainDefault(plan, rows, field, rows.modelAt(row)));
  if (sure) return sure;

  const rank = (field: Field) => {
    const { name, unique } = ruleFor(rows, field, row);
    const isName = isSlugName(name) || isLabelName(name);
    return (unique === false ? -1e9 : unique ? 2e6 : isName ? 1e6 : 0) + Math.min(String(field.value(row)).length, 1e5);
  };
  const [best] = free
    .filter((field) => {
      const isText =
        field.target.kind === 'text' && !['ENUM', 'UUID'].includes(typeKey(rows.attributeAt(field, row)) ?? '');
      return (isText || typeof ruleFor(rows, field, row).unique === 'function') && field.value(row) != null;
    })
    .sort((a, b) => rank(b) - rank(a));
  return best && !ruleFor(rows, best, row).isFixed ? best : generated.at(0);
}

function canRegenerate(plan: Plan, rows: RowSet, field: Field, row: number): boolean {
  const { isFixed, unique } = ruleFor(rows, field, row);
  return !isFixed && !unique && generatorOf(plan, rows, field, rows.modelAt(row)) !== undefined;
}

async function change(
  plan: Plan,
  rows: RowSet,
  field: Field,
  ids: number[],
  affected: Constraint[],
): Promise<number[]> {
  const toRename: number[] = [];
  for (const [, group] of groupBy(ids, (row) => `${rows.modelAt(row).name}/${canRegenerate(plan, rows, field, row)}`)) {
    const make = canRegenerate(plan, rows, field, group[0]) && generatorOf(plan, rows, field, rows.modelAt(group[0]));
    const edit = make ? ({ origin: 'regenerated', make } as const) : undefined;
    for (const row of group) {
      if (edit) rows.edit(field, row, edit);
      else toRename.push(row);
    }
  }
  if (toRename.length === 0) return [];
  await load(
    plan.source,
    rows,
    affected.flatMap((constraint) => constraint.fields),
    toRename,
  );
  for (const constraint of affected) await claim(plan, rows, constraint, constraint.unclaimed.splice(0));
  return rename(plan, rows, field, toRename, affected);
}

function report(
  plan: Plan,
  rows: RowSet,
  { keys, fields, index }: Constraint,
  row: number,
  tried: Field | undefined,
): void {
  const chosen = keys.findLast((field) => field.edits[row]?.chosen);
  const blamed = tried ?? chosen ?? keys.findLast((field) => !field.structural) ?? keys[0];
  const subject = rows.subject(row, blamed);
  const held = keys.map((field) => `${rows.subject(row, field).attribute} ${quoteValue(plannedCell(field, row))}`);
  let way = `Give the copy another ${subject.attribute} with "set", "transform" or a hook.`;
  const hasRule = tried && typeof ruleFor(rows, tried, row).unique === 'function';
  if (hasRule) way = `Its "unique" function gives no value that is both free and valid. ${way}`;
  else if (tried) way = `No suffix makes a valid value of it. ${way}`;
  else if (chosen) way = 'Choose another value.';
  else if (blamed.edits[row]?.origin === 'stamp') way = `List ${subject.attribute} under "keep".`;
  const conditions = fields.flatMap((field) => (keys.includes(field) ? [] : rows.subject(row, field).attribute));
  if (conditions.length > 0) way += ` Or change ${conditions.join(' or ')}, so that the index doesn't cover the copy.`;
  const message = `${nameRow(subject)}: ${held.join(' with ')} is taken, and must be unique (${index.name}). ${way}`;
  plan.problem({ rows, row }, 'unique_conflict', message, subject);
}

/** Rows that hang on a key which the copy shares with its source would belong to both. */
export function checkSharedKeys(plan: Plan, owners: RowSet): void {
  if (plan.crossesDatabases) return;
  const links = plan.tables.flatMap(({ fields }) =>
    fields.flatMap((field) => field.links.map((link) => ({ field, link }))),
  );
  for (const { field, link } of links) {
    if (link.target !== owners || !link.walked) continue;
    const key = link.targetField;
    link.rows.forEach((row, from) => {
      if (row < 0 || field.edits[from] || key.linkAt(row) || key.edits[row]?.make || key.value(row) !== key.cells[row])
        return;
      const subject = owners.subject(row, key);
      const message = `${nameRow(subject)}: other rows refer to it by ${subject.attribute}, and the copy would keep that value, so source and copy would share them. Give the copy another ${subject.attribute} with "set", "transform" or a hook.`;
      plan.problem({ rows: owners, row }, 'unique_conflict', message, subject);
    });
  }
}

export function renameWarnings(plan: Plan): Warning[] {
  const warnings = warningList();
  for (const rows of plan.tables) {
    for (const field of rows.fields) {
      field.edits.forEach((edit, row) => {
        if (edit?.origin !== 'suffix' && edit?.origin !== 'regenerated') return;
        const subject = rows.subject(row, field);
        const what = edit.make
          ? 'gets a newly generated value'
          : `becomes ${quoteValue(edit.cell)} instead of ${quoteValue(edit.replaced?.cell ?? field.cells[row])}`;
        const message = `${nameRow(subject)}: ${subject.attribute} must be unique, so the copy's ${what}.`;
        warnings.add({ code: 'renamed', message, ...subject });
      });
    }
  }
  return warnings.all();
}
