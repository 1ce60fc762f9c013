import type { Key } from '../../../support/terms';
import { keyPart } from '../../cells/encode';
import { tokenAt, toKey } from '../../cells/keys';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { Found } from './walker';

/** The rows that a search returned, and for a pivot the field that references the relation's targets. */
interface Listed {
  found: Found;
  owners: RowSet;
  /** For each found row, its owner's position in `owners`. */
  ownerAt: readonly number[];
  pointer?: Field;
}

/** Notes rows before `omit` takes any away, so that an omitted row can be chosen again. */
export function listRows(branch: Branch, { found, owners, ownerAt, pointer }: Listed): void {
  const { rows, fields, vectors } = found;
  const cellsOf = (field: Field) => vectors[fields.indexOf(field)];
  const partAt = (field: Field, at: number) => keyPart(rows.format, field.source, cellsOf(field)[at] ?? null);
  const keyAt = (names: readonly string[], parts: readonly Field[], at: number): Key =>
    toKey(
      names,
      parts.map((field) => partAt(field, at)),
    );
  const identity = rows.identity.map(cellsOf);
  for (const [at, owner] of ownerAt.entries()) {
    if (owner < 0) continue;
    branch.listed.push({
      table: rows.table.id,
      identity: tokenAt(identity, at),
      key: keyAt(rows.keyNames, rows.keyFields, at),
      target: pointer && keyAt([pointer.source.name], [pointer], at),
      owner: { branch: owners.visits[owner].branch, key: owners.sourceKey(owner) },
    });
  }
}
