import type { Model } from 'sequelize';
import { formatNumber } from '../../support/text';
import type { End, SeenRun } from '../access/runs';
import type { RequestContext } from '../http/request-context';
import { sourcesOf } from '../log/run-views';
import { readableRows } from '../messages/notes';
import { idOf } from '../models/keys';

const MAX_RELATIVES = 100;

const isDeleted = ({ row, withheld, archived }: End) => !row && !withheld && !archived;

/** Whether the actor can read a copy of the source, or of the run's copy, that the undo would leave. */
async function hasOtherVersions(ctx: RequestContext, { resource, pairs }: SeenRun, { key }: End, copy: Model) {
  const values = typeof key === 'object' ? key : { [resource.keyFields[0].name]: key };
  const source = resource.unscoped.build(values, { isNewRecord: false, raw: true });
  const relatives = [];
  for (const record of [source, copy])
    relatives.push(...(await ctx.site.cloner.copiesOf(record, { limit: MAX_RELATIVES })));
  const rowOf = await readableRows(ctx, relatives);
  const going = new Set(pairs.flatMap((pair) => (pair.copy?.row ? idOf(resource, pair.copy.row) : [])));
  return relatives.some(({ model, key }) => {
    const row = rowOf(model, key);
    return row !== undefined && !going.has(idOf(resource, row));
  });
}

/** A warning for a copy whose source has been deleted, since the editor may count on the source still being there. */
export async function lastVersionNote(ctx: RequestContext, seen: SeenRun): Promise<string | undefined> {
  const { run, resource, pairs } = seen;
  const orphans = pairs.filter(({ source, copy }) => isDeleted(source) && copy?.row);
  if (orphans.length === 0) return undefined;
  const { length } = sourcesOf({ ...seen, pairs: orphans });
  if (length > 1) {
    return `${formatNumber(length)} of the original ${resource.nouns} have been deleted, so their copies may be the only versions left.`;
  }
  const deleted = `The original ${resource.noun} has been deleted`;
  if (run.options.into) return `${deleted}, so what was added from it may be the only version left.`;
  const [{ source, copy }] = orphans;
  if (await ctx.orElse(false, () => hasOtherVersions(ctx, seen, source, copy!.row!))) {
    return `${deleted}. Another copy of it remains, which may differ from this one.`;
  }
  if (orphans.length > 1) return `${deleted}, so its copies here are the only versions left.`;
  return `${deleted}, so ${pairs.length > 1 ? 'its copy here' : 'this copy'} is the only version left.`;
}
