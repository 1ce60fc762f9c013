// Without `createdAt`, a record that has reused the key of the source or of the copy could pass for it.
import { attributeOf, managedAttributes } from '../../db/sequelize/metadata';
import type { Side } from '../../engine/cells/key-table';
import { summer } from '../tracking/checksums';
import { columnNamed, keyColumnsOf } from '../tracking/columns';
import type { Differences, RowDifferences } from './differences';
import { isMasked } from './masks';
import type { Refreshing } from './refreshing';

type Comparing = Pick<Refreshing, 'session' | 'track' | 'walked' | 'notices'>;

/** One ordinary edit can replace fewer values than this, even if they are all that a record has. */
const MIN_REPLACED = 3;

const UUID = /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

/** Whether no other record can have this one's key and origin. An archive may be from a database with another sequence. */
function isProven({ track, walked }: Comparing, { model, table, tracked }: RowDifferences, side: Side): boolean {
  const isHidden = side === 'source' && isMasked(walked, model, managedAttributes(model).createdAt);
  if (track.origins[side] !== null && !isHidden) return true;
  if (tracked[`${side}Keys`].at(tracked.paths.indexOf('')).some((cell) => UUID.test(String(cell)))) return true;
  const isSerial = keyColumnsOf(model, table, tracked.keyNames).some(({ serial }) => serial);
  return isSerial && tracked.hasGeneratedKeys === true && !(side === 'source' && track.isImported);
}

/** Whether none of the tracked values and links is left. NULLs, flags and references agree by chance, and don't count. */
function isUnrecognizable({ session, track, walked }: Comparing, differences: Differences, side: Side): boolean {
  let replaced = 0;
  for (const { model, table, tracked, sums, inSource, inCopy } of differences) {
    const isThere = side === 'source' ? inSource : inCopy;
    const isLink = (path: string, at: number) => path !== '' && isThere[at] === 1;
    if (tracked.keyNames.length > 1 && tracked.paths.some(isLink)) return false;
    for (const [name, now] of sums) {
      const column = columnNamed(model, table, name)!;
      const links = walked.plan.findRows(model)?.column(column.name)?.links;
      if (column.kind === 'boolean' || attributeOf(model, name)?.references || links?.length) continue;
      const empty = summer(track.salt, { format: session.database, column })(null);
      for (const [at, then] of tracked.attributes.get(name)![side].entries()) {
        if (then === empty) continue;
        if (isThere[at] && now[side][at] === then) return false;
        replaced++;
      }
    }
  }
  return replaced >= MIN_REPLACED;
}

/** Blocks if a record that only its key identifies has nothing in common with the tracked one, and otherwise warns. */
export function checkIdentities(comparing: Comparing, differences: Differences): void {
  const { track, notices } = comparing;
  const root = differences.find(({ tracked }) => tracked.paths.includes(''))!;
  const subject = { model: root.model.name, key: track.copyKey };
  const unproven = (['copy', 'source'] as const).filter((side) => !isProven(comparing, root, side));
  const side = unproven.find((each) => isUnrecognizable(comparing, differences, each));
  if (side) notices.block({ reason: 'record_unrecognized', ...subject, side });
  else if (unproven.length > 0) notices.warn({ reason: 'identity_unchecked', ...subject });
}
