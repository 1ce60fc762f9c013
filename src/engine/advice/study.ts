import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { ResolvedRules } from '../../rules/resolved';
import { entry, groupBy } from '../../support/collections';
import type { Context } from '../plan/context';
import { Copied } from './copied';
import { type Profile, profilesOf } from './profile';
import { type Depth, Survey } from './survey';

/** The copied rows of one model that have the same rules, in all the records of a study. */
export interface Cohort {
  model: ModelClass;
  rules: ResolvedRules;
  /** One group for each record whose copy has such rows. */
  groups: Copied[];
}

export function copiedOf(context: Context): Copied[] {
  const { plan } = context;
  return (plan.isWhole ? plan.written : []).flatMap((rows) =>
    [...rows.grouped(({ rules }) => rules)]
      .filter(([rules]) => rules.cloneable !== false)
      .map(([rules, ids]) => new Copied(context, rows, rules, ids)),
  );
}

/**
 * The plans that advice is drawn from. A preview has one. A check has one for each of several records, all under the
 * same rules, so that it can tell a pattern from chance.
 */
export class Study {
  readonly survey: Survey;
  readonly cohorts: Cohort[];
  private readonly known = new Map<Cohort, Promise<Profile[]>>();

  constructor(
    readonly records: readonly Context[],
    session: Session,
    readonly depth: Depth,
  ) {
    this.survey = new Survey(records[0], session, depth);
    const byRules = groupBy(records.flatMap(copiedOf), ({ rules }) => rules);
    this.cohorts = [...byRules].map(([rules, groups]) => ({ model: rules.model, rules, groups }));
    for (const { groups } of this.cohorts) this.survey.readTogether(groups);
  }

  /** The cohort's values, broken up by location. All advisers share this one pass. */
  profiles(cohort: Cohort): Promise<Profile[]> {
    return entry(this.known, cohort, () => profilesOf(cohort.groups, this.survey));
  }
}
