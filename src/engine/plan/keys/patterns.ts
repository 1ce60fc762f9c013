import type { ResolvedPattern } from '../../../rules/resolved';
import { invalidRules } from '../../../support/errors';
import { ARRAY_ITEMS } from '../../cells/array';
import { isJson } from '../../cells/encode';
import { Mentions } from '../../cells/text-keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { earlierCopies, hasEarlierCopies } from './earlier-copies';
import type { KeyPlace } from './inside-values';
import { holds, typeTest } from './references';

/** The path to the texts in which to look for a pattern. If the rule gives no path, every string is searched. */
export function pathToTexts(rows: RowSet, field: Field, path: readonly string[]): readonly string[] {
  const { kind, type } = field.source;
  if (isJson(field.source, rows.attributeAt(field, 0))) return path.length > 0 ? path : ['**'];
  if (kind === 'text' || (kind === 'json' && path.length > 0)) return path;
  if (kind === 'json') return ['**'];
  if (kind === 'array' && path.every((step) => step === '[]') && /^(text|char|citext)/.test(type)) return ARRAY_ITEMS;
  const { model, attribute } = rows.subject(0, field);
  const message = `${model}.${attribute} is of type ${type}, so a "pattern" can't be found in it. That needs text, or JSON.`;
  throw invalidRules(message, { model, attribute });
}

async function mentionsOf(context: Context, { target, keys, parts }: ResolvedPattern) {
  const { plan, source } = context;
  const lost = plan.lost.of(target);
  const isKnown = hasEarlierCopies(context, target) || lost !== undefined;
  if (isKnown) await source.prepare([target]);
  const rows = isKnown ? await context.rowsOf(target) : plan.findRows(target);
  if (!rows || (rows.size === 0 && !isKnown)) return undefined;

  const fields = keys.map((key) => rows.field(target, key));
  await load(source, rows, fields);
  // A mention can't be removed from a text. A dead link, like the copy's others to that row, beats one into the source.
  const dead = lost ? await earlierCopies(context, rows, fields, [lost]) : [];
  const earlier = [...(await earlierCopies(context, rows, fields)), ...dead];
  const originals = rows.where((row) => rows.indexAt(row) === 0);
  const mentionsIn = (index: number) => {
    const mentions = new Mentions(
      parts,
      fields.map((field) => field.source.kind === 'integer'),
    );
    for (const row of originals) {
      mentions.add(
        fields.map(({ cells }) => cells[row]),
        () => fields.map((field) => field.value(rows.inCopy(row, index))),
      );
    }
    for (const [from, copy] of earlier) mentions.add(from, () => copy);
    return mentions;
  };
  return {
    byIndex: Array.from({ length: context.request.destination.times }, (_, index) => mentionsIn(index)),
    fields,
  };
}

/** The places where the rows' texts may mention rows that have a copy. */
export async function patternPlaces(context: Context, rows: RowSet): Promise<[Field, KeyPlace][]> {
  const places: [Field, KeyPlace][] = [];
  for (const rules of rows.everyRules) {
    for (const pattern of rules.patterns) {
      const field = rows.field(rules.model, pattern.attribute);
      const path = pathToTexts(rows, field, pattern.path);
      const found = await mentionsOf(context, pattern);
      if (!found) continue;
      const { byIndex, fields } = found;
      const mentions = (row: number) => byIndex[rows.indexAt(row)];
      const when = typeTest(rows, rules.model, pattern.where);
      await load(
        context.source,
        rows,
        when.map(([type]) => type),
      );
      const appliesTo = (row: number) => rows.visits[row].rules === rules && holds(when, row);
      places.push([field, { path, needs: fields, appliesTo, mentions }]);
    }
  }
  return places;
}
