import { findModel } from '../arguments';
import { checkText, isFailure } from '../check-text';
import { EXIT } from '../exit';
import { type HostOptions, noteMissingStore, withHost } from '../host';
import { pastedRules } from '../pasted-rules';
import { print, printJson } from '../terminal';

export interface CheckFlags extends HostOptions {
  json?: boolean;
  profile?: string;
  strict?: boolean;
}

export function check(names: string[], flags: CheckFlags): Promise<void> {
  return withHost(flags, { log: false }, async (host) => {
    const { profile, strict = false } = flags;
    const models = names.length > 0 ? names.map((name) => findModel(host.sequelize, name)) : undefined;
    noteMissingStore(host);
    const report = await host.cloner.check(models, { profile, strict });
    if (flags.json) printJson(report);
    else print(checkText(report, pastedRules(report, flags.models, host.rulesFile), strict));
    if (report.passes) return EXIT.ok;
    const unsettled = report.blockers.filter(({ settled }) => !settled);
    return unsettled.length > 0 && unsettled.every(isFailure) ? EXIT.failed : EXIT.refused;
  });
}
