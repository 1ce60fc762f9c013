import type { Context } from '../../engine/plan/context';
import { locationText } from '../../rules/paths';
import { groupBy } from '../../support/collections';
import { type Warning, warningOf } from '../../support/notices';

const MAX_ROWS = 50;
const MIN_ROWS = 3;
const MIN_SHARE = 0.9;
/** The keys of earlier copies were made by this package, and say nothing about the application. */
const OF_A_COPY = /(^|\/)copy-[0-9a-f]{16}\//;
/** A word such as 'pending' stands in place of a key. */
const IS_MARKER = /^[a-z]+$/i;

interface Sample {
  id: string;
  fileKey: string;
}

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** Where the id stands among the words of the file's key, counted from the start and, below zero, from the end. */
function placesOf({ id, fileKey }: Sample): number[] {
  const [wanted, words] = [wordsOf(id), wordsOf(fileKey)];
  return words.flatMap((_, at) => (wanted.every((word, i) => words[at + i] === word) ? [at, at - words.length] : []));
}

/** A computed key has the id in the same place in every row. A number that is there by chance, as in a date, doesn't. */
function isBeyondChance(samples: readonly Sample[]): boolean {
  const needed = Math.max(MIN_ROWS, MIN_SHARE * samples.length);
  return [...groupBy(samples.flatMap(placesOf), (place) => place).values()].some((hits) => hits.length >= needed);
}

/** Warns of file keys that contain their row's id. An application that computes them can't find the files of a copy. */
export function computedKeyWarnings(plans: readonly Context[]): Warning[] {
  const files = plans
    .flatMap(({ plan }) => plan.files)
    .flatMap(({ holder: { rows, row, rule }, key, variantOf }) => {
      if (rule.key || (rule.mode ?? 'copy') !== 'copy' || variantOf) return [];
      if (rows.keyFields.length !== 1 || rows.keyFields[0].source.pseudo) return [];
      const [model, id] = [rows.visits[row].rules.model.name, String(rows.keyCells(row)[0])];
      return OF_A_COPY.test(key) || IS_MARKER.test(key) ? [] : { model, rule, id, fileKey: key };
    });
  return [...groupBy(files, ({ model, rule }) => `${model}.${locationText(rule)}`).values()].flatMap((same) => {
    const [{ model, rule }] = same;
    const samples = [...new Map(same.map((file) => [file.id, file])).values()].slice(0, MAX_ROWS);
    return isBeyondChance(samples) ? warningOf({ reason: 'id_in_file_key', model, attribute: rule.attribute }) : [];
  });
}
