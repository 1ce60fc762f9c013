import type { Adviser, Finding } from '../adviser';

/**
 * Finds a foreign key that still references a row of the old parent. The planner records these while it matches rows. A
 * `references` rule only declares that the attribute is a key, so only `keep` silences this advice.
 */
export const otherParent: Adviser = {
  async fromData(copied) {
    const { context, model, rows, rules } = copied;
    return context.plan.keysToOldParents
      .filter((key) => key.model === rows.model.name && copied.place(key.attribute))
      .filter(({ attribute }) => !rules.mentions.kept.has(attribute))
      .map(({ attribute, target }): Finding => ({
        model,
        facts: { code: 'other_parent', ...copied.about(attribute), other: { model: target } },
      }));
  },
};
