import { compareCells } from '../../../engine/cells/keys';
import { warnOfLeftOut } from '../../../engine/plan/checks/left-out';
import { tooLarge } from '../../../engine/plan/checks/limits';
import { checkAllowedModels } from '../../../engine/plan/checks/models';
import { checkOmittedTargets } from '../../../engine/plan/checks/omitted';
import type { Context } from '../../../engine/plan/context';
import type { Position, RowSet } from '../../../engine/plan/data/row-set';
import { redirectReferences } from '../../../engine/plan/keys/redirect';
import { PlanReferences } from '../../../engine/plan/keys/references';
import { walk } from '../../../engine/plan/rows';
import { Walker } from '../../../engine/plan/rows/walker';
import type { ArchiveManifest } from '../format/manifest';
import type { ExportedRows } from '../types';
import { addCreatableRows } from './creatable';
import { findFiles, type WantedFile } from './files';
import { leaveOutPaths, markLeftOut } from './left-out';
import { maskOutside, maskRows } from './mask/apply';
import { maskedColumns } from './mask/columns';
import type { Mask } from './mask/option';
import { OutsideRows } from './outside';
import { ExportedTable } from './rows';
import { warnOfUnappliedRules } from './unapplied';

/** What an archive is to hold. */
export interface Contents {
  tables: ExportedTable[];
  files: WantedFile[];
  roots: ArchiveManifest['roots'];
}

/** Runs only the planning stages that choose rows and files. Other than by masks, values are changed later, by the import's rules. */
export async function planExport(context: Context, masks: readonly Mask[]): Promise<Contents> {
  const { request, source, plan } = context;
  await source.prepare([...request.book.models], [...request.book.linked]);
  const references = new PlanReferences(request);
  const walker = new Walker(context, references);
  await walk(walker);
  await addCreatableRows(walker);
  checkAllowedModels(context);
  const outside = new OutsideRows(context, references);
  const columns = await maskedColumns(context, masks, references, outside);
  const masked = new Set(columns.map(({ field }) => field));
  await warnOfLeftOut(context);
  await maskRows(context, columns);
  for (const rows of plan.tables) await redirectReferences(context, rows, references.all(rows));
  for (const rows of plan.tables) markLeftOut(context, rows);
  for (const rows of plan.tables) await checkOmittedTargets(context, rows, references.all(rows));

  await outside.collect();
  await maskOutside(context, columns, outside);
  for (const rows of plan.tables) await leaveOutPaths(context, rows);
  const files = await findFiles(context, masked);
  if (bytesOf(files) > request.limits.bytes) throw tooLarge(context, 'bytes');

  const described = (rows: RowSet) => [...(outside.tables.get(rows)?.values() ?? [])];
  const tables = [...new Set([...plan.tables, ...outside.tables.keys()])]
    .filter((rows) => rows.size + described(rows).length > 0)
    .sort((a, b) => compareCells(a.model.name, b.model.name))
    .map((rows) => new ExportedTable(rows, described(rows), masked));
  for (const table of tables) warnOfUnappliedRules(context, table, masked);
  return {
    tables,
    files,
    roots: [...new Set(plan.roots.map((root) => JSON.stringify(rootOf(root!))))].map((text) => JSON.parse(text)),
  };
}

export function bytesOf(files: readonly WantedFile[]): number {
  return files.reduce((sum, { info }) => sum + info.size, 0);
}

function rootOf({ rows, row }: Position): ArchiveManifest['roots'][number] {
  const parts = rows.keyFields.map(({ cells }, i) => [rows.keyNames[i], cells[row]]);
  return { model: rows.modelAt(row).name, key: Object.fromEntries(parts) };
}

export function rowsIn({ tables }: Contents): ExportedRows[] {
  return tables.flatMap(({ rows, outsideKeys }) => [
    ...[...rows.grouped(({ rules }) => rules.model.name)].map(([model, ids]) => ({
      model,
      keys: ids.map((row) => rows.sourceKey(row)),
      isOutside: false,
    })),
    ...(outsideKeys.length > 0 ? [{ model: rows.model.name, keys: outsideKeys, isOutside: true }] : []),
  ]);
}
