import { hasAccessors } from '../../../db/sequelize/metadata';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';

/** Warns when a prefix or suffix is added to stored text that a setter may have encoded, which would corrupt it. */
export function warnOfEncodings({ plan }: Context, rows: RowSet): void {
  for (const [{ model, values }, ids] of rows.grouped(({ rules }) => rules)) {
    for (const [{ edits }, { fieldName: attribute }] of rows.attributesFor(model)) {
      if (edits.length === 0 || !hasAccessors(model, attribute)) continue;
      const rule = values.get(attribute);
      const changesText =
        rule?.kind === 'transform' && rule.steps.some((step) => typeof step === 'object' && !step.nullify);
      const about = { reason: 'encoded_value', model: model.name, attribute } as const;
      if (changesText) plan.notices.warn({ ...about, rule: 'transform' });
      else if (ids.some((row) => edits[row]?.origin === 'suffix')) plan.notices.warn({ ...about, rule: 'unique' });
    }
  }
}
