import type { ColumnOutline } from '../../db/dialects/outline';

/** The usual names, the likeliest first, in lower case and without underscores. */
const NAMES = {
  createdAt: 'createdat insertedat createdon created datecreated createddate createdate creationdate',
  updatedAt: `updatedat modifiedat updatedon modifiedon updated modified dateupdated datemodified updateddate
    modifieddate lastmodified lastupdated lastupdate`,
  deletedAt: 'deletedat discardedat',
};

export type Timestamps = Partial<Record<keyof typeof NAMES, ColumnOutline>>;

/** The columns that record when a row was created, updated and soft-deleted. */
export function timestampsOf(columns: readonly ColumnOutline[]): Timestamps {
  const times = columns.filter(({ kind, isGenerated }) => kind === 'datetime' && !isGenerated);
  const find = (names: string, among = times) =>
    names
      .split(/\s+/)
      .flatMap((usual) => among.filter(({ name }) => name.toLowerCase().replaceAll('_', '') === usual))
      .at(0);
  // With a default, the column has a value in live rows too, and every row would count as deleted.
  const emptyAtFirst = times.filter(({ nullable, hasDefault }) => nullable && !hasDefault);
  return {
    createdAt: find(NAMES.createdAt),
    updatedAt: find(NAMES.updatedAt),
    deletedAt: find(NAMES.deletedAt, emptyAtFirst),
  };
}
