import type { Model } from 'sequelize';
import { modelsBeside } from '../../db/sequelize/schemas';
import type { Session } from '../../db/sessions/session';
import { Stores } from '../../engine/file-journal/stores';
import { attributeOf } from '../../db/sequelize/metadata';
import type { ExtraStages } from '../../engine/plan';
import { CopyDictionary } from '../../engine/plan/keys/dictionary';
import { OmitList } from '../../engine/plan/omit/list';
import { type Request, rootKey } from '../../engine/plan/request';
import type { Source } from '../../engine/plan/source/contract';
import { modelNamed } from '../../rules/merge-references';
import type { Limits } from '../../rules/options';
import type { ResolvedRules } from '../../rules/resolved';
import { RuleBook } from '../../rules/rule-book';
import { awaitHint, checkLimits, checkShape, RULES, type Shapes } from '../../rules/shapes';
import { checkShift, checkShiftedAttribute } from '../../rules/shift';
import type { Rules } from '../../rules/types';
import { checkWhere } from '../../rules/where';
import { failure, invalidRules } from '../../support/errors';
import type { Listeners } from '../events/listeners';
import { type Databases, databasesOf } from '../runner/sessions';
import { DEFAULT_LIMITS, requireAudit, type Settings } from '../runner/settings';
import { destinationOf } from './destination';
import { OPTION_TRAITS } from './options';
import { rootOf } from './root';
import { underSearchPath } from './search-path';
import { valuesForEach, withFirstValues } from './set-each';
import { checkTrackedCall } from './tracked';
import type { CloneManyOptions } from './types';

export const CALL_OPTIONS: Shapes = Object.fromEntries([...OPTION_TRAITS].map(([name, { shape }]) => [name, shape]));

/** A call to copy or preview, after all the checks that need no database. */
export interface Call extends Databases {
  records: readonly Model[];
  request: Request & { options: CloneManyOptions; listeners: Listeners };
  /** For source rows that are not in a database: creates one attempt's source, and its extra planning stages. */
  read?(target: Session): ExtraStages & { source: Source };
}

export function checkScope(settings: Settings, scope: CloneManyOptions['scope']): void {
  for (const [name, where] of Object.entries(scope ?? {})) {
    if (where) checkWhere(modelNamed(settings.sequelize.models, name, 'the scope'), where, 'the scope');
  }
}

export function limitsOf(settings: Settings, given: Limits | undefined): Required<Limits> {
  const limit = (name: keyof Limits) => given?.[name] ?? settings.limits?.[name] ?? DEFAULT_LIMITS[name];
  return { rows: limit('rows'), depth: limit('depth'), bytes: limit('bytes') };
}

export function prepareCall(
  settings: Settings,
  records: readonly Model[],
  options: CloneManyOptions,
  book = new RuleBook(options),
  isImport = false,
): Call {
  if (!Array.isArray(records))
    throw invalidRules(`Expected a list of Sequelize records, as in [record].${awaitHint(records)}`);
  checkShape(options, CALL_OPTIONS, 'the options', options?.skipMissing === true);
  checkLimits(options.limits);
  if (options.idempotencyKey !== undefined) requireAudit(settings, 'An idempotency key');
  if (options.track) checkTrackedCall(settings, options);
  const databases = databasesOf(settings, options.transaction, options.to);
  const roots = records
    .map((record) => rootOf(settings.database, record))
    .map((root) => ({ ...root, model: underSearchPath(root.model, options.searchPath) }));
  const allModels = roots.length > 0 ? modelsBeside(roots[0].model) : settings.sequelize.models;

  checkScope(settings, options.scope);

  const omit = new OmitList(options.omit, allModels);
  const omittedRoot = roots.find(({ model, key }) => omit.has(model, key));
  if (omittedRoot) throw failure({ reason: 'root_omitted', model: omittedRoot.model.name, key: rootKey(omittedRoot) });

  const values = valuesForEach(options);
  const given: Rules = Object.fromEntries(Object.entries(options).filter(([name]) => Object.hasOwn(RULES, name)));
  const rules = withFirstValues(given, values);
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(CALL_OPTIONS, name)) book.warn(`The unknown option "${name}" was skipped.`);
  }
  const models = new Set(roots.map(({ model }) => model));
  if (models.size > 0) book.checkFrom(models, rules);
  for (const model of models) {
    const { cloneable } = book.rulesFor(model, [rules]);
    if (cloneable ?? rules.relations !== undefined) continue;
    throw failure({ reason: cloneable === false ? 'never_copied' : 'not_declared', model: model.name });
  }

  const rootRules = [...models].map((model) => book.rulesFor(model, [rules]));
  if (options.shift) checkShift(options.shift);
  // Followed advice may supply `dates`, so that check then waits for the plan.
  const mayBeAdvised = ({ model }: ResolvedRules) =>
    options.followAdvice && attributeOf(model, options.shift?.attribute ?? '');
  if (options.shift)
    checkShiftedAttribute(
      options.shift,
      rootRules.filter((each) => !mayBeAdvised(each)),
    );

  const target = databases.target.sequelize;
  const request: Call['request'] = {
    roots,
    models: allModels,
    options,
    destination: { ...destinationOf({ roots, models: allModels, book, rules, options, target }, isImport), values },
    rules,
    book,
    known: new CopyDictionary(options.dictionary, allModels),
    omit,
    limits: limitsOf(settings, options.limits),
    suffixes: settings.suffixes ?? {},
    stores: new Stores(settings, options.toStorage),
    listeners: settings.events.snapshot(),
  };
  return { ...databases, records, request };
}
