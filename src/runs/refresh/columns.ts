// What a refresh makes of the columns that have come or gone since the track was stored.
import type { Cell } from '../../db/dialects/schema';
import { RowSet } from '../../engine/plan/data/row-set';
import { defaultEdit } from '../../engine/plan/values/except';
import { ArchiveSource, linesAt } from '../archive/import/source';
import { summer } from '../tracking/checksums';
import { columnNamed } from '../tracking/columns';
import type { TrackedAttribute } from '../tracking/types';
import type { RowDifferences } from './differences';
import type { Paired } from './pairing';
import type { Refreshing } from './refreshing';

type Comparing = Pick<Refreshing, 'session' | 'track' | 'walked' | 'notices'>;

/** Stands for a value that is not known, and so differs from every checksum. */
const UNKNOWN = 0;

function sumIn({ session, track }: Comparing, { model, table }: RowDifferences, name: string, cell: Cell): number {
  return summer(track.salt, { format: session.database, column: columnNamed(model, table, name)! })(cell);
}

/** A new column is tracked as if the source had changed it, and as if the copy had, unless it holds NULL or the default. */
export async function startTracking(comparing: Comparing, of: RowDifferences, name: string): Promise<TrackedAttribute> {
  const { session, walked } = comparing;
  const rows = new RowSet(session.database, of.table, of.model);
  const field = rows.column(columnNamed(of.model, of.table, name)!.name)!;
  const { cell = null } = await defaultEdit(walked, rows, field, of.model);
  const blanks = [null, cell].map((each) => sumIn(comparing, of, name, each));
  const now = of.sums.get(name)!;
  const copy = now.copy.map((sum) => (blanks.includes(sum) ? sum : UNKNOWN));
  return {
    source: copy.map((sum, at) => (sum === now.source[at] ? sum : UNKNOWN)),
    copy,
    own: new Uint8Array(copy.length),
  };
}

/** An attribute that an archive's row lacks reads as NULL. Neither that nor a mask must pass for a change. */
export async function ignoreLacking(
  comparing: Comparing,
  { of, rows, trackedAt }: Paired,
  name: string,
): Promise<void> {
  const { source } = comparing.walked;
  if (!(source instanceof ArchiveSource)) return;
  const [lines, column] = [source.linesOf(rows.table), columnNamed(of.model, rows.table, name)!];
  const masked = lines.isMasked(column);
  if (!masked && lines.presence(column) === 'all') return;
  const [cells] = masked ? [[]] : await lines.read([column], linesAt(rows, rows.all()));
  const [then, now] = [of.tracked.attributes.get(name)!, of.sums.get(name)!];
  const empty = [UNKNOWN, sumIn(comparing, of, name, null)];
  let hadValues = false;
  trackedAt.forEach((at, row) => {
    if (at < 0 || cells[row] !== undefined) return;
    now.source[at] = then.source[at];
    hadValues ||= !then.own[at] && (masked || !empty.includes(then.source[at]));
  });
  const reason = masked ? 'mask_passed_over' : 'attribute_passed_over';
  if (hadValues) comparing.notices.warn({ reason, model: of.model.name, attribute: name });
}
