import type { Choice } from '../../../rules/advice';
import { groupBy } from '../../../support/collections';
import { letOthersRun } from '../../../support/pace';
import type { Adviser, Finding } from '../adviser';
import type { Inquiry } from '../pointers/judge';
import { isRewritable, wholeKeys } from '../pointers/keys';
import { mentionedKeys } from '../pointers/links';
import type { Pointer } from '../pointers/pointer';
import { isInteger, targetsOf } from '../pointers/targets';
import type { Held, Profile } from '../profile';
import type { Cohort } from '../study';

const HOLDERS = ['text', 'json', 'array', 'uuid', 'integer', 'binary'];

type Found = Pointer & { profile: Profile };

async function pointerAt(inquiry: Inquiry, profile: Profile): Promise<Found | undefined> {
  const { form, items } = profile;
  const keys = await wholeKeys(inquiry, profile);
  const pointer = keys ?? (await mentionedKeys(inquiry, profile));
  if (!pointer) return undefined;
  const isBinaryKey =
    keys && items[0].path.length === 0 && keys.verdicts.every(({ target }) => target.kind === 'binary');
  const isReachable = form === 'value' || (form === 'name' && keys) || (form === 'bytes' && isBinaryKey);
  const isSpelledRight = !keys || keys.verdicts.every(({ hits }) => hits.every(isRewritable));
  return { ...pointer, profile, references: isReachable && isSpelledRight ? pointer.references : [] };
}

const rowsOf = (items: readonly Held[]) => new Set(items.map(({ values }) => values)).size;

function factsOf({ model }: Cohort, found: readonly Found[]) {
  const verdicts = found.flatMap((each) => each.verdicts);
  const [{ hits, example }] = verdicts;
  const { copied, row } = hits[0].item;
  const total = verdicts.reduce((sum, verdict) => sum + verdict.total, 0);
  const all = verdicts.flatMap((verdict) => verdict.hits.map(({ item }) => item));
  // The sum over several paths would be true of none of them, so their rows are counted instead.
  const evidence =
    found.length > 1
      ? { hits: rowsOf(all), total: rowsOf(found.flatMap(({ profile }) => profile.items)), unit: 'row' as const }
      : { hits: all.length, total, unit: 'value' as const };
  const about = copied.about(found[0].profile.place.name, row);
  return {
    model,
    facts: { code: 'stale_reference' as const, ...about, other: example.rows.subject(example.row), evidence },
  };
}

/** A location for which no rule is certain to be right. */
function question(cohort: Cohort, found: Found): Finding {
  const { location, form, place, items } = found.profile;
  const { model, facts } = factsOf(cohort, [found]);
  const isRuled = found.references.length > 0;
  const keep: Choice = {
    label: 'Leave it as it is',
    rules: { keep: [form === 'value' || items[0].path.length === 0 ? location : place.name] },
  };
  const rewrites = found.references.map((reference, at) => {
    const [{ target, rivals }] = found.verdicts;
    const label = `Make it refer to the copies of ${([target, ...rivals][at] ?? target).model.name}`;
    return { label, rules: { references: { [location]: reference } } };
  });
  const path = location === place.name ? {} : { path: location };
  return { model, facts: { ...facts, ...path, doubt: isRuled ? 'meaning' : 'no_rule' }, choices: [keep, ...rewrites] };
}

/** Finds an undeclared reference to a copied row: in a column, in JSON, in a list, in a text or in bytes. */
export const staleReference: Adviser = {
  seesOverwritten: true,
  async fromStudy(cohort, study) {
    const profiles = (await study.profiles(cohort)).filter(({ place }) => HOLDERS.includes(place.column.kind));
    if (profiles.length === 0) return [];
    const targets = await targetsOf(study);
    const numeric = profiles.filter(({ items }) => items.some(({ text }) => isInteger(text))).length;
    const inquiry = {
      survey: study.survey,
      targets,
      tries: Math.max(numeric, 1) * study.cohorts.length * targets.length,
    };
    const all: Found[] = [];
    for (const profile of profiles) {
      await letOthersRun();
      const found = await pointerAt(inquiry, profile);
      if (found) all.push(found);
    }
    const sure = all.filter(({ isSure, references }) => isSure && references.length > 0);
    return [
      ...[...groupBy(sure, ({ profile }) => profile.place.name).values()].map((found) => ({
        ...factsOf(cohort, found),
        rules: {
          references: Object.fromEntries(found.map(({ profile, references }) => [profile.location, references[0]])),
        },
      })),
      ...all.filter((found) => !sure.includes(found)).map((found) => question(cohort, found)),
    ];
  },
};
