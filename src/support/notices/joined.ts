import { literal } from '../code-text';
import { groupBy } from '../collections';

export interface Asked {
  code: string;
  model: string;
  subject: string;
  text: string;
  choices: { label: string; rules: object }[];
}

/** One model's stale counters are decided together, and so are questions that have the very same answers. */
const decisionOf = ({ code, model, choices }: Asked) =>
  literal([model, code, code === 'stale_counter' ? choices.map(({ label }) => label) : choices]);

/** The rules of questions that are joined are equal, or else are about different attributes. */
function united(all: readonly object[]): object {
  const byRule = groupBy(all.flatMap<[string, unknown]>(Object.entries), ([rule]) => rule);
  const sums = [...byRule].map(([rule, entries]): [string, unknown] => {
    const values = [...new Map(entries.map(([, value]) => [literal(value), value])).values()];
    if (values.length === 1) return [rule, values[0]];
    return [rule, Array.isArray(values[0]) ? values.flat() : Object.assign({}, ...values)];
  });
  return Object.fromEntries(sums);
}

/** The questions, of which those that need only one decision become one, whose choices answer them all. */
export function joined<T extends Asked>(questions: readonly T[]): T[] {
  return [...groupBy(questions, decisionOf).values()].map(([first, ...others]) => {
    if (others.length === 0) return first;
    const choices = first.choices.map(({ label, rules }, rank) => ({
      label,
      rules: united([rules, ...others.map((other) => other.choices[rank].rules)]),
    }));
    const subjects = others.map(({ subject, model }) => subject.slice(model.length + 1));
    return { ...first, text: `${first.text} The choices also cover ${subjects.join(', ')}.`, choices };
  });
}
