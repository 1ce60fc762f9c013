import type { ModelClass } from '../../../db/sequelize/metadata';
import { commentLines, keyText } from '../../../support/code-text';
import { groupBy } from '../../../support/collections';
import { adviceWords } from '../../../support/notices/advice';
import { groupedMessages, subjectText } from '../../../support/notices/grouping';
import { countOf } from '../../../support/text';
import type { Inspection } from '../inspect';
import { type Decided, needsName, relationRules, switchedOff } from '../relations';
import { type Entry, layOut } from './layout';
import { answerLines, type Question, questionsOf } from './questions';
import { reasonFor } from './reasons';

const INDENT = '    ';

function relationEntries({ relations, references }: Decided): Entry[] {
  return [
    ...relations.flatMap((relation): Entry[] => {
      const { name, reason, alternative, isNamed } = relation;
      if (isNamed || !(needsName(relation) || alternative)) return [];
      const other = {
        value: relationRules([{ name, rule: alternative || switchedOff(relation.rule) }]),
        isOff: true,
        replaces: true,
      };
      if (!needsName(relation)) return [{ ...other, note: `not copied, but check: ${reason}` }];
      const own = { value: relationRules([relation]), note: reason };
      return alternative === undefined ? [own] : [own, { ...other, note: 'may be right instead' }];
    }),
    ...references.map(({ attribute, rule, reason }) => ({
      value: { references: { [attribute]: rule } },
      note: reason,
    })),
  ];
}

/** The relations that the file's rules don't name: the model's own rules do, or no rule can. */
function relationNotes({ relations }: Decided): string[] {
  const named = relations.filter(({ isNamed }) => isNamed).map(({ name, rule }) => `${name} (${rule ? 'on' : 'off'})`);
  const unnamable = relations.filter(
    (each) => !each.isNamed && !each.isImplied && !needsName(each) && !each.alternative,
  );
  return [
    ...(named.length > 0 ? [`Named by the models' own rules: ${named.join(', ')}.`] : []),
    ...unnamable.map(({ name, reason }) => `${name} is not copied: ${reason}.`),
  ];
}

function headerOf(
  { roots: [root], checked, notChecked, warnings, findings }: Inspection,
  hasQuestions: boolean,
): string[] {
  const records = checked.get(root.name) ?? 0;
  const basis = records > 0 ? `the schema and ${countOf(records, 'record')}` : 'the schema alone';
  // The message of a failed query may quote a value.
  const gaps = notChecked.map((gap) =>
    gap.reason === 'unreadable' ? { ...gap, message: `${gap.model} could not be read in full.` } : gap,
  );
  const blocked = [...findings.blocked.values()].filter(({ settled }) => !settled);
  return [
    `Rules for copying ${root.name}, by model name. "sequelize-cloner init" proposed them from ${basis}.`,
    ...(hasQuestions
      ? ['Below each "To decide" stand its choices, the safest first. Leave one of them uncommented.']
      : []),
    ...groupedMessages(gaps).map((text) => `Not checked: ${text}`),
    ...groupedMessages(warnings.filter(({ facts }) => facts?.reason === 'id_in_file_key')).map(
      (text) => `Warning: ${text}`,
    ),
    ...[...groupBy(blocked, ({ blocker }) => blocker.code)].map(
      ([code, same]) =>
        `Still blocked (${code}): ${same.map(({ blocker }) => subjectText(blocker)).join(', ')}. "check" says why.`,
    ),
  ].flatMap((text) => commentLines(text, '', '  '));
}

/** The text of a rules file that has the draft's rules with their reasons, and the open questions as comments. */
export function rulesFileOf(inspection: Inspection): { text: string; questions: number; taken: number } {
  const { roots, decided, draft, findings } = inspection;
  const allFound = [...findings.found.values()];
  const foundBy = groupBy(allFound, ({ model }) => model);
  const asked: Question[] = [];

  const linesOf = (model: ModelClass): string[] => {
    const found = foundBy.get(model) ?? [];
    const own = decided.filter((each) => each.model === model);
    const blocked = [...findings.blocked.values()].filter(({ blocker }) => blocker.model === model.name);
    const questions = questionsOf(found, blocked);
    const entries: Entry[] = [
      ...own.flatMap(relationEntries),
      ...found.flatMap(({ rules, facts }) => (rules ? { value: rules, note: reasonFor(facts) } : [])),
      ...allFound
        .flatMap(({ along = [] }) => along)
        .flatMap(([parent, value]) =>
          parent === model ? { value, note: 'stays the default of its copied list' } : [],
        ),
    ];
    const notes = [
      ...own.flatMap(relationNotes),
      ...found.flatMap(({ rules, choices, facts }) => (rules || choices ? [] : adviceWords(facts))),
    ];
    const body = [
      ...notes.flatMap((text) => commentLines(text, INDENT, '  ')),
      ...layOut(entries, INDENT),
      ...answerLines(questions, asked, INDENT),
    ];
    asked.push(...questions);
    if (body.length === 0) return roots.includes(model) ? [`  ${keyText(model.name)}: {},`] : [];
    return [`  ${keyText(model.name)}: {`, ...body, '  },'];
  };

  const models = new Set([...roots, ...decided.map(({ model }) => model), ...draft.rules.keys(), ...foundBy.keys()]);
  const body = [...models].flatMap(linesOf);
  const text = [...headerOf(inspection, asked.length > 0), 'module.exports = {', ...body, '};', ''].join('\n');
  return { text, questions: asked.length, taken: asked.filter(({ isTaken }) => isTaken).length };
}
