import { type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import type { Adviser, Finding } from '../adviser';
import { keeping } from '../identifiers/column';
import { nameOfItem } from '../inside';
import { endsWithNoun, nounsOf, phraseOf } from '../names';
import type { Profile } from '../profile';
import type { Survey } from '../survey';

/** Fewer values than this are often distinct by chance. */
const MIN_VALUES = 5;
const KEYS_ASKED = 20;
/** A key of this length is not found in an unrelated table by chance. */
const LONG_KEY = 12;
const FILE_NOUN = /(^| )(file|upload|blob|attachment)$/;
const FILE_TYPE = /(^| )(mime|mime ?type|content type)$/;

function describesFiles(model: ModelClass): boolean {
  const names = storedAttributes(model).map(({ fieldName }) => phraseOf(fieldName));
  const isFile = nounsOf(model).some((noun) => FILE_NOUN.test(noun)) || names.some((name) => FILE_TYPE.test(name));
  return isFile && model.primaryKeyAttributes.length === 1;
}

/** How many of the location's values were looked up and found, if each is the key of a row that no other value names. */
async function evidenceFor(survey: Survey, { place, items }: Profile, model: ModelClass) {
  const texts = [...new Set(items.map(({ text }) => text))];
  if (texts.length < MIN_VALUES || texts.length < items.length * 0.9) return undefined;
  const isNamed = endsWithNoun(phraseOf(nameOfItem(place, items[0])).replace(/ id$/, ''), nounsOf(model));
  const asked = texts.slice(0, KEYS_ASKED);
  if (!asked.every((text) => /^[\w-]+$/.test(text) && (isNamed || text.length >= LONG_KEY))) return undefined;
  const [key] = model.primaryKeyAttributes;
  const { length: hits } = await survey.rows({ model, among: [key, asked] }, [key], asked.length);
  return hits >= asked.length * 0.8 ? ({ hits, total: asked.length, unit: 'value' } as const) : undefined;
}

/** Finds a key inside JSON that leads to the row of the source's own file, which no relation can copy. */
export const sharedFileRow: Adviser = {
  async fromStudy(cohort, study) {
    if (study.depth === 'preview') return [];
    const models = Object.values(study.records[0].request.models).filter(
      (model) => describesFiles(model) && !study.cohorts.some((each) => each.model === model),
    );
    const findings: Finding[] = [];
    for (const profile of await study.profiles(cohort)) {
      const { place, location, form, items } = profile;
      const [{ path, copied, row }] = items;
      if (form !== 'value' || path.length === 0) continue;
      for (const model of models) {
        const evidence = await evidenceFor(study.survey, profile, model);
        if (!evidence) continue;
        const kept = place.column.kind === 'array' ? place.name : location;
        const about = { ...copied.about(place.name, row), path: location, fileModel: model.name, evidence };
        findings.push({ model: cohort.model, facts: { code: 'undeclared_file', ...about }, choices: [keeping(kept)] });
        break;
      }
    }
    return findings;
  },
};
