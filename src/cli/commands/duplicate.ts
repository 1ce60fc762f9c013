import { leftBehind } from '../../admin/copies/offers';
import type { LeftBehind } from '../../admin/copies/offers';
import type { CloneManyOptions } from '../../copy/types';
import { sumCounts } from '../../counts';
import { isCloneError } from '../../errors';
import type { Cloner } from '../../index';
import { keyOf } from '../../model/keys';
import { countOf, formatKey, formatNumber } from '../../text';
import { findModel, readDestination, readRelations, readSet, recordFor } from '../arguments';
import type { DestinationFlags } from '../arguments';
import { CommandError, EXIT } from '../exit';
import { closeHost, noteMissingStore, openHost } from '../host';
import type { HostOptions } from '../host';
import { describeLeftBehind, unmentioned } from '../left-behind';
import { describeFollowed, previewText } from '../preview-text';
import { actorNamed, watched } from '../running';
import { print, printJson, printNote } from '../terminal';

export interface DuplicateOptions extends HostOptions, DestinationFlags {
  dryRun?: boolean;
  json?: boolean;
  set?: string[];
  setNull?: string[];
  with?: string[];
  without?: string[];
  profile?: string;
  shiftDays?: number;
  followAdvice?: boolean;
  actor?: string;
  idempotencyKey?: string;
}

function jsonOf(left: LeftBehind[]) {
  return left.length > 0 ? { leftBehind: left.map(({ path, model, count }) => ({ path, model, count })) } : {};
}

async function run(cloner: Cloner, name: string, id: string, flags: DuplicateOptions): Promise<number> {
  const model = findModel(cloner.sequelize, name);
  const record = recordFor(model, id);
  const relations = readRelations(flags.with ?? [], flags.without ?? []);
  if (!relations && cloner.describe(model).cloneable === undefined) {
    const choices = `--with all, --with RELATION, or --without all for the row alone`;
    throw new CommandError('not_cloneable', EXIT.refused, `${name} has no rules. Say what to copy: ${choices}.`);
  }
  const set = readSet(model, flags.set ?? [], flags.setNull ?? []);
  const shift = flags.shiftDays === undefined ? undefined : { days: flags.shiftDays };
  const { profile, followAdvice } = flags;
  const options: CloneManyOptions = { ...readDestination(model, flags), relations, set, shift, profile, followAdvice };

  // A preview counts the rows of a relation that is switched off, but not of one that is never named.
  const offered = unmentioned(cloner, model, relations);
  const previewWithOffers = () =>
    cloner.previewMany([record], {
      ...options,
      relations: readRelations(flags.with ?? [], flags.without ?? [], offered),
    });

  if (flags.dryRun) {
    const preview = await previewWithOffers();
    const left = leftBehind(preview, offered);
    if (flags.json) printJson({ ...preview, ...jsonOf(left) });
    else print(previewText(`${name} ${id}`, preview, left.map(describeLeftBehind)));
    return preview.blockers.length > 0 ? EXIT.refused : EXIT.ok;
  }

  // If the preview fails, the copy says why, or is a repeat that needs no source.
  const preview = offered.length > 0 ? await previewWithOffers().catch(() => undefined) : undefined;
  const left = preview ? leftBehind(preview, offered) : [];
  const logged = { actor: actorNamed(flags.actor), idempotencyKey: flags.idempotencyKey };
  const results = await watched('Nothing was copied.', (watch) =>
    cloner.duplicateMany([record], { ...options, ...logged, ...watch }),
  );
  const [{ advice, followed, adjusts, warnings, runId, replayed }] = results;
  const counts = sumCounts(results.map((result) => result.counts));
  const [sourceKey, ...cloneKeys] = [record, ...results.map(({ clone }) => clone)].map(keyOf);
  if (flags.json) {
    printJson({
      model: name,
      sourceKey,
      cloneKey: cloneKeys[0],
      ...(flags.times && { cloneKeys }),
      counts,
      adjusts,
      warnings,
      advice,
      followed,
      runId,
      replayed,
      ...jsonOf(left),
    });
  } else {
    for (const { message } of warnings) printNote(`Warning: ${message}`);
    for (const each of followed) printNote(`Advice followed: ${describeFollowed(each)}`);
    for (const { message } of advice) printNote(`Advice: ${message}`);
    for (const rows of left) printNote(`Left behind: ${describeLeftBehind(rows)}`);
    print(
      `${replayed ? 'An earlier run duplicated' : 'Duplicated'} ${name} ${id} ${flags.into === undefined ? 'as' : 'into'} ${name} ${cloneKeys.map((key) => formatKey(key, ',')).join(', ')}.`,
    );
    for (const [written, count] of Object.entries(counts)) print(`${formatNumber(count).padStart(9)} ${written}`);
    for (const [changed, count] of Object.entries(adjusts))
      print(`Adjusted ${countOf(count, `existing ${changed} row`)}.`);
    if (runId) print(`Run: ${runId}`);
  }
  return EXIT.ok;
}

export async function duplicate(name: string, id: string, flags: DuplicateOptions): Promise<void> {
  const host = await openHost(flags);
  try {
    process.exitCode = await run(host.cloner, name, id, flags);
  } catch (error) {
    if (isCloneError(error, 'invalid_rules')) noteMissingStore(host);
    throw error;
  } finally {
    await closeHost(host);
  }
}
