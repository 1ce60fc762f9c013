import type { Adviser, Finding } from '../adviser';
import { type Copied, isCopied, isSettled } from '../copied';
import { type Clash, clashesIn, clashesOf, clearing, keeping, knownRows, numbering } from '../identifiers/column';
import { type Series, seriesOf } from '../identifiers/series';

const isOpen = ({ copied, place }: Clash) => !isSettled(copied.context, copied.rules, place.name);
const isKey = ({ copied, place }: Clash) =>
  place.column.kind === 'integer' && copied.rows.keyFields.includes(place.field);
const next = (name: string, label = 'the next number') => ({ label, rules: numbering(name) });

/** The application may take its keys from a sequence of its own, which the highest key plus one would run into. */
function ofKey({ copied, place: { name } }: Clash): Finding {
  const facts = { code: 'numbered_series', ...copied.about(name), outcome: 'no_key' } as const;
  return { model: copied.model, facts, choices: [next(name, 'the highest key plus one')] };
}

function ofSeries(
  { copied, place, row, suffixed }: Clash,
  { within, hits, total }: Series,
  isUnique: boolean,
): Finding {
  const { model } = copied;
  const { name } = place;
  const outcome = !isUnique ? 'repeated' : suffixed ? 'suffix' : 'taken';
  const facts = {
    code: 'numbered_series',
    ...copied.about(name, row),
    outcome,
    evidence: { hits, total, unit: 'row' },
  } as const;
  if (suffixed) return { model, facts, rules: numbering(name) };
  // Without an index that names the parent, the rule counts through the whole table.
  const label = within && !isUnique ? `the next number in the whole table, not for its ${within.name}` : undefined;
  return {
    model,
    facts,
    choices: [next(name, label), ...clearing(place, isUnique), ...(isUnique ? [] : [keeping(name)])],
  };
}

const candidatesIn = ({ open }: Copied) => open.filter(({ column }) => ['text', 'integer'].includes(column.kind));

/** A number in a series, such as an invoice's, where the copy should get the next number. */
export const numberedSeries: Adviser = {
  fromSchema: (copied) => clashesIn(copied).filter(isOpen).filter(isKey).map(ofKey),

  async fromStudy(cohort, { survey }) {
    const clashes = clashesOf(cohort).filter(isOpen);
    const findings = clashes.filter(isKey).map(ofKey);
    if (clashes.length === findings.length && cohort.groups.every((copied) => candidatesIn(copied).length === 0))
      return findings;

    const known = await knownRows(cohort, survey);
    for (const clash of clashes.filter((each) => !isKey(each))) {
      const series = seriesOf(clash, known);
      if (series) findings.push(ofSeries(clash, series, true));
    }
    const judged = new Set(clashes.map(({ place }) => place.name));
    for (const copied of cohort.groups) {
      if (copied.context.crossesDatabases) continue;
      const sample = await survey.sample(copied);
      for (const place of candidatesIn(copied).filter(({ name }) => !judged.has(name))) {
        const shown = sample.find(({ row, values }) => isCopied(place, row) && values[place.name]);
        if (!shown) continue;
        judged.add(place.name);
        const at = { copied, place, row: shown.row };
        const series = seriesOf(at, known, shown.values[place.name], false);
        if (series) findings.push(ofSeries(at, series, false));
      }
    }
    return findings;
  },
};
