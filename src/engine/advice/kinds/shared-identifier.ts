import type { Choice } from '../../../rules/advice';
import { looksRandom, shareOf } from '../../cells/random-column';
import type { Adviser, Finding } from '../adviser';
import { type Copied, isCopied, type Place } from '../copied';
import { areChecksums } from '../identifiers/checksums';
import { bySafety, clashesOf, clearing, keeping, knownRows, renewing } from '../identifiers/column';
import { hasRandomDefault, isCredentialName, SCALARS } from '../identifiers/credentials';
import { isRaw, judge, type Seen, type Verdict } from '../identifiers/judge';
import { knownKeys } from '../identifiers/known-keys';
import { nameLocalIds } from '../identifiers/local-ids';
import { askedOfParent, partlyRuled } from '../identifiers/secret-rows';
import { seriesOf } from '../identifiers/series';
import { slugColumn } from '../identifiers/slugs';
import { unfitSuffix } from '../identifiers/unfit-suffix';
import { unguardedCode } from '../identifiers/unguarded';
import { nameOfItem, partsOf } from '../inside';
import { byLocation } from '../locations';
import type { Cohort, Study } from '../study';
import { distinct, type Sampled, type Survey, type Values } from '../survey';

const KINDS = [...SCALARS, 'json', 'array', 'integer'];
/** How many of a location's values are looked up as keys of other tables. */
const KEYS_ASKED = 8;

/** Why a rule can't give the copy a value of its own without destroying other data, if that is so. */
function obstacleTo({ form }: Verdict, item: Seen): 'in_text' | 'some_rows' | undefined {
  if (form === 'some_rows') return form;
  return form === 'text' || (item.form !== 'value' && item.path.length > 0) ? 'in_text' : undefined;
}

function choicesFor(place: Place, location: string, canRenew: boolean, item?: Seen): Choice[] {
  const isArray = place.column.kind === 'array';
  const name = isArray ? place.name : location;
  const renewals = canRenew && !isArray ? [renewing(name)] : [];
  const clearings = name === place.name ? clearing(place, false) : [{ label: 'none', rules: { except: [name] } }];
  return [...bySafety(item ? nameOfItem(place, item) : name, item?.text ?? '', renewals, clearings), keeping(name)];
}

function withDefault(copied: Copied, { name }: Place, row?: number): Finding {
  const facts = { code: 'shared_identifier', ...copied.about(name, row), form: 'default' } as const;
  return { model: copied.model, facts, rules: { except: [name] } };
}

type Sample = (Sampled & { copied: Copied })[];

function fromDefault(place: Place, sample: Sample, known: readonly Values[]): Finding[] {
  const { name } = place;
  const shown = sample.find(({ values }) => (values[name] ?? '') !== '');
  const given = known.filter((values) => values[name]);
  // A random value that many rows share groups them on purpose, like the versions of a document.
  const isGroup = !isCredentialName(name) && given.length >= 6 && distinct(given, name).length <= given.length / 2;
  return shown && !isGroup ? [withDefault(shown.copied, place, shown.row)] : [];
}

