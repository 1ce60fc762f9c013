import type { Position } from '../../plan/data/row-set';
import type { Survey } from '../survey';
import type { Hint } from './naming';
import { evidenceOf, isDrifting, isRandom, recordOf, type Sighting } from './odds';
import { isInteger, type Target } from './targets';

/** The accepted rate of false alarms in a study. Fewer than three records show no pattern, so they need more. */
const [FALSE_ALARMS, FALSE_ALARMS_OF_FEW] = [0.02, 0.0002];
/** Two targets explain the values equally well if their evidence differs by less than this. */
const CLOSE = 3;
const KEYS_ASKED = 200;

export interface Inquiry {
  survey: Survey;
  targets: readonly Target[];
  /** How many pairs of a location and a target the study tries, each of which could match by chance. */
  tries: number;
}

/** The conclusion that some sightings identify copied rows. */
export interface Verdict {
  target: Target;
  hits: Sighting[];
  total: number;
  example: Position;
  /** The hits are random values, which nothing else can equal. */
  isCertain: boolean;
  /** The values are enough, without help from a name. */
  isProven: boolean;
  /** The other targets that fit as well. */
  rivals: Target[];
}

export const hitsOf = (sightings: readonly Sighting[], target: Target) =>
  sightings.filter((sighting) => target.find(recordOf(sighting), sighting.text));

function weigh({ tries }: Inquiry, sightings: readonly Sighting[], target: Target, hint: Hint) {
  const hits = hitsOf(sightings, target);
  if (hits.length === 0) return [];
  const isCertain = hits.slice(0, 20).some(({ text }) => isRandom(text));
  const evidence = isCertain ? Infinity : evidenceOf(sightings, target);
  const records = new Set(sightings.map(recordOf)).size;
  const isPattern = new Set(hits.map(recordOf)).size >= 3;
  const isProven =
    isCertain ||
    (hint !== 'against' &&
      evidence >= Math.log(tries / (isPattern ? FALSE_ALARMS : FALSE_ALARMS_OF_FEW)) &&
      !isDrifting(sightings, hits.length, target));
  const isNamed = hint === 'strong' || (hint === 'weak' && (records < 3 || evidence >= CLOSE / 2));
  return isProven || isNamed ? [{ target, hits, evidence, isCertain, isProven, isNamed }] : [];
}

/** Finds the target, if any, that the sightings identify. */
export function judge(
  inquiry: Inquiry,
  sightings: readonly Sighting[],
  hintOf: (target: Target) => Hint,
): Verdict | undefined {
  const [best, ...others] = inquiry.targets
    .flatMap((target) => weigh(inquiry, sightings, target, hintOf(target)))
    .sort(
      (a, b) =>
        Number(b.isProven) * b.hits.length - Number(a.isProven) * a.hits.length ||
        Number(b.isNamed) - Number(a.isNamed) ||
        // `coursePageId` is a CoursePage before it is a Page.
        (a.isNamed ? b.target.model.name.length - a.target.model.name.length : b.evidence - a.evidence),
    );
  if (!best) return undefined;
  const { target, hits, isCertain, isProven } = best;
  const rivals = others.filter(
    (other) =>
      !best.isNamed && !isCertain && other.hits.length === hits.length && best.evidence - other.evidence < CLOSE,
  );
  const example = target.find(recordOf(hits[0]), hits[0].text)!;
  return {
    target,
    hits,
    total: sightings.length,
    example,
    isCertain,
    isProven,
    rivals: rivals.map((rival) => rival.target),
  };
}

/** Whether at least two thirds of the values exist in the target's table. Unrelated numbers rarely do. */
export async function areKeys(
  { survey }: Inquiry,
  { target, hits }: Verdict,
  texts: readonly string[],
): Promise<boolean> {
  const own = new Set(hits.map(({ text }) => text));
  const isAlike = (text: string) => isInteger(text) === isInteger(hits[0].text);
  const all = [...new Set(texts)].filter(isAlike).slice(0, KEYS_ASKED);
  const asked = all.filter((text) => !own.has(text));
  if (asked.length <= all.length / 3) return true;
  const { model, attribute } = target;
  const found = await survey.rows({ model, among: [attribute, asked] }, [attribute], KEYS_ASKED);
  return asked.length - found.length <= all.length / 3;
}
