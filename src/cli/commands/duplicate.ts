import { keyOf } from '../../db/sequelize/keys';
import { isReflected } from '../../db/sequelize/reflected';
import type { CloneManyOptions, Cloner } from '../../index';
import { sumCounts } from '../../support/counts';
import { formatKey } from '../../support/text';
import { type DestinationFlags, findModel, readDestination, readOmit, readSet, recordFor } from '../arguments';
import { chosenRelations, noteWarningsAndAdvice, resultLines, shiftOf, withWritingHost } from '../copying';
import type { WritingFlags } from '../copying';
import { EXIT } from '../exit';
import { leftBehindJson, leftBehindSection, lookAhead, noteLeftBehind, previewWithOffers } from '../left-behind';
import { previewText } from '../preview-text';
import { ShownValues } from '../shown-values';
import { actorNamed, watched } from '../running';
import { print, printJson } from '../terminal';

export interface DuplicateOptions extends WritingFlags, DestinationFlags {
  followAdvice?: boolean;
}

async function run(cloner: Cloner, name: string, id: string, flags: DuplicateOptions): Promise<number> {
  const model = findModel(cloner.sequelize, name);
  const record = recordFor(model, id);
  const relations = chosenRelations(cloner, model, flags);
  const set = readSet(model, flags.set ?? [], flags.setNull ?? []);
  const shift = shiftOf(flags);
  const { profile, followAdvice, track } = flags;
  const destination = readDestination(cloner, model, flags);
  const omit = readOmit(cloner.sequelize, flags.omit);
  const options: CloneManyOptions = { ...destination, relations, omit, set, shift, profile, followAdvice, track };

  if (flags.dryRun) {
    const { preview, left } = await previewWithOffers(cloner, record, options, flags);
    if (flags.json) printJson({ ...preview, ...leftBehindJson(left) });
    else print(previewText(`${name} ${id}`, preview, leftBehindSection(left), new ShownValues(cloner.sequelize)));
    return preview.blockers.length > 0 ? EXIT.refused : EXIT.ok;
  }

  const { left, advice: previewed } = await lookAhead(cloner, record, options, flags, {
    isAdvised: isReflected(model),
  });
  const logged = { actor: actorNamed(flags.actor), idempotencyKey: flags.idempotencyKey };
  const results = await watched('Nothing was copied.', (watch) =>
    cloner.duplicateMany([record], { ...options, ...logged, ...watch }),
  );
  const [{ followed, adjusts, warnings, runId, replayed }] = results;
  const advice = previewed ?? results[0].advice;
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
      ...leftBehindJson(left),
    });
  } else {
    noteWarningsAndAdvice(cloner, { ...results[0], advice });
    noteLeftBehind(left);
    print(
      `${replayed ? 'An earlier run duplicated' : 'Duplicated'} ${name} ${id} ${flags.into === undefined ? 'as' : 'into'} ${name} ${cloneKeys.map((key) => formatKey(key, ',')).join(', ')}.`,
    );
    for (const line of resultLines(counts, results[0])) print(line);
  }
  return EXIT.ok;
}

export function duplicate(name: string, id: string, flags: DuplicateOptions): Promise<void> {
  return withWritingHost(flags, (cloner) => run(cloner, name, id, flags));
}