async function fromValues(
  place: Place,
  sample: Sample,
  known: readonly Values[],
  cohort: Cohort,
  study: Study,
): Promise<Finding[]> {
  const { survey } = study;
  const own = new Set(sample.map(({ values }) => values));
  const all = [...own, ...known.filter((values) => !own.has(values))];
  // The rows get negative numbers, which no edit of the plan applies to.
  const items = partsOf(
    place,
    all.map((values, at) => ({ row: -1 - at, values })),
  )
    .filter(
      ({ text, form, isUnpacked }) =>
        form !== 'name' && !isUnpacked && text !== '' && text !== String(place.attribute.defaultValue),
    )
    .map((item): Seen => ({ ...item, values: all[-1 - item.row] }));

  const findings: Finding[] = [];
  for (const [location, found] of byLocation(place, items)) {
    if (!found.some(({ values }) => own.has(values))) continue;
    const verdict = judge(place, found);
    if (!verdict && location === place.name && found.length < 3 && found.every(({ text }) => looksRandom(text)))
      survey.noteUnread({ model: sample[0].copied.model.name, attribute: place.name, reason: 'too_few_rows' });
    if (!verdict) continue;
    const hits = found.flatMap((item) => {
      const text = verdict.secretOf(item);
      return text === undefined ? [] : { text, values: item.values };
    });
    const shown = sample.find(({ values }) => hits.some((hit) => hit.values === values));
    if (!shown) continue;
    const { copied } = shown;
    const name = nameOfItem(place, found[0]);
    if (!isCredentialName(name)) {
      const inputs = copied.places.filter((other) => other.name !== place.name && !other.field.changes);
      if (
        areChecksums(
          name,
          hits,
          inputs.map((other) => other.name),
        )
      )
        continue;
      const copiedTexts = hits.filter(({ values }) => own.has(values)).map(({ text }) => text);
      if (await nameLocalIds(study, copiedTexts)) continue;
      const asked = hits.slice(0, KEYS_ASKED).map(({ text }) => text);
      const keys = await knownKeys(copied, survey, asked, [place.name]);
      if (shareOf(asked, (text) => keys.has(text)) >= 0.5) continue;
    }
    const rowsOf = (some: readonly { values: Values }[]) => new Set(some.map(({ values }) => values)).size;
    const [first] = found;
    const isPartlyRuled = first.path.length === 0 && !copied.unruled.some((each) => each.name === place.name);
    const obstacle = isPartlyRuled ? 'some_rows' : obstacleTo(verdict, first);
    // New random bytes would not be text.
    const canRenew = verdict.form !== 'sealed' && (first.form === 'value' || isRaw(place, first));
    const kept = first.form === 'value' && place.column.kind !== 'array' ? location : place.name;
    const finding: Finding = {
      model: copied.model,
      facts: {
        code: 'shared_identifier',
        ...copied.about(place.name, shown.row),
        ...(location !== place.name && { path: location }),
        form: obstacle ?? (isCredentialName(name) ? 'credential' : 'random'),
        evidence: { hits: rowsOf(hits), total: rowsOf(found), unit: 'row' },
      },
      choices: obstacle ? [keeping(kept)] : choicesFor(place, location, canRenew, first),
    };
    const secret = hits.map(({ values }) => values);
    findings.push(obstacle === 'some_rows' ? askedOfParent(finding, cohort, study, { secret, known }) : finding);
  }
  return findings;
}

const examined = (copied: Copied) => [...copied.unruled, ...partlyRuled(copied)];

/** The sampled rows that copy the attribute unchanged. */
async function sampleOf({ groups }: Cohort, survey: Survey, name: string): Promise<Sample> {
  const sample: Sample = [];
  for (const copied of groups) {
    const place = examined(copied).find((each) => each.name === name);
    if (!place) continue;
    for (const sampled of await survey.sample(copied))
      if (isCopied(place, sampled.row)) sample.push({ ...sampled, copied });
  }
  return sample;
}

/** A token, a secret or another service's id that source and copy would both have. A hook's text never settles it. */
export const sharedIdentifier: Adviser = {
  seesOverwritten: true,

  fromSchema: (copied) =>
    copied.unruled.flatMap((place): Finding[] => {
      const { name, column, field } = place;
      if (!SCALARS.includes(column.kind) || copied.ids.every((row) => field.cells[row] === null)) return [];
      if (hasRandomDefault(copied.context.target.database.sequelize, place)) return [withDefault(copied, place)];
      if (!isCredentialName(name)) return [];
      const facts = { code: 'shared_identifier', ...copied.about(name), form: 'credential' } as const;
      return [{ model: copied.model, facts, choices: choicesFor(place, name, true) }];
    }),

  async fromStudy(cohort, study) {
    const { survey } = study;
    const clashes = clashesOf(cohort);
    const places = new Map(cohort.groups.flatMap(examined).map((place) => [place.name, place]));
    for (const [name, { column }] of places) if (!KINDS.includes(column.kind)) places.delete(name);
    for (const { place } of clashes) places.delete(place.name);
    if (places.size + clashes.length === 0) return [];

    const { sequelize } = cohort.groups[0].context.target.database;
    const known = await knownRows(cohort, survey);
    const findings = clashes.flatMap((clash) =>
      seriesOf(clash, known) ? [] : (slugColumn(clash, known) ?? unfitSuffix(clash, known)),
    );
    for (const place of places.values()) {
      const sample = await sampleOf(cohort, survey, place.name);
      const isDrawn = SCALARS.includes(place.column.kind) && hasRandomDefault(sequelize, place);
      const random = isDrawn
        ? fromDefault(place, sample, known)
        : await fromValues(place, sample, known, cohort, study);
      findings.push(...random);
      const shown = sample.find(({ values }) => values[place.name]);
      if (shown && random.length === 0 && survey.depth === 'check')
        findings.push(...(await unguardedCode({ copied: shown.copied, place, row: shown.row }, known, survey)));
    }
    return findings;
  },
};
