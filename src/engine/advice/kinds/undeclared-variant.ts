import { locationText } from '../../../rules/paths';
import type { Adviser, Finding } from '../adviser';
import { variantsBeside } from '../stored';

/** Finds thumbnails next to a declared file. Only the first file of each rule is checked. */
export const undeclaredVariant: Adviser = {
  seesOverwritten: true,
  async fromData(copied) {
    const { context, model, rules } = copied;
    const { fileCopies } = context.plan;
    const findings: Finding[] = [];
    for (const rule of rules.files.values()) {
      const isOpen = rule.variants === undefined && rules.values.get(rule.attribute)?.kind !== 'keep';
      const file = isOpen ? fileCopies.find(({ holder }) => holder.rule === rule) : undefined;
      if (!file) continue;
      const variants = await variantsBeside(
        context,
        file.source,
        file.from,
        new Set(fileCopies.map(({ from }) => from)),
      );
      if (variants.length === 0) continue;
      const facts = { code: 'undeclared_variant', ...copied.about(rule.attribute, file.holder.row), variants } as const;
      findings.push({ model, facts, rules: { files: { [locationText(rule)]: { variants } } } });
    }
    return findings;
  },
};
