import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import { keyCells, keyToken } from '../../engine/cells/keys';
import type { Root } from '../../engine/plan/request';
import { lookUp } from '../../engine/plan/source/look-up';
import { RuleBook } from '../../rules/rule-book';
import { invalidRules } from '../../support/errors';
import { prepareImport } from '../archive/import/call';
import { recordOf } from '../archive/import/instances';
import { type Call, prepareCall } from '../copy/call';
import type { CloneOptions } from '../copy/types';
import { keyColumnsOf } from '../tracking/columns';
import { readTrackedCall } from '../tracking/options';
import type { Track } from '../tracking/types';
import { type RefreshCall, subjectOf } from './call';

/**
 * The stored options may name a relation or an attribute that is gone by now, which is then skipped with a warning.
 * That leniency must not hide a mistake in the declared rules, or a profile that is gone, so those are checked first.
 */
function leniently(model: ModelClass, stored: CloneOptions): CloneOptions {
  new RuleBook(stored).checkFrom([model], { profiles: stored.profiles });
  return { ...stored, skipMissing: true };
}

/** Replaces the parents that `under` named with those that the copy has now, since it may have been moved. */
async function withPresentParents(session: Session, { model, key }: Root, copying: Call): Promise<Call> {
  const { request } = copying;
  const given = request.destination.parents.get(model);
  if (!given?.length) return copying;
  const [table, names] = [await session.table(model), model.primaryKeyAttributes];
  const wanted = keyColumnsOf(
    model,
    table,
    given.map(({ attribute }) => attribute),
  );
  const [cells] = await lookUp(session, table, keyColumnsOf(model, table, names), [keyCells(names, key)], wanted);
  const present = given.flatMap((parent, i) => {
    const { to, when, record } = parent;
    if (!cells || when.length > 0 || String(to.model.primaryKeyAttributes) !== to.key) return parent;
    return cells[i] === null ? [] : { ...parent, record: { model: record.model, key: { [to.key]: cells[i] } } };
  });
  const destination = { ...request.destination, parents: new Map([[model, present]]) };
  return { ...copying, request: { ...request, destination } };
}

/** The call that made the copy, for its record alone. `undefined` if the archive doesn't have that record. */
export async function copyingOf(call: RefreshCall, session: Session, track: Track): Promise<Call | undefined> {
  const { settings, copy, archive } = call;
  const { actor, context, scope, allowModels, limits, toStorage, hidden, withhold } = call.options;
  const given = Object.entries({ actor, context, scope, allowModels, limits, toStorage });
  const { options: stored, advised, needsStore } = readTrackedCall<CloneOptions>(track, settings.sequelize);
  if (needsStore && toStorage === undefined) {
    const problem = 'The files of this copy are in a store that only its call knew. Pass that store as "toStorage".';
    throw invalidRules(problem, subjectOf(copy));
  }
  const options = {
    ...leniently(copy.model, stored),
    ...Object.fromEntries(given.filter(([, value]) => value !== undefined)),
    transaction: null,
  };
  const names = copy.model.primaryKeyAttributes;
  let copying: Call;
  if (archive) {
    const root = archive.manifest.roots.find(
      ({ model, key }) => model === track.model && keyToken(names, key) === keyToken(names, track.sourceKey),
    );
    if (!root) return undefined;
    copying = prepareImport(
      settings,
      archive,
      { ...options, ...(hidden && { hidden }), ...(withhold && { withhold }) },
      [root],
    );
  } else {
    const cells = keyCells(names, track.sourceKey);
    const source = recordOf(copy.model, Object.fromEntries(names.map((name, i) => [name, cells[i]])));
    copying = prepareCall(settings, [source], options, new RuleBook(options, advised));
    copying.request.roots[0].loaded = undefined;
  }
  return withPresentParents(session, copy, { ...copying, within: call.within });
}
