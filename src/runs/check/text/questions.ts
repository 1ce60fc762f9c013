import type { Choice } from '../../../rules/advice';
import { commentLines, literal, oneLine } from '../../../support/code-text';
import { adviceWords } from '../../../support/notices/advice';
import { pathText, subjectText } from '../../../support/notices/grouping';
import { type Asked, joined } from '../../../support/notices/joined';
import type { Blocked, Found } from '../rounds';

export interface Question extends Asked {
  /** Questions of one kind differ only in their subjects. */
  kind: string;
  isTaken: boolean;
}

/** A blocker's own message names a row and quotes its values, so the file has these words instead. */
function blockerText({ blocker }: Blocked): string {
  if (blocker.code === 'missing_file') return `Some files of ${subjectText(blocker)} are not in the store.`;
  return `${subjectText(blocker)} must be unique, and the copy can't keep the source's value.`;
}

const kindOf = (subject: string, words: string, choices: Choice[]) =>
  JSON.stringify([words.replace(subject, ''), choices.map(({ label }) => label)]);

/** One model's questions. If an attribute's first answer led to a blocker, the blocker's remedies take its place. */
export function questionsOf(found: Found[], blocked: Blocked[]): Question[] {
  const remedied = new Set(blocked.filter(({ isTaken }) => isTaken));
  const advised = found.flatMap(({ facts, choices: offered, isTaken = false }) => {
    if (!offered) return [];
    const subject = pathText(facts);
    const same = [...remedied].find(
      ({ blocker }) => blocker.code !== 'missing_file' && subjectText(blocker) === subject,
    );
    if (same) remedied.delete(same);
    const isNew = ({ rules }: Choice) => !same?.choices.some((each) => literal(each.rules) === literal(rules));
    const choices = [...(same?.choices ?? []), ...offered.slice(same && isTaken ? 1 : 0).filter(isNew)];
    const kind = kindOf(subject, adviceWords({ ...facts, evidence: undefined }), choices);
    const { code, model } = facts;
    return { code, model, subject, text: adviceWords(facts), kind, choices, isTaken: isTaken || same !== undefined };
  });
  const forced = [...remedied].map((each) => {
    const [subject, text] = [subjectText(each.blocker), blockerText(each)];
    const { code, model = '' } = each.blocker;
    return {
      code,
      model,
      subject,
      text,
      kind: kindOf(subject, text, each.choices),
      choices: each.choices,
      isTaken: true,
    };
  });
  const taken = advised.filter(({ isTaken }) => isTaken);
  const open = joined(advised.filter(({ isTaken }) => !isTaken));
  // A question that covers several attributes is like no other.
  return [...taken, ...forced, ...open.map((each) => (advised.includes(each) ? each : { ...each, kind: each.text }))];
}

/** A model's `answers`: each question directly above its choices. One that repeats an `earlier` one only refers to it. */
export function answerLines(questions: Question[], earlier: readonly Question[], indent: string): string[] {
  if (questions.length === 0) return [];
  const inner = `${indent}  `;
  const lines = questions.flatMap((question, at) => {
    const { subject, text, kind, choices, isTaken } = question;
    const first = [...earlier, ...questions].find((each) => each.kind === kind)!;
    const words = first === question ? text : `${subject}, like ${first.subject} above.`;
    return [
      ...(at > 0 ? [''] : []),
      ...commentLines(`To decide: ${words}`, inner, '  '),
      ...choices.map(({ label, rules }, rank) => {
        const isOn = isTaken && rank === 0;
        return `${inner}${isOn ? '' : '// '}${literal(rules)}, // ${oneLine(label)}${isOn ? ' (taken for now)' : ''}`;
      }),
    ];
  });
  return [`${indent}answers: [`, ...lines, `${indent}],`];
}
