import { keyCells, keyToken } from '../../engine/cells/keys';
import { RuleBook } from '../../rules/rule-book';
import { invalidRules } from '../../support/errors';
import { prepareImport } from '../archive/import/call';
import { recordOf } from '../archive/import/instances';
import { type Call, prepareCall } from '../copy/call';
import type { CloneOptions } from '../copy/types';
import { readTrackedCall } from '../tracking/options';
import type { Track } from '../tracking/types';
import { type RefreshCall, subjectOf } from './call';

/** The call that made the copy, for its record alone. `undefined` if the archive doesn't have that record. */
export function copyingOf(call: RefreshCall, track: Track): Call | undefined {
  const { settings, copy, archive } = call;
  const { actor, context, scope, allowModels, limits, toStorage, hidden, withhold } = call.options;
  const given = Object.entries({ actor, context, scope, allowModels, limits, toStorage });
  const { options: stored, advised, needsStore } = readTrackedCall<CloneOptions>(track, settings.sequelize);
  if (needsStore && toStorage === undefined) {
    const problem = 'The files of this copy are in a store that only its call knew. Pass that store as "toStorage".';
    throw invalidRules(problem, subjectOf(copy));
  }
  const options = {
    ...stored,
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
  return { ...copying, within: call.within };
}
