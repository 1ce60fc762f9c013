import type { Choice } from '../../rules/advice';
import type { Rules } from '../../rules/types';

const changedBy = ({ set = {}, unique = {} }: Rules) => [...Object.keys(set), ...Object.keys(unique)];
const keepsChanged = ({ keep = [] }: Rules, other: Rules) => changedBy(other).some((name) => keep.includes(name));

/** Whether one of the two keeps an attribute to which the other gives a new value. */
export const contradict = (a: Rules, b: Rules) => keepsChanged(a, b) || keepsChanged(b, a);

/** The choices that can be added to these rules, or `undefined` if there are none. */
export function fittingChoices(choices: Choice[] | undefined, layers: readonly Rules[]): Choice[] | undefined {
  const fitting = choices?.filter(({ rules }) => !layers.some((layer) => contradict(layer, rules)));
  return fitting?.length ? fitting : undefined;
}

/** Where advice both keeps an attribute and changes it, the change stays, because the kept value blocked the copy. */
export function withoutContradictions(rules: Rules): Rules {
  if (!keepsChanged(rules, rules)) return rules;
  const { keep = [], ...others } = rules;
  const kept = keep.filter((name) => !changedBy(rules).includes(name));
  return kept.length > 0 ? { ...rules, keep: kept } : others;
}
