import { tokensInSchema } from '../../engine/advice/identifiers/empty-tables';
import type { RuleBook } from '../../rules/rule-book';
import { databasesOf, withSessions } from '../runner/sessions';
import type { Examined } from './examine';
import type { Trial } from './rounds';

/** Judges by their schema the copied models that had no rows in the sampled copies. */
export async function judgeRowless(trial: Trial, book: RuleBook, examined: Examined | undefined): Promise<void> {
  const { settings, draft, findings, mode } = trial;
  const rowless = [...book.reached].filter(({ model }) => !examined?.rows.has(model.name));
  if (rowless.length === 0) return;
  await withSessions(databasesOf(settings, undefined), { readOnly: true }, async ({ source }) => {
    for (const rules of rowless) {
      for (const finding of await tokensInSchema(source, rules)) {
        const taken = mode === 'init' ? finding.choices?.[0] : undefined;
        const adopted = finding.rules ?? taken?.rules;
        if (adopted) draft.add(finding.model, adopted);
        findings.note({ ...finding, isTaken: taken !== undefined });
      }
    }
  });
}
