import { CloneError } from '../errors';
import { planFiles } from './files';
import { tableNameOf } from '../model/metadata';
import { breathe } from '../pace';
import type { Warning } from '../types';
import { linkReferences } from './links';
import { bindToTarget, checkParents } from './other-database';
import type { Plan } from './plan';
import { References } from './pointers';
import { load } from './read';
import { checkSharedKeys, planUniqueValues, renameWarnings } from './unique';
import { validateRows } from './validate';
import { planKeys, planValues } from './values';
import { walk } from './walk';

/** Fills the plan. It reads keys, references, unique values and file keys, and writes nothing. */
export async function buildPlan(plan: Plan): Promise<void> {
  try {
    await runStages(plan);
  } catch (error) {
    if (!(error instanceof CloneError) || error.code !== 'limit_exceeded') throw error;
    plan.notices.block(error.code, error.message);
  }
}

async function runStages(plan: Plan): Promise<void> {
  const { book } = plan.request;
  await plan.source.checkTables([...book.models].map(tableNameOf));
  plan.source.trustTables([...book.linked].map(tableNameOf));
  const finder = new References(plan);
  await walk(plan, finder);

  const { tables } = plan;
  checkPermission(plan);
  if (plan.crossesDatabases) {
    for (const rows of tables) if (!(await bindToTarget(plan, rows))) return;
  }
  const references = new Map(tables.map((rows) => [rows, finder.all(rows)]));
  const now = new Date();

  for (const rows of tables) {
    await breathe();
    await linkReferences(plan, rows, references.get(rows)!);
    await breathe();
    await planValues(plan, rows, now);
    await breathe();
    planKeys(plan, rows);
    // The writer finds a copy again by these.
    await load(plan.source, rows, rows.locator);
    if (!rows.target.table.transactional) {
      const message = `The table of ${rows.model.name} can't roll back, so a failure would leave half a copy. Convert it to InnoDB.`;
      plan.notices.block('not_cloneable', message, { model: rows.model.name });
    }
  }
  await planFiles(plan);
  for (const rows of tables) {
    await breathe();
    await validateRows(plan, rows);
    await breathe();
    await planUniqueValues(plan, rows);
    await breathe();
    checkSharedKeys(plan, rows);
    if (plan.crossesDatabases || plan.request.known.isGiven) await checkParents(plan, rows, references.get(rows)!);
  }
}

function checkPermission(plan: Plan): void {
  const { allowModels } = plan.request.options;
  for (const model of allowModels ? new Set(plan.countsByRoot().flatMap(Object.keys)) : []) {
    if (allowModels!.includes(model)) continue;
    const message = `The copy would create ${model} rows, which is not allowed. Switch off the relation that leads to them.`;
    plan.notices.block('forbidden', message, { model });
  }
}

export function warningsOf(plan: Plan): Warning[] {
  return [...plan.request.book.warnings.values(), ...plan.notices.warnings, ...renameWarnings(plan)];
}
