import { randomBytes } from 'node:crypto';
import { uniquesOver } from '../../db/dialects/schema';
import { displacementOf } from '../../db/sequelize/schemas';
import type { Context } from '../../engine/plan/context';
import type { Position } from '../../engine/plan/data/row-set';
import { DatabaseSource } from '../../engine/plan/source/database';
import { spansOf } from '../../engine/plan/values/dates';
import { groupBy } from '../../support/collections';
import { invalidRules } from '../../support/errors';
import { newRunId } from '../audit/entry';
import { requireAudit, type Settings } from '../runner/settings';
import { packTrackedCall } from '../tracking/options';
import { MASKED_ORIGIN, originsOf } from '../tracking/origins';
import { recordWrite } from '../tracking/recorder';
import { pickRows } from '../tracking/rows';
import { saveTracks } from '../tracking/store';
import type { Track } from '../tracking/types';
import { OPTION_TRAITS } from './options';
import type { CloneManyOptions } from './types';

/** The options that only an import has, and that decide what it writes. */
const OF_IMPORTS = ['trustKeys', 'withhold', 'hidden'];

const NOT_WITH = {
  to: 'A refresh can\'t reach another database. Export the record, and import it there with "track".',
  into: 'It makes no new record that a refresh could keep up to date.',
  searchPath: 'A refresh finds the schema by the record, so load the record with Model.schema().',
};

/** The options that a refresh repeats as they were given. */
function keptOptions(options: CloneManyOptions): Record<string, unknown> {
  const isKept = ([name, value]: [string, unknown]) =>
    value !== undefined && (OPTION_TRAITS.get(name)?.tracked || OF_IMPORTS.includes(name));
  const { toStorage, ...kept } = Object.fromEntries(Object.entries(options).filter(isKept));
  return typeof toStorage === 'string' ? { ...kept, toStorage } : kept;
}

/** The checks of `track` that need no database. */
export function checkTrackedCall(settings: Settings, options: CloneManyOptions): void {
  requireAudit(settings, '"track"');
  for (const [name, why] of Object.entries(NOT_WITH)) {
    if (Reflect.get(options, name) != null) throw invalidRules(`"track" can't go with "${name}". ${why}`);
  }
  const { set, setEach } = options;
  packTrackedCall({ options: { ...keptOptions(options), set, setEach }, advised: [], needsStore: false });
}

/**
 * What `set` gives the record is never refreshed, and may be a secret. So only the values that can affect other rows
 * are kept, which are keys and unique values, and also paths, since the rest of their JSON is refreshed.
 */
function neededValues({ request }: Context, { rows, row }: Position): Record<string, unknown> {
  const isNeeded = ([name]: [string, unknown]) => {
    const field = rows.findField(rows.modelAt(row), name);
    if (!field) return /\.|\[]/.test(name);
    return field.structural || uniquesOver(rows.target.table, field.target).length > 0;
  };
  const each = [...(request.destination.values ?? [])].map(([name, list]) => [name, list[rows.indexAt(row)]]);
  return Object.fromEntries(Object.entries({ ...request.rules.set, ...Object.fromEntries(each) }).filter(isNeeded));
}

/** For each result, the packed call that makes this copy alone. */
async function callsOf(context: Context): Promise<unknown[]> {
  const options: CloneManyOptions = context.request.options;
  const { shift, toStorage } = options;
  const spans = shift && (await spansOf(context, shift));
  const advised = context.request.book.advised.map(([model, rules]): [string, typeof rules] => [model.name, rules]);
  return context.plan.roots.map((root, at) =>
    packTrackedCall({
      options: {
        ...keptOptions(options),
        set: neededValues(context, root!),
        ...(spans && { shift: { ...spans[at], timeZone: shift.timeZone } }),
      },
      advised,
      needsStore: typeof toStorage === 'object',
    }),
  );
}

/** Runs `write` for a plan that can be tracked, and stores one track for each copy. */
export async function writeTracked(
  context: Context,
  runId: string,
  write: Parameters<typeof recordWrite>[2],
): Promise<void> {
  const { plan, source, target } = context;
  const salt = randomBytes(16).toString('hex');
  const calls = await callsOf(context);
  const recorded = await recordWrite(context, { salt, rows: [] }, write);
  const byRoot = recorded.map(({ rows, ids }) => groupBy(ids.keys(), (at) => rows.roots[ids[at]]));

  // A record that the call lists twice has one copy, whose rows belong to one of the two results.
  const copies = plan.roots.flatMap((root, at) => (root!.rows.roots[root!.row] === at ? { ...root!, at } : []));
  const tracks: Track[] = [];
  for (const [model, group] of groupBy(copies, ({ rows, row }) => rows.modelAt(row))) {
    const sourceKeys = group.map(({ rows, row }) => rows.sourceKey(row));
    const copyKeys = group.map(({ rows, row }) => rows.copyKey(row));
    const ofSources = await originsOf(source, model, sourceKeys);
    const ofCopies = await originsOf(new DatabaseSource(target), model, copyKeys);
    // A local key that is never reused is proof enough, so the application is then free to change `createdAt`.
    const mayBeReused = recorded.some(({ rows, tracked }) => rows === group[0].rows && !tracked.hasGeneratedKeys);
    for (const [i, { at }] of group.entries()) {
      const rows = recorded.flatMap(({ ids, tracked }, table) => {
        const own = byRoot[table].get(at);
        if (!own) return [];
        return own.length === ids.length ? tracked : pickRows(tracked, own);
      });
      tracks.push({
        id: newRunId(),
        runId,
        model: model.name,
        schema: displacementOf(model),
        sourceKey: sourceKeys[i],
        copyKey: copyKeys[i],
        isImported: context.crossesDatabases,
        origins: {
          source: ((mayBeReused || context.crossesDatabases) && ofSources[i] !== MASKED_ORIGIN && ofSources[i]) || null,
          copy: (mayBeReused && ofCopies[i]) || null,
        },
        createdAt: context.now,
        refreshedAt: null,
        changedAt: null,
        options: calls[at],
        salt,
        rows,
      });
    }
  }
  await saveTracks(target, tracks);
}
