import type { Model } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import { declaredRules } from '../../rules/declare';
import { checkShape, FLAG, TEXT } from '../../rules/shapes';
import { CloneError, failure } from '../../support/errors';
import type { Settings } from '../runner/settings';
import { inspect } from './inspect';
import { reportOf } from './report';
import { rootsOf } from './roots';
import { rulesFileOf } from './text/rules-file';
import type { CheckOptions, CheckReport } from './types';

export async function check(settings: Settings, models: unknown, options: CheckOptions): Promise<CheckReport> {
  checkShape(options, { profile: TEXT, strict: FLAG }, 'the options of check()');
  const { profile, strict = false } = options;
  const roots = rootsOf(settings.sequelize, models, profile);
  return reportOf(await inspect(settings, roots, { mode: strict ? 'strict' : 'check', profile }), strict);
}

export interface FirstRules {
  /** The source text of a rules file. */
  text: string;
  /** The number of open questions in it, and how many of those have their first choice for now. */
  questions: number;
  taken: number;
  report: CheckReport;
}

export async function firstRules(settings: Settings, model: ModelClass, record?: Model): Promise<FirstRules> {
  const [root] = rootsOf(settings.sequelize, [model]);
  if (declaredRules(root).cloneable === false) throw failure({ reason: 'never_copied', model: root.name });
  const inspection = await inspect(settings, [root], { mode: 'init', record });
  const report = reportOf(inspection, false);
  // Without this, a mistyped key or an unreadable table would give a file that looks complete.
  const fatal = report.blockers.find(
    ({ settled, facts }) =>
      !settled &&
      (!inspection.checked.has(root.name) || ['source_gone', 'source_deleted'].includes(facts?.reason ?? '')),
  );
  if (fatal) throw new CloneError(fatal.code, fatal.message, { model: fatal.model });
  return { ...rulesFileOf(inspection), report };
}
