// The manifest says which rows the export's call left out, so that a refresh doesn't take them for deleted ones.
import { isPlainObject } from '../../../db/sequelize/where';
import { compareCells } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Branch } from '../../../engine/plan/data/branch';
import { load } from '../../../engine/plan/source/cells';
import { type ArchiveManifest, MAX_OMITTED_KEYS, omittedKeyText } from '../format/manifest';
import type { ExportOptions } from '../types';

/** Other keys, such as an email address, may be what `omit` was meant to keep private. */
const LISTED_KINDS = ['integer', 'uuid'];

/** The rows that `omit` names, and those below them. */
export async function omittedRows({ omitted }: Context): Promise<ArchiveManifest['omitted']> {
  const tables = omitted?.plan.tables.filter(({ size }) => size > 0) ?? [];
  if (!omitted || tables.length === 0) return undefined;
  const result: ArchiveManifest['omitted'] = [];
  let room = MAX_OMITTED_KEYS;
  for (const rows of tables.sort((a, b) => compareCells(a.model.name, b.model.name))) {
    const { model, keyFields, keyNames, size } = rows;
    if (size > room || keyFields.some(({ source }) => source.pseudo || !LISTED_KINDS.includes(source.kind))) {
      result.push({ model: model.name });
      continue;
    }
    room -= size;
    await load(omitted.source, rows, keyFields);
    const keys = rows.inKeyOrder(rows.all()).map((row) => omittedKeyText(rows.keyCells(row)));
    result.push({ model: model.name, key: keyNames, keys });
  }
  return result;
}

/** The paths of the relations whose rows were chosen by a condition of the call, or under its profile. */
export function filteredRelations({ plan }: Context, { relations, profile }: ExportOptions): string[] | undefined {
  const given = new Set<unknown>([relations]);
  // The loop also visits the values that it adds.
  for (const value of given) {
    if (Array.isArray(value) || isPlainObject(value)) for (const each of Object.values(value)) given.add(each);
  }
  const isFiltered = ({ relation }: Branch) => {
    if (!relation || relation.action === 'skip') return false;
    const conditions = [relation.where, relation.pivotWhere, relation.filter, relation.if];
    return conditions.some((each) => each && (profile || given.has(each)));
  };
  const paths = [...plan.tree.descendants()]
    .filter((branch) => [branch, ...branch.narrowedBy].some(isFiltered))
    .map(({ path }) => path.join('.'));
  return paths.length > 0 ? paths.sort() : undefined;
}
