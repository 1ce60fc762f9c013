import type { Model, ModelStatic } from 'sequelize';
import type { Cloner } from '../../index';
import { countOf } from '../../support/text';
import { findModel } from '../arguments';
import { checkModels, type Report } from '../check';
import { declarationOf } from '../declarations';
import { EXIT, usageError } from '../exit';
import { type Host, type HostOptions, noteMissingStore, withHost } from '../host';
import { modelsToOffer } from '../models-to-offer';
import { RULES_FILE } from '../rules-file';
import { declarationText, rulesFileText } from '../rules-text';
import { print, printJson } from '../terminal';

export interface CheckOptions extends HostOptions {
  json?: boolean;
  profile?: string;
}

/** The named models, or else those with rules. If none has rules, every model that the admin would offer. */
function modelsToCheck(cloner: Cloner, names: string[]): ModelStatic<Model>[] {
  const { sequelize } = cloner;
  const named = [...new Set(names)].map((name) => findModel(sequelize, name));
  const keyless = named.find((model) => model.primaryKeyAttributes.length === 0);
  if (keyless)
    throw usageError(
      `${keyless.name} has no primary key, so its rows are only copied as children. Check their parent.`,
    );
  if (named.length > 0) return named;
  const keyed = (models: ModelStatic<Model>[]) => models.filter((model) => model.primaryKeyAttributes.length > 0);
  const declared = keyed(Object.values(sequelize.models)).filter((model) => declarationOf(cloner, model));
  return declared.length > 0
    ? declared
    : keyed(modelsToOffer({ sequelize })).filter((model) => declarationOf(cloner, model) === undefined);
}

/** The code that declares the missing rules. Without a models file, that is the text of a rules file. */
function callsOf({ undeclared, rules }: Report, reflected: boolean): string[] {
  const names = new Set([...undeclared, ...Object.keys(rules)]);
  if (reflected && names.size > 0) {
    return [rulesFileText(Object.fromEntries([...names].map((name) => [name, rules[name] ?? {}])))];
  }
  return [...names].map((name) => declarationText(name, rules[name] ?? {}, !undeclared.includes(name)));
}

/** Everything but the `cloneable` calls is printed as comments, so that the whole report can be pasted as code. */
function reportText(report: Report, passes: boolean, reflected: boolean): string {
  const { checked, blockers, advice } = report;
  const comment = (text: string) => `// ${text.replace(/[\n\r\u2028\u2029]+/g, ' ')}`;
  const section = (title: string, items: { message: string }[]) =>
    items.length > 0 ? ['', comment(title), ...items.map(({ message }) => comment(`- ${message}`))] : [];
  const records = Object.values(checked).reduce((sum, count) => sum + count, 0);
  const empty = Object.keys(checked).filter((name) => checked[name] === 0);
  const calls = callsOf(report, reflected);
  const place = reflected
    ? `Save this as ${RULES_FILE}, or merge it into the rules that you have.`
    : "Paste this after your models, with `cloneable` from 'sequelize-cloner'.";
  return [
    comment(
      `Previewed ${countOf(records, 'record')} of ${countOf(Object.keys(checked).length, 'model')}. Nothing was written.`,
    ),
    ...(empty.length > 0
      ? [comment(`There are no records of ${empty.join(', ')}, so only the rules were checked there.`)]
      : []),
    ...section(
      'Blockers that need your decision',
      blockers.filter(({ settled }) => !settled),
    ),
    ...section(
      'Blockers that the calls below settle',
      blockers.filter(({ settled }) => settled),
    ),
    ...section(
      'Advice that the calls below settle',
      advice.filter(({ rules }) => rules),
    ),
    ...section(
      "Advice without a rule, which doesn't fail the check",
      advice.filter(({ rules }) => !rules),
    ),
    ...(calls.length > 0 ? ['', comment(place), ...calls] : []),
    ...(passes ? ['', comment('The check has passed.')] : []),
  ].join('\n');
}

async function run(host: Host, names: string[], flags: CheckOptions): Promise<number> {
  const { cloner } = host;
  const { profile } = flags;
  const models = modelsToCheck(cloner, names);
  if (models.length === 0) throw usageError(`${flags.models ?? 'The database'} has no model that can be copied.`);
  if (profile !== undefined && !models.some((model) => cloner.describe(model).profiles.includes(profile))) {
    throw usageError(`None of these models has the profile "${profile}".`);
  }
  noteMissingStore(host);
  const report = await checkModels(cloner, models, profile);
  const { checked, blockers, advice, rules } = report;
  const passes = blockers.length === 0 && advice.every((each) => !each.rules);
  if (flags.json) printJson({ passes, checked, blockers, advice, rules, calls: callsOf(report, host.reflected) });
  else print(reportText(report, passes, host.reflected));
  return passes ? EXIT.ok : EXIT.refused;
}

export function check(names: string[], flags: CheckOptions): Promise<void> {
  return withHost(flags, { log: false }, (host) => run(host, names, flags));
}
